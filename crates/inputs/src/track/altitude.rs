//! A column of altitudes, of a track or of a fleet.

use haps_source::{Result, printable};

use super::columns::{ALTITUDE, choose, usual};
use crate::BadCells;
use crate::sheet::heading::terms;
use crate::sheet::lengths::Length;
use crate::sheet::number::Marks;
use crate::sheet::table::{Sheet, within};

/// A platform that is lower is on the ground, or leaving it.
pub(super) const LOWEST_M: f64 = 100.0;
/// In a list of places, a lower altitude may be the ground's.
const ABOVE_TOWNS_M: f64 = 5500.0;
const FOOT_M: f64 = 0.3048;

/// The metres in the unit that `text` gives, without any number before it, and that unit's name.
fn unit_in(text: &str) -> Option<(f64, &'static str)> {
    let special = |word: &String| match word.as_str() {
        "fl" | "hft" | "flightlevel" => Some((100.0 * FOOT_M, "hundreds of feet")),
        "kft" => Some((1000.0 * FOOT_M, "thousands of feet")),
        _ => None,
    };
    let terms = terms(text);
    let plain = || Length::of_column(text).or_else(|| Length::called(terms.last()?));
    terms.iter().find_map(special).or_else(|| plain().map(|unit| (unit.metres, unit.symbol)))
}

/// The multiple of its unit that a column's name gives, such as 100 in `altitude (100 ft)` or in
/// `hundreds of feet`.
fn multiple_in(name: &str) -> Option<f64> {
    terms(&name.replace("1,000", "1000")).iter().find_map(|word| match word.as_str() {
        "10" | "tens" => Some(10.0),
        "100" | "hundreds" => Some(100.0),
        "1000" | "thousands" => Some(1000.0),
        _ => None,
    })
}

/// ICARTT gives each column a line of its name and its unit, above the header.
fn unit_in_remarks(sheet: &Sheet, name: &str) -> Option<(f64, &'static str)> {
    sheet.remarks.iter().find_map(|line| {
        let mut cells = line.split(',').map(str::trim);
        cells.next().filter(|own| own.eq_ignore_ascii_case(name)).and(unit_in(cells.next()?))
    })
}

/// A cell such as `19.5 km` or `FL600` as its number, and the metres in its unit.
fn with_unit(cell: &str) -> Option<(&str, f64)> {
    let number = cell.trim_matches(|c: char| c.is_alphabetic() || c.is_whitespace());
    Some((number, unit_in(cell.replacen(number, "", 1).trim())?.0)).filter(|_| !number.is_empty())
}

/// The altitudes in `column` in metres, and their source for the note. `unit` is the value of the key
/// `altitude_unit` in `section`.
pub(super) fn read(
    sheet: &Sheet,
    column: usize,
    unit: Option<&str>,
    section: &str,
) -> Result<(Vec<f64>, String)> {
    let name = &sheet.header[column];
    let written = unit_in(name).or_else(|| unit_in_remarks(sheet, name));
    if sheet.cells(column).any(|cell| with_unit(cell).is_some()) {
        let stated = unit.and_then(unit_in).or(written).map(|unit| unit.0);
        let numbers = sheet.cells(column).map(|cell| with_unit(cell).map_or(cell, |own| own.0));
        let marks = Marks::shown_by(numbers);
        let values = sheet.column(column, |cell| {
            let (number, metres) = with_unit(cell)
                .or(stated.map(|metres| (cell, metres)))
                .ok_or("gives no unit, as the others do")?;
            within(marks.parse(number)? * metres, -1e4, 2e6).map_err(|cause| cause + " m")
        })?;
        return Ok((
            values,
            format!("altitude from {} in the unit of each cell", sheet.listed(&[column])),
        ));
    }
    let Some(unit) = unit.and_then(unit_in).or(written) else {
        return Err(sheet
            .header_error(format!("column `{}` does not give its unit", printable(name, 60)))
            .help(format!("set {section}.altitude_unit to m, km or ft, or call it altitude_m, altitude_km or altitude_ft")));
    };
    let multiple = multiple_in(name).filter(|_| written == Some(unit));
    let metres = unit.0 * multiple.unwrap_or(1.0);
    let values = sheet.numbers(column, -1e4 / metres, 2e6 / metres)?;
    let times = multiple.map_or(String::new(), |multiple| format!("units of {multiple} "));
    let source = format!("altitude from {} in {times}{}", sheet.listed(&[column]), unit.1);
    Ok((values.into_iter().map(|value| value * metres).collect(), source))
}

/// Each platform's own altitude and its source, if the file of a fleet has those. `column` and `unit`
/// are the keys of `[platform]`. `said` is the note on its other columns.
pub fn fleet_altitudes_m(
    cells: &mut BadCells,
    column: Option<&str>,
    unit: Option<&str>,
    said: &str,
) -> Result<Option<(Vec<f64>, String)>> {
    let sheet = &mut cells.sheet;
    let is_asked = column.is_some() || unit.is_some();
    let Some(column) = choose(sheet, ALTITUDE, column, "platform.altitude_column")? else {
        if unit.is_some() && usual(sheet, ALTITUDE).is_empty() {
            return Err(sheet
                .header_error("platform.altitude_unit is set, and no column holds the altitude")
                .help("name it with platform.altitude_column"));
        }
        return Ok(None);
    };
    let found = read(sheet, column, unit, "platform");
    let is_aloft =
        |found: &(Vec<f64>, String)| found.0.iter().all(|&metres| metres >= ABOVE_TOWNS_M);
    if !is_asked && !found.as_ref().is_ok_and(is_aloft) {
        cells.findings.warnings.push(format!(
            "{} is passed over, since it has no unit, or is low enough to be the ground's; set platform.altitude_column and platform.altitude_unit to fly at it, or the first to \"none\"",
            sheet.listed(&[column])
        ));
        return Ok(None);
    }
    let (altitudes_m, source) = found?;
    if let Some(row) = altitudes_m.iter().position(|&metres| metres < LOWEST_M) {
        let cause = format!("this platform is on the ground, at {} m", altitudes_m[row]);
        return Err(sheet.row_error(row, cause).help("correct it, or set platform.altitude_unit"));
    }
    cells.findings = sheet.findings(&format!("{said}{source}"));
    Ok(Some((altitudes_m, source)))
}
