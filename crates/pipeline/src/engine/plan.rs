//! The plan of a job, which every command shares: which tables each case needs, and which of those the
//! cache has.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use haps_scenario::Stage;
use haps_source::Result;
use haps_tables::ELEMENTS;
use rayon::prelude::*;

use crate::cache::store::{Address, Entry};
use crate::engine::artifact::Tables;
use crate::engine::product::{CacheHold, Product, StepTables};
use crate::engine::timings::{Stopwatch, Timings};
use crate::estimate::resources;
use crate::steps::StepId;
use crate::{Cache, Job, Prepared, Shard};

/// The tables of one step that the run needs. Cases with the same key share them.
pub(crate) struct Task {
    pub step: StepId,
    /// The first case that needs it.
    pub case: usize,
    /// The steps that are computed on the way, and whose tables are not kept.
    pub fused: Vec<StepId>,
    pub address: Address,
    /// Whether its tables go into the cache, and not into memory.
    pub is_stored: bool,
    /// Set once the tables are there.
    pub product: Option<Product>,
    /// Until `product` is set: its drops in ranges, each with the entry that a shard left for it, if any.
    pub pieces: Vec<(Range<usize>, Option<Entry>)>,
    /// Why it must be computed, if any of it must.
    pub reason: Option<String>,
}

/// What a run does about one stage of one case.
#[derive(Clone, Copy, Debug)]
pub struct StepReport<'a> {
    /// The name of the case.
    pub case: &'a str,
    /// The stage that this is about.
    pub stage: Stage,
    /// Why it runs; `None` if it is cached, or shared with an earlier case.
    pub reason: Option<&'a str>,
}

/// Which of a job's tables are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    Whole,
    /// Every table that is kept, but one that no step reads waits until someone asks for it.
    Lazy,
    Shard(Shard),
    /// The drops from this one on. Their statistics are never stored, since those of parts cannot be joined.
    Rest(usize),
    Stage(Stage),
}

/// The tables of a case's step that are up to date in the output folder, if they are.
type Standing<'s> = &'s dyn Fn(usize, StepId) -> Option<Tables>;

/// A job set against a cache.
pub struct Plan<'a> {
    pub(crate) job: &'a Job,
    /// With none, every table is in memory.
    pub(crate) cache: Option<&'a Cache>,
    pub(crate) scope: Scope,
    pub(crate) tasks: Vec<Task>,
    /// For each case, its tasks in order.
    pub(crate) needs: Vec<Vec<usize>>,
    pub(crate) hold: CacheHold,
    pub(crate) stopwatch: Arc<Stopwatch>,
    pub(crate) timings: Timings,
}

impl Job {
    /// Looks at the cache, and writes nothing. A shard plans only its own drops, and no aggregate.
    pub fn plan<'a>(&'a self, cache: &'a Cache, shard: Option<Shard>) -> Result<Plan<'a>> {
        Plan::new(self, Some(cache), shard.map_or(Scope::Whole, Scope::Shard))
    }
}

impl<'a> Plan<'a> {
    pub(crate) fn new(job: &'a Job, cache: Option<&'a Cache>, scope: Scope) -> Result<Self> {
        Self::on(job, cache, scope, &|_, _| None)
    }

    /// A plan that makes none of the tables that are `standing`.
    pub(crate) fn on(
        job: &'a Job,
        cache: Option<&'a Cache>,
        scope: Scope,
        standing: Standing,
    ) -> Result<Self> {
        let (tasks, needs, hold) = (Vec::new(), Vec::new(), CacheHold::default());
        let timings = Timings::of(job);
        let mut plan =
            Self { job, cache, scope, tasks, needs, hold, stopwatch: Arc::default(), timings };
        plan.list_tasks(standing);
        if let Some(cache) = cache {
            plan.tasks.par_iter_mut().for_each(|task| task.look_in(cache, &job.cases[task.case]));
        }
        plan.explain();
        let missing = plan.tasks.iter().filter(|task| task.product.is_none());
        let bytes = missing.map(|task| plan.table_bytes(task)).sum();
        let room = resources::check_room(bytes, cache.map(|cache| cache.root.as_path()));
        // Where the cache's disk is full, the temporary one that then serves may be on another.
        let may_overflow =
            cache.is_some_and(|cache| !cache.is_temporary()) && !matches!(scope, Scope::Shard(_));
        if !may_overflow || resources::check_room(bytes, Some(&std::env::temp_dir())).is_err() {
            room?;
        }
        Ok(plan)
    }

