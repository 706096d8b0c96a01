//! A flight's track: a file of places with a time, an altitude and perhaps an attitude on each row.

mod altitude;
mod attitude;
mod checks;
mod clock;
mod columns;
mod dates;

use haps_source::{Result, count, unpacked};
use haps_tables::Points;

use crate::places::degrees::candidates;
use crate::sheet::table::Sheet;
use crate::{Axis, Findings, Part, PlaceOptions, Places};

pub use altitude::fleet_altitudes_m;
pub(crate) use columns::has_time_and_altitude;
use columns::{Columns, is_blank};

/// A flight's logged poses. A track has at least two rows, in rising time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Track {
    /// The seconds since the first row.
    pub time_s: Vec<f64>,
    /// With latitudes and longitudes, `x_m` and `y_m` are zero until a projection fills them.
    pub points: Points,
    /// The height above the sea in each row.
    pub altitude_m: Vec<f64>,
    /// The heading in each row, clockwise from north, if the file has it.
    pub heading_deg: Option<Vec<f64>>,
    /// The pitch in each row, if the file has it.
    pub pitch_deg: Option<Vec<f64>>,
    /// The roll in each row, if the file has it.
    pub roll_deg: Option<Vec<f64>>,
    /// Which columns were taken.
    pub columns: String,
    /// What was noticed while the file was read.
    pub findings: Findings,
}

/// What the pipeline says about a track, in place of a guess. Each is the key of `[flight]` with
/// that name, and takes its words.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TrackOptions<'a> {
    /// The columns of the positions, and the file's encoding.
    pub places: PlaceOptions<'a>,
    /// The column of times.
    pub time_column: Option<&'a str>,
    /// The unit of times that are numbers.
    pub time_unit: Option<&'a str>,
    /// The form of times that are text.
    pub time_format: Option<&'a str>,
    /// The column of altitudes.
    pub altitude_column: Option<&'a str>,
    /// The unit of the altitudes.
    pub altitude_unit: Option<&'a str>,
    /// The column of headings.
    pub heading_column: Option<&'a str>,
    /// The column of pitch angles.
    pub pitch_column: Option<&'a str>,
    /// The column of roll angles.
    pub roll_column: Option<&'a str>,
    /// The unit of heading, pitch and roll.
    pub angle_unit: Option<&'a str>,
    /// The layer that holds the track, if its file has several.
    pub layer: Option<&'a str>,
    /// A rule that keeps some of the rows.
    pub rows: Option<&'a str>,
    /// The altitude below which rows are left out.
    pub min_altitude_km: Option<f64>,
    /// The first and the last second that are kept.
    pub window_s: Option<[f64; 2]>,
    /// Whether faulty rows are left out, and not refused.
    pub repair: bool,
}

/// Leaves out the rows in which a logger had no fix, or no value in one of `needed`.
fn leave_out_blanks(sheet: &mut Sheet, needed: &[usize], places: &PlaceOptions) {
    let axis = |named: Option<&str>, axis| match named {
        Some(name) => sheet.named(name, "").ok(),
        None => candidates(&sheet.header, axis).first().copied(),
    };
    let position =
        axis(places.latitude, Axis::Latitude).zip(axis(places.longitude, Axis::Longitude));
    let columns: Vec<usize> =
        needed.iter().copied().chain(position.into_iter().flat_map(<[usize; 2]>::from)).collect();
    let lacks = |&row: &usize| {
        let cells = &sheet.rows[row].cells;
        columns.iter().any(|&column| cells.get(column).is_some_and(|cell| is_blank(cell)))
    };
    let blank: Vec<usize> = (0..sheet.rows.len()).filter(lacks).collect();
    // With too few left, the error about the first blank cell says more.
    if !blank.is_empty() && blank.len() + 2 <= sheet.rows.len() {
        let (rows, which) = (count(blank.len(), "row"), sheet.rows_listed(&blank));
        sheet.warnings.push(format!("left out {rows} with a missing value ({which})"));
        sheet.retain(|row| blank.binary_search(&row).is_err());
    }
}

