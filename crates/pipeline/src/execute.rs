//! Carrying out a plan: stage by stage, and within a stage all cases at once.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use haps_scenario::Stage;
use haps_source::{Remarks, Result};
use haps_tables::{FLUX, Flux, GAINS, LOADS, Loads, Provenance, StageIo, concatenate};
use rayon::prelude::*;

use crate::cache::{Address, Entry};
use crate::plan::Task;
use crate::stages::{self, files_of, reads};
use crate::{Observer, Plan, Results, fused, resources};

type Progress = Option<Arc<dyn Fn(f64) + Send + Sync>>;

/// Cases run side by side only if this many of them on each thread would fit in memory.
const CASES_PER_THREAD: f64 = 16.0;

impl<'a> Plan<'a> {
    /// Fills the cache with what is missing.
    pub fn fill(&mut self, observer: &dyn Observer) -> Result<()> {
        self.tasks.iter().flat_map(|task| &task.entry).for_each(Entry::touch);
        let small = crate::memory::limit().bytes.min(16e9)
            / CASES_PER_THREAD
            / rayon::current_num_threads() as f64;
        for stage in Stage::ALL {
            let open = (0..self.tasks.len()).filter(|&task| {
                self.tasks[task].stage == stage && self.tasks[task].entry.is_none()
            });
            let (light, heavy): (Vec<_>, Vec<_>) = open.partition(|&task| {
                resources::memory_bytes(&self.job.cases[self.tasks[task].case]) < small
            });
            let progress = observer.begin(stage.name(), light.len() + heavy.len());
            let make = |task: usize| Ok((task, self.make(&self.tasks[task], &progress)?));
            let mut made =
                light.into_par_iter().with_max_len(1).map(make).collect::<Result<Vec<_>>>()?;
            made.extend(heavy.into_iter().map(make).collect::<Result<Vec<_>>>()?);
            made.into_iter().for_each(|(task, entry)| self.tasks[task].entry = Some(entry));
        }
        Ok(())
    }

    /// Fills the cache, and reads the summary from it. The plan is not a shard's.
    pub fn compute(mut self, observer: &dyn Observer) -> Result<Results<'a>> {
        self.fill(observer)?;
        let mut remarks = Remarks::default();
        let results = Results::collect(self, &mut remarks)?;
        observer.remarks(&remarks);
        Ok(results)
    }

    /// The finished entries of a case, by stage.
    pub(crate) fn entries(&self, case: usize) -> impl Iterator<Item = (Stage, &Entry)> {
        self.needs[case]
            .iter()
            .filter_map(|&(stage, task)| Some((stage, self.tasks[task].entry.as_ref()?)))
    }

    /// The finished tables of a case, by file name.
    pub(crate) fn tables(&self, case: usize) -> BTreeMap<&'static str, PathBuf> {
        let of_entry = |(stage, entry)| {
            files_of(stage).iter().filter_map(move |&name| Some((name, Entry::path(entry, name)?)))
        };
        self.entries(case).flat_map(of_entry).collect()
    }

    fn make(&self, task: &Task, progress: &Progress) -> Result<Entry> {
        let piece = |(drops, entry): &(Range<usize>, Option<Entry>)| {
            entry.clone().map_or_else(|| self.run(task, drops.clone(), progress), Ok)
        };
        let mut parts = task.pieces.iter().map(piece).collect::<Result<Vec<_>>>()?;
        if parts.len() == 1 {
            return Ok(parts.swap_remove(0));
        }
        let settings = self.job.cases[task.case].settings_for(task.stage);
        let provenance = Provenance::new(task.stage.name(), settings.clone());
        self.cache.store(&task.address, settings, |folder| gather(&parts, folder, &provenance))
    }

    fn run(&self, task: &Task, drops: Range<usize>, progress: &Progress) -> Result<Entry> {
        let (prepared, stage) = (&self.job.cases[task.case], task.stage);
        let settings = prepared.settings_for(stage);
        let mut inputs = self.tables(task.case);
        let read = reads(stage, &prepared.case.settings).concat();
        // Computing a gain again takes less time than reading it, and gives the same bits.
        inputs.retain(|name, _| read.contains(name) && *name != GAINS);
        self.cache.store(
            &Address { drops: drops.clone(), ..task.address.clone() },
            settings.clone(),
            |folder| {
                let provenance = Provenance::new(stage.name(), settings);
                let io = StageIo {
                    inputs,
                    output: folder.to_owned(),
                    provenance,
                    drops: Some(drops),
                    progress: progress.clone(),
                };
                if stage == Stage::Rate && !prepared.keeps_all {
                    return fused::run(prepared, &io);
                }
                // The rates carry the earlier warnings, as fused ones do, so either serves both modes.
                let earlier = self
                    .entries(task.case)
                    .filter(|(earlier, _)| stage == Stage::Rate && *earlier < stage);
                let mut warnings = stages::run(stage, prepared, &io)?;
                warnings.extend(earlier.flat_map(|(_, entry)| entry.manifest.warnings.clone()));
                Ok(warnings)
            },
        )
    }
}

/// Joins the tables of consecutive ranges of drops. Returns all their warnings.
fn gather(parts: &[Entry], folder: &Path, provenance: &Provenance) -> Result<Vec<String>> {
    for name in parts[0].manifest.files.keys() {
        let (paths, path) = (
            parts.iter().map(|part| part.folder.join(name)).collect::<Vec<_>>(),
            folder.join(name),
        );
        match name.as_str() {
            LOADS => worst(&paths, Loads::read, Loads::absorb)?.write(&path, provenance),
            FLUX => worst(&paths, Flux::read, Flux::absorb)?.write(&path, provenance),
            _ => concatenate(&path, provenance, &paths),
        }?;
    }
    Ok(parts
        .iter()
        .flat_map(|part| part.manifest.warnings.clone())
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect())
}

fn worst<T: Default>(
    paths: &[PathBuf],
    read: fn(&Path) -> Result<T>,
    absorb: fn(&mut T, &T),
) -> Result<T> {
    let mut worst = T::default();
    paths.iter().try_for_each(|path| read(path).map(|part| absorb(&mut worst, &part)))?;
    Ok(worst)
}
