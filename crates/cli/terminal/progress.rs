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
/// For work that follows a full bar, such as a plan's further runs. How much more will come is unknown.
const FURTHER_TEMPLATE: &str = "{spinner} {prefix} {wide_msg}";
const FULL: f64 = 0.99;

/// One pipeline's work, from its prediction to its picture.
struct Work {
    pipeline: String,
    stage: String,
    began: f64,
    forecast: Forecast,
    share: Share,
}

/// The share of the work that is done. It never falls, whatever becomes of the forecast.
struct Share {
    done: f64,
    /// When it last moved.
    at: f64,
}

impl Share {
    /// Spreads what remains of the bar evenly over the seconds that are `left`.
    fn advance(&mut self, now: f64, left: f64) {
        let passed = now - std::mem::replace(&mut self.at, now);
        if passed > 0.0 {
            self.done = (self.done + (1.0 - self.done) * passed / (passed + left)).min(FULL);
        }
    }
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

    /// Starts a pipeline whose stages should take so many seconds. A bar that has moved counts as full.
    pub fn expect(&self, pipeline: &str, seconds: &[(&'static str, f64)]) {
        let mut state = lock(&self.state);
        let mut work = Work::new(pipeline, seconds, state.now());
        if state.work.as_ref().is_some_and(|earlier| earlier.share.done > 0.0) {
            work.share.done = FULL;
        }
        state.work = Some(work);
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
            share: Share { done: 0.0, at: now },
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
        let Some(work) = self.work.as_mut().filter(|_| now > PATIENCE_SECONDS) else { return };
        let (taken, left) = (now - work.began, work.forecast.seconds_left(now));
        let prefix = format!("{} {:<9}", work.pipeline, work.stage).trim_start().to_owned();
        let message = match left {
            Some(left) => format!("{}, {} left", clock_time(taken), clock_time(left.ceil())),
            None => clock_time(taken),
        };
        let template = if work.share.done < FULL { TEMPLATE } else { FURTHER_TEMPLATE };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        left.into_iter().for_each(|left| work.share.advance(now, left));
        let position = (work.share.done * POSITIONS as f64) as u64;
        let bar = self.bar.get_or_insert_with(|| {
            ProgressBar::new(POSITIONS)
                .with_position(position)
                .with_prefix(prefix.clone())
                .with_message(message.clone())
        });
        bar.set_style(style);
        bar.set_position(position);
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
    use super::*;

    #[test]
    fn the_share_follows_a_true_forecast_and_never_falls_with_a_false_one() {
        let mut share = Share { done: 0.0, at: 0.0 };
        for second in (1..=9).map(f64::from) {
            share.advance(second, 10.0 - second);
            assert!((share.done - second / 10.0).abs() < 1e-12);
        }
        for (now, left) in [(9.0, 0.0), (9.1, 10.0), (9.2, 1e6), (9.3, 0.0), (9.4, 50.0)] {
            let before = share.done;
            share.advance(now, left);
            assert!((before..=FULL).contains(&share.done));
        }
    }

    #[test]
    fn a_further_pipeline_does_not_empty_the_bar() {
        let progress = Progress::new();
        let done = || lock(&progress.state).work.as_ref().unwrap().share.done;
        progress.expect("first", &[]);
        lock(&progress.state).work.as_mut().unwrap().share.done = 0.6;
        progress.expect("second", &[]);
        assert_eq!(done(), FULL);
        progress.finish();
        progress.expect("after the results", &[]);
        assert_eq!(done(), 0.0);
    }

    #[test]
    fn times_read_as_on_a_clock() {
        assert_eq!([7.9, 750.0, 11_100.0].map(clock_time), ["0:07", "12:30", "3:05:00"]);
    }
}
