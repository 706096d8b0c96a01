//! Which lines of a text are its header, its rows and its remarks.

use haps_source::{Result, Text};

use crate::sheet::airborne::IWG1;
use crate::sheet::delimited::{Separator, take_record, unclosed_quote};
use crate::sheet::number::parse_decimal;
use crate::sheet::rows::{IsHeader, MAX_COLUMNS, Row, Tally, too_large};

pub(crate) const MAX_LINES_ABOVE_HEADER: usize = 1000;
const MAX_HEADER_BYTES: usize = 100 * MAX_COLUMNS;

/// Where a table starts in a text.
pub(crate) struct Start {
    pub separator: Separator,
    /// The columns' numbers, from 1, if the table has no header.
    pub header: Vec<String>,
    pub lines_above: usize,
    /// The number of the header's lines: 0 if there is none, and over 1 if a quoted name holds a line
    /// end.
    pub header_lines: usize,
}

/// What a text holds beside its header.
#[derive(Default)]
pub(crate) struct Body {
    pub rows: Vec<Row>,
    pub remarks: Vec<String>,
    /// The lines that are rows of numbers behind a `#`.
    pub commented_out: Vec<usize>,
}

/// The number of `cells` up to the last one that is not empty.
pub(crate) fn filled_width(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

pub(crate) fn without_empty_end(mut cells: Vec<String>) -> Vec<String> {
    cells.truncate(filled_width(&cells));
    cells
}

pub(crate) fn column_numbers(count: usize) -> Vec<String> {
    (1..=count).map(|number| number.to_string()).collect()
}

/// Whether a cell is a number, or starts like an angle such as `42°30'N`.
fn is_value(cell: &str) -> bool {
    let number = cell.split(['°', 'º']).next().unwrap_or_default();
    parse_decimal(number.trim_end_matches(['N', 'S', 'E', 'W'])).is_some()
}

pub(crate) fn count_values(cells: &[String]) -> usize {
    cells.iter().filter(|cell| is_value(cell)).count()
}

fn has_digit(opening: &str) -> bool {
    opening.chars().take_while(|&c| c != '\n').any(|c| c.is_ascii_digit())
}

/// The text from the start of each line that may be the header.
fn openings(text: &Text) -> Result<Vec<&str>> {
    let (mut openings, mut rest) = (Vec::new(), text.body.as_str());
    for line in text.body.split_inclusive('\n').take(MAX_LINES_ABOVE_HEADER) {
        if line.len() > MAX_HEADER_BYTES {
            return Err(too_large(&text.name));
        }
        openings.push(&rest[..rest.floor_char_boundary(MAX_HEADER_BYTES)]);
        rest = &rest[line.len()..];
    }
    Ok(openings)
}

impl Start {
    /// The first record of `opening`, taken as a header.
    fn at(opening: &str, lines_above: usize, separator: Separator) -> Self {
        let opening = opening.trim_start_matches(['#', '%']);
        let line = opening.lines().next().unwrap_or_default().trim();
        if separator == Separator::Blanks && line.ends_with(']') && !line.contains('"') {
            // CST pads inside its column names, and ends each with a unit in brackets.
            let header = line.split_inclusive(']').map(|cell| cell.trim().to_owned()).collect();
            return Self { separator, header, lines_above, header_lines: 1 };
        }
        let mut rest = opening;
        let cells = take_record(&mut rest, separator).unwrap_or_default();
        let header_lines = opening[..opening.len() - rest.len()].lines().count().max(1);
        let header = without_empty_end(cells.iter().map(|cell| cell.replace('\n', " ")).collect());
        Self { separator, header, lines_above, header_lines }
    }

    /// The formats of research aircraft. ICARTT's first line counts the lines down to its header, and
    /// IWG1 has none, and a fixed order of columns.
    fn of_airborne_format(openings: &[&str]) -> Option<Self> {
        let (mut first, separator) = (*openings.first()?, Separator::Character(','));
        let cells = take_record(&mut first, separator)?;
        if cells[0].eq_ignore_ascii_case("IWG1") && count_values(&cells) > 0 {
            let mut header = column_numbers(cells.len());
            header.iter_mut().zip(IWG1).for_each(|(name, usual)| *name = (*usual).to_owned());
            return Some(Self { separator, header, lines_above: 0, header_lines: 0 });
        }
        let above = cells[0].parse::<usize>().ok()?.checked_sub(1)?;
        let start = Self::at(openings.get(above)?, above, separator);
        (cells.get(1)? == "1001" && count_values(&start.header) == 0 && start.header.len() > 2)
            .then_some(start)
    }

    /// The first line that `is_header` takes under some separator.
    pub fn of_header(text: &Text, is_header: IsHeader) -> Result<Option<Self>> {
        let openings = openings(text)?;
        if let Some(start) = Self::of_airborne_format(&openings) {
            return Ok(Some(start));
        }
        // Blanks come last: a title such as "latitude and longitude" splits on them too.
        let (marked, blanks) = Separator::ALL.split_at(4);
        for separators in [marked, blanks] {
            let mut found: Option<Self> = None;
            for (above, opening) in openings.iter().enumerate() {
                let mut readings = separators.iter().map(|&s| Self::at(opening, above, s));
                let fits = |start: &Self| start.header.len() > 1 && is_header(&start.header);
                if found.is_some() && opening.starts_with('#') {
                    continue;
                }
                // Of two that fit with no data between them, the first is a title.
                match readings.find(fits) {
                    Some(start) if found.is_none() || count_values(&start.header) == 0 => {
                        found = Some(start)
                    }
                    _ if found.is_some() && has_digit(opening) => break,
                    _ => {}
                }
            }
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// The widest line, to stand in for a header so that a reader can say which column it misses.
    pub fn of_widest_line(text: &Text) -> Result<Self> {
        let mut widest = Self::at("", 0, Separator::Blanks);
        for (above, opening) in openings(text)?.into_iter().enumerate() {
            for &separator in &Separator::ALL[..4] {
                let start = Self::at(opening, above, separator);
                if start.header.len() > widest.header.len() {
                    widest = start;
                }
            }
        }
        Ok(widest)
    }

    /// The first line that is no remark. It is a row if it holds two numbers, and else a header.
    pub fn of_first_record(text: &Text) -> Result<Option<Self>> {
        let openings = openings(text)?;
        let is_content = |opening: &&str| !opening.starts_with(['#', '%', '\n']);
        let Some(lines_above) = openings.iter().position(is_content) else { return Ok(None) };
        let record = |line: usize, separator| {
            let mut rest = *openings.get(line)?;
            take_record(&mut rest, separator)
        };
        for separator in Separator::ALL {
            let first = record(lines_above, separator).unwrap_or_default();
            let second = record(lines_above + 1, separator).unwrap_or_default();
            let has_row_below = first.len() == second.len() && count_values(&second) >= 2;
            // A few years among the names do not make a header a row.
            let is_row = count_values(&first) >= 2
                && !(has_row_below && count_values(&first) + 2 <= count_values(&second));
            if is_row {
                let header = column_numbers(first.len());
                return Ok(Some(Self { separator, header, lines_above, header_lines: 0 }));
            }
            if has_row_below {
                return Ok(Some(Self::at(openings[lines_above], lines_above, separator)));
            }
        }
        Ok(None)
    }

    /// Reads the rest of the text.
    pub fn body(&self, text: &Text) -> Result<Body> {
        let remarks = text.body.lines().take(self.lines_above).map(Into::into).collect();
        let mut body = Body { remarks, ..Body::default() };
        let skipped = self.lines_above + self.header_lines;
        let mut rest = text.body.splitn(skipped + 1, '\n').nth(skipped).unwrap_or_default();
        let (mut number, mut tally) = (skipped + 1, Tally::new(&text.name, 3 * text.body.len()));
        while !rest.is_empty() {
            let before = rest;
            let line = rest.split('\n').next().unwrap_or_default();
            if line.len() > 1 << 22 || self.header.len() > MAX_COLUMNS {
                return Err(too_large(&text.name));
            }
            let cells = take_record(&mut rest, self.separator)
                .ok_or_else(|| unclosed_quote(text, number))?;
            tally.add(&cells)?;
            self.sort(line, Row { number, cells }, &mut body);
            number += before[..before.len() - rest.len()].matches('\n').count();
        }
        Ok(body)
    }

    fn sort(&self, line: &str, row: Row, body: &mut Body) {
        let cells = &row.cells;
        let is_rule = cells.iter().all(|cell| cell.chars().all(|c| c == '-' || c == '='));
        if is_rule || (self.header_lines > 0 && *cells == self.header) {
            return;
        }
        if !(line.starts_with("# ") || (line.starts_with('#') && cells.len() == 1)) {
            return body.rows.push(row);
        }
        let has_point = cells.iter().any(|cell| cell.to_uppercase().starts_with("POINT"));
        let has_data = count_values(cells) >= 2 || has_point;
        // Between blanks, the `#` is a cell of its own.
        let first = if cells[0] == "#" { cells.get(1) } else { cells.first() };
        let hides_number = first.is_some_and(|cell| is_value(cell.trim_start_matches('#')));
        let is_full = cells.len() >= self.header.len();
        if has_data && is_full && !hides_number && self.separator != Separator::Blanks {
            body.rows.push(row);
        } else if is_full && (has_data || hides_number) {
            body.commented_out.push(row.number);
        } else if body.rows.is_empty() && body.remarks.len() < 2 * MAX_LINES_ABOVE_HEADER {
            body.remarks.push(line.to_owned());
        }
    }
}
