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
    /// The share of this stage that is done, from 0 to 1.
    pub share: f64,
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

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn begin(&self, name: &str, steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        if steps == 0 {
            return None;
        }
        *lock(&self.progress) = Progress { stage: name.to_owned(), share: 0.0 };
        let progress = Arc::clone(&self.progress);
        Some(Arc::new(move |part| lock(&progress).share += part / steps as f64))
    }
}
