//! The progress bar. A thread of its own draws it, so it moves while the work reports nothing.

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use haps_source::printable;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::terminal::forecast::Forecast;

/// Work that ends sooner than this shows no bar.
const PATIENCE_SECONDS: f64 = 0.3;
const TICK: Duration = Duration::from_millis(100);
const POSITIONS: u64 = 1000;
const TEMPLATE: &str = "{spinner} {prefix} {wide_bar} {percent:>2}% {msg}";

/// One pipeline's work, from its prediction to its picture.
struct Work {
    pipeline: String,
    stage: String,
    began: f64,
    forecast: Forecast,
}

struct State {
    clock: Instant,
    work: Option<Work>,
    /// Set while the bar is on the screen.
    bar: Option<ProgressBar>,
}

pub struct Progress {
    state: Arc<Mutex<State>>,
    ticker: Once,
    on_terminal: bool,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    pub fn new() -> Self {
        Self {
            state: Arc::new(Mutex::new(State { clock: Instant::now(), work: None, bar: None })),
            ticker: Once::new(),
            on_terminal: !ProgressDrawTarget::stderr().is_hidden(),
        }
    }

    /// Starts the bar afresh, for a pipeline whose stages should take so many seconds.
    pub fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        let mut state = lock(&self.state);
        state.work = Some(Work::new(pipeline, seconds, state.now()));
    }

    /// As [`haps_pipeline::Observer::begin`].
    pub fn begin(&self, stage: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        if !self.on_terminal {
            return None;
        }
        let mut state = lock(&self.state);
        let now = state.now();
        let work = state.work.get_or_insert_with(|| Work::new("", &[], now));
        work.forecast.begin(stage, steps, now);
        if steps == 0 {
            return None;
        }
        work.stage = stage.to_owned();
        self.ticker.call_once(|| {
            let state = Arc::downgrade(&self.state);
            // Where no thread can be had, the run goes on with no bar.
            thread::Builder::new().spawn(move || tick(&state)).ok();
        });
        let shared = Arc::clone(&self.state);
        Some(Arc::new(move |share| lock(&shared).advance(share)))
    }

    /// Takes the bar off the screen while `write` runs. The next tick brings it back.
    pub fn aside(&self, write: impl FnOnce()) {
        let mut state = lock(&self.state);
        state.clear();
        write();
    }

    pub fn finish(&self) {
        let mut state = lock(&self.state);
        state.clear();
        state.work = None;
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.finish();
    }
}

fn tick(state: &Weak<Mutex<State>>) {
    while let Some(state) = state.upgrade() {
        lock(&state).draw();
        thread::sleep(TICK);
    }
}

impl Work {
    fn new(pipeline: &str, seconds: &[(&'static str, f64)], now: f64) -> Self {
        Self {
            pipeline: printable(pipeline, 30),
            stage: String::new(),
            began: now,
            forecast: Forecast::new(seconds, rayon::current_num_threads()),
        }
    }
}

impl State {
    fn now(&self) -> f64 {
        self.clock.elapsed().as_secs_f64()
    }

    fn advance(&mut self, share: f64) {
        let now = self.now();
        if let Some(work) = &mut self.work {
            work.forecast.advance(share, now);
        }
    }

    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    fn draw(&mut self) {
        let now = self.now();
        let Some(work) = self.work.as_ref().filter(|_| now > PATIENCE_SECONDS) else { return };
        let (taken, left) = (now - work.began, work.forecast.seconds_left(now));
        let prefix = format!("{} {:<9}", work.pipeline, work.stage).trim_start().to_owned();
        let message = match left {
            Some(left) => format!("{}, {} left", clock_time(taken), clock_time(left.ceil())),
            None => clock_time(taken),
        };
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(TEMPLATE);
            ProgressBar::new(POSITIONS)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_prefix(prefix.clone())
                .with_message(message.clone())
        });
        if let Some(left) = left {
            let done = (taken / (taken + left)).min(0.99);
            bar.set_position((done * POSITIONS as f64) as u64);
        }
        bar.set_message(message);
        bar.set_prefix(prefix);
        bar.tick();
    }
}

/// `0:07`, `12:30` or `3:05:00`.
fn clock_time(seconds: f64) -> String {
    let whole = seconds as u64;
    match (whole / 3600, whole / 60 % 60, whole % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn times_read_as_on_a_clock() {
        assert_eq!([7.9, 750.0, 11_100.0].map(super::clock_time), ["0:07", "12:30", "3:05:00"]);
    }
}
