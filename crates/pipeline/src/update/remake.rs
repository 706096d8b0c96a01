//! `haps update`: a run in which the folder's tables stand in for the cache.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use haps_aggregate::SUMMARY_CSV;
use haps_scenario::settings::Keep;
use haps_scenario::{Library, Pipeline, Rerun, Stage};
use haps_source::{Error, ErrorKind, Remarks, Result, memory, some_of};
use haps_tables::{DROPS, LOADS, PAYLOAD, RATES, Record, SUMMARY, Table};
use serde_json::Value;

use crate::cache::store::hash_file;
use crate::engine::artifact::{Artifact, Tables};
use crate::engine::plan::Scope;
use crate::job::rerun::{compare_versions, revised_stages};
use crate::publish::finished::records;
use crate::publish::folder::RUN;
use crate::publish::record::RECORD;
use crate::steps::{STATISTICS, StepId};
use crate::supplied::own::Supplied;
use crate::update::journal::Journal;
use crate::update::survey::{CaseSurvey, Cause, Survey, main_file};
use crate::{Extras, FileSnapshot, Folder, Job, Observer, Plan, Prepared, Published, Results};

/// An output folder, and what must run to bring it up to date.
pub struct Update {
    job: Job,
    survey: Survey,
    extras: Extras,
    /// For each case, the steps whose tables are made again, and why.
    reasons: Vec<BTreeMap<StepId, String>>,
    /// Why the record, the summary or a picture must be written, even if no step runs.
    chore: Option<String>,
    /// Warnings about the folder, as against those about its settings.
    doubts: Remarks,
}

/// The pipeline of the folder's record, and what that record says of its run.
fn pipeline_of(dir: &Path, library: Library) -> Result<(Pipeline, Option<Rerun>)> {
    let path = dir.join(RECORD);
    let of_stages = || Journal::read(dir).last_staged(Stage::ALL.into_iter());
    let Some(text) = fs::read_to_string(&path).ok().or_else(of_stages) else {
        return Err(Error::input(format!("{} has no {RECORD}", dir.display())).help(
            "name an output folder of `haps run`, such as data/out/fig12, and not one of its cases",
        ));
    };
    let mut pipeline = Pipeline::of_record(&path, &text, &[""; 0], &[""; 0], library)?;
    let first = pipeline.take_rerun();
    Ok((pipeline, first))
}

/// The refusal to call the run's callback of this `name`.
fn lost(name: &str) -> Error {
    Error::input(format!("this needs the run's own {name}, which the folder does not hold"))
        .help(format!("run it again in Python, with {name}=… and your tables in tables="))
}

impl Survey {
    /// The user's tables of a case, and stand-ins for the `callbacks` that no table replaces.
    fn supplied(&self, case: &CaseSurvey, callbacks: &[String]) -> Result<Supplied> {
        let mut tables = BTreeMap::new();
        for step in StepId::all() {
            let files = || step.writes.iter().map(|table| table.file);
            let is_stale = case.stale.contains_key(&step);
            // A step's tables are taken together, so haps's own stay beside an edited one while they hold.
            if case.is_own(step)
                || (!is_stale && case.has(step) && files().any(|file| case.own.contains(file)))
            {
                let holds = |file: &&str| {
                    case.own.contains(file) || (!is_stale && case.found.contains_key(file))
                };
                for file in files().filter(holds) {
                    let table = Table::open(&self.dir.join(case.path(file)));
                    tables.insert(file, table.map_err(|error| error.of_kind(ErrorKind::Table))?);
                }
            }
        }
        let named = case.own.iter().copied().filter(|file| tables.contains_key(file)).collect();
        let mut own = Supplied::new(tables);
        own.in_folder = Some(named);
        own.stand_in_for(callbacks, lost);
        Ok(own)
    }

