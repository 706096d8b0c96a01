//! The trials of a search that is still under way.

use std::sync::{Mutex, MutexGuard, PoisonError};

use haps_pipeline::FileSnapshot;
use haps_source::Result;

use crate::{Ending, Found, Problem, Status, Trial};

/// Each trial as it ends, so that another thread can save the best so far.
#[derive(Default)]
pub struct Journal {
    pub(crate) files: FileSnapshot,
    /// The trials, and the place of the best feasible one.
    entries: Mutex<(Vec<Trial>, Option<usize>)>,
}

impl Journal {
    fn entries(&self) -> MutexGuard<'_, (Vec<Trial>, Option<usize>)> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add(&self, trial: &Trial) {
        let (trials, best) = &mut *self.entries();
        if trial.status == Status::Feasible
            && best.is_none_or(|best| trial.rank(&trials[best]).is_lt())
        {
            *best = Some(trials.len());
        }
        trials.push(trial.clone());
    }

    /// The place of the best feasible trial, if there is one yet.
    pub fn best(&self) -> Option<usize> {
        self.entries().1
    }

    /// The search, as if it had been stopped now.
    pub fn so_far<'a>(&self, problem: Problem<'a>) -> Result<Found<'a>> {
        self.ending(problem)?.found()
    }

    /// As [`so_far`](Self::so_far), with the trials even if none is feasible.
    #[doc(hidden)]
    pub fn ending<'a>(&self, problem: Problem<'a>) -> Result<Ending<'a>> {
        let trials = self.entries().0.clone();
        Ending::of(problem, self.files.clone(), trials, true)
    }
}
