//! The terminal: results on standard output; progress and remarks on standard error.

use std::collections::HashSet;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use haps_pipeline::Observer;
use haps_source::{Error, Remarks, Result, printable};

use crate::terminal::progress::Progress;

/// A sweep can have a remark for each of thousands of cases.
const MOST_REMARKS: usize = 20;

pub struct Console {
    progress: Progress,
    said: Mutex<HashSet<String>>,
    reader_left: AtomicBool,
    is_brief: bool,
}

impl Console {
    pub fn new(verbose: bool) -> Self {
        Self {
            is_brief: !verbose && io::stdout().is_terminal(),
            progress: Progress::new(),
            said: Mutex::default(),
            reader_left: AtomicBool::new(false),
        }
    }

    /// Whether a person reads standard output, and has not asked for every detail.
    pub fn is_brief(&self) -> bool {
        self.is_brief
    }

    /// Writes to standard output. Results mean that the work is over, so the bar ends.
    pub fn print(&self, text: &str) -> Result<()> {
        self.progress.finish();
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
        self.progress.aside(|| drop(writeln!(io::stderr(), "{line}")));
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        self.remarks(&Remarks { warnings: Vec::from_iter(warnings), ..Remarks::default() });
    }

    /// Ends the bar, and says why the work stopped.
    pub fn fail(&self, error: &Error) {
        self.progress.finish();
        self.say(&format!("error: {error}"));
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

    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.progress.expect(pipeline, seconds);
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.progress.begin(name, steps)
    }
}
