//! A sheet as gains by direction at one frequency, whether its cuts and frequencies stand in rows
//! or in columns.

use std::f64::consts::PI;

use haps_source::{Remarks, Result, printable, some_of};

use crate::patterns::frequency::{Band, per_ghz, tokens};
use crate::patterns::gain_columns::{self, FORMATS, Trace, names};
use crate::patterns::gain_heading::{Heading, Quantity};
use crate::sheet::columns::{Names, in_radians, matching};
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;

const ANGLE: Names = &["angle", "theta", "offaxis"];
const THETA: Names = &["theta"];
const PHI: Names = &["phi"];
/// How near the carrier one of several frequencies must be, as a share of it.
const SAME_FREQUENCY: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub row: usize,
    pub theta_deg: f64,
    /// 0 in a table with one angle.
    pub phi_deg: f64,
    pub gain_dbi: f64,
}

pub(crate) struct Samples {
    pub values: Vec<Sample>,
    pub format: &'static str,
    pub band: Option<Band>,
    pub is_normalised: bool,
    /// Each φ has its own column, so that none can have been lost from the file's end.
    pub has_cuts_in_columns: bool,
}

pub(crate) fn is_header(header: &[String]) -> bool {
    let has_angle = [ANGLE, PHI].iter().any(|names| !matching(header, names, true).is_empty());
    has_angle
        && (header.iter().all(|name| name.ends_with(']'))
            || header.iter().any(|name| Heading::parse(name).quantity != Quantity::Other))
}

/// The column of the angle with one of `names`, if any. `Phi gain (dBi)` and `Phi phase` start like an
/// angle, but belong to a polarisation.
fn angle_column(sheet: &Sheet, names: Names) -> Result<Option<usize>> {
    let is_angle = |name: &String| {
        let heading = Heading::parse(name);
        let has_level = heading.scale.is_some() && !name.ends_with("[]");
        heading.quantity == Quantity::Other && !has_level && !name.to_lowercase().contains("phase")
    };
    let candidates: Vec<String> = sheet
        .header
        .iter()
        .map(|name| if is_angle(name) { name.clone() } else { String::new() })
        .collect();
    let found: Vec<usize> =
        matching(&candidates, names, true).iter().map(|found| found.1).collect();
    sheet.only(&found, names[0], FORMATS)
}

fn angles_deg(sheet: &Sheet, column: usize, remarks: &mut Remarks) -> Result<Vec<f64>> {
    let mut angles = sheet.degrees(column, -360.01, 360.01)?;
    let name = printable(&sheet.header[column], 40);
    let says_degrees =
        name.contains('°') || tokens(&name).iter().any(|word| word.starts_with("deg"));
    if in_radians(&sheet.header[column]) {
        remarks.note(format!("`{name}` is in radians"));
        // Radians are written rounded, which would part the two ends of a circle.
        for angle in &mut angles {
            let round = (*angle * 2.0).round() / 2.0;
            *angle = if (*angle - round).abs() < 0.005 { round } else { *angle };
        }
    } else if !says_degrees {
        let reach = angles.iter().fold(0.0, |reach, angle| angle.abs().max(reach));
        if [PI / 2.0, PI, 2.0 * PI].iter().any(|end| (reach - end).abs() < 0.005) {
            return Err(sheet
                .header_error(format!("`{name}` has no unit, and ends at {reach} as radians do"))
                .help(format!("call it {name}_rad or {name}_deg")));
        }
        remarks.note(format!("`{name}` has no unit, so degrees were assumed"));
    }
    Ok(angles)
}

