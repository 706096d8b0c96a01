//! A finished job: its summary, and its tables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use haps_gain::Targets;
use haps_sinr::Design;
use haps_source::{Error, IoContext, Remarks, Result};
use haps_tables::{RATES, Record};

use crate::declare::{NOTE, Part};
use crate::engine::artifact::Artifact;
use crate::engine::session::Session;
use crate::steps::{RateInputs, STATISTICS, StepId};
use crate::{Job, Observer, Plan};

/// A job whose tables are all in the cache.
pub struct Results<'a> {
    /// The plan that was carried out.
    pub plan: Plan<'a>,
    /// A row for each case.
    pub summary: Vec<Record>,
}

impl<'a> Plan<'a> {
    /// Fills the cache, and reads the summary from it. The plan is not a shard's.
    pub fn compute(mut self, observer: &dyn Observer) -> Result<Results<'a>> {
        self.fill(observer)?;
        let mut remarks = Remarks::default();
        let results = Results::collect(self, &mut remarks)?;
        observer.remarks(&remarks);
        Ok(results)
    }

    /// The name of each case that has its statistics, and their text.
    pub(crate) fn statistics(&self) -> impl Iterator<Item = (String, String)> {
        self.job.cases.iter().enumerate().filter_map(|(case, prepared)| {
            Some((prepared.case.name.clone(), self.tables(case).get(STATISTICS)?.text().ok()?))
        })
    }

    /// The warnings of every case's steps.
    pub(crate) fn warnings(&self, remarks: &mut Remarks) {
        for product in self.tasks.iter().filter_map(|task| task.product.as_ref()) {
            for text in product.warnings() {
                match text.strip_prefix(NOTE) {
                    Some(note) => remarks.note(note),
                    None => remarks.warn(text),
                }
            }
        }
    }
}

impl<'a> Results<'a> {
    pub(crate) fn collect(plan: Plan<'a>, remarks: &mut Remarks) -> Result<Self> {
        plan.warnings(remarks);
        let mut statistics = Vec::new();
        for case in 0..plan.job.cases.len() {
            let held = plan.tables(case).remove(STATISTICS);
            let text = held.ok_or_else(|| Error::system("a shard has no summary"))?.text()?;
            let read = serde_json::from_str(&text).map_err(std::io::Error::other);
            statistics.push(read.doing("read", Path::new(STATISTICS))?);
        }
        Ok(Self { summary: plan.job.summarise(statistics, remarks), plan })
    }

    /// The job that was run.
    pub fn job(&self) -> &'a Job {
        self.plan.job
    }

    /// A case's tables in the cache, by file name. They must not be changed.
    pub fn tables(&self, case: usize) -> BTreeMap<&'static str, PathBuf> {
        let mut paths = BTreeMap::new();
        for (file, held) in self.plan.tables(case) {
            if let Artifact::File(path) = held {
                paths.insert(file, path);
            }
        }
        paths
    }

    /// Calls `measure` with what the rate stage has for the first drop of a case: the beams' targets
    /// as the beamformer sees them, the users as they hear the array, and the solution.
    pub fn inspect<T>(
        &self,
        case: usize,
        measure: impl FnOnce(&Targets, &Targets, Design) -> T,
    ) -> Result<T> {
        let (prepared, tables) = (&self.job().cases[case], self.plan.tables(case));
        let session = Session::open_wide(prepared, &tables, StepId::of_table(RATES)?)?;
        let inputs = session.inputs();
        Ok(RateInputs::read(&inputs, &Part::whole(0))?.with(&inputs, measure))
    }
}
