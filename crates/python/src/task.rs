//! Work on threads of its own, which never touch Python.
//!
//! The calling thread waits in short spells and answers the callbacks. So it sees Ctrl-C however
//! long one block of work takes, and can leave the workers to stop by themselves.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use haps_source::{Error, Result};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::watcher::{Watcher, lock};

/// How long the calling thread waits before it looks for Ctrl-C.
pub const SPELL: Duration = Duration::from_millis(50);

/// Makes a Python object, once it has reached the calling thread.
pub type Message = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

#[pyclass(frozen, module = "haps._native")]
pub struct Task {
    watcher: Arc<Watcher>,
    /// Dropped on cancelling, which frees a worker that waits for an answer.
    inbox: Mutex<Option<Receiver<Message>>>,
}

/// A thread for each core.
pub fn new_pool(py: Python<'_>) -> PyResult<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().build().map_err(|cause| {
        let error = Error::system(format!("cannot start a thread for each core: {cause}"));
        exception(py, &error.help("set RAYON_NUM_THREADS lower"))
    })
}

impl Task {
    /// Starts `work`, which may send questions before its result.
    pub fn start<T: for<'py> IntoPyObject<'py> + Send + 'static>(
        py: Python<'_>,
        work: impl FnOnce(&Watcher, &Sender<Message>) -> Result<T> + Send + 'static,
    ) -> PyResult<Self> {
        // A pool for each task: a global one would be dead after a fork, and busy with cancelled
        // work, or with the run whose callback has started this one.
        let pool = new_pool(py)?;
        let (outbox, inbox) = channel::<Message>();
        let watcher = Arc::new(Watcher::default());
        let task = Self { watcher: Arc::clone(&watcher), inbox: Mutex::new(Some(inbox)) };
        pool.spawn(move || {
            // A panic that reached rayon would abort the interpreter. `wait` reports the silence.
            let Ok(result) = catch_unwind(AssertUnwindSafe(|| work(&watcher, &outbox))) else {
                return;
            };
            let message: Message = Box::new(move |py| match result {
                Ok(value) => value.into_py_any(py),
                Err(error) => Err(exception(py, &error)),
            });
            // Nobody listens to a cancelled task.
            outbox.send(message).ok();
        });
        Ok(task)
    }
}

#[pymethods]
impl Task {
    /// The next question or the result, or `None` after a short spell with neither.
    fn wait(&self, py: Python<'_>) -> PyResult<Option<Py<PyAny>>> {
        let received = py.detach(|| match &*lock(&self.inbox) {
            Some(inbox) => inbox.recv_timeout(SPELL),
            None => Err(RecvTimeoutError::Disconnected),
        });
        match received {
            Ok(message) => message(py).map(Some),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                Err(exception(py, &Error::system("the work ended with no result: a bug in haps")))
            }
        }
    }

    /// The stage in hand, and the share of the work that is done.
    fn progress(&self) -> (String, f64) {
        let progress = lock(&self.watcher.progress).clone();
        (progress.stage, progress.share.min(1.0))
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.watcher.warnings))
    }

    fn cancel(&self) {
        self.watcher.cancelled.store(true, Ordering::Relaxed);
        lock(&self.inbox).take();
    }
}
