//! Which columns of a track hold its time, its altitude and its angles.

use haps_source::Result;

use super::{TrackOptions, clock};
use crate::sheet::columns::{Names, matching};
use crate::sheet::heading::{beside, is_other_quantity, likeliest};
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;
use crate::sheet::words::is_among;

const TIME: Names = &["time", "timestamp", "datetime", "utc", "t", "elapsed", "seconds"];
const DATE: Names = &["date", "datum", "fecha"];
pub(super) const ALTITUDE: Names = &["altitude", "alt", "height", "z"];
pub(super) const ANGLES: [Names; 3] = [
    &["heading", "hdg", "yaw", "trueheading"],
    &["pitch", "pitchangle"],
    &["roll", "rollangle", "bank"],
];
/// Words that mark a column of another quantity, or of a commanded value and not a measured one.
#[rustfmt::skip]
const NOT_MEANT: Names = &[
    "rate", "speed", "zone", "step", "ground", "terrain", "des", "desired", "cmd", "command", "target",
    "setpoint", "sp", "selected", "input", "stick", "rc", "trim",
];
/// Words that mark a column about the payload or the surroundings, and not about the platform.
#[rustfmt::skip]
const NOT_THE_PLATFORM: Names = &[
    "gimbal", "camera", "cam", "sensor", "payload", "antenna", "mount", "telescope", "lidar", "wind", "sun",
    "solar", "prop", "propeller", "blade", "rotor", "servo", "home", "cloud", "geoid",
];
/// The value of a column's key which says that no column is to be read.
const NONE: &str = "none";

/// Whether a cell has no value: it is empty, holds a word such as `nan`, or holds one of ICARTT's marks
/// for a missing value, such as −9999.
pub(super) fn is_blank(cell: &str) -> bool {
    let nines = [-999.0, -9999.0, -99_999.0, -999_999.0, -7777.0, -8888.0];
    ["", "nan", "na", "n/a", "null", "none", "nat"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
        || (cell.starts_with('-')
            && parse_decimal(cell).is_some_and(|value| nines.contains(&value.trunc())))
}

/// The columns with one of `names`. Other words may stand beside it, unless they change its meaning.
pub(super) fn usual(sheet: &Sheet, names: Names) -> Vec<usize> {
    let mut found: Vec<usize> =
        matching(&sheet.header, names, false).iter().map(|found| found.1).collect();
    if found.is_empty() {
        let is_other = |word: &String| {
            (is_other_quantity(word) && word != "date")
                || is_among(word, NOT_MEANT)
                || is_among(word, NOT_THE_PLATFORM)
        };
        found = likeliest(&sheet.header, |name| {
            let others = beside(name, names)?;
            let is_magnetic = others.iter().any(|word| word.starts_with("mag"));
            (!others.iter().any(is_other)).then_some(u8::from(is_magnetic))
        });
    }
    found.retain(|&column| !sheet.cells(column).all(is_blank));
    found
}

/// The column that `key` has `named`, or else the only usual one.
pub(super) fn choose(
    sheet: &Sheet,
    names: Names,
    named: Option<&str>,
    key: &str,
) -> Result<Option<usize>> {
    match named {
        Some(name) if name.eq_ignore_ascii_case(NONE) => Ok(None),
        Some(name) => sheet.named(name, key).map(Some),
        None => sheet.only(&usual(sheet, names), names[0], &format!("set {key} to one of them")),
    }
}

fn missing(sheet: &Sheet, role: &str) -> haps_source::Error {
    let cause = format!("no column holds the {role}, among {}", sheet.column_list());
    sheet
        .header_error(cause)
        .help(format!("name it, or give its number from 1, with flight.{role}_column"))
}

/// The columns that give the time between them: one, or a date and a time of day, or any that the
/// key joins with `+`.
fn time(sheet: &Sheet, options: &TrackOptions) -> Result<Vec<usize>> {
    const KEY: &str = "flight.time_column";
    let column = match options.time_column {
        Some(names) if names.contains('+') && sheet.named(names, KEY).is_err() => {
            return names.split('+').map(|name| sheet.named(name.trim(), KEY)).collect();
        }
        Some(name) => Some(sheet.named(name, KEY)?),
        None => match usual(sheet, TIME) {
            found if found.len() > 1 && clock::agree(sheet, &found, options) => Some(found[0]),
            found => sheet.only(&found, "time", &format!("set {KEY} to one of them"))?,
        },
    };
    let dates = usual(sheet, DATE).into_iter().find(|&date| Some(date) != column);
    match (dates, column) {
        (Some(date), Some(column)) if clock::is_time_of_day(sheet, column, options) => {
            Ok(vec![date, column])
        }
        (date, column) => Ok(vec![column.or(date).ok_or_else(|| missing(sheet, "time"))?]),
    }
}

pub(crate) fn has_time_and_altitude(sheet: &Sheet) -> [bool; 2] {
    [TIME, ALTITUDE].map(|names| !usual(sheet, names).is_empty())
}

pub(super) struct Columns {
    pub time: Vec<usize>,
    pub altitude: usize,
    /// Heading, pitch and roll.
    pub angles: [Option<usize>; 3],
}

impl Columns {
    pub fn find(sheet: &mut Sheet, options: &TrackOptions) -> Result<Self> {
        if sheet.rows.len() < 2 {
            return Err(sheet
                .header_error("a track needs two rows or more")
                .help("for a platform that stays still, use platform.file"));
        }
        let time = time(sheet, options)?;
        let altitude = choose(sheet, ALTITUDE, options.altitude_column, "flight.altitude_column")?;
        let named = [options.heading_column, options.pitch_column, options.roll_column];
        let mut angles = [None; 3];
        for (at, names) in ANGLES.into_iter().enumerate() {
            let key = format!("flight.{}_column", names[0]);
            angles[at] = choose(sheet, names, named[at], &key)?;
            let near = (0..sheet.header.len()).find(|&column| {
                beside(&sheet.header[column], names).is_some_and(|others| {
                    others.iter().any(|word| is_among(word, NOT_THE_PLATFORM))
                })
            });
            if let (None, None, Some(near)) = (angles[at], named[at], near) {
                sheet.notes.push(format!(
                    "{} is not taken for the platform's, unless {key} says so",
                    haps_source::printable(&sheet.header[near], 60)
                ));
            }
        }
        Ok(Self { time, altitude: altitude.ok_or_else(|| missing(sheet, "altitude"))?, angles })
    }

    pub fn all(&self) -> Vec<usize> {
        self.time
            .iter()
            .chain([&self.altitude])
            .chain(self.angles.iter().flatten())
            .copied()
            .collect()
    }
}
