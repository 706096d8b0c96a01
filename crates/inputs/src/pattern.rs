//! An antenna pattern from a file of any known format, and its gain in any direction.

use haps_source::{Result, Text};

use crate::Curve;
use crate::columns::{Names, matching};
use crate::msi::{self, Cuts};
use crate::sheet::Sheet;
use crate::sphere::{Sphere, total_gain_column};

/// At or below this, a pattern radiates nothing. CST writes it for zero.
pub const NO_GAIN_DBI: f64 = -200.0;

const ANGLE: Names = &["angle", "theta", "offaxis"];
const THETA: Names = &["theta"];
const PHI: Names = &["phi"];

#[derive(Clone, Debug)]
enum Shape {
    /// Made from the two cuts: the lower of their peaks, and the least value in either.
    Cuts {
        lower_peak_dbi: f64,
        floor_dbi: f64,
    },
    Sphere(Sphere),
    /// Gain against the angle from boresight.
    Radial(Curve),
}

/// A measured or simulated pattern.
#[derive(Clone, Debug)]
pub struct MeasuredPattern {
    /// `msi`, `cst`, `hfss` or `table`.
    pub format: &'static str,
    pub peak_gain_dbi: f64,
    /// Gain in dBi against the angle to the right of boresight. Periodic.
    pub horizontal: Curve,
    /// Gain in dBi against the angle below boresight. Periodic.
    pub vertical: Curve,
    shape: Shape,
}

/// The cut that `samples` give from one side of boresight to the other, closed behind.
fn closed_cut(mut samples: Vec<(f64, f64)>) -> Curve {
    let reach = samples.iter().map(|sample| sample.0.abs()).fold(0.0, f64::max) + 1e-6;
    if reach < 180.0 {
        samples.extend([(reach, NO_GAIN_DBI), (-reach, NO_GAIN_DBI)]);
    }
    Curve::periodic(samples)
}

