//! A row of text cells, and the limits on the size of a table.

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result};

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

/// What the rows read so far have taken, held against the limits and against this process's memory.
pub(crate) struct Tally<'a> {
    name: &'a str,
    rows: usize,
    cells: usize,
    bytes: usize,
}

impl<'a> Tally<'a> {
    /// `held_bytes` are those of the file and its copies.
    pub fn new(name: &'a str, held_bytes: usize) -> Self {
        Self { name, rows: 0, cells: 0, bytes: held_bytes }
    }

    /// Counts `bytes` that are held beside the rows.
    pub fn hold(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    pub fn add(&mut self, cells: &[String]) -> Result<()> {
        /// A row's place in a vector that doubles, and the columns of numbers that are made of it.
        const ROW_BYTES: usize = 260;
        const CELL_BYTES: usize = 2 * size_of::<String>();
        self.rows += 1;
        self.cells += cells.len();
        self.bytes += ROW_BYTES + cells.iter().map(|cell| CELL_BYTES + cell.len()).sum::<usize>();
        if self.rows > MAX_ROWS + 1 || self.cells > MAX_CELLS {
            return Err(too_large(self.name));
        }
        check_reading(self.name, self.bytes)
    }
}
