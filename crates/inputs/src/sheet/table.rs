//! A table of text cells under a header, from delimited text, Parquet or a workbook.

use std::collections::HashMap;

use haps_source::{Error, Place, Result, Text, printable, some_of};

use crate::Findings;
use crate::regions::features::FEATURE;
use crate::regions::shapes::{Polygon, Shape};
use crate::sheet::columns::{Names, in_radians, matching};
use crate::sheet::delimited::Separator;
use crate::sheet::lengths::{Length, WAVELENGTHS};
use crate::sheet::lines::{Start, filled_width};
use crate::sheet::number::{Marks, parse_decimal};
use crate::sheet::rows::{IsHeader, Row};
use crate::sheet::words::{is_among, is_digits, words};

/// Words that a second line of the header may hold, beside units of length.
#[rustfmt::skip]
const UNITS: Names = &[
    "deg", "degree", "degrees", "decimal", "min", "minutes", "sec", "seconds", "rad", "radians",
    "north", "south", "east", "west", "n", "s", "e", "w", "thousands", "millions", "persons",
    "people", "bps", "kbps", "mbps", "gbps", "kbit", "mbit", "gbit", "db", "dbi", "dbw", "dbm", "m2",
    "m²", "hz", "khz", "mhz", "utc", "ms", "us", "hh", "mm", "ss", "kt", "kts", "knots",
];

pub(crate) struct Sheet {
    pub name: String,
    pub header: Vec<String>,
    pub rows: Vec<Row>,
    /// Whether the file has a header. Without one, the columns' numbers are their names.
    pub has_header: bool,
    /// The lines above the first row, other than the header.
    pub remarks: Vec<String>,
    /// What the user should know of how it was read.
    pub notes: Vec<String>,
    /// What may be wrong in it.
    pub warnings: Vec<String>,
    /// The geometry of each feature, by its row's number, until the rows have their positions.
    pub shapes: Vec<Shape>,
    /// The polygons of each row that has some, by the row's number.
    pub outlines: HashMap<usize, Vec<Polygon>>,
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

impl Sheet {
    pub fn typed(
        name: &str,
        row_word: &'static str,
        header: Vec<String>,
        rows: Vec<Row>,
    ) -> Result<Self> {
        let (name, origin) = (name.to_owned(), Origin::Typed(row_word));
        let [remarks, notes, warnings] = [(); 3].map(|()| Vec::new());
        let (shapes, outlines) = Default::default();
        Self {
            name,
            header,
            rows,
            has_header: true,
            remarks,
            notes,
            warnings,
            shapes,
            outlines,
            origin,
        }
        .unless_empty()
    }

    /// The header is the first line that `is_header` takes under some separator. If there is none,
    /// the widest line stands in, so that the reader can say which column it misses.
    pub fn from_text(text: Text, is_header: IsHeader) -> Result<Self> {
        let start = Start::of_header(&text, is_header)?;
        Self::from_start(text, start)
    }

    /// As [`from_text`](Self::from_text), but a text that starts with numbers has no header.
    pub fn from_any_text(text: Text, is_header: IsHeader) -> Result<Self> {
        let start = match Start::of_header(&text, is_header)? {
            None => Start::of_first_record(&text)?,
            found => found,
        };
        Self::from_start(text, start)
    }

    fn from_start(text: Text, start: Option<Start>) -> Result<Self> {
        let start = start.map_or_else(|| Start::of_widest_line(&text), Ok)?;
        let body = start.body(&text)?;
        let mut notes = Vec::new();
        if !body.commented_out.is_empty() {
            let lines = body.commented_out.iter().map(usize::to_string);
            let lines = some_of(lines, body.commented_out.len());
            notes.push(format!("left out as remarks: line {lines}"));
        }
        let Start { separator, header, lines_above, header_lines } = start;
        let mut sheet = Self {
            name: text.name.clone(),
            header,
            rows: body.rows,
            has_header: header_lines > 0,
            remarks: body.remarks,
            notes,
            warnings: Vec::new(),
            shapes: Vec::new(),
            outlines: HashMap::new(),
            origin: Origin::Text { text, separator, header_line: lines_above + 1 },
        };
        sheet.join_row_of_units();
        sheet.leave_out_footnotes();
        sheet.apply_airborne_format()?;
        sheet.unless_empty()
    }

