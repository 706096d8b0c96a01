//! Carrying out a plan: step by step, and within a step all cases at once.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use haps_scenario::Stage;
use haps_source::{ErrorKind, Remarks, Result, memory};
use haps_tables::{
    FLUX, Flux, LOADS, Loads, Provenance, Table, WORST_BEAM, WorstBeam, concatenate, write_batch,
};
use rayon::prelude::*;

use crate::cache::lease::Lease;
use crate::cache::store::{Address, Entry};
use crate::declare::{Output, Progress};
use crate::engine::artifact::{Artifact, Tables};
use crate::engine::observer::go_on;
use crate::engine::plan::{Scope, Task};
use crate::engine::product::{Product, StepTables};
use crate::engine::session::Session;
use crate::engine::timings::{Stopwatch, processor_seconds};
use crate::steps::StepId;
use crate::{Cache, Observer, Plan, Prepared};

/// Cases run side by side only if this many of them on each thread would fit in memory.
const CASES_PER_THREAD: f64 = 16.0;

/// Runs one step of one case from `tables`, into `folder` or else into memory. This is the one
/// place where a stage's tables are made.
pub(crate) fn make_tables(
    prepared: &Prepared,
    tables: &Tables,
    step: StepId,
    drops: Option<Range<usize>>,
    folder: Option<&Path>,
    progress: Progress,
    stopwatch: Arc<Stopwatch>,
) -> Result<StepTables> {
    let mut session = Session::open(prepared, tables, step, drops)?;
    session.stopwatch = stopwatch;
    let (inputs, provenance) = (|| session.inputs(), prepared.provenance_of(step));
    let mut output = Output::new(&inputs, session.calls_back(), folder, provenance, progress);
    (step.write)(&mut output)?;
    let tables = output.made;
    Ok(StepTables { tables, warnings: session.into_warnings() })
}

impl<'a> Plan<'a> {
    /// Fills the cache with what is missing.
    pub fn fill(&mut self, observer: &dyn Observer) -> Result<()> {
        self.hold_entries();
        observer.remarks(&self.forecast());
        let seconds = self.stage_seconds();
        observer.expect(&self.job.pipeline.name, &seconds);
        for stage in Stage::ALL {
            self.run_stage(stage, observer)?;
        }
        if let Some(cache) = self.cache.filter(|cache| !seconds.is_empty() && !cache.is_temporary())
        {
            self.remember(cache);
        }
        Ok(())
    }

    /// Keeps the run's entries from being pruned, and forgets those pruned since it was planned.
    fn hold_entries(&mut self) {
        let Some(cache) = self.cache.filter(|cache| !cache.is_temporary()) else { return };
        let keys = self.tasks.iter().map(|task| task.address.key.as_str());
        self.hold.lease = Some(Lease::take(cache, keys));
        for task in &mut self.tasks {
            if matches!(&task.product, Some(Product::Stored(entry)) if !entry.touch()) {
                (task.product, task.pieces) = (None, vec![(task.address.drops.clone(), None)]);
            }
            for (_, entry) in &mut task.pieces {
                entry.take_if(|entry| !entry.touch());
            }
            if task.reason.is_none() && task.missing_drops() > 0 {
                task.reason = Some("its cache entry has been pruned".to_owned());
            }
        }
    }

    fn run_stage(&mut self, stage: Stage, observer: &dyn Observer) -> Result<()> {
        let is_open = |task: &Task| task.step.stage == stage && task.product.is_none();
        let open: Vec<usize> = (0..self.tasks.len()).filter(|&i| is_open(&self.tasks[i])).collect();
        let bar = observer.begin(stage.name(), open.len());
        let used_s = processor_seconds();
        let total_seconds: f64 = open.iter().map(|&i| self.core_seconds(&self.tasks[i])).sum();
        let threads = rayon::current_num_threads() as f64;
        let small_bytes = memory::limit().bytes.min(16e9) / CASES_PER_THREAD / threads;
        for step in StepId::all().filter(|step| step.stage == stage) {
            let of_step = open.iter().copied().filter(|&index| self.tasks[index].step == step);
            let (light, heavy): (Vec<usize>, Vec<usize>) =
                of_step.partition(|&index| self.is_light(&self.tasks[index], small_bytes));
            let make = |index: usize| {
                let task = &self.tasks[index];
                let weight = open.len() as f64 * self.core_seconds(task) / total_seconds;
                let advance = |share: f64| {
                    bar.iter().filter(|_| share > 0.0).for_each(|advance| advance(share * weight));
                    go_on(observer)
                };
                go_on(observer)?;
                Ok((index, self.make(task, &advance, observer)?))
            };
            let mut made: Vec<_> =
                light.into_par_iter().with_max_len(1).map(make).collect::<Result<_>>()?;
            for index in heavy {
                made.push(make(index)?);
            }
            for (index, product) in made {
                self.tasks[index].product = Some(product);
            }
        }
        if !open.is_empty() {
            self.timings.add_turn(stage, processor_seconds() - used_s, &self.stopwatch);
        }
        Ok(())
    }

    /// Whether a task may run beside others. Callbacks are called case by case, in order.
    fn is_light(&self, task: &Task, small_bytes: f64) -> bool {
        let prepared = &self.job.cases[task.case];
        let calls_back =
            task.fused.iter().chain([&task.step]).any(|&step| prepared.own.calls(step));
        !calls_back && prepared.memory_bytes() < small_bytes
    }

