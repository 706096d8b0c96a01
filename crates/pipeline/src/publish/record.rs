//! `run.json`: what a run was made of, so that it can be repeated.

use std::fs;
use std::path::Path;

use haps_scenario::Stage;
use haps_tables::{FORMAT_VERSION, Record};
use serde_json::{Value, json};

use crate::{Job, Prepared, Timings, revision};

pub(crate) const RECORD: &str = "run.json";
const TIMINGS: &str = "timings";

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
        json!({
            "name": self.pipeline.name,
            "version": env!("CARGO_PKG_VERSION"),
            "format_version": FORMAT_VERSION,
            "revisions": Record::from_iter(revisions),
            "inputs": self.inputs,
            "callbacks": self.cases[0].own.callbacks(),
            "own_tables": self.own_tables(),
            "swept": swept,
            "cases": self.cases.iter().map(Prepared::record).collect::<Vec<_>>(),
        })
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
