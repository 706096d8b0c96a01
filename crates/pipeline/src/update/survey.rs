//! Which of a folder's tables are the user's own, and which are stale.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use haps_scenario::Settings;
use haps_source::{IoContext, Result};
use haps_tables::{DROPS, SUMMARY, Table};
use rayon::prelude::*;
use serde_json::Value;

use crate::cache::store::hash_file;
use crate::publish::folder::{Ledger, RUN};
use crate::publish::record::{RECORD, fingerprint};
use crate::steps::{STATISTICS, StepId};
use crate::update::journal::Journal;
use crate::{Extras, Folder, Job, Prepared};

/// Why a step's tables are out of date.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cause {
    /// The table at this path has changed since they were made from it.
    Table(String),
    /// Any other reason, in words.
    Other(String),
}

impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Table(path) => write!(out, "{path} has changed"),
            Self::Other(words) => out.write_str(words),
        }
    }
}

/// The table that shows whether a folder has `step`.
pub(crate) fn main_file(step: StepId) -> &'static str {
    if step.file() == STATISTICS { DROPS } else { step.file() }
}

/// One case's tables in a folder, by file name.
#[derive(Default)]
pub(crate) struct CaseSurvey {
    /// What stands before a file's name in its path.
    pub prefix: String,
    /// The hash of each table that is there.
    pub found: BTreeMap<&'static str, String>,
    pub own: BTreeSet<&'static str>,
    /// The tables that the user has written, removed or put back since haps last looked.
    pub changed: BTreeSet<&'static str>,
    /// A step with no table here is among these if it would give other data than it did.
    pub stale: BTreeMap<StepId, Cause>,
}

impl CaseSurvey {
    pub fn path(&self, file: &str) -> String {
        format!("{}{file}", self.prefix)
    }

    pub fn has(&self, step: StepId) -> bool {
        self.found.contains_key(main_file(step))
    }

    /// Whether the user's table stands in for `step`.
    pub fn is_own(&self, step: StepId) -> bool {
        self.own.contains(step.file())
    }

    /// The steps whose tables are here, and must be made again.
    pub fn out_of_date(&self) -> impl Iterator<Item = StepId> {
        self.stale.keys().copied().filter(|&step| self.has(step) && !self.is_own(step))
    }

    /// Marks as stale all that follows from a stale step, or from one of the tables that have just
    /// `changed`. The user's table is marked too, but passes nothing on, since it stays as it is.
    pub fn spread(&mut self, settings: &Settings, changed: &BTreeSet<&'static str>) {
        for step in StepId::all() {
            let sources = step.reads.iter().filter(|read| (read.when)(settings));
            let cause = sources.filter_map(|read| StepId::writing(read.file)).find_map(|source| {
                let new = source.writes.iter().find(|table| changed.contains(table.file));
                let passes_on = source.runs_in(settings) && !self.is_own(source);
                new.map(|table| Cause::Table(self.path(table.file)))
                    .or_else(|| self.stale.get(&source).filter(|_| passes_on).cloned())
            });
            // Nothing tells which of two edited tables came first.
            let is_as_new = self.is_own(step) && changed.contains(step.file());
            if let Some(cause) = cause.filter(|_| !is_as_new) {
                self.stale.entry(step).or_insert(cause);
            }
        }
    }
}

/// An output folder, set against the cases of a job.
pub(crate) struct Survey {
    pub dir: PathBuf,
    pub ledger: Ledger,
    pub journal: Journal,
    /// What `run.json` holds, if it is a record.
    pub record: Option<Value>,
    pub cases: Vec<CaseSurvey>,
    /// Whether the folder is a run's that has lost its ledger, as a copy of its visible files has.
    is_copy: bool,
}

/// What `text` holds, if it is the record of a run.
pub(crate) fn parse_record(text: &str) -> Option<Value> {
    serde_json::from_str(text).ok().filter(|record: &Value| record["cases"][0].is_object())
}

fn lists(list: &Value, text: &str) -> bool {
    list.as_array().is_some_and(|all| all.iter().any(|item| item == text))
}

