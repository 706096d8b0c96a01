//! Checks that a track is plausible: which rows count, and whether any craft could fly them.

use haps_source::{Result, count};

use super::altitude::LOWEST_M;
use super::dates::DAY_S;
use super::{Track, TrackOptions, median, wrapped_deg};
use crate::sheet::table::Sheet;

/// Each of these pairs holds the value that brings a warning, and the one that is refused. No aircraft
/// has passed 1000 m/s, and only a rocket climbs at more than a few hundred.
const SPEED_M_S: [f64; 2] = [400.0, 1100.0];
const CLIMB_M_S: [f64; 2] = [150.0, 2500.0];
const TILT_DEG: [f64; 2] = [60.0, 80.0];
const DURATION_S: [f64; 2] = [366.0 * DAY_S, 3660.0 * DAY_S];
/// Above this a platform is in orbit, and may have that speed.
const SPACE_M: f64 = 150e3;
const ORBIT_M_S: f64 = 9000.0;
/// The highest balloon reached 53 km.
const HIGHEST_M: f64 = 54e3;
/// The error that a logged position may have.
const JITTER_M: f64 = 200.0;

struct Vetting<'a> {
    track: &'a Track,
    sheet: &'a mut Sheet,
    /// The rows that are kept so far, in order.
    rows: Vec<usize>,
}

