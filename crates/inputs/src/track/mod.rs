//! A flight's track: a file of places with a time, an altitude and perhaps an attitude on each row.

use chrono::{DateTime, NaiveDateTime, NaiveTime, Timelike};
use haps_source::Result;
use haps_tables::Points;

use crate::sheet::columns::{Names, matching};
use crate::sheet::heading::{beside, is_other_quantity, likeliest};
use crate::sheet::lengths::Length;
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};
use crate::{PlaceOptions, Places};

const TIME: Names = &["time", "timestamp", "datetime", "utc", "t", "elapsed", "seconds"];
const ALTITUDE: Names = &["altitude", "alt", "height", "z"];
const HEADING: Names = &["heading", "hdg", "yaw", "trueheading"];
const PITCH: Names = &["pitch", "pitchangle"];
const ROLL: Names = &["roll", "rollangle", "bank"];
/// A platform that is lower is on the ground, or leaving it.
const LOWEST_M: f64 = 100.0;

/// At least two rows, in rising time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Track {
    /// From the first row.
    pub time_s: Vec<f64>,
    /// With latitudes and longitudes, `x_m` and `y_m` are zero until a projection fills them.
    pub points: Points,
    pub altitude_m: Vec<f64>,
    pub heading_deg: Option<Vec<f64>>,
    pub pitch_deg: Option<Vec<f64>>,
    pub roll_deg: Option<Vec<f64>>,
    /// Which columns were taken.
    pub columns: String,
}

/// Seconds, from a date and time in ISO 8601 or from a time of day.
fn instant_s(cell: &str) -> Option<f64> {
    let text = cell.to_uppercase().replace(" UTC", "Z").replace(',', ".").replacen(' ', "T", 1);
    let zoned = || {
        DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%#z").ok().map(|time| time.to_utc())
    };
    let plain = |form| NaiveDateTime::parse_from_str(&text, form).ok().map(|time| time.and_utc());
    let dated =
        zoned().or_else(|| plain("%Y-%m-%dT%H:%M:%S%.f")).or_else(|| plain("%Y-%m-%dT%H:%M"));
    let of_day = || {
        let time = NaiveTime::parse_from_str(text.trim_end_matches('Z'), "%H:%M:%S%.f").ok()?;
        Some(f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) / 1e9)
    };
    dated.map(|time| time.timestamp_micros() as f64 / 1e6).or_else(of_day)
}

/// The seconds in the unit that a column's name gives, and that unit.
fn time_unit(name: &str) -> (f64, &'static str) {
    let unit = |word: &String| match word.as_str() {
        "ns" | "nanoseconds" => Some((1e-9, "nanoseconds")),
        "us" | "µs" | "μs" | "usec" | "microseconds" => Some((1e-6, "microseconds")),
        "ms" | "msec" | "millis" | "milliseconds" => Some((1e-3, "milliseconds")),
        "min" | "mins" | "minutes" => Some((60.0, "minutes")),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some((3600.0, "hours")),
        "d" | "day" | "days" | "jd" | "mjd" => Some((86_400.0, "days")),
        _ => None,
    };
    words(name).iter().find_map(unit).unwrap_or((1.0, "seconds"))
}

struct Reader {
    sheet: Sheet,
    taken: Vec<String>,
}

impl Reader {
    /// The column with one of `names`. Other words may stand beside it, unless they make it another
    /// quantity, as in `roll_rate`.
    fn find(&self, names: Names) -> Result<Option<usize>> {
        let mut found: Vec<usize> =
            matching(&self.sheet.header, names, false).iter().map(|found| found.1).collect();
        if found.is_empty() {
            let is_other = |word: &String| {
                is_other_quantity(word)
                    || is_among(word, &["rate", "speed", "zone", "step", "ground", "terrain"])
            };
            found = likeliest(&self.sheet.header, |name| {
                (!beside(name, names)?.iter().any(is_other)).then_some(0)
            });
        }
        self.sheet.only(&found, names[0], "keep one of them")
    }