impl Survey {
    /// Reads every table of `job`'s cases in `dir`, and writes nothing.
    pub fn of(job: &Job, dir: &Path) -> Result<Self> {
        let record = fs::read_to_string(dir.join(RECORD)).ok().and_then(|text| parse_record(&text));
        let (ledger, journal) = (Folder::ledger(dir, RUN), Journal::read(dir));
        let is_copy = ledger.is_empty() && record.is_some();
        let mut survey =
            Self { dir: dir.to_owned(), ledger, journal, record, cases: Vec::new(), is_copy };
        let cases = (0..job.cases.len())
            .into_par_iter()
            .map(|case| survey.of_case(&job.cases[case].case.settings, job.case_prefix(case)));
        survey.cases = cases.collect::<Result<_>>()?;
        Ok(survey)
    }

    fn of_case(&self, settings: &Settings, prefix: String) -> Result<CaseSurvey> {
        let mut case = CaseSurvey { prefix, ..CaseSurvey::default() };
        for file in StepId::all().flat_map(|step| step.writes).map(|table| table.file) {
            let name = case.path(file);
            let path = self.dir.join(&name);
            let hash = path.is_file().then(|| hash_file(&path).doing("read", &path)).transpose()?;
            let is_written = hash.as_ref().is_some_and(|hash| self.is_as_written(&name, hash));
            // A table that Python's `tables=` gave was saved by haps, and is the user's all the same.
            let was_supplied = self.names_as_own(&case, file) && self.journal.own.is_empty();
            let seen = self.journal.own.get(&name);
            let (is_own, has_changed) = match &hash {
                None => {
                    (false, seen.is_some() || (was_supplied && self.ledger.contains_key(&name)))
                }
                Some(_) if is_written && was_supplied => (true, false),
                Some(_) if seen == hash.as_ref() => (true, false),
                Some(_) => (!is_written, !is_written || seen.is_some()),
            };
            case.own.extend((is_own && file != DROPS).then_some(file));
            case.changed.extend(has_changed.then_some(file));
            case.found.extend(hash.map(|hash| (file, hash)));
        }
        for step in StepId::all() {
            let is_edited = case.is_own(step) && case.changed.contains(step.file());
            let cause = self.journal.stale.get(&case.path(main_file(step))).filter(|_| !is_edited);
            case.stale.extend(cause.map(|path| (step, Cause::Table(path.clone()))));
        }
        case.spread(settings, &case.changed.clone());
        Ok(case)
    }

    /// Whether the file with this `name` and `hash` is as haps wrote it.
    pub fn is_as_written(&self, name: &str, hash: &str) -> bool {
        if self.is_copy {
            // A program may write its own table through `haps_tables`, which then has no settings.
            let has_settings =
                |table: &Table| table.settings().is_some_and(|keys| !keys.is_empty());
            return Table::open(&self.dir.join(name)).is_ok_and(|table| {
                table.is_original() && (name == SUMMARY || has_settings(&table))
            });
        }
        self.ledger.get(name).is_some_and(|known| known.iter().any(|known| known == hash))
    }

    /// Whether `run.json` says that a case's table in this `file` was the user's own.
    pub fn names_as_own(&self, case: &CaseSurvey, file: &str) -> bool {
        self.record.as_ref().is_some_and(|record| match record.get("own_files") {
            Some(paths) => lists(paths, &case.path(file)),
            None => lists(&record["own_tables"], file.trim_end_matches(".parquet")),
        })
    }

    /// Whether `run.json` says that its run had the callback of this `name`.
    pub fn has_callback(&self, name: &str) -> bool {
        self.record.as_ref().is_some_and(|record| lists(&record["callbacks"], name))
    }

    /// What `run.json` holds of the case of `prepared`, or null.
    pub fn recorded_case(&self, prepared: &Prepared) -> &Value {
        let cases = self.record.iter().filter_map(|record| record["cases"].as_array()).flatten();
        let mut named = cases.filter(|case| case["name"] == prepared.case.name.as_str());
        named.next().unwrap_or(&Value::Null)
    }

