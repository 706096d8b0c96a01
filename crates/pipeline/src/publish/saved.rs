//! A finished run taken apart, to be stored or sent to another process, and put together again.

use std::collections::BTreeMap;

use haps_scenario::{Library, Pipeline};
use haps_source::{Error, Remarks, Result};
use haps_tables::{Record, Table};
use serde::{Deserialize, Serialize};

use crate::engine::artifact::{Artifact, Tables};
use crate::steps::STATISTICS;
use crate::supplied::own::{Supplied, file_named};
use crate::{FileSnapshot, Job, Outcome, Timings};

/// All that an [`Outcome`] needs, with no file or cache behind it.
pub struct Saved {
    /// As JSON: the record, the summary, the remarks and the times.
    pub description: String,
    /// The input files, by path.
    pub files: BTreeMap<String, Vec<u8>>,
    /// For each case, the tables that the run kept, by file name.
    pub tables: Vec<BTreeMap<String, Table>>,
}

#[derive(Serialize, Deserialize)]
struct Description {
    record: serde_json::Value,
    summary: Vec<Record>,
    notes: Vec<String>,
    warnings: Vec<String>,
    timings: BTreeMap<String, f64>,
}

impl Outcome {
    #[doc(hidden)]
    pub fn save(&self) -> Result<Saved> {
        let description = Description {
            record: self.job.record(),
            summary: self.summary.clone(),
            notes: self.remarks.notes.clone(),
            warnings: self.remarks.warnings.clone(),
            timings: self
                .timings
                .seconds()
                .into_iter()
                .map(|(name, seconds)| (name.to_owned(), seconds))
                .collect(),
        };
        let opened = |tables: &Tables| {
            let kept = tables.iter().filter(|table| *table.0 != STATISTICS);
            kept.map(|(&file, held)| Ok((file.to_owned(), held.open()?))).collect()
        };
        Ok(Saved {
            description: serde_json::json!(description).to_string(),
            files: self.files.contents(),
            tables: self.tables.iter().map(opened).collect::<Result<_>>()?,
        })
    }

    #[doc(hidden)]
    pub fn restore(saved: Saved, library: Library) -> Result<Self> {
        let damaged = |cause: String| Error::input(format!("the saved result is damaged: {cause}"));
        let Description { record, summary, notes, warnings, timings } =
            serde_json::from_str(&saved.description).map_err(|cause| damaged(cause.to_string()))?;
        let pipeline = Pipeline::from_record(&record.to_string(), library)?;
        let Some(first) = pipeline
            .rerun()
            .filter(|_| [summary.len(), saved.tables.len()] == [pipeline.cases.len(); 2])
        else {
            return Err(damaged("its parts have different numbers of cases".to_owned()));
        };
        let mut tables = Vec::new();
        for of_case in saved.tables {
            let named = of_case
                .into_iter()
                .map(|(name, table)| Ok((file_named(&name)?, Artifact::Table(table))));
            tables.push(named.collect::<Result<Tables>>()?);
        }
        let is_own = |file: &str| {
            first.own_tables.iter().any(|name| file_named(name).is_ok_and(|own| own == file))
        };
        let own = tables[0]
            .iter()
            .filter(|table| is_own(table.0))
            .map(|(&file, held)| Ok((file, held.open()?)));
        let mut own = Supplied::new(own.collect::<Result<_>>()?);
        own.stand_in_for(&first.callbacks, |_| {
            Error::input("a saved result does not hold its callbacks").help("run it again")
        });
        let files = FileSnapshot::holding(saved.files);
        let job = Job::with_tables(pipeline, None, &own, &files, None)?;
        let (timings, mut remarks) =
            (Timings::of(&job).with(&timings), Remarks { notes, warnings });
        // A table that the run did not keep would be computed by this build.
        job.pipeline
            .rerun()
            .into_iter()
            .for_each(|first| crate::job::rerun::compare_versions(first, &mut remarks));
        Ok(Self { job, summary, remarks, timings, tables, files, _hold: Default::default() })
    }
}
