//! `trials.parquet`.

use std::path::Path;

use haps_scenario::{Pipeline, Search};
use haps_source::Result;
use haps_tables::{Provenance, Record, write_records};
use serde_json::Value;

use crate::{Status, Trial};

/// The best feasible score up to each trial.
pub(crate) fn best_so_far(trials: &[Trial]) -> Vec<Option<f64>> {
    let (mut best, mut scores) = (None::<&Trial>, Vec::new());
    for trial in trials {
        if trial.status == Status::Feasible && best.is_none_or(|best| trial.cost < best.cost) {
            best = Some(trial);
        }
        scores.push(best.and_then(|best| best.score));
    }
    scores
}

/// Writes the table into `folder`. It has the summary's columns of the trial at `first`, and as metadata
/// those settings of `pipeline` that are not varied.
pub(crate) fn write_trials(
    folder: &Path,
    search: &Search,
    pipeline: &Pipeline,
    trials: &[Trial],
    first: usize,
) -> Result<()> {
    let mut rows = Vec::new();
    for (index, (trial, best)) in trials.iter().zip(best_so_far(trials)).enumerate() {
        let mut row = Record::new();
        let mut put = |name: &str, value: Value| row.insert(name.to_owned(), value);
        put("trial", index.into());
        put("status", trial.status.name().into());
        put("score", trial.score.into());
        put("best_score", best.into());
        for varied in &search.vary {
            put(varied.key.name, trial.values.get(varied.key.name).cloned().into());
        }
        for column in trials[first].summary.keys() {
            put(column, trial.summary.get(column).cloned().into());
        }
        put("reason", trial.reason.clone().unwrap_or_default().into());
        rows.push(row);
    }
    let settings = pipeline.cases[0].values.iter();
    let mut shared: Record = settings.map(|(key, x)| ((*key).to_owned(), x.clone())).collect();
    shared.retain(|key, _| !trials[first].values.contains_key(key.as_str()));
    write_records(&folder.join("trials.parquet"), &Provenance::new("optimize", shared), &rows)
}
