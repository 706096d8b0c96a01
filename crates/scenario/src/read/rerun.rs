//! The `run.json` of an earlier run, read as the pipeline that repeats it.

use std::collections::BTreeMap;
use std::path::Path;

use haps_source::{Error, Place, Result, Text};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::keys::key::{Fallback, Kind};
use crate::read::document::{Document, Entry, Variant};
use crate::read::pipeline::BUILT_IN;
use crate::{Case, KEYS, Key, Pipeline};

/// What a run that repeats another must be checked against.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Rerun {
    /// The record's own path.
    #[serde(skip)]
    pub file: String,
    /// Whether `--set` or `--sweep` changes it.
    #[serde(skip)]
    pub is_changed: bool,
    /// The name of the recorded pipeline.
    pub name: String,
    /// The version of haps that made the record.
    pub version: String,
    /// The revision of each stage's arithmetic. It is empty if the record has none.
    #[serde(default)]
    pub revisions: BTreeMap<String, u32>,
    /// The hash of each input file, by the path that it has now.
    #[serde(default)]
    pub inputs: BTreeMap<String, String>,
    /// The caller's functions that took part in the recorded run.
    #[serde(default)]
    pub callbacks: Vec<String>,
    /// The tables that the caller supplied to the recorded run.
    #[serde(default)]
    pub own_tables: Vec<String>,
    /// The path of each table that the user edited in the run's folder.
    #[doc(hidden)]
    #[serde(default)]
    pub own_files: Vec<String>,
    /// The path of each table in the run's folder that `haps stage` left older than its sources.
    #[doc(hidden)]
    #[serde(default)]
    pub out_of_date: Vec<String>,
}

#[derive(Deserialize)]
struct RecordedRun {
    #[serde(flatten)]
    rerun: Rerun,
    /// The values of each swept key. In a record without this, each case stands alone under its name.
    swept: Option<Map<String, Value>>,
    cases: Vec<RecordedCase>,
}

#[derive(Deserialize)]
struct RecordedCase {
    name: String,
    variant: Option<String>,
    settings: Map<String, Value>,
    /// The keys that were written, as against those that took their defaults.
    given: Option<Vec<String>>,
}

/// Whether `text` is a `run.json`. No TOML file starts as a JSON object does.
pub(crate) fn is_record(text: &Text) -> bool {
    text.body.trim_start().starts_with('{')
}

/// Where the input file is that a run knew as `path`. That was relative to its working folder, so it is
/// looked for from this one, from each folder above the `record`, and by its name beside the record.
fn find_input(record: &Path, path: &str) -> String {
    if path.starts_with(BUILT_IN) || Path::new(path).exists() {
        return path.to_owned();
    }
    let record = std::path::absolute(record).unwrap_or_default();
    let above = record.ancestors().skip(1).map(|folder| folder.join(path));
    let beside = Path::new(path).file_name().map(|name| record.with_file_name(name));
    above
        .chain(beside)
        .find(|found| found.exists())
        .map_or(path.to_owned(), |found| found.display().to_string())
}

/// The fewest of a case's `settings` from which the rest follow as defaults.
fn without_defaults(mut settings: Vec<Entry>) -> Result<Vec<Entry>> {
    settings.sort_by_key(|entry| KEYS.iter().position(|key| key.name == entry.key.name));
    let mut given = Vec::new();
    loop {
        let case = Case::resolve(given.iter())?;
        match settings
            .iter()
            .position(|entry| case.values.get(entry.key.name) != Some(&entry.value))
        {
            Some(place) => given.push(settings.remove(place)),
            None => {
                return Ok(given
                    .into_iter()
                    .filter(|entry| case.was_given(entry.key.name))
                    .collect());
            }
        }
    }
}

struct Reader<'a> {
    place: Place,
    locate: &'a dyn Fn(&str) -> String,
}

impl Reader<'_> {
    fn entry(&self, name: &str, value: &Value) -> Result<Entry> {
        let here = |error: Error| error.at(self.place.clone());
        let key = Key::find(name).map_err(here)?;
        let value =
            key.with_paths(key.check(value).map_err(here)?, &|path| Ok((self.locate)(path)))?;
        Ok(Entry { key, value, place: self.place.clone() })
    }

    fn axis(&self, (name, values): (&String, &Value)) -> Result<Entry<Vec<Value>>> {
        let entries = values.as_array().into_iter().flatten().map(|value| self.entry(name, value));
        let entries = entries.collect::<Result<Vec<_>>>()?;
        let empty =
            || Error::input(format!("the sweep of {name} has no values")).at(self.place.clone());
        let key = entries.first().ok_or_else(empty)?.key;
        Ok(Entry {
            key,
            value: entries.into_iter().map(|entry| entry.value).collect(),
            place: self.place.clone(),
        })
    }

    fn given(&self, case: &RecordedCase) -> Result<Vec<Entry>> {
        let was_given =
            |name: &String| case.given.as_ref().is_none_or(|given| given.contains(name));
        let settings = case.settings.iter().filter(|setting| was_given(setting.0));
        let entries =
            settings.map(|(name, value)| self.entry(name, value)).collect::<Result<_>>()?;
        if case.given.is_some() {
            self.with_implied(case, entries)
        } else {
            without_defaults(entries)
        }
    }

    /// The `given` entries of a recorded `case`, and any of its choices that they do not imply. A key
    /// that only another case uses can decide a default, and this case's record does not hold that key.
    fn with_implied(&self, case: &RecordedCase, mut given: Vec<Entry>) -> Result<Vec<Entry>> {
        let resolved = Case::resolve(given.iter())?;
        for key in KEYS.iter().filter(|key| !resolved.was_given(key.name)) {
            let is_implied =
                matches!((key.kind, key.fallback), (Kind::Choice(_), Fallback::Rule(..)));
            if let Some((now, recorded)) =
                resolved.values.get(key.name).zip(case.settings.get(key.name))
                && is_implied
                && now != recorded
            {
                given.push(self.entry(key.name, recorded)?);
            }
        }
        Ok(given)
    }
}