    fn list_tasks(&mut self, standing: Standing) {
        let (mut known, mut dealt) = (HashMap::new(), 0);
        for (case, prepared) in self.job.cases.iter().enumerate() {
            let drops = match self.scope {
                Scope::Shard(shard) => shard.share(prepared.drops, &mut dealt),
                Scope::Rest(first) => Some(first..prepared.drops),
                Scope::Whole | Scope::Lazy | Scope::Stage(_) => Some(0..prepared.drops),
            };
            let mut needs = Vec::new();
            for mut task in drops.map(|drops| self.tasks_of(case, drops)).unwrap_or_default() {
                let mut index = self.tasks.len();
                if let Some(tables) = standing(case, task.step) {
                    task.product =
                        Some(Product::InMemory(StepTables { tables, warnings: Vec::new() }));
                    task.is_stored = false;
                } else {
                    index = *known.entry(task.address.clone()).or_insert(index);
                }
                if index == self.tasks.len() {
                    self.tasks.push(task);
                }
                needs.push(index);
            }
            self.needs.push(needs);
        }
    }

    fn tasks_of(&self, case: usize, drops: Range<usize>) -> Vec<Task> {
        let prepared = &self.job.cases[case];
        let (mut tasks, mut fused) = (Vec::new(), Vec::new());
        for (step, key) in prepared.keys().into_iter().filter(|(step, _)| !prepared.own.has(*step))
        {
            if !self.wants(prepared, step) {
                fused.push(step);
                continue;
            }
            // Every shard makes the whole geometry: it is cheap, and all else is fitted to it.
            let drops = if step.stage == Stage::Geometry {
                all_drops(prepared, step)
            } else {
                drops.clone()
            };
            let is_stored = self.cache.is_some_and(|cache| cache.is_temporary() || !key.is_own)
                && !(matches!(self.scope, Scope::Rest(_)) && step.stage == Stage::Aggregate);
            tasks.push(Task {
                step,
                case,
                fused: std::mem::take(&mut fused),
                address: Address { stage: step.stage.name(), key: key.hash, drops: drops.clone() },
                is_stored,
                product: None,
                pieces: vec![(drops, None)],
                reason: None,
            });
        }
        tasks
    }

    /// Whether the tables of `step` are made, and not only what later steps need of its data.
    fn wants(&self, prepared: &Prepared, step: StepId) -> bool {
        let is_kept = prepared.keeps(step);
        match self.scope {
            Scope::Whole => is_kept,
            Scope::Lazy | Scope::Rest(_) => {
                step.is_result || (is_kept && !(step.is_recomputed)(&prepared.case.settings))
            }
            Scope::Shard(_) => is_kept && step.stage != Stage::Aggregate,
            Scope::Stage(stage) => step.stage == stage,
        }
    }

    /// The size of a task's tables before compression.
    pub(crate) fn table_bytes(&self, task: &Task) -> f64 {
        let prepared = &self.job.cases[task.case];
        let share = task.address.drops.len() as f64 / all_drops(prepared, task.step).len() as f64;
        share * prepared.cost(task.step).table_bytes
    }

    /// Every stage of every case. Fused stages run when their case's rates do.
    pub fn steps(&self) -> impl Iterator<Item = StepReport<'_>> {
        (0..self.needs.len()).flat_map(|case| self.steps_of(case))
    }

    fn steps_of(&self, case: usize) -> Vec<StepReport<'_>> {
        let prepared = &self.job.cases[case];
        let mut reports: Vec<StepReport> = Vec::new();
        for step in prepared.steps().filter(|&step| !prepared.own.has(step)) {
            let mut tasks = self.needs[case].iter().map(|&task| &self.tasks[task]);
            let Some(task) = tasks.find(|task| task.step >= step) else { break };
            let reason = task.reason.as_deref().filter(|_| task.case == case);
            match reports.last_mut().filter(|last| last.stage == step.stage) {
                Some(last) => last.reason = last.reason.or(reason),
                None => reports.push(StepReport {
                    case: &prepared.case.name,
                    stage: step.stage,
                    reason,
                }),
            }
        }
        reports
    }
}

/// The drops of a step's whole table. The elements are the same in all.
pub(crate) fn all_drops(prepared: &Prepared, step: StepId) -> Range<usize> {
    if step.file() == ELEMENTS { 0..1 } else { 0..prepared.drops }
}

impl Task {
    /// Finds its tables whole, or what shards have left of them.
    fn look_in(&mut self, cache: &Cache, prepared: &Prepared) {
        if !self.is_stored {
            return;
        }
        let whole = Address { drops: all_drops(prepared, self.step), ..self.address.clone() };
        let mut entry = cache.find(&whole);
        if entry.is_none() {
            self.pieces = cache.pieces(&self.address);
            if let [(_, only)] = &mut self.pieces[..] {
                entry = only.take();
            }
        }
        self.product = entry.map(Product::Stored);
    }

    /// The drops that no entry has.
    pub fn missing_drops(&self) -> usize {
        let gaps =
            self.pieces.iter().filter(|(_, entry)| entry.is_none() && self.product.is_none());
        gaps.map(|(drops, _)| drops.len()).sum()
    }
}
