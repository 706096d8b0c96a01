//! A track's heading, pitch and roll, and whether they are in degrees.

use std::f64::consts::TAU;

use haps_source::Result;

use super::columns::ANGLES;
use super::{Track, TrackOptions, median, wrapped_deg};
use crate::sheet::columns::in_radians;
use crate::sheet::heading::terms;
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;

const MOST_DEG: [f64; 3] = [360.0, 90.0, 360.0];

/// The degrees in the unit that a column's name gives.
fn stated_scale(name: &str) -> Option<f64> {
    let has = |start: &str| terms(name).iter().any(|word| word.starts_with(start));
    if in_radians(name) {
        Some(1f64.to_degrees())
    } else if has("cdeg") || has("centideg") {
        Some(0.01)
    } else {
        (has("deg") || name.contains('°')).then_some(1.0)
    }
}

/// The median angle between the heading and the direction of motion, if the unit of `headings` is
/// `scale` degrees.
fn crab_deg(track: &Track, headings: &[f64], scale: f64) -> f64 {
    let legs = (1..headings.len()).filter(|&row| track.distance_m(row - 1, row) > 0.0);
    median(legs.map(|row| {
        let [east, north] = track.leg_m(row - 1, row);
        wrapped_deg(east.atan2(north).to_degrees() - scale * headings[row - 1]).abs()
    }))
}

/// The degrees in the unit of the `bare` columns, whose names give no unit. Angles that all stay within
/// ±2π are taken as radians if the headings then follow the motion.
fn guessed_scale(sheet: &mut Sheet, bare: &[Option<&Vec<f64>>; 3], track: &Track) -> f64 {
    let reach =
        bare.iter().flatten().copied().flatten().fold(0.0, |most, angle| angle.abs().max(most));
    let is_whole = bare.iter().flatten().copied().flatten().all(|angle| angle.fract() == 0.0);
    if reach > TAU + 0.01 || is_whole {
        return 1.0;
    }
    let crabs = bare[0]
        .map(|headings| [1.0, 1f64.to_degrees()].map(|scale| crab_deg(track, headings, scale)));
    match crabs {
        Some([degrees, radians]) if radians + 20.0 < degrees => return 1f64.to_degrees(),
        Some([degrees, radians]) if degrees + 20.0 < radians => {}
        None if reach > 1.0 => {}
        _ => sheet.warnings.push(format!("no angle passes {reach:.2}, so they may be radians, and they are read as degrees; set flight.angle_unit to rad or deg")),
    }
    1.0
}

/// Gives `track` the angles in `columns`, and returns their sources for the note.
pub(super) fn read(
    sheet: &mut Sheet,
    columns: [Option<usize>; 3],
    options: &TrackOptions,
    track: &mut Track,
) -> Result<Vec<String>> {
    let parse = |cell: &str| {
        parse_decimal(cell.trim_end_matches('°')).ok_or("is not a finite number".to_owned())
    };
    let [heading, pitch, roll] =
        columns.map(|column| column.map(|at| sheet.column(at, parse)).transpose());
    let mut angles = [heading?, pitch?, roll?];
    let stated =
        columns.map(|column| stated_scale(options.angle_unit.unwrap_or(&sheet.header[column?])));
    let guessed = guessed_scale(
        sheet,
        &[0, 1, 2].map(|at| angles[at].as_ref().filter(|_| stated[at].is_none())),
        track,
    );
    let mut sources = Vec::new();
    for (at, values) in angles.iter_mut().enumerate() {
        let (Some(column), Some(values)) = (columns[at], values) else { continue };
        let (scale, name) = (stated[at].unwrap_or(guessed), sheet.listed(&[column]));
        values.iter_mut().for_each(|angle| *angle *= scale);
        // A turn of radians is written rounded.
        if let Some(row) = values.iter().position(|angle| angle.abs() > MOST_DEG[at] + 0.5) {
            let cause = format!("is not from -{0} to {0} degrees", MOST_DEG[at]);
            return Err(sheet
                .cell_fault(row, column, &cause)
                .help("correct it, or set flight.angle_unit"));
        }
        values.iter_mut().for_each(|angle| *angle = angle.clamp(-MOST_DEG[at], MOST_DEG[at]));
        let unit = match (stated[at], scale) {
            (_, 1.0) => "",
            (_, 0.01) => " in hundredths of a degree",
            (Some(_), _) => " in radians",
            (None, _) => {
                " in radians (since the nose then follows the motion; flight.angle_unit overrides it)"
            }
        };
        sources.push(format!("{} from {name}{unit}", ANGLES[at][0]));
        if terms(&sheet.header[column]).iter().any(|word| word.starts_with("mag")) {
            sheet.warnings.push(format!("{name} counts from magnetic north, and is read as from true north; add the declination with hardware.yaw_deg"));
        }
    }
    [track.heading_deg, track.pitch_deg, track.roll_deg] = angles;
    Ok(sources)
}
