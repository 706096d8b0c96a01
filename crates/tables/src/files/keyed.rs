//! Tables with one row per user or beam of each drop.

use std::ops::Range;
use std::path::Path;

use haps_source::{Error, Result, count};

use crate::{BEAMS, Bounds, PerDrop, Ragged, Table};

/// What a table with a row per beam must agree with.
#[derive(Clone, Debug)]
pub struct Dimensions {
    /// The number of elements in the array.
    pub elements: usize,
    /// The number of beams in each drop.
    pub beams: PerDrop<usize>,
    /// The drops that must be there.
    pub drops: Range<usize>,
}

/// A table whose rows are numbered by `drop` and one index, with none missing or repeated.
pub struct Keyed {
    /// The table, with its rows in the file's order.
    pub table: Table,
    index: &'static str,
    /// The sorted rows of each drop.
    rows: PerDrop<Range<usize>>,
    /// The file's row for each sorted row, if the file is out of order.
    order: Option<Vec<usize>>,
}

impl Keyed {
    /// Opens a table whose rows are numbered by the column `index`. Without a `drop` column, every row is in drop 0.
    pub fn open(path: &Path, index: &'static str) -> Result<Self> {
        Self::of(Table::open(path)?, index)
    }

    /// Sorts the rows of an open `table` by drop, and by the column `index`.
    pub fn of(table: Table, index: &'static str) -> Result<Self> {
        let any = Bounds::index(i32::MAX as usize);
        let read = |column| -> Result<Vec<u32>> {
            Ok(table.numbers(column, any)?.iter().map(|&value| value as u32).collect())
        };
        let indices = read(index)?;
        let drops = if table.has("drop") { read("drop")? } else { vec![0; indices.len()] };
        let key = |row: usize| (drops[row] as usize, indices[row] as usize);
        let order = (!(0..indices.len()).is_sorted_by_key(key)).then(|| {
            let mut order: Vec<usize> = (0..indices.len()).collect();
            order.sort_by_key(|&row| key(row));
            order
        });
        let Some(first) = drops.iter().min().map(|&drop| drop as usize) else {
            return Err(Error::input(format!("{} has no rows", table.name()))
                .help(format!("give it a row for each {index}")));
        };
        let mut rows: Vec<Range<usize>> = Vec::new();
        for sorted in 0..indices.len() {
            let row = order.as_ref().map_or(sorted, |order| order[sorted]);
            let (drop, number) = key(row);
            if drop == first + rows.len() {
                rows.push(sorted..sorted);
            }
            let (next_drop, last) = (first + rows.len(), rows.len() - 1);
            let expected = rows[last].len();
            let (column, cause) = if drop >= next_drop {
                ("drop", format!("drop {next_drop} is missing"))
            } else if number < expected {
                (index, format!("{index} {number} of drop {drop} stands twice"))
            } else if number > expected {
                (index, format!("{index} {expected} of drop {drop} is missing"))
            } else {
                rows[last].end += 1;
                continue;
            };
            return Err(table
                .fault(column, row, cause)
                .help("number them from 0, with one row for each"));
        }
        Ok(Self { table, index, rows: PerDrop::new(first, rows), order })
    }

    /// Takes a table that has one row for each beam.
    pub(crate) fn of_beams(table: Table, dimensions: &Dimensions) -> Result<Self> {
        let keyed = Self::of(table, "beam")?;
        let cure = format!("give it one row for each row of {BEAMS}, or run its stage again");
        let beams = &dimensions.beams;
        for drop in keyed.drops() {
            let held = keyed.rows[drop].len();
            let wanted = if beams.drops().contains(&drop) { beams[drop] } else { 0 };
            if held != wanted {
                let cause = format!(
                    "drop {drop} has {} here, and {wanted} in {BEAMS}",
                    count(held, "beam")
                );
                let column = if wanted == 0 { "drop" } else { "beam" };
                return Err(keyed.fault(column, drop, wanted.min(held - 1), cause).help(cure));
            }
        }
        match dimensions.drops.clone().find(|drop| !keyed.drops().contains(drop)) {
            Some(drop) => {
                let cause = format!("drop {drop} of {BEAMS} is missing");
                Err(keyed.table.fault("drop", keyed.table.rows() - 1, cause).help(cure))
            }
            None => Ok(keyed),
        }
    }

