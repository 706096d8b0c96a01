//! The terminal: results on standard output; progress and remarks on standard error.

use std::collections::HashSet;
use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use haps_pipeline::Observer;
use haps_source::{Error, Remarks, Result, printable};
use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
/// The bar's positions in one step of work.
const FINE: f64 = 1e9;
/// A sweep can have a remark for each of thousands of cases.
const MOST_REMARKS: usize = 20;

pub struct Console {
    /// It draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    started: Instant,
    said: Mutex<HashSet<String>>,
    reader_left: AtomicBool,
}

impl Console {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:>9} {wide_bar} {percent:>3}% {elapsed}")
            .unwrap_or(ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(1).with_style(style),
            started: Instant::now(),
            said: Mutex::default(),
            reader_left: AtomicBool::new(false),
        }
    }

    /// Writes to standard output.
    pub fn print(&self, text: &str) -> Result<()> {
        self.bar.finish_and_clear();
        let mut out = io::stdout().lock();
        out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(|cause| {
            self.reader_left.store(cause.kind() == ErrorKind::BrokenPipe, Ordering::Relaxed);
            Error::system(format!("cannot write to standard output: {cause}"))
        })
    }

    pub fn json(&self, value: &serde_json::Value) -> Result<()> {
        self.print(&format!("{value:#}\n"))
    }

    /// Whether the reader of standard output closed it, as `head` does.
    pub fn reader_has_left(&self) -> bool {
        self.reader_left.load(Ordering::Relaxed)
    }

    /// Writes a line to standard error. If that fails there is nowhere left to say so.
    pub fn say(&self, line: &str) {
        self.bar.finish_and_clear();
        writeln!(io::stderr(), "{line}").ok();
    }
}

impl Observer for Console {
    fn remarks(&self, remarks: &Remarks) {
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        for (kind, texts) in [("note", &remarks.notes), ("warning", &remarks.warnings)] {
            let fresh: Vec<&String> =
                texts.iter().filter(|text| said.insert((*text).clone())).collect();
            fresh
                .iter()
                .take(MOST_REMARKS)
                .for_each(|text| self.say(&format!("{kind}: {}", printable(text, 1000))));
            if fresh.len() > MOST_REMARKS {
                self.say(&format!("{kind}: and {} more", fresh.len() - MOST_REMARKS));
            }
        }
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        if steps == 0 || self.bar.is_hidden() {
            return None;
        }
        self.bar.finish_and_clear();
        let (bar, started, name) = (self.bar.clone(), self.started, name.to_owned());
        let done = Mutex::new(0.0);
        let advance = move |share: f64| {
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += share;
            if started.elapsed() > PATIENCE {
                if bar.is_finished() {
                    bar.reset();
                    bar.set_length((steps as f64 * FINE) as u64);
                    bar.set_message(name.clone());
                }
                bar.set_position((*done * FINE) as u64);
            }
        };
        advance(0.0);
        Some(Arc::new(advance))
    }
}
