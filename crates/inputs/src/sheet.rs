//! A table of text cells under a header, from delimited text or from Parquet.

use haps_source::{Error, Place, Result, Text, printable, some_of};
use haps_tables::Table;

use crate::columns::{Names, in_radians, matching, words};
use crate::delimited::{Separator, take_record};
use crate::number::{Marks, parse_decimal};

/// Limits far above real files, so that a wrong one is refused quickly.
pub(crate) const MAX_ROWS: usize = 5_000_000;
pub(crate) const MAX_COLUMNS: usize = 1000;
const MAX_CELLS: usize = 50_000_000;
const MAX_LINES_ABOVE_HEADER: usize = 100;

pub(crate) struct Row {
    /// Its line in a text file, or else its index.
    pub number: usize,
    pub cells: Vec<String>,
}

pub(crate) struct Sheet {
    pub name: String,
    pub header: Vec<String>,
    pub rows: Vec<Row>,
    origin: Origin,
}

enum Origin {
    Text {
        text: Text,
        separator: Separator,
        header_line: usize,
    },
    /// Typed data, whose rows are called by this word.
    Typed(&'static str),
}

/// Says whether some cells are the header that a reader is looking for.
pub(crate) type IsHeader<'a> = &'a dyn Fn(&[String]) -> bool;

fn without_empty_end(mut cells: Vec<String>) -> Vec<String> {
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn header_cells(line: &str, separator: Separator) -> Vec<String> {
    let mut line = line.trim_start_matches(['#', '%']);
    if separator == Separator::Blanks && line.trim_end().ends_with(']') && !line.contains('"') {
        // CST pads inside its column names, and ends each with a unit in brackets.
        return line.trim().split_inclusive(']').map(|cell| cell.trim().to_owned()).collect();
    }
    without_empty_end(take_record(&mut line, separator).unwrap_or_default())
}

fn too_large(name: &str) -> Error {
    Error::input(format!(
        "a table may have {MAX_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells, and no more"
    ))
    .at(Place::named(name))
    .help("keep only the rows and columns that the study needs")
}

impl Sheet {
    pub fn read(
        name: &str,
        bytes: &[u8],
        encoding: Option<&str>,
        is_header: IsHeader,
    ) -> Result<Self> {
        if !bytes.starts_with(b"PAR1") {
            return Self::from_text(Text::decode(name, bytes, encoding)?, is_header);
        }
        let table = Table::from_bytes(name, bytes.to_vec())?;
        let header: Vec<String> = table.columns().into_iter().map(|(name, _)| name).collect();
        if table.rows() > MAX_ROWS || table.rows() * header.len() > MAX_CELLS {
            return Err(too_large(name));
        }
        let mut rows = Vec::new();
        table.for_each_row(table.rows(), |cells| {
            rows.push(Row {
                number: rows.len(),
                cells: cells.iter().map(|cell| cell.trim().into()).collect(),
            });
            Ok(())
        })?;
        Self::typed(name, "row", header, rows)
    }

    pub fn typed(
        name: &str,
        row_word: &'static str,
        header: Vec<String>,
        rows: Vec<Row>,
    ) -> Result<Self> {
        Self { name: name.to_owned(), header, rows, origin: Origin::Typed(row_word) }.unless_empty()
    }

    /// The header is the first line that `is_header` takes under some separator. If there is none,
    /// the widest line stands in, so that the reader can say which column it misses.
    pub fn from_text(text: Text, is_header: IsHeader) -> Result<Self> {
        let lines = || text.body.lines().enumerate().take(MAX_LINES_ABOVE_HEADER);
        if lines().any(|(_, line)| line.len() > 100 * MAX_COLUMNS) {
            return Err(too_large(&text.name));
        }
        let candidates = |separators: &'static [Separator]| {
            lines().flat_map(move |(at, line)| {
                separators.iter().map(move |&s| (at, s, header_cells(line, s)))
            })
        };
        // Blanks come last: a title such as "latitude and longitude" splits on them too.
        let (marked, blanks) = Separator::ALL.split_at(4);
        let found = candidates(marked)
            .chain(candidates(blanks))
            .find(|found| found.2.len() > 1 && is_header(&found.2));
        let widest = || candidates(marked).min_by_key(|found| usize::MAX - found.2.len());
        let (above, separator, header) =
            found.or_else(widest).unwrap_or((0, Separator::Blanks, Vec::new()));

        let mut rest = text.body.splitn(above + 2, '\n').nth(above + 1).unwrap_or_default();
        let (mut rows, mut number, mut cells_read) = (Vec::new(), above + 2, 0);
        while !rest.is_empty() {
            let before = rest;
            let line = rest.split('\n').next().unwrap_or_default();
            if line.len() > 1 << 22
                || rows.len() > MAX_ROWS
                || cells_read > MAX_CELLS
                || header.len() > MAX_COLUMNS
            {
                return Err(too_large(&text.name));
            }
            let cells = take_record(&mut rest, separator).ok_or_else(|| {
                Error::input("a quote opens here and does not close where its field ends")
                    .at(text.line(number))
                    .help("close it, and double any quote inside the field")
            })?;
            let is_rule = cells.iter().all(|cell| cell.chars().all(|c| c == '-' || c == '='));
            let is_comment = line.starts_with("# ") || (line.starts_with('#') && cells.len() == 1);
            cells_read += cells.len();
            if !(is_rule || is_comment || cells == header) {
                rows.push(Row { number, cells });
            }
            number += before[..before.len() - rest.len()].matches('\n').count();
        }
        let (name, header_line) = (text.name.clone(), above + 1);
        Self { name, header, rows, origin: Origin::Text { text, separator, header_line } }
            .unless_empty()
    }

    fn unless_empty(self) -> Result<Self> {
        if self.rows.is_empty() {
            return Err(self
                .header_error("there are no rows of data")
                .help("give a header, and a row below it for each entry"));
        }
        Ok(self)
    }

    /// Names the encoding unless it is Unicode: a code page cannot be told from the bytes.
    pub fn encoding_remark(&self, section: &str) -> String {
        match &self.origin {
            Origin::Text { text, .. } if !text.encoding.starts_with("UTF") => {
                format!(" (read as {}; if names look wrong, set {section}.encoding)", text.encoding)
            }
            _ => String::new(),
        }
    }

    pub fn header_error(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).at(match &self.origin {
            Origin::Text { text, header_line, .. } => text.line(*header_line),
            Origin::Typed(_) => Place::named(&self.name),
        })
    }