    fn required(&self, names: Names, cure: &str) -> Result<usize> {
        let cause =
            || format!("no column holds the {}, among {}", names[0], self.sheet.column_list());
        self.find(names)?.ok_or_else(|| self.sheet.header_error(cause()).help(cure))
    }

    fn take(&mut self, role: &str, column: usize, conversion: &str) {
        self.taken.push(format!("{role} from {}{conversion}", self.sheet.listed(&[column])));
    }

    fn times_s(&mut self) -> Result<Vec<f64>> {
        let column = self.required(TIME, "call it time, with dates in ISO 8601, or time_s")?;
        let is_number = self
            .sheet
            .cells(column)
            .take(1)
            .all(|cell| self.sheet.marks(column).parse(cell).is_ok());
        let (scale, unit) =
            if is_number { time_unit(&self.sheet.header[column]) } else { (1.0, "") };
        self.take("time", column, &if is_number { format!(" in {unit}") } else { String::new() });
        let times = if is_number {
            self.sheet.numbers(column, -1e19, 1e19)?
        } else {
            let cause = "is neither a number of seconds nor text such as 2024-05-01T12:00:00Z";
            self.sheet.column(column, |cell| instant_s(cell).ok_or_else(|| cause.to_owned()))?
        };
        if let Some(row) = (1..times.len()).find(|&row| times[row] <= times[row - 1]) {
            let cause = if times[row] < times[row - 1] {
                "the time runs backward here"
            } else {
                "the time is that of the row before"
            };
            return Err(self.sheet.row_error(row, cause).help(
                "sort the rows by time and remove repeats; a flight past midnight needs dates",
            ));
        }
        Ok(times.iter().map(|time| (time - times[0]) * scale).collect())
    }

    fn altitudes_m(&mut self) -> Result<Vec<f64>> {
        let cure = "call it altitude_m, altitude_km or altitude_ft";
        let column = self.required(ALTITUDE, cure)?;
        let name = &self.sheet.header[column];
        let Some(unit) = Length::of_column(name) else {
            return Err(self
                .sheet
                .header_error(format!("column `{name}` does not give its unit"))
                .help(cure));
        };
        let written = self.sheet.numbers(column, -1e4 / unit.metres, 2e6 / unit.metres)?;
        let altitudes_m: Vec<f64> = written.iter().map(|altitude| altitude * unit.metres).collect();
        if let Some(row) = altitudes_m.iter().position(|&altitude_m| altitude_m < LOWEST_M) {
            let cause = format!(
                "the platform is on the ground here: `{name}` is {} {}",
                written[row], unit.symbol
            );
            return Err(self.sheet.row_error(row, cause).help(format!("remove the rows below {LOWEST_M} m, such as the take-off and the landing, or correct the unit in the column's name")));
        }
        self.take("altitude", column, &format!(" in {}", unit.symbol));
        Ok(altitudes_m)
    }

    fn angles_deg(&mut self, names: Names, most_deg: f64) -> Result<Option<Vec<f64>>> {
        let Some(column) = self.find(names)? else { return Ok(None) };
        self.take(names[0], column, "");
        self.sheet.degrees(column, -most_deg, most_deg).map(Some)
    }
}

impl Track {
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<Self> {
        let (Places { points, columns }, cells) = Places::read_unchecked(name, bytes, options)?;
        let mut reader = Reader { sheet: cells.sheet, taken: Vec::new() };
        if points.len() < 2 {
            return Err(reader
                .sheet
                .header_error("a track needs two rows or more")
                .help("for a platform that stays still, use platform.file"));
        }
        Ok(Self {
            time_s: reader.times_s()?,
            points,
            altitude_m: reader.altitudes_m()?,
            heading_deg: reader.angles_deg(HEADING, 360.0)?,
            pitch_deg: reader.angles_deg(PITCH, 90.0)?,
            roll_deg: reader.angles_deg(ROLL, 360.0)?,
            columns: format!("{}, {columns}", reader.taken.join(", ")),
        })
    }

    pub fn duration_s(&self) -> f64 {
        self.time_s.last().copied().unwrap_or(0.0)
    }
}
