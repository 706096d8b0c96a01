//! The rows that a step computes at one time.

use std::ops::Range;

use haps_tables::Block;

/// A drop, or some rows of one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub drop: usize,
    /// `None` stands for all the drop's rows.
    pub rows: Option<Range<usize>>,
}

impl Part {
    pub fn whole(drop: usize) -> Self {
        Self { drop, rows: None }
    }

    pub fn of(block: &Block) -> Self {
        Self { drop: block.drop, rows: Some(block.rows.clone()) }
    }

    /// Its rows, in a drop that has `all`.
    pub fn rows_of(&self, all: usize) -> Range<usize> {
        self.rows.clone().unwrap_or(0..all)
    }
}
