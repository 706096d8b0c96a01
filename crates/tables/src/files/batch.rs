//! Columns on their way into a file.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int32Array, ListArray, StringArray};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, Field};

use crate::{Block, Ragged};

/// Named columns of equal length.
#[derive(Clone, Default)]
pub struct Batch(pub(crate) Vec<(String, ArrayRef)>);

impl Batch {
    /// Starts with `drop` and the running index called `index`.
    pub fn keyed(block: &Block, index: &str) -> Self {
        let drops = block.rows.clone().map(|_| block.drop);
        Self::default().indices("drop", drops).indices(index, block.rows.clone())
    }

    pub(crate) fn column(mut self, name: &str, array: ArrayRef) -> Self {
        self.0.push((name.to_owned(), array));
        self
    }

    /// Adds a column of 32-bit integers.
    pub fn indices(self, name: &str, values: impl Iterator<Item = usize>) -> Self {
        let values: Vec<i32> = values.map(|value| value as i32).collect();
        self.column(name, Arc::new(Int32Array::from(values)))
    }

    /// Adds a column of 64-bit floats.
    pub fn numbers(self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.column(name, Arc::new(Float64Array::from(values.into())))
    }

    /// Leaves the column out where there are no values.
    pub fn optional(self, name: &str, values: Option<impl Into<Vec<f64>>>) -> Self {
        match values {
            Some(values) => self.numbers(name, values),
            None => self,
        }
    }

    /// A column in which `None` is null.
    pub fn nullable(self, name: &str, values: Vec<Option<f64>>) -> Self {
        self.column(name, Arc::new(Float64Array::from(values)))
    }

    /// Adds a column of booleans.
    pub fn flags(self, name: &str, values: Vec<bool>) -> Self {
        self.column(name, Arc::new(BooleanArray::from(values)))
    }

    /// Adds a column of strings.
    pub fn texts(self, name: &str, values: &[String]) -> Self {
        self.column(name, Arc::new(StringArray::from_iter_values(values)))
    }

    /// Adds a column with a list of 64-bit floats in each row.
    pub fn number_lists(self, name: &str, lists: Ragged<f64>) -> Self {
        self.lists(name, &lists.ends, Arc::new(Float64Array::from(lists.values)))
    }

    /// Adds a column with a list of 32-bit integers in each row.
    pub fn index_lists(self, name: &str, lists: &Ragged<u32>) -> Self {
        let values: Vec<i32> = lists.values.iter().map(|&value| value as i32).collect();
        self.lists(name, &lists.ends, Arc::new(Int32Array::from(values)))
    }

    fn lists(self, name: &str, ends: &[usize], values: ArrayRef) -> Self {
        let offsets = [0].iter().chain(ends).map(|&end| end as i32).collect();
        let item = Arc::new(Field::new("element", DataType::clone(values.data_type()), false));
        self.column(name, Arc::new(ListArray::new(item, OffsetBuffer::new(offsets), values, None)))
    }
}