    pub fn row_error(&self, row: usize, cause: impl Into<String>) -> Error {
        let number = self.rows[row].number;
        Error::input(cause).at(match &self.origin {
            Origin::Text { text, .. } => text.line(number),
            Origin::Typed(word) => Place::named(format!("{}, {word} {number}", self.name)),
        })
    }

    /// The header's names, for a message.
    pub fn column_list(&self) -> String {
        some_of(
            self.header.iter().map(|name| format!("`{}`", printable(name, 40))),
            self.header.len(),
        )
    }

    /// The one column with a usual name, if any. `cure` is for when there are several.
    pub fn find(&self, names: Names, loosely: bool, cure: &str) -> Result<Option<usize>> {
        match matching(&self.header, names, loosely)[..] {
            [(_, first), (_, second), ..] => {
                let (first, second) = (&self.header[first], &self.header[second]);
                Err(self
                    .header_error(format!(
                        "`{first}` and `{second}` could both be the column of {}",
                        names[0]
                    ))
                    .help(cure))
            }
            ref found => Ok(found.first().map(|found| found.1)),
        }
    }

    /// The column that the user named under `key`.
    pub fn named(&self, name: &str, key: &str) -> Result<usize> {
        let exact = self.header.iter().position(|cell| cell == name);
        exact.or_else(|| self.header.iter().position(|cell| words(cell) == words(name))).ok_or_else(
            || {
                self.header_error(format!("there is no column `{name}`"))
                    .help(format!("set {key} to one of {}", self.column_list()))
            },
        )
    }