    /// Refuses a folder that never held a table which its record names as the user's own.
    fn check_own_tables(&self) -> Result<()> {
        let mut missing = Vec::new();
        for case in &self.cases {
            let files = StepId::all().flat_map(|step| step.writes).map(|table| table.file);
            let is_missing = |file: &&str| {
                self.names_as_own(case, file)
                    && !case.found.contains_key(file)
                    && !case.changed.contains(file)
            };
            missing.extend(files.filter(is_missing).map(|file| case.path(file)));
        }
        if missing.is_empty() {
            return Ok(());
        }
        let names = some_of(missing.iter().cloned(), missing.len());
        Err(Error::input(format!(
            "that run had its own {names}, which {} lacks",
            self.dir.display()
        ))
        .help("put each of the run's own tables at its path in the folder"))
    }

    /// Why a case's tables of `step`, which it keeps, must be made again.
    fn reason(&self, case: &CaseSurvey, prepared: &Prepared, step: StepId) -> Option<String> {
        let is_lost = |file: &&str| {
            !case.found.contains_key(file)
                && (*file == main_file(step) || self.ledger.contains_key(&case.path(file)))
                && prepared.publishes(file)
        };
        let lost = step.writes.iter().map(|table| table.file).find(is_lost);
        let is_edited = step.stage == Stage::Aggregate && case.changed.contains(DROPS);
        case.stale
            .get(&step)
            .map(Cause::to_string)
            .or_else(|| lost.map(|file| format!("{} is missing", case.path(file))))
            .or_else(|| is_edited.then(|| Cause::Table(case.path(DROPS)).to_string()))
    }

    /// Why the files at the top of the folder are out of date, though no table is.
    fn chore(&self, extras: Extras) -> Option<String> {
        let is_missing = |name: &&str| !self.dir.join(name).is_file();
        let drawings = self.drawings().map(String::as_str).filter(|_| extras.pictures);
        let missing = [RECORD, SUMMARY, SUMMARY_CSV].into_iter().chain(drawings).find(is_missing);
        let summary = hash_file(&self.dir.join(SUMMARY)).unwrap_or_default();
        let changed = self.cases.iter().find_map(|case| Some(case.path(case.changed.first()?)));
        let is_marked =
            self.record.as_ref().is_some_and(|record| record.get("out_of_date").is_some());
        missing
            .map(|name| format!("{name} is missing"))
            .or_else(|| changed.map(|path| Cause::Table(path).to_string()))
            .or_else(|| {
                (!self.is_as_written(SUMMARY, &summary)).then(|| format!("{SUMMARY} has changed"))
            })
            .or_else(|| {
                (is_marked || (self.journal.lacks_drawings && extras.pictures))
                    .then(|| "the tables have changed".to_owned())
            })
    }
}

impl Update {
    /// Finds what has changed in `dir`, and writes nothing. Without `pictures`, none is drawn.
    pub fn open(dir: &Path, pictures: bool, library: Library) -> Result<Self> {
        let (pipeline, first) = pipeline_of(dir, library)?;
        let mut job = Job::unchecked(pipeline, &FileSnapshot::default())?;
        let mut survey = Survey::of(&job, dir)?;
        survey.check_own_tables()?;
        survey.compare_settings(&job);

        let callbacks = first.as_ref().map_or(&[][..], |first| &first.callbacks);
        let mut choices = Vec::new();
        for (case, prepared) in survey.cases.iter().zip(&job.cases) {
            choices.push((survey.supplied(case, callbacks)?, survey.keep_of(prepared)));
        }
        job.settle(choices, Some(memory::limit()))?;
        for (case, prepared) in survey.cases.iter_mut().zip(&mut job.cases) {
            prepared.keeps_file.extend(case.found.keys().map(|&file| (file, true)));
            case.own.retain(|file| prepared.own.tables.contains_key(file));
        }
        let wanted = survey.extras();
        let extras = Extras { pictures: pictures && wanted.pictures, ..wanted };
        job.check_extras(extras)?;

        let chore = survey.chore(extras);
        let mut update =
            Self { job, survey, extras, reasons: Vec::new(), chore, doubts: Remarks::default() };
        update.find_reasons();
        match first {
            // One summary does not mix the arithmetic of two builds.
            Some(first) if !update.is_idle() && first.callbacks.is_empty() => update.renew(&first),
            Some(first) => compare_versions(&first, &mut update.doubts),
            None => {}
        }
        if !update.is_idle() {
            update.complete_summary();
            update.warn();
        }
        Ok(update)
    }