impl Vetting<'_> {
    /// Keeps the rows that `is_kept` accepts, given the last row kept. Returns a remark on the rows
    /// that were left out, if any.
    fn keep(
        &mut self,
        why: &str,
        is_kept: impl Fn(Option<usize>, usize) -> bool,
    ) -> Option<String> {
        let (mut kept, mut left_out) = (Vec::new(), Vec::new());
        for &row in &self.rows {
            if is_kept(kept.last().copied(), row) { &mut kept } else { &mut left_out }.push(row);
        }
        self.rows = kept;
        let (rows, which) = (count(left_out.len(), "row"), self.sheet.rows_listed(&left_out));
        (!left_out.is_empty()).then(|| format!("left out {rows} {why} ({which})"))
    }

    /// A receiver with no fix gives 0° N, 0° E, far from where the platform is.
    fn leave_out_null_island(&mut self) {
        let points = &self.track.points;
        let (Some(north), Some(east)) = (&points.latitude_deg, &points.longitude_deg) else {
            return;
        };
        let offset_deg = |row: usize| north[row].abs().max(east[row].abs());
        let mut others =
            self.rows.iter().map(|&row| offset_deg(row)).filter(|&offset| offset > 0.0).peekable();
        if others.peek().is_some() && others.all(|offset| offset > 0.5) {
            let said = self
                .keep("at 0° N, 0° E, where there was no fix", |_, row| offset_deg(row) > 0.0);
            self.sheet.warnings.extend(said);
        }
    }

    fn leave_out_low_rows(&mut self, least_km: Option<f64>) -> Result<()> {
        let altitude_m = &self.track.altitude_m;
        if let Some(least_km) = least_km {
            let said = self
                .keep(&format!("below {least_km} km"), |_, row| altitude_m[row] >= 1e3 * least_km);
            self.sheet.notes.extend(said);
        }
        let Some(&row) = self.rows.iter().find(|&&row| altitude_m[row] < LOWEST_M) else {
            return Ok(());
        };
        Err(self
            .sheet
            .row_error(row, format!("the platform is on the ground here, at {:.0} m", altitude_m[row]))
            .help("leave out the take-off and the landing with flight.min_altitude_km, or set flight.altitude_unit"))
    }

    fn put_in_order(&mut self, repairs: bool) -> Result<()> {
        let (track, time_s) = (self.track, &self.track.time_s);
        if repairs {
            self.rows.sort_by(|&a, &b| time_s[a].total_cmp(&time_s[b]));
        }
        let is_repeat = |last: usize, row: usize| {
            time_s[last] == time_s[row] && (repairs || track.distance_m(last, row) == 0.0)
        };
        let said = self.keep("with the time of the row before", |last, row| {
            !last.is_some_and(|last| is_repeat(last, row))
        });
        self.sheet.notes.extend(said);
        let Some(&[before, row]) =
            self.rows.array_windows().find(|&&[a, b]| time_s[b] <= time_s[a])
        else {
            return Ok(());
        };
        let cause = if time_s[row] < time_s[before] {
            "the time runs backward here"
        } else {
            "the time is that of the row before"
        };
        Err(self.sheet.row_error(row, cause).help("flight.repair = true sorts the rows and leaves out repeats; flight.rows chooses one craft of several"))
    }

    /// The least speed and rate of climb that explain two rows, in m/s. An orbit's speed counts as 0.
    fn rates(track: &Track, from: usize, to: usize) -> [f64; 2] {
        let (seconds, altitude_m) =
            ((track.time_s[to] - track.time_s[from]).abs(), &track.altitude_m);
        let [speed, climb] =
            [track.distance_m(from, to), (altitude_m[to] - altitude_m[from]).abs()]
                .map(|metres| (metres - JITTER_M).max(0.0) / seconds);
        [
            if altitude_m[from].min(altitude_m[to]) > SPACE_M && speed < ORBIT_M_S {
                0.0
            } else {
                speed
            },
            climb,
        ]
    }

    /// Leaves out the rows that cannot be reached from the middle of the longest sound stretch.
    fn leave_out_jumps(&mut self) {
        let track = self.track;
        let is_possible = |from: usize, to: usize| {
            let [speed, climb] = Self::rates(track, from, to);
            speed <= SPEED_M_S[1] && climb <= CLIMB_M_S[0].max(SPEED_M_S[0])
        };
        let longest = self
            .rows
            .chunk_by(|&a, &b| is_possible(a, b))
            .rev()
            .max_by_key(|stretch| stretch.len());
        let Some(&anchor) = longest.and_then(<[_]>::first) else { return };
        let is_before = |row: usize| track.time_s[row] < track.time_s[anchor];
        let said = self.keep("that nothing could fly to", |last, row| match last {
            _ if row == anchor => true,
            _ if is_before(row) && !is_possible(row, anchor) => false,
            last => last.is_none_or(|last| is_possible(last, row)),
        });
        self.sheet.warnings.extend(said);
    }

    fn check_legs(&mut self) -> Result<()> {
        let track = self.track;
        // Each row is also set against one far back, since short legs hide under the jitter.
        let back = |at: usize| {
            [at - 1, at.saturating_sub(100)].map(|from| [self.rows[from], self.rows[at]])
        };
        let legs: Vec<[usize; 2]> = (1..self.rows.len()).flat_map(back).collect();
        for (at, bounds) in [SPEED_M_S, CLIMB_M_S].into_iter().enumerate() {
            let over = |bound: f64| {
                legs.iter().find(|&&[from, to]| Self::rates(track, from, to)[at] > bound)
            };
            let Some(&[from, to]) = over(bounds[1]).or(over(bounds[0])) else { continue };
            let (metres, verb, quantity, cure) = match at {
                0 => (
                    track.distance_m(from, to),
                    "moves",
                    "speed",
                    "flight.time_unit if the time is misread, flight.rows if there are several craft",
                ),
                _ => (
                    (track.altitude_m[to] - track.altitude_m[from]).abs(),
                    "climbs or falls",
                    "rate of climb",
                    "flight.altitude_unit or flight.time_unit if one is misread",
                ),
            };
            let seconds = track.time_s[to] - track.time_s[from];
            let cause = format!(
                "the platform {verb} {:.1} km in {} s, a {quantity} of {:.0} m/s",
                metres / 1e3,
                (seconds * 1e4).round() / 1e4,
                metres / seconds
            );
            let cure = format!("set {cure}, or flight.repair = true to leave out stray rows");
            if over(bounds[1]).is_some() {
                return Err(self.sheet.row_error(to, cause).help(cure));
            }
            self.sheet
                .warnings
                .push(format!("at {} {cause}; {cure}", self.sheet.rows_listed(&[to])));
        }
        Ok(())
    }
}