/// The frequency of each row, if a column gives it.
fn frequencies_ghz(sheet: &Sheet, remarks: &mut Remarks) -> Result<Option<Vec<f64>>> {
    for (column, name) in sheet.header.iter().enumerate() {
        let tokens = tokens(name);
        let Some((first, rest)) = tokens.split_first() else { continue };
        let unit = rest.iter().find_map(|word| per_ghz(word));
        let is_named =
            ["freq", "frequency"].contains(&&**first) || (first == "f" && unit.is_some());
        if !is_named || Heading::parse(name).is_gain() {
            continue;
        }
        let has_unit = |cell: &String| cell.to_lowercase().ends_with("hz");
        if unit.is_none() && !sheet.rows[0].cells.get(column).is_some_and(has_unit) {
            remarks.note("the frequency has no unit, so one was assumed from its size");
        }
        let in_ghz = |cell: &str| match (parse_decimal(cell), unit) {
            (Some(number), Some(unit)) if number > 0.0 => Ok(number / unit),
            _ => Band::parse(cell).map(|band| band.low_ghz).ok_or("is not a frequency".to_owned()),
        };
        return sheet.column(column, in_ghz).map(Some);
    }
    Ok(None)
}

fn choose_frequency(
    sheet: &Sheet,
    mut held_ghz: Vec<f64>,
    carrier_ghz: Option<f64>,
) -> Result<Option<f64>> {
    held_ghz.sort_by(f64::total_cmp);
    held_ghz.dedup();
    if held_ghz.len() < 2 {
        return Ok(held_ghz.pop());
    }
    let distance = |ghz: f64| carrier_ghz.map_or(1.0, |carrier| Band::at(ghz).distance(carrier));
    let nearest = held_ghz.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    if nearest.is_some_and(|ghz| distance(ghz) <= SAME_FREQUENCY) {
        return Ok(nearest);
    }
    let list = some_of(held_ghz.iter().map(|&ghz| Band::at(ghz).to_string()), held_ghz.len());
    let missed = carrier_ghz.map(|ghz| format!(", but none at the carrier of {ghz} GHz"));
    Err(sheet
        .header_error(format!("there are patterns at {list}{}", missed.unwrap_or_default()))
        .help("choose one with link.carrier_ghz, or with --carrier-ghz for `haps pattern`"))
}

/// Refuses traces that differ in more than their direction.
fn check_one_antenna(sheet: &Sheet, traces: &[Trace]) -> Result<()> {
    let kind = |trace: &Trace| {
        let setting = &trace[0].heading.setting;
        let given = [setting.frequency_ghz, setting.theta_deg, setting.phi_deg];
        (setting.design.clone(), given.map(|value| value.is_some()))
    };
    let Some(other) = traces.iter().find(|trace| kind(trace) != kind(&traces[0])) else {
        return Ok(());
    };
    let both = names(sheet, [&traces[0][0], &other[0]]);
    Err(sheet
        .header_error(format!("{both} differ in more than their cut and frequency"))
        .help("export one design and one port"))
}