    fn find_reasons(&mut self) {
        let of_case = |(case, prepared): (&CaseSurvey, &Prepared)| {
            let made =
                prepared.steps().filter(|&step| !prepared.own.has(step) && prepared.keeps(step));
            made.filter_map(|step| Some((step, self.survey.reason(case, prepared, step)?)))
                .collect()
        };
        self.reasons = self.survey.cases.iter().zip(&self.job.cases).map(of_case).collect();
    }

    /// Adds the steps whose arithmetic has changed since the `first` run.
    fn renew(&mut self, first: &Rerun) {
        let revised = revised_stages(first);
        for (case, prepared) in self.survey.cases.iter_mut().zip(&self.job.cases) {
            for step in StepId::all().filter(|step| revised.contains(&step.stage)) {
                let cause = Cause::Other("another build of haps made its tables".to_owned());
                case.stale.entry(step).or_insert(cause);
            }
            case.spread(&prepared.case.settings, &BTreeSet::new());
        }
        self.find_reasons();
    }

    /// Adds the steps that give a case's row of the summary, where the journal lacks it.
    fn complete_summary(&mut self) {
        let cases = self.survey.cases.iter().zip(&self.job.cases).zip(&mut self.reasons);
        for ((case, prepared), reasons) in cases {
            if !self.survey.journal.statistics.contains_key(&prepared.case.name) {
                reasons.entry(StepId::last()).or_insert("the summary is made anew".to_owned());
            }
            let lacks = [LOADS, PAYLOAD].into_iter().find(|file| !case.found.contains_key(file));
            let lacks = lacks.filter(|_| prepared.case.settings.study.shares_power());
            let rate = StepId::writing(RATES).filter(|_| reasons.contains_key(&StepId::last()));
            let Some((rate, file)) = rate.zip(lacks) else { continue };
            if prepared.own.has(rate) {
                self.doubts.warn(format!(
                    "{} is your own, so the summary lacks the columns that come from {file}",
                    case.path(RATES)
                ));
            } else {
                reasons
                    .entry(rate)
                    .or_insert(format!("the summary needs {file}, which was not kept"));
            }
        }
    }

    fn warn(&mut self) {
        let (survey, remarks) = (&self.survey, &mut self.doubts);
        for case in survey.cases.iter().filter(|case| !case.changed.is_empty()) {
            let own = StepId::all().filter(|&step| case.is_own(step));
            own.filter_map(|step| survey.older_than_source(case, step))
                .for_each(|text| remarks.warn(text));
        }
        for command in Folder::commands(&survey.dir).into_iter().filter(|command| command != RUN) {
            remarks.warn(format!(
                "the files that `haps {command}` wrote in {} are not made again, and may not fit the tables",
                survey.dir.display()
            ));
        }
    }

    /// The folder's job, with the user's tables in it.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Warnings about the folder's tables and the build that made them.
    pub fn doubts(&self) -> Vec<String> {
        self.doubts.warnings.clone()
    }

    /// Whether the folder is up to date.
    pub fn is_idle(&self) -> bool {
        self.chore.is_none() && self.reasons.iter().all(BTreeMap::is_empty)
    }

    /// Why the summary and the pictures are written again though no stage runs, if that is so.
    pub fn chore(&self) -> Option<&str> {
        self.chore.as_deref().filter(|_| self.reasons.iter().all(BTreeMap::is_empty))
    }

    /// The path in the folder of each table that is the user's own.
    pub fn own_files(&self) -> Vec<String> {
        self.survey.own_files()
    }

