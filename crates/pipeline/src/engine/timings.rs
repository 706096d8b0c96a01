//! The processor time of each stage, and of each callback.
//!
//! The system says only what the whole process has used, and a stage runs on every thread. So the time
//! of each stage's turn is measured, and any stages that are computed within that turn share it by
//! how long their blocks took. A callback runs while all else waits, so its time is exact.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use cpu_time::ProcessTime;
use haps_scenario::Stage;

use crate::{Job, Prepared};

/// What all the threads of this process have used so far.
pub(crate) fn processor_seconds() -> f64 {
    ProcessTime::try_now().map_or(0.0, |time| time.as_duration().as_secs_f64())
}

/// What the work of one turn has reported.
#[derive(Default)]
struct Reported {
    /// The time by the clock that each stage's blocks took, summed over the threads.
    busy_s: BTreeMap<Stage, f64>,
    /// The processor time of each callback.
    callbacks_s: BTreeMap<&'static str, f64>,
}

/// Takes reports from any thread.
#[derive(Default)]
pub(crate) struct Stopwatch(Mutex<Reported>);

impl Stopwatch {
    fn reported(&self) -> MutexGuard<'_, Reported> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `work` for `stage`. `counted_s` has the time that one block has already been charged for, so
    /// that work within this work counts once.
    pub fn time<T>(&self, stage: Stage, counted_s: &Cell<f64>, work: impl FnOnce() -> T) -> T {
        let (start, before_s) = (Instant::now(), counted_s.get());
        let result = work();
        let taken_s = start.elapsed().as_secs_f64();
        let within_s = counted_s.replace(before_s + taken_s) - before_s;
        *self.reported().busy_s.entry(stage).or_default() += (taken_s - within_s).max(0.0);
        result
    }

    /// Runs the callback called `name`, whose time is no stage's.
    pub fn time_callback<T>(
        &self,
        name: &'static str,
        counted_s: &Cell<f64>,
        call: impl FnOnce() -> T,
    ) -> T {
        let (start, used_s) = (Instant::now(), processor_seconds());
        let result = call();
        *self.reported().callbacks_s.entry(name).or_default() += processor_seconds() - used_s;
        counted_s.set(counted_s.get() + start.elapsed().as_secs_f64());
        result
    }
}

/// A run's processor time in seconds, summed over its cases, drops and threads.
#[derive(Clone, Debug, Default)]
pub struct Timings {
    stages: BTreeMap<Stage, f64>,
    callbacks: BTreeMap<&'static str, f64>,
}

impl Timings {
    /// Timings of 0 for every stage and callback of `job`.
    pub(crate) fn of(job: &Job) -> Self {
        let stages = job.cases.iter().flat_map(Prepared::steps).map(|step| (step.stage, 0.0));
        let callbacks = job.cases[0].own.callbacks().into_iter().map(|name| (name, 0.0));
        Self { stages: stages.collect(), callbacks: callbacks.collect() }
    }

    /// Shares out the `seconds` that the turn of `stage` took, by what `stopwatch` was told in it.
    pub(crate) fn add_turn(&mut self, stage: Stage, seconds: f64, stopwatch: &Stopwatch) {
        let Reported { mut busy_s, callbacks_s } = std::mem::take(&mut *stopwatch.reported());
        let own_s = (seconds - callbacks_s.values().sum::<f64>()).max(0.0);
        for (name, seconds) in callbacks_s {
            *self.callbacks.entry(name).or_default() += seconds;
        }
        *busy_s.entry(stage).or_default() += 1e-9;
        let all_s: f64 = busy_s.values().sum();
        for (stage, busy_s) in busy_s {
            *self.stages.entry(stage).or_default() += own_s * busy_s / all_s;
        }
    }

    /// These stages and callbacks, with the `seconds` that another record gives under their names.
    pub(crate) fn with(mut self, seconds: &BTreeMap<String, f64>) -> Self {
        let of = |name: &str| seconds.get(name).copied().unwrap_or(0.0);
        self.stages.iter_mut().for_each(|(stage, own)| *own = of(stage.name()));
        self.callbacks.iter_mut().for_each(|(name, own)| *own = of(name));
        self
    }

    /// Each stage in order, and then each callback, by name. A stage that the cache served has 0.
    pub fn seconds(&self) -> Vec<(&'static str, f64)> {
        let stages = self.stages.iter().map(|(stage, &seconds)| (stage.name(), seconds));
        stages.chain(self.callbacks.iter().map(|(&name, &seconds)| (name, seconds))).collect()
    }
}
