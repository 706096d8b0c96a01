//! Data frames of cases or of drops, which polars groups and joins.

use haps_source::{Error, Result};
use polars::prelude::{
    Column, DataFrame, GroupsIndicator, IdxCa, IdxSize, PolarsError, PolarsResult,
};
use serde_json::Value;

/// Columns of keys and of numbers.
///
/// Nothing here gives work to polars's own threads. They ignore `--threads`, and a process that Python
/// has forked would wait for them for ever.
#[doc(hidden)]
#[derive(Clone)]
pub struct Frame(DataFrame);

fn failed(cause: PolarsError) -> Error {
    Error::system(format!("cannot group or join a table: {cause}"))
}

/// A key's value as text, so that 30 and 30.0 are one value, and so are `true` and a summary's "true".
fn spelling(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        // Adding zero takes the sign from −0.
        Value::Number(number) if number.is_f64() => Some((number.as_f64()? + 0.0).to_string()),
        Value::Array(items) => {
            Some(format!("[{}]", Vec::from_iter(items.iter().filter_map(spelling)).join(",")))
        }
        other => Some(other.to_string()),
    }
}

impl Frame {
    /// A frame of so many rows, with no column yet.
    pub fn new(rows: usize) -> Self {
        Self(DataFrame::empty_with_height(rows))
    }

    /// A frame of so many `rows`, in which `value` gives each row's value of each of `keys`.
    pub fn of_keys(
        rows: usize,
        keys: &[&str],
        value: impl Fn(usize, &str) -> Value,
    ) -> Result<Self> {
        keys.iter().try_fold(Self::new(rows), |frame, &key| {
            let texts: Vec<_> = (0..rows).map(|row| spelling(&value(row, key))).collect();
            frame.with(Column::new(key.into(), texts))
        })
    }

    pub fn with_numbers(self, name: &str, numbers: Vec<f64>) -> Result<Self> {
        self.with(Column::new(name.into(), numbers))
    }

    fn with(self, column: Column) -> Result<Self> {
        let (rows, mut columns) = (self.rows(), self.0.into_columns());
        columns.push(column);
        DataFrame::new(rows, columns).map(Self).map_err(failed)
    }

    pub fn rows(&self) -> usize {
        self.0.height()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.columns().iter().map(|column| column.name().as_str())
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.0.column(name).and_then(Column::f64).map_err(failed)?.into_no_null_iter().collect())
    }

    /// The frame of these `rows`, in their order.
    pub fn take(&self, rows: &[usize]) -> Result<Self> {
        let places = IdxCa::from_vec("".into(), rows.iter().map(|&row| row as IdxSize).collect());
        let columns = self.0.columns().iter().map(|column| column.take(&places));
        let columns = columns.collect::<PolarsResult<_>>().map_err(failed)?;
        DataFrame::new(rows.len(), columns).map(Self).map_err(failed)
    }

    /// The rows that agree in `keys`. Groups, and the rows in each, keep the frame's order.
    pub fn groups(&self, keys: &[&str]) -> Result<Vec<Vec<usize>>> {
        if keys.is_empty() {
            return Ok(vec![(0..self.rows()).collect()]);
        }
        let by = keys.iter().map(|key| self.0.column(key).cloned());
        let (by, threaded, ordered) =
            (by.collect::<PolarsResult<_>>().map_err(failed)?, false, true);
        let grouped = self.0.group_by_with_series(by, threaded, ordered).map_err(failed)?;
        let rows = |group| match group {
            GroupsIndicator::Idx((_, rows)) => rows.iter().map(|&row| row as usize).collect(),
            GroupsIndicator::Slice([first, count]) => {
                (first as usize..(first + count) as usize).collect()
            }
        };
        Ok(grouped.get_groups().iter().map(rows).collect())
    }

    /// A left join: for each row, the first row of `other` that agrees with it in `keys`.
    ///
    /// The two frames are stacked and grouped. The joins of polars are in a crate of their own, which
    /// would lengthen a cold build.
    pub fn partners(&self, other: &Self, keys: &[&str]) -> Result<Vec<Option<usize>>> {
        let own = self.rows();
        if keys.is_empty() {
            return Ok(vec![(other.rows() > 0).then_some(0); own]);
        }
        let [upper, lower] = [self, other].map(|frame| frame.0.select(keys.iter().copied()));
        let stacked = Self(upper.and_then(|upper| upper.vstack(&lower?)).map_err(failed)?);
        let mut partners = vec![None; own];
        for group in stacked.groups(keys)? {
            let (above, below) = group.split_at(group.partition_point(|&row| row < own));
            for &row in above {
                partners[row] = below.first().map(|partner| partner - own);
            }
        }
        Ok(partners)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_join_matches_every_key_however_a_number_is_written() {
        let frame = |rows: Value| {
            let count = rows.as_array().unwrap().len();
            Frame::of_keys(count, &["a", "b"], |row, key| {
                rows[row][usize::from(key == "b")].clone()
            })
            .unwrap()
        };
        let own = frame(json!([[30, "x"], [0, null], [30, "y"], [30, "x"]]));
        let other = frame(json!([[-0.0, null], [30.0, "x"], [31, "y"]]));
        assert_eq!(own.groups(&["a", "b"]).unwrap(), [vec![0, 3], vec![1], vec![2]]);
        assert_eq!(own.partners(&other, &["a", "b"]).unwrap(), [Some(1), Some(0), None, Some(1)]);
        assert_eq!(own.partners(&other, &["b"]).unwrap(), [Some(1), Some(0), Some(2), Some(1)]);
    }
}
