//! What a worker tells of its progress, kept until Python looks.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use haps_pipeline::Observer;
use haps_source::{Remarks, printable};

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone, Default)]
pub struct Progress {
    pub stage: String,
    /// The share of the work that is done, from 0 to 1. It never falls, so it stays at 1 through any work
    /// that follows the first pipeline.
    pub share: f64,
    /// The predicted seconds of each stage that has not begun.
    waiting: Vec<(&'static str, f64)>,
    /// The share at which this stage ends.
    end: f64,
}

#[derive(Default)]
pub struct Watcher {
    pub cancelled: AtomicBool,
    pub progress: Arc<Mutex<Progress>>,
    /// The warnings that Python has not yet taken.
    pub warnings: Mutex<Vec<String>>,
}

impl Observer for Watcher {
    fn remarks(&self, remarks: &Remarks) {
        lock(&self.warnings).extend(remarks.warnings.iter().map(|text| printable(text, 1000)));
    }

    fn expect(&self, _: &str, seconds: &[(&'static str, f64)]) {
        lock(&self.progress).waiting = seconds.to_vec();
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        if steps == 0 {
            return None;
        }
        let mut progress = lock(&self.progress);
        let left_s: f64 = progress.waiting.iter().map(|stage| stage.1).sum();
        let own = progress.waiting.iter().position(|stage| stage.0 == name);
        let own_s = own.map_or(0.0, |own| progress.waiting.remove(own).1);
        let span = (1.0 - progress.end) * if left_s > 0.0 { own_s / left_s } else { 1.0 };
        let (start, end) = (progress.end, progress.end + span);
        (progress.stage, progress.share, progress.end) = (name.to_owned(), start, end);
        let shared = Arc::clone(&self.progress);
        Some(Arc::new(move |part| {
            let mut progress = lock(&shared);
            progress.share = (progress.share + span * part / steps as f64).min(progress.end);
        }))
    }
}
