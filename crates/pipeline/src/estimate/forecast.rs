//! How long a plan will take, and how much it will write.

use haps_scenario::Stage;
use haps_source::{Remarks, byte_size};

use crate::Plan;
use crate::engine::plan::{Scope, Task, all_drops};
use crate::estimate::resources::time_in_words;

/// A run says so first if it will pass one of these.
const LONG_SECONDS: f64 = 600.0;
const LARGE_BYTES: f64 = 500e6;
/// To make, encode, write and hash a table.
const SECONDS_PER_BYTE: f64 = 3e-9;
const SECONDS_PER_TASK: f64 = 1e-3;

impl Plan<'_> {
    /// The time on one core for what is missing of `task`.
    pub(crate) fn core_seconds(&self, task: &Task) -> f64 {
        let prepared = &self.job.cases[task.case];
        let own = prepared.cost(task.step);
        let fused: f64 = task.fused.iter().map(|&step| prepared.cost(step).seconds).sum();
        let share = task.missing_drops() as f64 / all_drops(prepared, task.step).len() as f64;
        share * (own.seconds + fused + own.table_bytes * SECONDS_PER_BYTE) + SECONDS_PER_TASK
    }

    /// The wall time of each stage that has work to do.
    pub(crate) fn stage_seconds(&self) -> Vec<(&'static str, f64)> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = rayon::current_num_threads().min(cores) as f64;
        let mut times = Vec::new();
        for stage in Stage::ALL {
            let open =
                self.tasks.iter().filter(|task| task.step.stage == stage && task.product.is_none());
            let seconds: f64 = open.map(|task| self.core_seconds(task)).sum();
            times.extend((seconds > 0.0).then_some((stage.name(), seconds / threads)));
        }
        times
    }

    /// What the run will write: its new entries, and every case's copy in an output folder.
    fn written_bytes(&self) -> f64 {
        let new = self.tasks.iter().filter(|task| task.is_stored && task.product.is_none());
        let mut bytes: f64 = new.map(|task| self.table_bytes(task)).sum();
        if bytes > 0.0 && !matches!(self.scope, Scope::Shard(_)) {
            let copies = self.needs.iter().flatten();
            bytes += copies.map(|&task| self.table_bytes(&self.tasks[task])).sum::<f64>();
        }
        bytes
    }

    /// Warnings of a long run and of a large one.
    pub fn forecast(&self) -> Remarks {
        let (mut remarks, stages) = (Remarks::default(), self.stage_seconds());
        let seconds: f64 = stages.iter().map(|stage| stage.1).sum();
        if seconds > LONG_SECONDS {
            remarks.warn(format!(
                "this run will take about {}; fewer users.drops or users.count take less, and `haps submit` shares it out",
                time_in_words(seconds)
            ));
        }
        let bytes = self.written_bytes();
        if bytes > LARGE_BYTES && matches!(self.scope, Scope::Whole | Scope::Shard(_)) {
            let cure = if self.job.cases.iter().any(|prepared| prepared.keeps_all) {
                "; --keep results writes only the users and their rates"
            } else {
                ", even with --keep results"
            };
            let size = byte_size(bytes);
            remarks.warn(format!(
                "this run will write up to {size} of tables, before compression{cure}"
            ));
        }
        remarks
    }
}
