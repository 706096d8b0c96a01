//! A row of text cells, and the limits on the size of a table.

use haps_source::{Error, Place};

/// Limits far above real files, so that a wrong one is refused quickly.
pub(crate) const MAX_ROWS: usize = 5_000_000;
pub(crate) const MAX_COLUMNS: usize = 1000;
pub(crate) const MAX_CELLS: usize = 50_000_000;

pub(crate) struct Row {
    /// Its line in a text file, or else its index.
    pub number: usize,
    pub cells: Vec<String>,
}

/// Says whether some cells are the header that a reader is looking for.
pub(crate) type IsHeader<'a> = &'a dyn Fn(&[String]) -> bool;

pub(crate) fn too_large(name: &str) -> Error {
    Error::input(format!(
        "a table may have {MAX_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells, and no more"
    ))
    .at(Place::named(name))
    .help("keep only the rows and columns that the study needs")
}