    /// Whether anything is new in a case: a table of the user's, or one that is made again.
    pub fn touches(&self, case: usize) -> bool {
        !(self.reasons[case].is_empty() && self.survey.cases[case].changed.is_empty())
    }

    /// Every stage of every case, with the reason of each that runs. A fused stage runs with the next
    /// whose tables are kept.
    pub fn steps(&self) -> Vec<crate::StepReport<'_>> {
        let mut reports = Vec::new();
        for (prepared, reasons) in self.job.cases.iter().zip(&self.reasons) {
            let made = || prepared.steps().filter(|&step| !prepared.own.has(step));
            let reason_of = |step: StepId| {
                let is_fused = !prepared.keeps_all && !prepared.keeps(step);
                reasons.get(&made().find(|&kept| {
                    kept == step && !is_fused || kept > step && prepared.keeps(kept)
                })?)
            };
            for stage in
                Stage::ALL.into_iter().filter(|&stage| made().any(|step| step.stage == stage))
            {
                let reason = made().filter(|step| step.stage == stage).find_map(reason_of);
                reports.push(crate::StepReport {
                    case: &prepared.case.name,
                    stage,
                    reason: reason.map(String::as_str),
                });
            }
        }
        reports
    }

    /// The summary as the folder has it.
    pub fn stored_summary(&self) -> Result<Vec<Record>> {
        records(&Table::open(&self.survey.dir.join(SUMMARY))?)
    }

    /// A case's tables of `step` in the folder, if they are up to date.
    fn standing(&self, case: usize, step: StepId) -> Option<Tables> {
        let (survey, name) = (&self.survey.cases[case], &self.job.cases[case].case.name);
        let table = |file: &'static str| match file {
            STATISTICS => self.survey.journal.statistics.get(name).cloned().map(Artifact::Text),
            _ => survey
                .found
                .get(file)
                .map(|_| Artifact::File(self.survey.dir.join(survey.path(file)))),
        };
        let tables =
            step.writes.iter().filter_map(|layout| Some((layout.file, table(layout.file)?)));
        // The beams of a run that keeps only its results are made, and not written.
        (survey.has(step) && !self.reasons[case].contains_key(&step)).then(|| tables.collect())
    }

    /// Runs what is out of date, and writes the tables, the summary, the record and the pictures. Then it
    /// calls `report`.
    pub fn finish<T>(
        &self,
        observer: &dyn Observer,
        report: impl FnOnce(&Results, &Published) -> Result<T>,
    ) -> Result<T> {
        let Self { job, survey, .. } = self;
        let mut folder = survey.open_folder()?;
        if Folder::ledger(&survey.dir, RUN) != survey.ledger {
            return Err(Error::system(format!(
                "another run has just written to {}",
                survey.dir.display()
            ))
            .help("run `haps update` again"));
        }
        folder.set_strangers_aside();
        let workspace = folder.workspace()?;
        let plan =
            Plan::on(job, Some(&workspace), Scope::Whole, &|case, step| self.standing(case, step))?;
        let results = plan.compute(observer).map_err(|error| error.of_kind(ErrorKind::Table))?;

        let mut journal = Journal::default();
        survey.note_tables(&mut journal);
        let own = survey.own_files();
        journal.stale.retain(|name, _| own.contains(name));
        journal.want(survey.extras());
        let published = results.publish_into(|| Ok(folder), self.extras, journal, observer)?;
        report(&results, &published)
    }
}

impl Survey {
    /// Which tables the folder's run wrote for the case of `prepared`.
    pub(crate) fn keep_of(&self, prepared: &Prepared) -> Keep {
        let kept = &self.recorded_case(prepared)["kept"];
        serde_json::from_value(Value::clone(kept)).unwrap_or(match prepared.case.settings.keep {
            Keep::NoGains => Keep::NoGains,
            _ => Keep::All,
        })
    }
}