    /// Marks as stale each table whose metadata has other settings or input files than `job`.
    pub fn compare_settings(&mut self, job: &Job) {
        if self.journal.settings == Some(fingerprint(&job.record())) {
            return;
        }
        for (case, prepared) in self.cases.iter_mut().zip(&job.cases) {
            for step in StepId::all()
                .filter(|&step| case.has(step) && !case.is_own(step))
                .collect::<Vec<_>>()
            {
                let table = Table::open(&self.dir.join(case.path(main_file(step))));
                let made_with = table.ok().and_then(|table| table.settings()).unwrap_or_default();
                let changes = prepared.changes_since(step, &made_with);
                if !changes.is_empty() {
                    case.stale.entry(step).or_insert(Cause::Other(changes.join(", ")));
                }
            }
            case.spread(&prepared.case.settings, &BTreeSet::new());
        }
    }

    /// The files in the ledger that are made from tables and are none: pictures, curves and GeoJSON.
    pub fn drawings(&self) -> impl Iterator<Item = &String> {
        let is_drawing = |name: &&String| {
            !name.ends_with(".parquet")
                && ![RECORD, haps_aggregate::SUMMARY_CSV].contains(&&***name)
        };
        self.ledger.keys().filter(is_drawing)
    }

    /// What the folder should have besides its tables. One that no run has drawn for gets pictures.
    pub fn extras(&self) -> Extras {
        let has_maps = |wanted| self.drawings().any(|name| name.ends_with(".geojson") == wanted);
        let [pictures, geojson] = self
            .journal
            .extras
            .unwrap_or([has_maps(false) || !self.ledger.contains_key(RECORD), has_maps(true)]);
        Extras { pictures, geojson }
    }

    /// Opens the folder for writing. A copy gets its ledger back, as far as its files show who wrote them.
    pub fn open_folder(&self) -> Result<Folder> {
        let mut folder = Folder::open(&self.dir, RUN)?;
        if self.is_copy {
            for case in &self.cases {
                let written = case.found.iter().map(|(file, hash)| (case.path(file), hash));
                written
                    .filter(|(name, hash)| self.is_as_written(name, hash))
                    .for_each(|(name, _)| folder.claim(&name));
            }
            folder.claim(RECORD);
            if self.is_as_written(SUMMARY, "") {
                folder.claim(SUMMARY);
            }
        }
        Ok(folder)
    }

    /// Notes in the journal which tables are now the user's own, and which are stale.
    pub fn note_tables(&self, journal: &mut Journal) {
        for case in &self.cases {
            for step in StepId::all() {
                let name = case.path(main_file(step));
                match case.stale.get(&step).filter(|_| case.has(step)) {
                    Some(Cause::Table(path)) => journal.stale.insert(name, path.clone()),
                    _ => journal.stale.remove(&name),
                };
                for file in step.writes.iter().map(|table| table.file) {
                    match case.found.get(file).filter(|_| case.own.contains(file)) {
                        Some(hash) => journal.own.insert(case.path(file), hash.clone()),
                        None => journal.own.remove(&case.path(file)),
                    };
                }
            }
        }
    }

    /// The paths of the user's own tables.
    pub fn own_files(&self) -> Vec<String> {
        self.cases.iter().flat_map(|case| case.own.iter().map(|file| case.path(file))).collect()
    }

    /// The warning that a case's tables of `step` were made from one that has changed since.
    pub fn older_than_source(&self, case: &CaseSurvey, step: StepId) -> Option<String> {
        let Cause::Table(source) = case.stale.get(&step).filter(|_| case.has(step))? else {
            return None;
        };
        let [table, source] = [&case.path(main_file(step)), source].map(|name| self.dir.join(name));
        let (table, source, dir) = (table.display(), source.display(), self.dir.display());
        Some(if case.is_own(step) {
            format!(
                "{table} is your own, and is used as it is, though it is older than {source}; remove it, and `haps update {dir}` makes it anew"
            )
        } else {
            format!(
                "{table} is older than {source}, which it was made from; `haps update {dir}` reruns all that follows"
            )
        })
    }
}
