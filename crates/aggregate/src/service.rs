//! The summary's columns on who is served.

use haps_source::Result;
use haps_tables::{Keyed, Record, Service, Verdict};

/// `people` are those that each row of `rates` stands for.
pub(crate) fn columns(service: &Service, rates: &Keyed, people: Option<&[f64]>) -> Result<Record> {
    let mut row = Record::new();
    let Some(drops) = service.judge_table(rates)? else { return Ok(row) };
    row.insert("target_met_fraction".to_owned(), Verdict::share(&drops, people).into());
    let ratios = drops.iter().flat_map(|drop| drop.demand_ratio.iter().flatten());
    if let Some(least) = ratios.copied().reduce(f64::min) {
        row.insert("demand_ratio_min".to_owned(), least.into());
    }
    Ok(row)
}
