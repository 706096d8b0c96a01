//! One case set against another, drop by drop.

use haps_aggregate::{POOLED, mean_over_drops, paired_difference};
use haps_source::{Error, Result};
use haps_tables::{Bounds, DROPS, RATES, Record, Table};
use serde_json::Value;

use crate::publish::finished::FinishedCase;

/// The summary's columns that have a paired difference, with their names in `drops.parquet`. Three pooled
/// columns stand for their means, as they do in released programs.
pub(crate) fn paired_columns() -> Vec<(String, &'static str)> {
    let plain = [
        "sum_rate_gbps",
        "se_min",
        "jain_index",
        "target_met_fraction",
        "energy_efficiency_mbit_j",
    ];
    let means = POOLED.map(|name| (format!("{name}_mean"), name));
    plain.map(|name| (name.to_owned(), name)).into_iter().chain(means).collect()
}

impl FinishedCase {
    /// Adds the means over the drops that the summary of an earlier release lacks, as far as its
    /// `drops.parquet` has their columns.
    pub(crate) fn add_missing_means(&mut self) {
        let lacks = |name: &&str| {
            self.summary.contains_key(*name)
                && !self.summary.contains_key(&format!("{name}_mean_ci95"))
        };
        let missing: Vec<&str> = POOLED.into_iter().filter(lacks).collect();
        let held = self.tables.get(DROPS).filter(|_| !missing.is_empty());
        let Some(drops) = held.and_then(|held| held.open().ok()) else { return };
        for name in missing {
            let Ok(values) = drops.numbers(name, Bounds::ANY) else { continue };
            let values: Vec<_> = values.into_iter().map(Some).collect();
            self.summary.extend(mean_over_drops(name, &values, self.case.settings.flies()));
        }
    }
}

/// A case, with the label of its run.
#[derive(Clone, Copy)]
pub(crate) struct Labelled<'a> {
    pub label: &'a str,
    pub finished: &'a FinishedCase,
}

impl Labelled<'_> {
    fn table(self, file: &str) -> Result<Table> {
        let missing = || {
            Error::input(format!("`{}` has no {file}", self.label))
                .help("run it again, or make the table with `haps stage`")
        };
        self.finished.tables.get(file).ok_or_else(missing)?.open()
    }

    /// Refuses a pair whose drops are not the same ones.
    fn check_pair(self, baseline: Self) -> Result<()> {
        let [own, other] = [self.table(RATES)?, baseline.table(RATES)?];
        let column = |rates: &Table, name: &str| {
            rates.has(name).then(|| rates.numbers(name, Bounds::ANY)).transpose()
        };
        let seed = |rates: &Table| rates.settings()?.get("seed").cloned();
        let mut has_same_users = true;
        for name in ["drop", "x_m", "y_m"] {
            has_same_users &= column(&own, name)? == column(&other, name)?;
        }
        let fault = match seed(&own).zip(seed(&other)) {
            Some((own, other)) if own != other => format!("the seeds {own} and {other}"),
            _ if !has_same_users => "other users or drops".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "`{}` and `{}` are no pair: in the case `{}` they have {fault}",
            self.label, baseline.label, self.finished.case.name
        ))
        .help("run both with the same seed and the same keys of [users], or compare them with no baseline"))
    }

    /// The mean difference from `baseline` in each column that both have, and its 95% interval under that
    /// name with `_ci95` after it. One drop has no interval, nor have the steps of a flight.
    pub fn difference_from(self, baseline: Self) -> Result<Record> {
        self.check_pair(baseline)?;
        let [own, other] = [self.table(DROPS)?, baseline.table(DROPS)?];
        if own.rows() != other.rows() {
            let cause = format!(
                "`{}` and `{}` have the same drops in {RATES}, but not in {DROPS}",
                self.label, baseline.label
            );
            return Err(Error::input(cause).help("run `haps stage aggregate` again on both"));
        }
        let is_sample = own.rows() > 1 && !self.finished.case.settings.flies();
        let has =
            |of: Self, name: &str| of.finished.summary.get(name).is_some_and(Value::is_number);
        let mut row = Record::new();
        for (name, column) in
            paired_columns().into_iter().filter(|(name, _)| has(self, name) && has(baseline, name))
        {
            let (mean, interval) = paired_difference(
                own.numbers(column, Bounds::ANY)?,
                other.numbers(column, Bounds::ANY)?,
            );
            row.insert(name.clone(), mean.into());
            row.insert(format!("{name}_ci95"), is_sample.then_some(interval).into());
        }
        Ok(row)
    }
}
