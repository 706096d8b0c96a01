//! Small tables whose columns are known only at run time, as Parquet and as CSV.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray};
use haps_source::{Error, Result};
use serde_json::Value;

use crate::{Batch, Provenance, Rows, Table, collect_table, write_batch};

/// One row. Every row of a table has the same keys in the same order.
pub type Record = serde_json::Map<String, Value>;

fn text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// Writes each column with the narrowest type that holds all its values. One with no values is
/// a statistic that no case has, and so a float.
pub fn write_records(path: &Path, provenance: &Provenance, rows: &[Record]) -> Result<()> {
    write_batch(path, provenance, &batch_of(rows))
}

/// The records `rows` as a table in memory called `name`.
pub fn records_table(name: &str, provenance: &Provenance, rows: &[Record]) -> Result<Table> {
    collect_table(name, provenance, &Rows::by_drop(0..1, |_| rows.len(), 1), &|_| {
        Ok(batch_of(rows))
    })
}

fn batch_of(rows: &[Record]) -> Batch {
    let mut batch = Batch::default();
    for name in rows.first().into_iter().flat_map(Record::keys) {
        let values = || rows.iter().map(|row| &row[name]);
        let all = |is: fn(&Value) -> bool| values().all(|value| value.is_null() || is(value));
        let array: ArrayRef = if all(Value::is_i64) && !all(Value::is_null) {
            Arc::new(values().map(Value::as_i64).collect::<Int64Array>())
        } else if all(Value::is_number) {
            Arc::new(values().map(Value::as_f64).collect::<Float64Array>())
        } else if all(Value::is_boolean) {
            Arc::new(values().map(Value::as_bool).collect::<BooleanArray>())
        } else {
            Arc::new(values().map(text).collect::<StringArray>())
        };
        batch = batch.column(name, array);
    }
    batch
}

/// One line of CSV from cells, each marked as text or not. Text that a spreadsheet would run as a
/// formula gets a leading apostrophe.
pub fn csv_line(cells: impl IntoIterator<Item = (String, bool)>) -> Result<String> {
    let guarded = cells.into_iter().map(|(cell, is_text)| {
        let formula =
            cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
        if is_text && formula { format!("'{cell}") } else { cell }
    });
    let mut line = Vec::new();
    let written =
        csv::WriterBuilder::new().buffer_capacity(256).from_writer(&mut line).write_record(guarded);
    written.map_err(|cause| Error::system(format!("cannot write CSV: {cause}")))?;
    Ok(String::from_utf8_lossy(&line).into_owned())
}

/// `rows` as CSV, with a header.
pub fn records_csv(rows: &[Record]) -> Result<String> {
    let header = rows.first().into_iter().flat_map(Record::keys).map(|name| (name.clone(), true));
    let cell = |value: &Value| (text(value).unwrap_or_default(), value.is_string());
    let lines = rows.iter().map(|row| csv_line(row.values().map(cell)));
    [csv_line(header)].into_iter().chain(lines).collect()
}
