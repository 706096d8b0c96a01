//! A track's times, from numbers in some unit or from text.

use haps_source::Result;

use super::TrackOptions;
use super::columns::is_blank;
use super::dates::{
    DATE_FORMS, DAY_S, clock_s, duration_s, formatted_s, instant_s, packed_s, unit_called,
};
use crate::sheet::heading::terms;
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

const PACKED: &str = "hhmmss";
/// A number in a column of dates counts days: those of a year, or a spreadsheet's since 1900.
const MOST_COUNTED_DAYS: f64 = 80_000.0;

pub(super) struct Clock {
    /// The time of each row, from an arbitrary start.
    pub time_s: Vec<f64>,
    /// The columns and the unit that were taken, for the note.
    pub source: String,
    pub unit_is_assumed: bool,
}

#[derive(Clone, Copy)]
enum Unit {
    /// The seconds in the unit, and the unit's name.
    Scale(f64, &'static str),
    /// Hours, minutes and seconds run together.
    Packed,
}

/// The unit that the key or the column's name gives. A word after `of` or `since`, as in
/// `seconds_of_day`, is not the unit.
fn stated_unit(name: &str, options: &TrackOptions) -> Option<Unit> {
    let said = options.time_unit.unwrap_or(name);
    if [PACKED, "hms"].iter().any(|packed| words(said).concat().contains(packed)) {
        return Some(Unit::Packed);
    }
    let glued = words(said).concat().strip_prefix("time").map(str::to_owned);
    let before_of =
        |words: Vec<String>| words.into_iter().take_while(|word| !is_among(word, &["of", "since"]));
    let mut all = before_of(words(said)).chain(before_of(terms(said))).chain(glued);
    all.find_map(|word| unit_called(&word)).map(|(seconds, name)| Unit::Scale(seconds, name))
}

/// The unit in which `value` is a Unix time from 1985 to 2096.
fn unix_unit(value: f64) -> Option<Unit> {
    let units = ["s", "ms", "us", "ns"].into_iter().filter_map(unit_called);
    units
        .filter(|unit| (5e8..4e9).contains(&(value * unit.0)))
        .map(|(seconds, name)| Unit::Scale(seconds, name))
        .next()
}

fn holds_numbers(sheet: &Sheet, column: usize) -> bool {
    let marks = sheet.marks(column);
    sheet.cells(column).find(|cell| !is_blank(cell)).is_some_and(|cell| marks.parse(cell).is_ok())
}

/// Whether a column counts from midnight, so that it needs the dates.
pub(super) fn is_time_of_day(sheet: &Sheet, column: usize, options: &TrackOptions) -> bool {
    if !holds_numbers(sheet, column) {
        return sheet.cells(column).find(|cell| !is_blank(cell)).and_then(clock_s).is_some();
    }
    let name = words(&sheet.header[column]).concat();
    let says_so = ["ofday", "sod", "midnight", "utc"].iter().any(|word| name.contains(word));
    let is_small = || sheet.numbers(column, 0.0, 1e9).is_ok();
    matches!(stated_unit(&sheet.header[column], options), Some(Unit::Packed))
        || (says_so && is_small())
}

/// Whether `values` step more evenly as hours, minutes and seconds than as plain numbers.
fn look_packed(values: &[f64]) -> bool {
    let unevenness = |all: &[f64]| {
        let steps = || all.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
        steps().fold(0.0, f64::max) / steps().fold(f64::MAX, f64::min)
    };
    let unpacked: Option<Vec<f64>> = values.iter().map(|&value| packed_s(value)).collect();
    unpacked.is_some_and(|seconds| unevenness(values) > 1.5 * unevenness(&seconds))
}

fn of_numbers(
    sheet: &Sheet,
    column: usize,
    options: &TrackOptions,
    warnings: &mut Vec<String>,
) -> Result<Clock> {
    let (values, name) = (sheet.numbers(column, -1e19, 1e19)?, sheet.listed(&[column]));
    let unit = stated_unit(&sheet.header[column], options).or(unix_unit(values[0]));
    let (time_s, unit_name) = match unit.unwrap_or(Unit::Scale(1.0, "seconds (assumed)")) {
        Unit::Scale(seconds, name) => {
            // A Unix time in nanoseconds has more digits than a product keeps.
            let start = if values[0].abs() > 1e9 { values[0] } else { 0.0 };
            (values.iter().map(|value| (value - start) * seconds).collect(), name)
        }
        Unit::Packed => {
            let cause = "is not hours, minutes and seconds run together";
            (sheet.column(column, |cell| clock_s(cell).ok_or(cause.to_owned()))?, PACKED)
        }
    };
    if unit.is_none() && look_packed(&values) {
        warnings.push(format!("{name} is read as seconds, and steps more evenly as hours, minutes and seconds; set flight.time_unit to hhmmss or to s"));
    }
    Ok(Clock {
        time_s,
        source: format!("time from {name} in {unit_name}"),
        unit_is_assumed: unit.is_none(),
    })
}

/// The seconds of each of `texts`, which start in `column`, by the one form that fits them all.
fn of_texts(
    sheet: &Sheet,
    column: usize,
    texts: &[String],
    pattern: Option<&str>,
) -> Result<Vec<f64>> {
    let by = |parse: &dyn Fn(&str) -> Option<f64>| -> std::result::Result<Vec<f64>, usize> {
        texts.iter().enumerate().map(|(row, text)| parse(text).ok_or(row)).collect()
    };
    let tries: Vec<_> = match pattern {
        Some(pattern) => vec![by(&|text| formatted_s(text, pattern))],
        None => {
            let dated = DATE_FORMS.iter().map(|form| by(&|text| instant_s(text, form)));
            dated.chain([by(&clock_s), by(&duration_s)]).collect()
        }
    };
    let cure = "write it as 2024-05-01T12:00:00Z, or give its form, as with flight.time_format = \"%d/%m/%Y %H:%M:%S\"";
    let mut readings = tries.iter().flatten();
    let Some(first) = readings.next() else {
        let row = tries.iter().filter_map(|tried| tried.as_ref().err()).max().copied().unwrap_or(0);
        return Err(sheet
            .cell_fault(row, column, "is neither a number nor a time that haps knows")
            .help(cure));
    };
    if readings.any(|other| !run_alike(first, other)) {
        return Err(sheet.cell_fault(0, column, "may have the day or the month first").help(cure));
    }
    Ok(first.clone())
}

fn run_alike(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(x, y)| ((x - a[0]) - (y - b[0])).abs() <= 1.0)
}