    /// The finished products of a case.
    pub(crate) fn products(&self, case: usize) -> impl Iterator<Item = (StepId, &Product)> {
        let tasks = self.needs[case].iter().map(|&task| &self.tasks[task]);
        tasks.filter_map(|task| Some((task.step, task.product.as_ref()?)))
    }

    /// The finished tables of a case, and those that the caller supplied.
    pub(crate) fn tables(&self, case: usize) -> Tables {
        let own = &self.job.cases[case].own.tables;
        let mut tables: BTreeMap<_, _> =
            own.iter().map(|(&file, table)| (file, Artifact::Table(table.clone()))).collect();
        for (step, product) in self.products(case) {
            for layout in step.writes {
                tables.extend(product.get(layout.file).map(|held| (layout.file, held)));
            }
        }
        tables
    }

    fn make(&self, task: &Task, progress: Progress, observer: &dyn Observer) -> Result<Product> {
        if !task.is_stored {
            return self
                .run(task, task.address.drops.clone(), None, progress)
                .map(Product::InMemory);
        }
        let mut parts = Vec::new();
        for (drops, entry) in &task.pieces {
            let share = drops.len() as f64 / task.missing_drops().max(1) as f64;
            let write = |folder: &Path| {
                let made =
                    self.run(task, drops.clone(), Some(folder), &|done| progress(done * share));
                Ok(made?.warnings)
            };
            let address = Address { drops: drops.clone(), ..task.address.clone() };
            parts.push(entry.clone().map_or_else(|| self.store(&address, &write, observer), Ok)?);
        }
        if parts.len() > 1 {
            let provenance = self.job.cases[task.case].provenance_of(task.step);
            let join = |folder: &Path| gather(&parts, folder, &provenance);
            return self.store(&task.address, &join, observer).map(Product::Stored);
        }
        Ok(Product::Stored(parts.swap_remove(0)))
    }

    fn run(
        &self,
        task: &Task,
        drops: Range<usize>,
        folder: Option<&Path>,
        progress: Progress,
    ) -> Result<StepTables> {
        let prepared = &self.job.cases[task.case];
        // The caller's tables say themselves which drops there are.
        let drops = prepared.own.tables.is_empty().then_some(drops);
        let tables = self.tables(task.case);
        let mut made = make_tables(
            prepared,
            &tables,
            task.step,
            drops,
            folder,
            progress,
            Arc::clone(&self.stopwatch),
        )?;
        // The rates carry the earlier warnings, as fused ones do, so either serves both modes.
        if task.step.stage == Stage::Rate {
            for (_, earlier) in self.products(task.case).filter(|(step, _)| *step < task.step) {
                made.warnings.extend_from_slice(earlier.warnings());
            }
        }
        Ok(made)
    }

    /// Makes a cache entry of what `write` puts in a folder. If the cache cannot be written, a
    /// temporary one serves this run.
    pub(crate) fn store(
        &self,
        address: &Address,
        write: &dyn Fn(&Path) -> Result<Vec<String>>,
        observer: &dyn Observer,
    ) -> Result<Entry> {
        let overflow = &self.hold.overflow;
        if let Some(cache) = self.cache.filter(|_| overflow.get().is_none()) {
            // A shard's only result is what it leaves in the cache.
            let must_keep = cache.is_temporary() || matches!(self.scope, Scope::Shard(_));
            let failure = match cache.store(address, write) {
                Err(error) if error.kind() == ErrorKind::Storage && !must_keep => error,
                stored => return stored,
            };
            overflow.get_or_init(|| {
                let mut remarks = Remarks::default();
                let (root, cause) = (cache.root.display(), failure.cause());
                remarks.warn(format!("the cache {root} cannot be written, so this run keeps nothing for later: {cause}"));
                observer.remarks(&remarks);
                Cache::temporary()
            });
        }
        self.hold.temporary()?.store(address, write)
    }
}

/// Joins the tables of consecutive ranges of drops. Returns all their warnings.
fn gather(parts: &[Entry], folder: &Path, provenance: &Provenance) -> Result<Vec<String>> {
    for name in parts[0].manifest.files.keys() {
        let paths: Vec<PathBuf> = parts.iter().map(|part| part.folder.join(name)).collect();
        let path = folder.join(name);
        match name.as_str() {
            LOADS => worst(&paths, Loads::read, Loads::absorb)?.write(&path, provenance),
            FLUX => worst(&paths, Flux::read, Flux::absorb)?.write(&path, provenance),
            WORST_BEAM => {
                let read = |path: &PathBuf| WorstBeam::of(&Table::open(path)?);
                let all = paths.iter().map(read).collect::<Result<Vec<_>>>()?;
                let batch = WorstBeam::batch(WorstBeam::among(all.into_iter().flatten()));
                write_batch(&path, provenance, &batch)
            }
            _ => concatenate(&path, provenance, &paths),
        }?;
    }
    let warnings: BTreeSet<&String> =
        parts.iter().flat_map(|part| &part.manifest.warnings).collect();
    Ok(warnings.into_iter().cloned().collect())
}

fn worst<T: Default>(
    paths: &[PathBuf],
    read: fn(&Path) -> Result<T>,
    absorb: fn(&mut T, &T),
) -> Result<T> {
    let mut worst = T::default();
    for path in paths {
        absorb(&mut worst, &read(path)?);
    }
    Ok(worst)
}