impl MeasuredPattern {
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        let is_header = |header: &[String]| {
            !matching(header, ANGLE, true).is_empty() && total_gain_column(header).is_some()
        };
        if bytes.starts_with(b"PAR1") {
            return Self::from_sheet(&Sheet::read(name, bytes, None, &is_header)?);
        }
        let text = Text::decode(name, bytes, None)?;
        if !msi::is_msi(&text) {
            return Self::from_sheet(&Sheet::from_text(text, &is_header)?);
        }
        let Cuts { horizontal, vertical } = msi::read(&text)?;
        let ((h_low, h_peak), (v_low, v_peak)) = (horizontal.extremes(), vertical.extremes());
        let shape = Shape::Cuts { lower_peak_dbi: h_peak.min(v_peak), floor_dbi: h_low.min(v_low) };
        Ok(Self { format: "msi", peak_gain_dbi: h_peak.max(v_peak), horizontal, vertical, shape })
    }

    fn from_sheet(sheet: &Sheet) -> Result<Self> {
        let cure = "a pattern is an MSI/Planet file, a CST or HFSS export of gain over theta and phi, or a table of angle_deg and gain_dbi";
        let (Some(angle), Some(gain)) =
            (sheet.find(ANGLE, true, cure)?, total_gain_column(&sheet.header))
        else {
            return Err(sheet
                .header_error(format!("{} are not the columns of a pattern", sheet.column_list()))
                .help(cure));
        };
        let unit = sheet.header[gain].to_lowercase();
        let gains_dbi: Vec<f64> = if unit.contains("db") {
            let offset = if unit.contains("dbd") { 2.15 } else { 0.0 };
            sheet
                .decimals(gain, -1e4, 100.0)?
                .into_iter()
                .map(|db| (db + offset).max(NO_GAIN_DBI))
                .collect()
        } else if unit.contains('[') || unit.contains("linear") {
            // CST and HFSS leave the brackets empty for a ratio.
            sheet
                .decimals(gain, 0.0, 1e10)?
                .into_iter()
                .map(|ratio| (10.0 * ratio.log10()).max(NO_GAIN_DBI))
                .collect()
        } else {
            let cause = format!("column `{}` does not give its unit", sheet.header[gain]);
            return Err(sheet
                .header_error(cause)
                .help("call it gain_dbi, gain_dbd or gain_linear"));
        };

        if let (Some(theta), Some(phi)) =
            (sheet.find(THETA, true, cure)?, sheet.find(PHI, true, cure)?)
        {
            let sphere = Sphere::read(sheet, theta, phi, &gains_dbi)?;
            return Ok(Self {
                format: if unit.starts_with("abs") { "cst" } else { "hfss" },
                peak_gain_dbi: sphere.peak_dbi(),
                horizontal: closed_cut(sphere.cut(180.0)),
                vertical: closed_cut(sphere.cut(270.0)),
                shape: Shape::Sphere(sphere),
            });
        }
        let radial = radial_curve(sheet, angle, gains_dbi)?;
        let cut = closed_cut(
            radial
                .samples()
                .iter()
                .flat_map(|&(angle, gain)| [(angle, gain), (-angle, gain)])
                .collect(),
        );
        Ok(Self {
            format: "table",
            peak_gain_dbi: radial.extremes().1,
            horizontal: cut.clone(),
            vertical: cut,
            shape: Shape::Radial(radial),
        })
    }

    /// The 3 dB widths of the horizontal and the vertical cut.
    pub fn beamwidths_deg(&self) -> [f64; 2] {
        [self.horizontal.half_power_width_deg(), self.vertical.half_power_width_deg()]
    }

    /// The gain toward a unit vector with these parts along the element's own axes.
    ///
    /// Two cuts become a sphere by adding their losses: the horizontal cut's at the azimuth and the
    /// front half of the vertical cut's at the elevation, down to the lowest value in either.
    /// Over θ and φ, boresight is θ = 0, and φ = 90° is up.
    pub fn gain_dbi(&self, forward: f64, right: f64, up: f64) -> f64 {
        let off_axis_deg = || (right * right + up * up).sqrt().atan2(forward).to_degrees();
        match &self.shape {
            Shape::Cuts { lower_peak_dbi, floor_dbi } => {
                let across = self.horizontal.around(right.atan2(forward).to_degrees());
                let along = self.vertical.around(-up.clamp(-1.0, 1.0).asin().to_degrees());
                (across + along - lower_peak_dbi).max(*floor_dbi)
            }
            Shape::Sphere(sphere) => sphere.gain_dbi(off_axis_deg(), up.atan2(-right).to_degrees()),
            Shape::Radial(curve) => match (off_axis_deg(), curve.samples().last()) {
                (angle, Some(last)) if angle <= last.0 + 1e-9 => curve.at(angle),
                _ => NO_GAIN_DBI,
            },
        }
    }
}

/// A table may run from −θ to θ if its two sides agree.
fn radial_curve(sheet: &Sheet, column: usize, gains_dbi: Vec<f64>) -> Result<Curve> {
    let angles = sheet.degrees(column, -180.0, 180.0)?;
    let mut rows: Vec<usize> = (0..angles.len()).collect();
    rows.sort_by(|&a, &b| angles[a].abs().total_cmp(&angles[b].abs()));
    let same_angle = |a: usize, b: usize| angles[a].abs() == angles[b].abs();
    if let Some(pair) = rows.windows(2).find(|pair| {
        same_angle(pair[0], pair[1]) && (gains_dbi[pair[0]] - gains_dbi[pair[1]]).abs() > 0.01
    }) {
        return Err(sheet.row_error(pair[1], format!("{}° from boresight has a second, different gain", angles[pair[1]].abs()))
            .help("a table is the same all round boresight; give an asymmetric pattern as MSI, or over theta and phi"));
    }
    rows.dedup_by(|a, b| same_angle(*a, *b));
    if rows.len() < 2 || angles[rows[0]].abs() > 5.0 {
        return Err(sheet
            .header_error("the angles do not run outward from 0°")
            .help("start at boresight, and give two angles or more"));
    }
    Ok(Curve::new(rows.into_iter().map(|row| (angles[row].abs(), gains_dbi[row])).collect()))
}