fn of_column(
    sheet: &Sheet,
    column: usize,
    options: &TrackOptions,
    warnings: &mut Vec<String>,
) -> Result<Clock> {
    if options.time_format.is_none() && holds_numbers(sheet, column) {
        return of_numbers(sheet, column, options, warnings);
    }
    joined(sheet, &[column], options)
}

fn joined(sheet: &Sheet, columns: &[usize], options: &TrackOptions) -> Result<Clock> {
    let mut texts = vec![String::new(); sheet.rows.len()];
    for &column in columns {
        let cells = sheet.column(column, |cell| Ok(cell.to_owned()))?;
        texts
            .iter_mut()
            .zip(cells)
            .for_each(|(text, cell)| *text = format!("{text} {cell}").trim().to_owned());
    }
    if options.time_unit.is_some() {
        let cause =
            format!("flight.time_unit is for numbers, and {} holds text", sheet.listed(columns));
        return Err(sheet.header_error(cause).help("remove the key"));
    }
    let time_s = of_texts(sheet, columns[0], &texts, options.time_format)?;
    Ok(Clock {
        time_s,
        source: format!("time from {}", sheet.listed(columns)),
        unit_is_assumed: false,
    })
}

/// The start of each row's day, from a column of dates or of counted days. Nothing there is a time of day.
fn midnights_s(sheet: &Sheet, column: usize) -> Result<Vec<f64>> {
    // A date such as 010524 starts with a zero, and no count does.
    let is_padded = sheet.cells(column).any(|cell| cell.len() > 3 && cell.starts_with('0'));
    if let (Ok(days), false) = (sheet.numbers(column, 0.0, MOST_COUNTED_DAYS), is_padded) {
        return Ok(days.into_iter().map(|day| day.floor() * DAY_S).collect());
    }
    let texts = sheet.column(column, |cell| Ok(cell.to_owned()))?;
    let is_date = |text: &String| DATE_FORMS.iter().any(|form| instant_s(text, form).is_some());
    // Six digits would pass for a year of four, a month and a day.
    let is_short = |text: &String| text.len() < 8 && text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some(row) = texts.iter().position(|text| is_short(text) || !is_date(text)) {
        let cure = "write it as 2024-05-01, or give the form of the date and the time together, as with flight.time_format = \"%d%m%y %H:%M:%S\"";
        return Err(sheet.cell_fault(row, column, "is not a date that haps knows").help(cure));
    }
    of_texts(sheet, column, &texts, None)
}

/// Whether these columns all give the same time.
pub(super) fn agree(sheet: &Sheet, columns: &[usize], options: &TrackOptions) -> bool {
    let read = |&column: &usize| of_column(sheet, column, options, &mut Vec::new()).ok();
    let all: Option<Vec<Clock>> = columns.iter().map(read).collect();
    all.is_some_and(|all| all.iter().all(|clock| run_alike(&clock.time_s, &all[0].time_s)))
}

pub(super) fn read(sheet: &mut Sheet, columns: &[usize], options: &TrackOptions) -> Result<Clock> {
    let mut warnings = Vec::new();
    let mut clock = match *columns {
        [column] => of_column(sheet, column, options, &mut warnings)?,
        [date, column] if options.time_format.is_none() => {
            let mut clock = of_column(sheet, column, options, &mut warnings)?;
            let days = midnights_s(sheet, date)?;
            // A count of seconds may run on past midnight, and the dates then add nothing.
            if clock.time_s.iter().all(|&seconds| seconds <= DAY_S) {
                clock.time_s.iter_mut().zip(days).for_each(|(seconds, day)| *seconds += day);
            }
            Clock {
                source: format!("{} on the date in {}", clock.source, sheet.listed(&[date])),
                ..clock
            }
        }
        _ => joined(sheet, columns, options)?,
    };
    sheet.warnings.append(&mut warnings);
    if let [column] = *columns
        && is_time_of_day(sheet, column, options)
        && pass_midnights(&mut clock.time_s)
    {
        clock.source += " (past midnight)";
    }
    Ok(clock)
}

/// Adds a day wherever a time of day falls back by most of one, and says whether any does.
fn pass_midnights(time_s: &mut [f64]) -> bool {
    let mut days_s = 0.0;
    for row in 1..time_s.len() {
        if (0.75 * DAY_S..DAY_S).contains(&(time_s[row - 1] - days_s - time_s[row])) {
            days_s += DAY_S;
        }
        time_s[row] += days_s;
    }
    days_s > 0.0
}