    /// Why this row's cells may not stand under their names.
    fn misfit(&self, row: &Row) -> Option<String> {
        let (held, named) = (row.cells.len(), self.header.len());
        let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if filled > named {
            Some(format!(
                "this row has {filled} fields under {named} column names: has a decimal comma, or a comma in a name, split a field?"
            ))
        } else {
            (held < named).then(|| format!("this row has {held} fields under {named} column names: keep the separators of empty fields"))
        }
    }

    /// A whole column through `parse`, whose error is the cause, to follow the cell's text.
    pub fn column<T>(
        &self,
        column: usize,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Vec<T>> {
        let name = &self.header[column];
        let read = |(index, row): (usize, &Row)| {
            let cell = row.cells.get(column).map_or("", String::as_str);
            let cause = match (parse(cell), self.misfit(row)) {
                (Ok(value), None) => return Ok(value),
                (Ok(_), Some(_)) => {
                    format!("the columns do not line up, so `{name}` cannot be trusted")
                }
                (Err(_), _) if cell.is_empty() => format!("column `{name}` is empty"),
                (Err(cause), _) => format!("in column `{name}`, `{}` {cause}", printable(cell, 60)),
            };
            let cure =
                self.misfit(row).unwrap_or_else(|| "correct the value, or remove its row".into());
            Err(self.row_error(index, cause).help(cure))
        };
        self.rows.iter().enumerate().map(read).collect()
    }

    /// A column of lengths or counts, which may have grouped thousands.
    pub fn numbers(&self, column: usize, low: f64, high: f64) -> Result<Vec<f64>> {
        let marks = match &self.origin {
            Origin::Typed(_) => Marks { comma: false, point: true },
            Origin::Text { separator, .. } => {
                let own = self.rows.iter().filter_map(|row| row.cells.get(column));
                let all = self.rows.iter().take(10_000).flat_map(|row| &row.cells);
                let shown = [
                    Marks::shown_by(own.map(String::as_str)),
                    Marks::shown_by(all.map(String::as_str)),
                ];
                let decided = shown.into_iter().find(|marks| *marks != Marks::default());
                // Semicolons are there to leave the comma for decimals; `1.234` stays a decimal too.
                let any_comma = || {
                    self.rows
                        .iter()
                        .any(|row| row.cells.get(column).is_some_and(|cell| cell.contains(',')))
                };
                decided.unwrap_or(Marks {
                    comma: *separator == Separator::Character(';') && any_comma(),
                    point: false,
                })
            }
        };
        self.column(column, |cell| within(marks.parse(cell)?, low, high))
    }

    /// A column of values below a thousand, such as decibels, where any mark is a decimal one.
    pub fn decimals(&self, column: usize, low: f64, high: f64) -> Result<Vec<f64>> {
        self.column(column, |cell| {
            within(parse_decimal(cell).ok_or("is not a finite number")?, low, high)
        })
    }

    /// A column of angles in degrees, or in radians if its name says so.
    pub fn degrees(&self, column: usize, low: f64, high: f64) -> Result<Vec<f64>> {
        let scale = if in_radians(&self.header[column]) { 1f64.to_degrees() } else { 1.0 };
        self.column(column, |cell| {
            let degrees = scale
                * parse_decimal(cell.trim_end_matches('°')).ok_or("is not a finite number")?;
            within(degrees, low, high)
        })
    }
}

fn within(value: f64, low: f64, high: f64) -> std::result::Result<f64, String> {
    (low..=high)
        .contains(&value)
        .then_some(value)
        .ok_or_else(|| format!("is not from {low} to {high}"))
}
