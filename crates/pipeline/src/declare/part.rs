//! The rows that a step computes at one time.

use std::ops::Range;

use haps_tables::Block;

/// A drop, or some rows of one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub drop: usize,
    /// `None` stands for all the drop's rows.
    pub rows: Option<Range<usize>>,
    /// Whether its reader may be given each beam's elements in any order, which spares their ranking.
    pub in_any_order: bool,
}

impl Part {
    pub fn whole(drop: usize) -> Self {
        Self { drop, rows: None, in_any_order: false }
    }

    pub fn of(block: &Block) -> Self {
        Self { rows: Some(block.rows.clone()), ..Self::whole(block.drop) }
    }

    /// Its rows, in a drop that has `all`.
    pub fn rows_of(&self, all: usize) -> Range<usize> {
        self.rows.clone().unwrap_or(0..all)
    }
}
