//! The signals that ask a process to stop: Ctrl-C, `kill`, and a closed terminal.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use haps_pipeline::{Observer, remove_transients};
use haps_source::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::terminal::console::Console;

const SIGHUP: i32 = 1;
/// How often the listening thread looks for a signal.
const TICK: Duration = Duration::from_millis(20);

/// The signal that is to end the process, or 0.
static FATAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The signals that the process was not told to ignore, as `nohup` tells it of SIGHUP. Only Linux says which
/// those are, so elsewhere SIGHUP is left alone.
fn heeded() -> Vec<i32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(1);
    [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0)
        .collect()
}

/// If a fatal signal has come, removes the temporary folders and lets that signal end the process.
pub fn end_if_asked() {
    let signal = FATAL.load(Ordering::SeqCst) as i32;
    if signal != 0 {
        remove_transients(|| drop(low_level::emulate_default_handler(signal)));
    }
}

/// Starts a thread that calls `look` at every tick.
fn watch(mut look: impl FnMut() + Send + 'static) -> std::io::Result<()> {
    let forever = move || loop {
        std::thread::sleep(TICK);
        look();
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(forever).map(drop)
}

/// Makes each signal remove the temporary folders before it ends the process. Where no thread can be
/// started, signals end it at once.
pub fn clean_up_on_signals() {
    if watch(end_if_asked).is_ok() {
        for signal in heeded() {
            flag::register_usize(signal, Arc::clone(&FATAL), signal as usize).ok();
        }
    }
}

/// The console, and whether a signal has come, for a command that stops by itself.
pub struct Interruptible<'a> {
    console: &'a Console,
    is_asked: Arc<AtomicBool>,
}

impl<'a> Interruptible<'a> {
    /// A second Ctrl-C ends the process.
    pub fn new(console: &'a Console) -> Result<Self> {
        let (is_asked, pressed) =
            (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
        let listen = || {
            flag::register(SIGINT, Arc::clone(&pressed))?;
            let mut was_pressed = false;
            watch(move || {
                if pressed.swap(false, Ordering::SeqCst)
                    && std::mem::replace(&mut was_pressed, true)
                {
                    FATAL.store(SIGINT as usize, Ordering::SeqCst);
                    end_if_asked();
                }
            })?;
            let hangup = heeded().into_iter().filter(|&signal| signal == SIGHUP);
            let mut signals = [SIGINT, SIGTERM].into_iter().chain(hangup);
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
