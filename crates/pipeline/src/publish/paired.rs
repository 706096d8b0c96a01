//! One case set against another, drop by drop.

use haps_aggregate::{Frame, POOLED, mean_over_drops, paired_difference};
use haps_scenario::show_value;
use haps_source::{Error, Result};
use haps_tables::{Bounds, DROPS, RATES, Record, Table};
use serde_json::Value;

use crate::publish::finished::FinishedCase;
use crate::publish::own_results::{DROP, first_unpaired};

/// The summary's columns that have a paired difference, with their names in `drops.parquet`. Three pooled
/// columns stand for their means, as they do in released programs.
fn paired_columns() -> Vec<(String, &'static str)> {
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

    /// `drop`, and each drop's value of every column that has a paired difference, by the summary's name.
    fn drops(self) -> Result<Frame> {
        if let Some(rows) = &self.finished.own_rows {
            return Ok(rows.clone());
        }
        let table = self.table(DROPS)?;
        let mut frame =
            Frame::new(table.rows()).with_numbers(DROP, table.numbers(DROP, Bounds::ANY)?)?;
        for (name, column) in paired_columns() {
            if self.finished.summary.get(&name).is_some_and(Value::is_number) {
                frame = frame.with_numbers(&name, table.numbers(column, Bounds::ANY)?)?;
            }
        }
        Ok(frame)
    }

    /// Its seed, if that is known.
    fn seed(self) -> Result<Option<String>> {
        let seed = match self.finished.own_rows {
            Some(_) => self.finished.case.values.get("seed").cloned(),
            None => self.table(RATES)?.settings().and_then(|mut all| all.remove("seed")),
        };
        Ok(seed.as_ref().map(show_value))
    }

    /// Whether both have the same users. A table of results does not say, and is taken on trust.
    fn has_users_of(self, baseline: Self) -> Result<bool> {
        if self.finished.own_rows.is_some() || baseline.finished.own_rows.is_some() {
            return Ok(true);
        }
        let [own, other] = [self.table(RATES)?, baseline.table(RATES)?];
        let column = |rates: &Table, name: &str| {
            rates.has(name).then(|| rates.numbers(name, Bounds::ANY)).transpose()
        };
        let mut are_same = true;
        for name in [DROP, "x_m", "y_m"] {
            are_same &= column(&own, name)? == column(&other, name)?;
        }
        Ok(are_same)
    }

    /// Refuses a pair whose drops are not the same ones.
    fn check_pair(self, baseline: Self) -> Result<()> {
        let fault = match self.seed()?.zip(baseline.seed()?) {
            Some((own, other)) if own != other => format!("the seeds {own} and {other}"),
            _ if !self.has_users_of(baseline)? => "other users or drops".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::input(format!(
            "`{}` and `{}` are no pair: in the case `{}` they have {fault}",
            self.label, baseline.label, self.finished.case.name
        ))
        .help("run both with the same seed and the same keys of [users], or compare them with no baseline"))
    }

    /// For each of its `drops`, the row of the same drop among the `others`, which are those of `other`.
    fn partners(self, drops: &Frame, other: Self, others: &Frame) -> Result<Vec<usize>> {
        let partners = drops.partners(others, &[DROP])?;
        let Some(drop) = first_unpaired(drops, &partners)? else {
            return Ok(partners.into_iter().flatten().collect());
        };
        let cure = match self.finished.own_rows.is_some() || other.finished.own_rows.is_some() {
            true => {
                "give both the same drops, which a run counts from 0, or compare them with no baseline"
            }
            false => "run `haps stage aggregate` again on both",
        };
        Err(Error::input(format!(
            "`{}` has drop {drop}, and `{}` lacks it in the case `{}`",
            self.label, other.label, other.finished.case.name
        ))
        .help(cure))
    }

    /// The mean difference from `baseline` in each column that both have, and its 95% interval under that
    /// name with `_ci95` after it. One drop has no interval, nor have the steps of a flight.
    pub fn difference_from(self, baseline: Self) -> Result<Record> {
        self.check_pair(baseline)?;
        let (own, other) = (self.drops()?, baseline.drops()?);
        baseline.partners(&other, self, &own)?;
        let other = other.take(&self.partners(&own, baseline, &other)?)?;
        let flies = [self, baseline].iter().any(|of| of.finished.case.settings.flies());
        let is_sample = own.rows() > 1 && !flies;
        let mut row = Record::new();
        for name in own.names().filter(|&name| name != DROP && other.names().any(|its| its == name))
        {
            let (mean, interval) = paired_difference(own.numbers(name)?, other.numbers(name)?);
            row.insert(name.to_owned(), mean.into());
            row.insert(format!("{name}_ci95"), is_sample.then_some(interval).into());
        }
        Ok(row)
    }
}
