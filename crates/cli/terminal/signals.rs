//! The signals that ask a process to stop: Ctrl-C, `kill`, and a closed terminal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use haps_pipeline::Observer;
use haps_source::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::terminal::console::Console;

/// The console, and whether one of those signals has come.
pub struct Interruptible<'a> {
    console: &'a Console,
    is_asked: Arc<AtomicBool>,
}

/// SIGHUP, the signal of a closed terminal. It is `None` under `nohup`, and outside Linux, where `nohup`
/// cannot be detected.
fn hangup() -> Option<i32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    // It is signal 1, and so the mask's lowest bit.
    (u128::from_str_radix(ignored.trim(), 16).ok()? & 1 == 0).then_some(1)
}

impl<'a> Interruptible<'a> {
    /// A second Ctrl-C ends the process.
    pub fn new(console: &'a Console) -> Result<Self> {
        let (is_asked, pressed) =
            (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
        let listen = || {
            flag::register_conditional_default(SIGINT, Arc::clone(&pressed))?;
            flag::register(SIGINT, pressed)?;
            let mut signals = [SIGINT, SIGTERM].into_iter().chain(hangup());
            signals.try_for_each(|signal| flag::register(signal, Arc::clone(&is_asked)).map(drop))
        };
        listen().map_err(|cause| Error::system(format!("cannot listen for Ctrl-C: {cause}")))?;
        Ok(Self { console, is_asked })
    }
}

impl Observer for Interruptible<'_> {
    fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        self.console.expect(pipeline, seconds);
    }

    fn is_cancelled(&self) -> bool {
        self.is_asked.load(Ordering::Relaxed)
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        self.console.begin(name, steps)
    }
}
