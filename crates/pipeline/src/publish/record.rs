//! `run.json`: what a run was made of, so that it can be repeated.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use haps_scenario::Stage;
use haps_tables::{FORMAT_VERSION, Record};
use serde_json::{Value, json};

use crate::cache::store::key_of;
use crate::{Job, Prepared, Timings, revision};

pub(crate) const RECORD: &str = "run.json";
const TIMINGS: &str = "timings";

/// A hash of all in a `record` that decides its run's tables and pictures.
pub(crate) fn fingerprint(record: &Value) -> String {
    let cases = record["cases"].as_array().into_iter().flatten();
    let cases: Vec<_> = cases.map(|case| [&case["name"], &case["settings"]]).collect();
    key_of(&json!([record["name"], record["inputs"], cases]))
}

/// Names in `record` the tables at these `paths` in its folder as the user's own.
pub(crate) fn name_own_files(record: &mut Value, paths: Vec<String>) {
    if !paths.is_empty() {
        let stems = paths.iter().filter_map(|path| Path::new(path).file_stem()?.to_str());
        record["own_tables"] = json!(BTreeSet::from_iter(stems));
        record["own_files"] = paths.into();
    }
}

impl Prepared {
    fn record(&self) -> Value {
        let place =
            self.site.projection.as_ref().map(
                |at| json!({"latitude_deg": at.latitude_deg, "longitude_deg": at.longitude_deg}),
            );
        let settings = self.settings_in_use();
        let given: Vec<_> = settings.keys().filter(|key| self.case.was_given(key)).collect();
        json!({
            "name": self.case.name,
            "variant": self.case.variant,
            "kept": self.kept(),
            "ground_point": place,
            "settings": settings,
            "given": given,
        })
    }
}

impl Job {
    /// The names of the tables that the caller supplied.
    pub(crate) fn own_tables(&self) -> Vec<&'static str> {
        self.cases[0].own.tables.keys().map(|file| file.trim_end_matches(".parquet")).collect()
    }

    /// All of the record but the times.
    pub(crate) fn record(&self) -> Value {
        let mut swept = Record::new();
        for (axis, key) in self.pipeline.swept.iter().enumerate() {
            let mut seen = std::collections::HashSet::new();
            let values = self
                .pipeline
                .cases
                .iter()
                .map(|case| &case.swept[axis])
                .filter(|&value| seen.insert(value));
            swept.insert((*key).to_owned(), values.cloned().collect());
        }
        let revisions = Stage::ALL.map(|stage| (stage.name().to_owned(), revision(stage).into()));
        let mut record = json!({
            "name": self.pipeline.name,
            "version": env!("CARGO_PKG_VERSION"),
            "format_version": FORMAT_VERSION,
            "revisions": Record::from_iter(revisions),
            "inputs": self.inputs,
            "callbacks": self.cases.iter().map(|of| of.own.callbacks()).max_by_key(Vec::len),
            "own_tables": self.own_tables(),
            "swept": swept,
            "cases": self.cases.iter().map(Prepared::record).collect::<Vec<_>>(),
        });
        let own_files = self.cases.iter().enumerate().flat_map(|(case, prepared)| {
            prepared.own.in_folder.iter().flatten().map(move |file| self.case_prefix(case) + file)
        });
        name_own_files(&mut record, own_files.collect());
        record
    }

    pub(crate) fn record_text(&self, timings: &Timings) -> String {
        let to_microseconds = |(name, seconds): (&str, f64)| {
            (name.to_owned(), ((1e6 * seconds).round() / 1e6).into())
        };
        let mut record = self.record();
        record[TIMINGS] =
            Record::from_iter(timings.seconds().into_iter().map(to_microseconds)).into();
        format!("{record:#}\n")
    }

    /// The text of the record in `folder`, if it is this job's but for its times.
    pub(crate) fn earlier_record(&self, folder: &Path) -> Option<String> {
        let text = fs::read_to_string(folder.join(RECORD)).ok()?;
        let mut record: Record = serde_json::from_str(&text).ok()?;
        record.shift_remove(TIMINGS);
        (Value::from(record) == self.record()).then_some(text)
    }
}