impl Track {
    /// Reads the bytes of a track's file, which messages call `name`, and guesses what `options` do not say.
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<Self> {
        Self::read_with(name, bytes, &TrackOptions { places: *options, ..TrackOptions::default() })
    }

    /// Reads the bytes of a track's file under the keys of `[flight]`.
    pub fn read_with(name: &str, bytes: &[u8], options: &TrackOptions) -> Result<Self> {
        let bytes = &*unpacked(name, bytes)?;
        let mut sheet = options.places.open(
            name,
            bytes,
            &Part { keys: "flight.", layer: options.layer, rows: options.rows },
        )?;
        // A file that has no positions is told so, before what else it lacks.
        let found = Columns::find(&mut sheet, options);
        found
            .iter()
            .for_each(|columns| leave_out_blanks(&mut sheet, &columns.all(), &options.places));
        let (Places { points, columns: placed }, cells) =
            Places::of_sheet(sheet, bytes, &options.places)?;
        let (mut sheet, columns) = (cells.sheet, found?);
        let (clock, altitude) = (
            clock::read(&mut sheet, &columns.time, options)?,
            altitude::read(&sheet, columns.altitude, options.altitude_unit, "flight")?,
        );
        let mut track = Self {
            time_s: clock.time_s,
            points,
            altitude_m: altitude.0,
            heading_deg: None,
            pitch_deg: None,
            roll_deg: None,
            columns: String::new(),
            findings: Findings::default(),
        };
        let angles = attitude::read(&mut sheet, columns.angles, options, &mut track)?;
        let notes_before = sheet.notes.len();
        let mut track = checks::vetted(track, &mut sheet, options, clock.unit_is_assumed)?;
        let taken = [vec![clock.source, altitude.1], angles, vec![placed]].concat().join(", ");
        track.columns = [&[taken], &sheet.notes[notes_before..]].concat().join("; ");
        track.findings = sheet.findings(&track.columns);
        Ok(track)
    }

    /// The time from the first row to the last.
    pub fn duration_s(&self) -> f64 {
        self.time_s.last().copied().unwrap_or(0.0)
    }

    /// Metres east and north from one row to another, near enough for a check.
    fn leg_m(&self, from: usize, to: usize) -> [f64; 2] {
        const DEGREE_M: f64 = 111_195.0;
        let (Some(north), Some(east)) = (&self.points.latitude_deg, &self.points.longitude_deg)
        else {
            let [from, to] = [from, to].map(|row| self.points.xy(row));
            return [to[0] - from[0], to[1] - from[1]];
        };
        let across = ((north[from] + north[to]) / 2.0).to_radians().cos();
        [
            DEGREE_M * across * wrapped_deg(east[to] - east[from]),
            DEGREE_M * (north[to] - north[from]),
        ]
    }

    fn distance_m(&self, from: usize, to: usize) -> f64 {
        let [east, north] = self.leg_m(from, to);
        east.hypot(north)
    }

    /// The length of the track's path over the ground.
    pub fn length_m(&self) -> f64 {
        (1..self.time_s.len()).map(|row| self.distance_m(row - 1, row)).sum()
    }

    /// These `rows` in this order, with the time counted from the first.
    fn subset(&self, rows: &[usize]) -> Self {
        let of = |all: &Vec<f64>| rows.iter().map(|&row| all[row]).collect::<Vec<f64>>();
        Self {
            time_s: rows.iter().map(|&row| self.time_s[row] - self.time_s[rows[0]]).collect(),
            points: self.points.subset(rows.iter().copied()),
            altitude_m: of(&self.altitude_m),
            heading_deg: self.heading_deg.as_ref().map(of),
            pitch_deg: self.pitch_deg.as_ref().map(of),
            roll_deg: self.roll_deg.as_ref().map(of),
            columns: self.columns.clone(),
            findings: self.findings.clone(),
        }
    }
}

/// The same direction as an angle from −180° to 180°.
fn wrapped_deg(angle_deg: f64) -> f64 {
    angle_deg - 360.0 * (angle_deg / 360.0).round()
}

/// The median of `values`: the upper of two middle values, and 0 if there are none.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
