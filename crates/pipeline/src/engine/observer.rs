//! How a run tells of itself.

use std::sync::Arc;

use haps_source::{Error, ErrorKind, Remarks, Result};

/// Hears what a run is doing. Calls come from any thread.
pub trait Observer: Sync {
    /// Receives a run's notes and warnings.
    fn remarks(&self, _remarks: &Remarks) {}

    /// Comes before a pipeline's work, with the predicted wall time of each stage that will run.
    fn expect(&self, _pipeline: &str, _seconds: &[(&'static str, f64)]) {}

    /// Asked between blocks of work. Once it is true, the run ends with an error.
    fn is_cancelled(&self) -> bool {
        false
    }

    /// Work called `name` begins, in `steps` of about equal weight. What is returned is called
    /// with each part of a step that is done.
    fn begin(&self, _name: &str, _steps: usize) -> Option<Arc<dyn Fn(f64) + Send + Sync>> {
        None
    }
}

/// Hears nothing.
pub struct Silent;

impl Observer for Silent {}

/// An error if `observer` wants the run to stop.
pub(crate) fn go_on(observer: &dyn Observer) -> Result<()> {
    if observer.is_cancelled() {
        return Err(Error::system("the run was stopped").of_kind(ErrorKind::Cancelled));
    }
    Ok(())
}