    /// Makes a first row of units part of the header. A name above `deg` spans the unnamed
    /// `min` and `sec` beside it.
    pub fn join_row_of_units(&mut self) {
        let [first, _, ..] = &self.rows[..] else { return };
        let is_unit = |word: &String| {
            is_among(word, UNITS) || is_among(word, WAVELENGTHS) || Length::called(word).is_some()
        };
        let has_sign = first.cells.iter().any(|cell| cell.contains('°'));
        let said: Vec<String> = first.cells.iter().flat_map(|cell| words(cell)).collect();
        if !self.has_header || !said.iter().all(is_unit) {
            return;
        }
        let units = self.rows.remove(0).cells;
        // A row of dashes says that there are no units.
        if said.is_empty() && !has_sign {
            return;
        }
        let filled = filled_width(&units);
        self.header.resize(self.header.len().max(filled), String::new());
        let mut spanning = String::new();
        for (name, unit) in self.header.iter_mut().zip(units) {
            if !name.is_empty() {
                spanning.clone_from(name);
            }
            let is_repeated = !name.is_empty()
                && words(name).last().is_some_and(|last| words(&unit) == [last.clone()]);
            if !unit.is_empty() && !is_repeated {
                *name = format!("{spanning} {unit}");
            }
        }
    }

    /// The unit that the sheet's remarks or its column of units declare: `# unit: mm`, `(in cm)`.
    /// One that follows a number belongs to that number.
    pub fn declared_unit(&self) -> Result<Option<Length>> {
        let is_units = |name: &String| is_among(&words(name).concat(), &["unit", "units"]);
        let cells = self.header.iter().position(is_units).into_iter().flat_map(|at| self.cells(at));
        let lines = self.remarks.iter().cloned().chain(cells.map(|cell| format!("unit {cell}")));
        let mut found = None;
        for line in lines {
            let words = words(&line);
            for (at, word) in words.iter().enumerate() {
                let before = at.checked_sub(1).map_or("", |at| words[at].as_str());
                let is_declared = is_among(before, &["unit", "units", "in"]);
                // `wavelength = 0.15 m` and `half-wavelength spacing` give no unit.
                let is_alone = line.to_lowercase().contains(&format!("({word})"))
                    || line.contains(&format!("[{word}]"));
                let preposition =
                    words[..at].iter().rfind(|word| !is_among(word, &["the", "a", "one"]));
                let is_divisor = line.to_lowercase().replace(' ', "").contains(&format!("/{word}"))
                    || preposition.is_some_and(|word| is_among(word, &["by", "to", "per", "over"]));
                let is_wavelength = is_among(word, WAVELENGTHS)
                    && (is_declared
                        || is_alone
                        || is_divisor
                        || before == "of"
                        || (word == "wavelengths" && !is_digits(before)));
                let is_foreign = is_wavelength
                    || (is_declared
                        && is_among(word, &["um", "mil", "mils", "in"])
                        && (word != "in" || at + 1 == words.len()));
                let unit = Length::called(word)
                    .filter(|_| is_declared || (word.len() > 1 && !is_digits(before)));
                if is_foreign || (unit.is_some() && found.is_some() && unit != found) {
                    let cause =
                        format!("`{}` leaves the unit of length in doubt", printable(&line, 80));
                    return Err(self
                        .header_error(cause)
                        .help("set array.unit, as to \"wavelengths\" or \"mm\", or give metres in columns called x_m, y_m and z_m"));
                }
                found = unit.or(found);
            }
        }
        Ok(found)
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

    /// The notes, to end a list of the columns taken.
    pub fn note(&self) -> String {
        self.notes.iter().map(|note| format!("; {note}")).collect()
    }

    /// The sheet's warnings, and the columns that were not read: those that the note `said` does not
    /// list.
    pub fn findings(&self, said: &str) -> Findings {
        let names = (0..self.header.len()).map(|column| self.listed(&[column]));
        let geometry = if self.is_features() { 2 } else { 0 };
        let passed_over = names.skip(geometry).filter(|name| !said.contains(name)).collect();
        Findings { warnings: self.warnings.clone(), passed_over }
    }

    /// Some rows by their numbers in the file, for a note: `line 4, 7`.
    pub fn rows_listed(&self, rows: &[usize]) -> String {
        let word = match self.origin {
            Origin::Text { .. } => "line",
            Origin::Typed(word) => word,
        };
        let numbers = rows.iter().map(|&row| self.rows[row].number.to_string());
        format!("{word} {}", some_of(numbers, rows.len()))
    }

    /// Whether it is from a file of features, and so starts with a longitude and a latitude.
    pub fn is_features(&self) -> bool {
        matches!(self.origin, Origin::Typed(FEATURE))
    }

    /// Some columns, for a note.
    pub fn listed(&self, columns: &[usize]) -> String {
        let name = |&column: &usize| match self.header[column].as_str() {
            name if name.is_empty() || !self.has_header => format!("column {}", column + 1),
            name => format!("`{}`", printable(name, 60)),
        };
        columns.iter().map(name).collect::<Vec<_>>().join(", ")
    }

    /// A column's cells, with an empty one for a row that is too short.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cells.get(column).map_or("", String::as_str))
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
        let found = matching(&self.header, names, loosely);
        self.only(&found.iter().map(|found| found.1).collect::<Vec<_>>(), names[0], cure)
    }