impl Samples {
    pub fn read(sheet: &Sheet, carrier_ghz: Option<f64>, remarks: &mut Remarks) -> Result<Self> {
        let mut traces = gain_columns::traces(sheet, remarks)?;
        check_one_antenna(sheet, &traces)?;
        let row_ghz = frequencies_ghz(sheet, remarks)?;
        let frequency_of = |trace: &Trace| trace[0].heading.setting.frequency_ghz;
        let mut held_ghz = row_ghz.clone().unwrap_or_default();
        held_ghz.extend(traces.iter().filter_map(frequency_of));
        let chosen_ghz = choose_frequency(sheet, held_ghz, carrier_ghz)?;
        traces.retain(|trace| frequency_of(trace).is_none_or(|ghz| Some(ghz) == chosen_ghz));

        let (theta_column, phi_column) = (angle_column(sheet, THETA)?, angle_column(sheet, PHI)?);
        let theta_column =
            theta_column.map_or_else(|| angle_column(sheet, ANGLE), |at| Ok(Some(at)))?;
        let mut read = |column: Option<usize>| {
            column.map(|column| angles_deg(sheet, column, remarks)).transpose()
        };
        let (thetas, phis) = (read(theta_column)?, read(phi_column)?);
        let in_row = |values: &Option<Vec<f64>>, row: usize| values.as_ref().map(|all| all[row]);

        let mut values = Vec::new();
        for trace in &traces {
            let setting = &trace[0].heading.setting;
            for (row, gain) in gain_columns::gains_dbi(sheet, trace, remarks)?.iter().enumerate() {
                let Some(theta_deg) = in_row(&thetas, row).or(setting.theta_deg) else {
                    let cause = format!("none of {} is the angle θ", sheet.column_list());
                    return Err(sheet.header_error(cause).help(FORMATS));
                };
                let phi_deg = in_row(&phis, row).or(setting.phi_deg).unwrap_or(0.0);
                let is_chosen = in_row(&row_ghz, row).is_none_or(|ghz| Some(ghz) == chosen_ghz);
                if let (Some(gain_dbi), true) = (*gain, is_chosen) {
                    values.push(Sample { row, theta_deg, phi_deg, gain_dbi });
                }
            }
        }
        if values.is_empty() {
            return Err(sheet.header_error("the gain has no values").help("export it again"));
        }
        remarks.note(format!("the gain is from {}", names(sheet, traces.iter().flatten())));

        let first = &traces[0][0];
        let has_cuts_in_columns = phis.is_none() && first.heading.setting.phi_deg.is_some();
        let format = match sheet.header[first.index].to_lowercase() {
            _ if phis.is_none() && !has_cuts_in_columns => "table",
            name if name.starts_with("abs") && !name.contains("total") => "cst",
            _ => "hfss",
        };
        let (band, is_normalised) = (chosen_ghz.map(Band::at), first.heading.is_normalised);
        Ok(Self { values, format, band, is_normalised, has_cuts_in_columns })
    }

    pub fn lie_in_one_plane(&self) -> bool {
        let first_deg = self.values[0].phi_deg;
        self.values.iter().all(|sample| (sample.phi_deg - first_deg).rem_euclid(180.0) == 0.0)
    }

    /// Completes cuts that span just a quarter or a half of the circle, by their mirror images.
    pub fn mirror(&mut self, remarks: &mut Remarks) {
        let all = |holds: &dyn Fn(&Sample) -> bool| self.values.iter().all(holds);
        let spans = |end_deg: f64| {
            all(&|s| (0.0..=180.0).contains(&s.theta_deg) && (0.0..=end_deg).contains(&s.phi_deg))
                && [0.0, end_deg].iter().all(|&end| !all(&|s| s.phi_deg != end))
        };
        let are_principal = all(&|s| s.phi_deg == 0.0 || s.phi_deg == 90.0);
        let mirrors_deg: &[f64] = match (spans(90.0), spans(180.0)) {
            (true, _) if self.has_cuts_in_columns || are_principal => &[90.0, 180.0],
            (_, true) if self.has_cuts_in_columns => &[180.0],
            _ => return,
        };
        let end_deg = mirrors_deg[0];
        remarks.warn(format!("φ runs only from 0° to {end_deg}°, so the rest was assumed to mirror it; export θ from −180° to 180°"));
        for mirror_deg in mirrors_deg {
            let image = |s: &Sample| Sample { phi_deg: 2.0 * mirror_deg - s.phi_deg, ..*s };
            let images: Vec<Sample> = self.values.iter().map(image).collect();
            self.values.extend(images);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::MeasuredPattern;

    #[test]
    fn the_note_names_the_unit_that_was_applied() {
        for (name, angle, note) in [
            ("thetarad", "1.0472", "is in radians"),
            ("angle of radiation", "60", "degrees were assumed"),
        ] {
            let table = format!("{name},gain_dbi\n0,7\n{angle},1\n");
            let pattern = MeasuredPattern::read("f", table.as_bytes()).unwrap();
            assert_eq!(pattern.beamwidths_deg(), [60.0; 2], "{name}");
            assert!(pattern.remarks(None).notes.iter().any(|said| said.contains(note)), "{name}");
        }
    }
}