fn check_duration(track: &Track, sheet: &mut Sheet, unit_is_assumed: bool) -> Result<()> {
    let (seconds, cure) = (track.duration_s(), "set flight.time_unit, or flight.time_column");
    let lasts = match seconds {
        ..DAY_S => format!("the track lasts {} s", (seconds * 1e4).round() / 1e4),
        _ => format!("the track lasts {:.0} days", seconds / DAY_S),
    };
    if seconds > DURATION_S[1] || (unit_is_assumed && seconds < 1.0) {
        return Err(sheet.header_error(lasts).help(cure));
    }
    let (length_m, steps_s) =
        (track.length_m(), || track.time_s.windows(2).map(|pair| pair[1] - pair[0]));
    if seconds > DURATION_S[0]
        || (unit_is_assumed && length_m > JITTER_M && length_m < 0.5 * seconds)
    {
        sheet.warnings.push(format!(
            "{lasts}, at a mean speed of {:.3} m/s; if the time is misread, {cure}",
            length_m / seconds
        ));
    }
    let (row, gap_s) = steps_s()
        .enumerate()
        .fold((0, 0.0), |most, step| if step.1 > most.1 { step } else { most });
    let usual_s = median(steps_s().enumerate().filter(|step| step.0 != row).map(|step| step.1));
    if usual_s > 0.0 && gap_s > (20.0 * usual_s).max(0.05 * seconds).max(60.0) {
        sheet.warnings.push(format!(
            "there is a gap of {:.1} minutes, {:.0}% of the track, in which the poses are only interpolated; flight.window_s = [0, {}] keeps what comes before it",
            gap_s / 60.0,
            100.0 * gap_s / seconds,
            track.time_s[row].ceil()
        ));
    }
    Ok(())
}

fn check_height(track: &Track, sheet: &mut Sheet) {
    let highest_m = track.altitude_m.iter().copied().fold(0.0, f64::max);
    let is_orbit = highest_m > SPACE_M && track.length_m() > 3000.0 * track.duration_s();
    if highest_m < 1000.0 || (highest_m > HIGHEST_M && !is_orbit) {
        sheet.warnings.push(format!("the highest altitude is {highest_m:.0} m; if its unit is misread, set flight.altitude_unit"));
    }
}

fn check_tilt(track: &Track, sheet: &mut Sheet, options: &TrackOptions) -> Result<()> {
    let tilts = [
        ("pitch", &track.pitch_deg, options.pitch_column),
        ("roll", &track.roll_deg, options.roll_column),
    ];
    for (role, angles, named) in tilts {
        let sizes = || angles.iter().flatten().map(|&angle| wrapped_deg(angle).abs());
        let (usual, most) = (median(sizes()), sizes().fold(0.0, f64::max));
        let cure = format!(
            "if the column is not the platform's, set flight.{role}_column to another or to \"none\""
        );
        if usual > TILT_DEG[1] && named.is_none() {
            return Err(sheet
                .header_error(format!(
                    "the {role} is {usual:.0}° for most of the track, and nothing flies so"
                ))
                .help(cure));
        }
        if most > TILT_DEG[0] {
            sheet.warnings.push(format!("the {role} reaches {most:.0}°; {cure}"));
        }
    }
    Ok(())
}

/// The rows of `track` that count, or an error if no craft could fly them. `track` has a row for each
/// row of `sheet`.
pub(super) fn vetted(
    track: Track,
    sheet: &mut Sheet,
    options: &TrackOptions,
    unit_is_assumed: bool,
) -> Result<Track> {
    let mut vetting = Vetting { track: &track, sheet, rows: (0..track.time_s.len()).collect() };
    vetting.leave_out_null_island();
    vetting.leave_out_low_rows(options.min_altitude_km)?;
    vetting.put_in_order(options.repair)?;
    if let (Some([from_s, to_s]), Some(&first)) = (options.window_s, vetting.rows.first()) {
        let is_inside =
            |_, row: usize| (from_s..=to_s).contains(&(track.time_s[row] - track.time_s[first]));
        let said = vetting.keep("outside flight.window_s", is_inside);
        vetting.sheet.notes.extend(said);
    }
    if options.repair {
        vetting.leave_out_jumps();
    }
    if vetting.rows.len() < 2 {
        return Err(vetting
            .sheet
            .header_error("a track needs two rows or more, and fewer are left")
            .help("loosen flight.min_altitude_km or flight.window_s"));
    }
    vetting.check_legs()?;
    let track = track.subset(&vetting.rows);
    check_duration(&track, sheet, unit_is_assumed)?;
    check_height(&track, sheet);
    check_tilt(&track, sheet, options)?;
    Ok(track)
}
