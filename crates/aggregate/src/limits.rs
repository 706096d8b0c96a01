//! The summary's columns on the limits of power and flux.

use haps_source::{Result, most_frequent};
use haps_tables::{Bounds, Record, Table};
use polars::prelude::ChunkAgg;
use serde_json::Value;

use crate::statistics::column;

/// The flux's columns of `row`, as the search for its peaks corrects them.
pub(crate) fn with_peaks(peaks: &Table, row: &Record) -> Result<Record> {
    const PEAK: &str = "pfd_peak_dbw_m2_mhz";
    let mut fluxes = peaks.numbers("pfd_dbw_m2_mhz", Bounds::ANY)?;
    fluxes.extend(row.get(PEAK).and_then(Value::as_f64).filter(|_| peaks.rows() > 0));
    let margin = column(peaks.numbers("margin_db", Bounds::ANY)?).min();
    Ok(Record::from_iter([
        (PEAK.into(), column(fluxes).max().into()),
        ("pfd_margin_db".into(), margin.into()),
    ]))
}

/// The limit that binds in most drops, and the mean sum rate that the limits cost.
pub(crate) fn cost(binding: &Table) -> Result<Record> {
    let mean = |name| Ok(column(binding.numbers(name, Bounds::POSITIVE)?).mean().unwrap_or(0.0));
    let loss = |name| -> Result<Value> { Ok((mean("unlimited_gbps")? - mean(name)?).into()) };
    Ok(Record::from_iter([
        ("binding_limit".into(), most_frequent(binding.texts("limit")?).into()),
        ("limit_cost_gbps".into(), loss("planned_gbps")?),
        ("backoff_cost_gbps".into(), loss("backed_off_gbps")?),
    ]))
}
