//! What `haps stage` does so that its folder stays true: it notes what is now stale, corrects the record,
//! and removes the pictures.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use haps_scenario::{Library, Pipeline, Stage};
use haps_source::{IoContext, Remarks, Result};
use haps_tables::{DROPS, SUMMARY};
use serde_json::Value;

use crate::publish::record::{RECORD, fingerprint, name_own_files};
use crate::steps::StepId;
use crate::update::journal::Journal;
use crate::update::survey::{Survey, main_file, parse_record};
use crate::{Folder, Job};

/// The settings that `stage` takes in `dir` when it is given no pipeline, with these `overrides` and
/// `sweeps`. A folder that has none takes the paper's.
pub fn folder_pipeline(
    dir: &Path,
    stage: Stage,
    overrides: &[String],
    sweeps: &[String],
    library: Library,
) -> Result<Pipeline> {
    let record = Journal::read(dir).record_before(stage, dir);
    let Some(text) = record.filter(|text| parse_record(text).is_some()) else {
        return Pipeline::open_with(None, overrides, sweeps, library);
    };
    let mut pipeline = Pipeline::of_record(&dir.join(RECORD), &text, overrides, sweeps, library)?;
    pipeline.take_rerun();
    Ok(pipeline)
}

impl Survey {
    /// Takes in the tables that `stage` has put in `folder`. Returns whether anything is new: one of them,
    /// or one of the user's.
    fn take_in(&mut self, job: &Job, stage: Stage, folder: &mut Folder) -> bool {
        let mut is_new = false;
        for (case, prepared) in self.cases.iter_mut().zip(&job.cases) {
            let mut changed = BTreeSet::new();
            for step in StepId::all().filter(|step| step.stage == stage) {
                let is_made = folder.hash_of(&case.path(main_file(step))).is_some();
                for file in step.writes.iter().map(|table| table.file).filter(|_| is_made) {
                    let hash = folder.hash_of(&case.path(file)).map(str::to_owned);
                    // A table that the step no longer writes would pass for one of these.
                    if hash.is_none() && self.ledger.contains_key(&case.path(file)) {
                        folder.retire(&case.path(file));
                        changed.extend(case.found.remove(file).map(|_| file));
                    }
                    if let Some(hash) = hash
                        && case.found.insert(file, hash.clone()) != Some(hash)
                    {
                        changed.insert(file);
                    }
                    is_new |= !case.found.contains_key(file) && case.own.remove(file);
                    is_new |= changed.contains(file) && case.own.remove(file);
                }
                is_new |= is_made && case.stale.remove(&step).is_some();
            }
            let found = &case.found;
            case.stale.retain(|&step, _| found.contains_key(main_file(step)));
            // One stage's steps are made together, so only the later stages are older than they.
            case.spread(&prepared.case.settings, &changed);
            case.stale.retain(|step, _| step.stage != stage);
            case.spread(&prepared.case.settings, &BTreeSet::new());
            is_new |= !(changed.is_empty() && case.changed.is_empty());
        }
        is_new
    }

    /// The record of `job` as the folder now is. What only a whole run knows is taken from the earlier one.
    fn corrected_record(&self, job: &Job, earlier: &Value) -> Value {
        let mut record = job.record();
        for key in ["version", "revisions", "callbacks", "timings"] {
            record[key] = earlier[key].clone();
        }
        if let Some(members) = record.as_object_mut() {
            members.retain(|_, value| !value.is_null());
        }
        name_own_files(&mut record, self.own_files());
        let paths = self.out_of_date();
        if !paths.is_empty() {
            record["out_of_date"] = paths.into();
        }
        record
    }

    /// The paths of the tables that must be made again.
    fn out_of_date(&self) -> Vec<String> {
        let mut paths = Vec::new();
        for case in &self.cases {
            paths.extend(case.out_of_date().map(|step| case.path(main_file(step))));
        }
        paths.extend(paths.iter().any(|path| path.ends_with(DROPS)).then(|| SUMMARY.to_owned()));
        paths
    }

    /// Puts in `folder` all that follows from its new tables of `stage`. `job` has the stage's settings,
    /// and no tables of the user's. `statistics` are those that the stage has found, by case.
    pub(crate) fn after_stage(
        mut self,
        job: &Job,
        stage: Stage,
        statistics: impl Iterator<Item = (String, String)>,
        folder: &mut Folder,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let has_new_tables = self.take_in(job, stage, folder);
        let (record, extras) = (job.record(), self.extras());
        let settings = fingerprint(&record);
        let of_text = |text: Option<String>| parse_record(&text?).map(|of| fingerprint(&of));
        let is_inherited =
            of_text(self.journal.record_before(stage, &self.dir)) == Some(settings.clone());
        let has_new_settings = self.record.as_ref().is_some_and(|of| fingerprint(of) != settings);

        let mut journal = std::mem::take(&mut self.journal);
        self.note_tables(&mut journal);
        journal.statistics.extend(statistics);
        journal.settings.take_if(|known| *known != settings);
        journal.staged.retain(|name, _| {
            Stage::ALL.iter().any(|earlier| earlier.name() == name && *earlier < stage)
        });
        if !is_inherited {
            journal.staged.insert(stage.name().to_owned(), record.to_string());
        }
        if let Some(earlier) = self.record.as_ref().filter(|_| has_new_tables || has_new_settings) {
            journal.base.get_or_insert_with(|| earlier.to_string());
            let text = format!("{:#}\n", self.corrected_record(job, earlier));
            folder.write("", |to| {
                fs::write(to.join(RECORD), text).doing("write run.json in", &self.dir)
            })?;
            let name = earlier["name"].as_str().unwrap_or_default();
            let pictures = ["png", "svg", "pdf"].map(|ending| format!("{name}.{ending}"));
            let of_copy =
                pictures.iter().filter(|_| self.ledger.is_empty() && !name.contains(['/', '\\']));
            self.drawings().chain(of_copy).for_each(|name| folder.retire(name));
            journal.want(extras);
            journal.lacks_drawings = true;

            let dir = self.dir.display();
            if !self.out_of_date().is_empty() {
                remarks.note(format!(
                    "the summary and other tables in {dir} are now out of date, and it has no pictures; `haps update {dir}` makes them"
                ));
            } else if extras.pictures {
                remarks.note(format!("the pictures in {dir} were out of date, and are removed; `haps update {dir}` draws them"));
            }
        }
        folder.set_journal(journal);
        Ok(())
    }
}