impl Document {
    /// The record that has this `text`, and stands at `path`.
    pub fn at(path: &Path, text: &str) -> Result<Self> {
        Self::of_record(&path.display().to_string(), text, &|file| find_input(path, file))
    }

    /// `locate` turns the path of an input file, as the record has it, into one that can be opened.
    pub fn of_record(file: &str, text: &str, locate: &dyn Fn(&str) -> String) -> Result<Self> {
        let reader = Reader { place: Place::named(file), locate };
        let refuse = |cause: String| {
            Error::input(format!("this is not the run.json of a run: {cause}"))
                .at(reader.place.clone())
                .help("name the run.json in an output folder, or a pipeline in TOML")
        };
        let RecordedRun { mut rerun, swept, cases } =
            serde_json::from_str(text).map_err(|cause| refuse(cause.to_string()))?;
        if cases.is_empty() {
            return Err(refuse("it has no cases".to_owned()));
        }
        let sweep = swept.iter().flatten().map(|axis| reader.axis(axis)).collect::<Result<_>>()?;
        let mut document = Self { sweep, ..Self::default() };
        for case in &cases {
            let stands_alone = swept.is_none() && (cases.len() > 1 || case.name != "default");
            let variant = if stands_alone { Some(&case.name) } else { case.variant.as_ref() };
            document.add_case(variant, reader.given(case)?, &reader.place);
        }
        rerun.file = file.to_owned();
        rerun.inputs = rerun.inputs.into_iter().map(|(path, hash)| (locate(&path), hash)).collect();
        Ok(Self { rerun: Some(rerun), ..document })
    }

    /// Adds those of one case's `entries` that no sweep or earlier case has set.
    fn add_case(&mut self, variant: Option<&String>, entries: Vec<Entry>, place: &Place) {
        if let Some(name) =
            variant.filter(|&name| self.variants.last().is_none_or(|last| last.name != *name))
        {
            self.variants.push(Variant {
                name: name.clone(),
                place: place.clone(),
                entries: Vec::new(),
            });
        }
        for entry in entries {
            let is_swept = self.sweep.iter().any(|axis| axis.key.name == entry.key.name);
            let own =
                self.variants.last_mut().filter(|_| variant.is_some() && !entry.key.is_shared());
            let held = own.map_or(&mut self.entries, |variant| &mut variant.entries);
            if !is_swept && held.iter().all(|old| old.key.name != entry.key.name) {
                held.push(entry);
            }
        }
    }
}

impl Pipeline {
    /// The run that this pipeline repeats, if it was read from a `run.json`.
    pub fn rerun(&self) -> Option<&Rerun> {
        self.cases[0].rerun.as_deref()
    }

    /// Frees the pipeline from the run that it repeats, so that its input files and tables may differ.
    #[doc(hidden)]
    pub fn take_rerun(&mut self) -> Option<Rerun> {
        let first = self.rerun().cloned();
        self.cases.iter_mut().for_each(|case| case.rerun = None);
        first
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::{Case, Library, Pipeline};

    #[test]
    fn a_default_that_another_cases_key_decided_is_repeated() {
        let toml = "users.file = 'towns.csv'\nusers.active_fraction = 0.01\n\
                    [[case]]\nname = 'fixed'\nstudy = 'cells'\n[[case]]\nname = 'steered'";
        let first = Pipeline::from_text("mixed", toml, &[]).unwrap();
        assert_eq!(first.cases[1].values["users.weight"], "population");
        let recorded = |case: &Case| {
            let given: Vec<_> = case.values.keys().filter(|key| case.was_given(key)).collect();
            json!({"name": case.name, "variant": case.variant, "settings": case.values, "given": given})
        };
        let cases: Vec<_> = first.cases.iter().map(recorded).collect();
        let record = json!({"name": "mixed", "version": "0", "swept": {}, "cases": cases});
        let again = Pipeline::from_record(&record.to_string(), Library::default()).unwrap();
        for (first, again) in first.cases.iter().zip(&again.cases) {
            assert_eq!(first.values, again.values);
        }
    }
}