    /// The one column among `candidates` for `role`, if any. `cure` is for when there are several.
    pub fn only(&self, candidates: &[usize], role: &str, cure: &str) -> Result<Option<usize>> {
        if let [first, second, ..] = *candidates {
            let (first, second) = (&self.header[first], &self.header[second]);
            let cause = format!("`{first}` and `{second}` could both be the column of {role}");
            return Err(self.header_error(cause).help(cure));
        }
        Ok(candidates.first().copied())
    }

    /// The column that the user named under `key`, or numbered from 1.
    pub fn named(&self, name: &str, key: &str) -> Result<usize> {
        let exact = self.header.iter().position(|cell| cell == name);
        let alike = || self.header.iter().position(|cell| words(cell) == words(name));
        let numbered =
            || name.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.header.len());
        exact.or_else(alike).or_else(numbered).ok_or_else(|| {
            self.header_error(format!("there is no column `{name}`"))
                .help(format!("set {key} to one of {}", self.column_list()))
        })
    }

    /// Why this row's cells may not stand under their names.
    fn misfit(&self, row: &Row) -> Option<String> {
        let (held, named) = (row.cells.len(), self.header.len());
        let filled = filled_width(&row.cells);
        if filled > named {
            Some(format!(
                "this row has {filled} fields under {named} column names: has a decimal comma, or a comma in a name, split a field?"
            ))
        } else {
            (held < named).then(|| format!("this row has {held} fields under {named} column names: keep the separators of empty fields"))
        }
    }

    /// Parses every cell of a column. An error of `parse` is the part of the message that follows the
    /// cell's text, such as "is not a number".
    pub fn column<T>(
        &self,
        column: usize,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Vec<T>> {
        let mut values = Vec::with_capacity(self.rows.len());
        for (row, cell) in self.cells(column).enumerate() {
            match (parse(cell), self.misfit(&self.rows[row])) {
                (Ok(value), None) => values.push(value),
                (Ok(_), Some(cure)) => {
                    let name = &self.header[column];
                    let cause =
                        format!("the columns do not line up, so `{name}` cannot be trusted");
                    return Err(self.row_error(row, cause).help(cure));
                }
                (Err(cause), _) => return Err(self.cell_error(row, column, &cause)),
            }
        }
        Ok(values)
    }

    /// An error that quotes a cell, followed by `cause`.
    pub fn cell_error(&self, row: usize, column: usize, cause: &str) -> Error {
        self.cell_fault(row, column, cause).help("correct the value, or remove its row")
    }

    /// As [`cell_error`](Self::cell_error), with no cure unless the row itself shows one.
    pub fn cell_fault(&self, row: usize, column: usize, cause: &str) -> Error {
        let name = &self.header[column];
        let cause = match self.rows[row].cells.get(column).map_or("", String::as_str) {
            "" => format!("column `{name}` is empty"),
            cell => format!("in column `{name}`, `{}` {cause}", printable(cell, 60)),
        };
        let is_formula = self.cells(column).nth(row) == Some(crate::sheet::workbook::UNCOMPUTED);
        let recompute = || "open the workbook in a spreadsheet program, and save it".to_owned();
        let cure = self.misfit(&self.rows[row]).or(is_formula.then(recompute));
        cure.into_iter().fold(self.row_error(row, cause), Error::help)
    }

    /// The decimal marks of a column: those that it shows, or else those that the file shows.
    pub fn marks(&self, column: usize) -> Marks {
        let is_shown = |marks: &Marks| *marks != Marks::default();
        let own = Some(Marks::shown_by(self.cells(column))).filter(is_shown);
        let own = own.or_else(|| Marks::left_by(self.cells(column)));
        let Origin::Text { separator, .. } = &self.origin else {
            return own.filter(|own| !own.point).unwrap_or(Marks { comma: false, point: true });
        };
        let all = self.rows.iter().take(10_000).flat_map(|row| &row.cells).map(String::as_str);
        // Semicolons are there to leave the comma for decimals; `1.234` stays a decimal too.
        own.or_else(|| Some(Marks::shown_by(all)).filter(is_shown)).unwrap_or_else(|| Marks {
            comma: *separator == Separator::Character(';')
                && self.cells(column).any(|cell| cell.contains(',')),
            point: false,
        })
    }

    pub fn is_text(&self) -> bool {
        matches!(self.origin, Origin::Text { .. })
    }

    /// A column of lengths or counts, which may have grouped thousands.
    pub fn numbers(&self, column: usize, low: f64, high: f64) -> Result<Vec<f64>> {
        let marks = self.marks(column);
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

pub(crate) fn within(value: f64, low: f64, high: f64) -> std::result::Result<f64, String> {
    (low..=high)
        .contains(&value)
        .then_some(value)
        .ok_or_else(|| format!("is not from {low} to {high}"))
}
