//! Rows of numbers that are mostly zero.

use crate::Ragged;

/// Each row keeps only its values that are not zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SparseRows {
    widths: Vec<usize>,
    columns: Ragged<u32>,
    values: Ragged<f64>,
}

impl SparseRows {
    /// Adds a row of `width` values from its `entries`, each a column and its value. No column
    /// comes twice.
    pub fn push(&mut self, width: usize, entries: impl IntoIterator<Item = (usize, f64)>) {
        let mut entries: Vec<(usize, f64)> =
            entries.into_iter().filter(|entry| entry.1 != 0.0).collect();
        entries.sort_by_key(|entry| entry.0);
        self.widths.push(width);
        self.columns.push(entries.iter().map(|entry| entry.0 as u32));
        self.values.push(entries.iter().map(|entry| entry.1));
    }

    /// Adds a row that is given with all its values.
    pub fn push_dense(&mut self, values: impl IntoIterator<Item = f64>) {
        let values = Vec::from_iter(values);
        self.push(values.len(), values.into_iter().enumerate());
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.widths.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.widths.is_empty()
    }

    /// A row's columns and values, in the order of the columns.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.columns[row]
            .iter()
            .map(|&column| column as usize)
            .zip(self.values[row].iter().copied())
    }

    /// The row itself, if it has no zero.
    pub fn full(&self, row: usize) -> Option<&[f64]> {
        Some(&self.values[row]).filter(|values| values.len() == self.widths[row])
    }

    /// All the values of `row`, zeros included.
    pub fn dense(&self, row: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.widths[row]];
        self.entries(row).for_each(|(column, value)| values[column] = value);
        values
    }

    /// The scalar product of `row` and `with`.
    pub fn dot(&self, row: usize, with: &[f64]) -> f64 {
        self.entries(row).map(|(column, value)| value * with[column]).sum()
    }
}