    /// The drops that the table holds.
    pub fn drops(&self) -> Range<usize> {
        self.rows.drops()
    }

    /// The number of rows in each drop.
    pub fn counts(&self) -> PerDrop<usize> {
        self.rows.map(Range::len)
    }

    fn file_row(&self, sorted: usize) -> usize {
        self.order.as_ref().map_or(sorted, |order| order[sorted])
    }

    /// An error in the row of user or beam `number`.
    pub(crate) fn fault(&self, column: &str, drop: usize, number: usize, cause: String) -> Error {
        self.table.fault(column, self.file_row(self.rows[drop].start + number), cause)
    }

    fn split<T: Clone>(&self, values: Vec<T>) -> Vec<Vec<T>> {
        if self.order.is_none() && self.drops().len() == 1 {
            return vec![values];
        }
        let of = |rows: &Range<usize>| {
            rows.clone().map(|row| values[self.file_row(row)].clone()).collect()
        };
        self.rows.items().iter().map(of).collect()
    }

    /// The column's values in each drop.
    pub fn numbers(&self, column: &str, bounds: Bounds) -> Result<Vec<Vec<f64>>> {
        Ok(self.split(self.table.numbers(column, bounds)?))
    }

    fn if_present<T>(
        &self,
        column: &str,
        read: impl FnOnce() -> Result<Vec<T>>,
    ) -> Result<Vec<Option<T>>> {
        match self.table.has(column) {
            true => Ok(read()?.into_iter().map(Some).collect()),
            false => Ok(self.drops().map(|_| None).collect()),
        }
    }

    /// The numbers of `column` for each drop, or `None` for each if the table lacks the column.
    pub fn optional(&self, column: &str, bounds: Bounds) -> Result<Vec<Option<Vec<f64>>>> {
        self.if_present(column, || self.numbers(column, bounds))
    }

    /// The strings of `column` for each drop, or `None` for each if the table lacks the column.
    pub fn optional_texts(&self, column: &str) -> Result<Vec<Option<Vec<String>>>> {
        self.if_present(column, || Ok(self.split(self.table.texts(column)?)))
    }

    /// A column of lists. `length(drop, number)` is the length that a row must have, if any, and
    /// `per` says of what it holds one each.
    pub(crate) fn lists(
        &self,
        column: &str,
        bounds: Bounds,
        per: &str,
        length: impl Fn(usize, usize) -> Option<usize>,
    ) -> Result<Vec<Ragged<f64>>> {
        let lists = self.table.lists(column, bounds)?;
        for drop in self.drops() {
            for (number, sorted) in self.rows[drop].clone().enumerate() {
                let held = lists[self.file_row(sorted)].len();
                if let Some(wanted) = length(drop, number).filter(|&wanted| wanted != held) {
                    let cause = format!(
                        "{} {number} has {}, and needs {wanted}",
                        self.index,
                        count(held, "value")
                    );
                    return Err(self
                        .fault(column, drop, number, cause)
                        .help(format!("give one value per {per}")));
                }
            }
        }
        if self.order.is_none() && self.drops().len() == 1 {
            return Ok(vec![lists]);
        }
        let of = |rows: &Range<usize>| {
            rows.clone().map(|row| lists[self.file_row(row)].iter().copied()).collect()
        };
        Ok(self.rows.items().iter().map(of).collect())
    }

    /// Builds each drop's rows. `build` gets the drop's position in what the readers above return.
    pub fn assemble<T>(&self, build: impl FnMut(usize) -> T) -> PerDrop<T> {
        PerDrop::new(self.drops().start, (0..self.drops().len()).map(build).collect())
    }
}
