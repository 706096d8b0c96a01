//! A pattern checked as physics: where its peak is, and how much power it radiates.

use std::f64::consts::PI;

use haps_source::Remarks;

use crate::MeasuredPattern;

/// The greatest radiated fraction that brings no warning: 1 dB. Coarse samples and two-cut models
/// overstate a true pattern's power by less.
const MOST_RADIATED: f64 = 1.26;
/// A peak is far from boresight beyond this angle, if boresight is also outside its 3 dB beam.
const FAR_DEG: f64 = 45.0;
/// How far from the carrier a file's frequency may be, as a share of the carrier.
const OTHER_FREQUENCY: f64 = 0.05;

/// The power that an element radiates for each watt that it is fed: its mean gain over the sphere.
/// `gain` is linear, toward a unit vector's parts forward, right and up.
pub fn radiated_fraction(gain: impl Fn([f64; 3]) -> f64) -> f64 {
    // Cells shrink toward boresight in azimuth and in elevation, to resolve pencil and fan beams.
    let cells = |count: i32, reach: f64| -> Vec<[f64; 2]> {
        let edge = |step: i32| reach * f64::from(step * step.abs()) / f64::from(count * count);
        (-count..count).map(|step| [edge(step), edge(step + 1)]).collect()
    };
    let azimuths: Vec<_> = cells(200, PI)
        .into_iter()
        .map(|[from, to]| (from.midpoint(to).sin_cos(), to - from))
        .collect();
    let mut sum = 0.0;
    for [below, above] in cells(100, PI / 2.0) {
        let ((up, level), height) = (below.midpoint(above).sin_cos(), above.sin() - below.sin());
        for ((right, forward), width) in &azimuths {
            sum += gain([level * forward, level * right, up]) * width * height;
        }
    }
    sum / (4.0 * PI)
}

/// Why an element with this [`radiated_fraction`] cannot exist, if it cannot.
pub fn excess_power(fraction: f64) -> Option<String> {
    (fraction > MOST_RADIATED).then(|| {
        let excess_db = 10.0 * fraction.log10();
        format!("the element radiates {fraction:.2} times the power that it is fed, so its gain is at least {excess_db:.1} dB too high for its shape")
    })
}

/// A direction in an element's own frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bearing {
    /// The azimuth to the right of boresight, from −180° to 180°.
    pub right_deg: f64,
    /// The angle below the element's horizontal plane.
    pub down_deg: f64,
}

impl Bearing {
    pub(crate) fn new(right_deg: f64, down_deg: f64) -> Self {
        // Rounding, and adding zero, keep −0 and 1e-15 out of reports.
        let tidy = |degrees: f64| (degrees * 1e6).round() / 1e6 + 0.0;
        Self { right_deg: tidy(right_deg), down_deg: tidy(down_deg) }
    }

    /// The bearing at θ from boresight, where φ = 0 is left and φ = 90° is up.
    pub(crate) fn polar(theta_deg: f64, phi_deg: f64) -> Self {
        let ((aside, forward), phi) = (theta_deg.to_radians().sin_cos(), phi_deg.to_radians());
        let (right, up) = (-aside * phi.cos(), aside * phi.sin());
        Self::new(right.atan2(forward).to_degrees(), -up.asin().to_degrees())
    }

    /// The angle between this direction and the boresight.
    pub fn off_boresight_deg(self) -> f64 {
        (self.right_deg.to_radians().cos() * self.down_deg.to_radians().cos()).acos().to_degrees()
    }
}

impl MeasuredPattern {
    /// The power that this element radiates for each watt that it is fed: its mean gain over the
    /// sphere.
    pub fn radiated_fraction(&self) -> f64 {
        radiated_fraction(|[forward, right, up]| {
            10f64.powf(self.gain_dbi(forward, right, up) / 10.0)
        })
    }

    /// Whether the peak is exactly 0 dB, though the pattern is too narrow for that to be its gain.
    pub(crate) fn looks_normalised(&self) -> bool {
        self.peak_gain_dbi.abs() < 0.005 && self.radiated_fraction() < 1.0 / MOST_RADIATED
    }

    /// How the file was read, and what is doubtful in the pattern. None of it names the file.
    pub fn remarks(&self, carrier_ghz: Option<f64>) -> Remarks {
        let mut remarks = self.reading.clone();
        let off_deg = self.peak_bearing().off_boresight_deg();
        let loss_db = self.peak_gain_dbi - self.gain_dbi(1.0, 0.0, 0.0);
        if off_deg > FAR_DEG && loss_db > 3.0 {
            remarks.warn(format!("the peak is {off_deg:.0}° from boresight, where the gain is {loss_db:.1} dB lower; an element faces the file's angle 0, so turn the pattern if that is not meant"));
        }
        if let Some(cause) = excess_power(self.radiated_fraction()) {
            remarks.warn(format!("{cause}; check the units of its gain and angles"));
        }
        match (self.band, carrier_ghz) {
            (Some(band), Some(carrier)) if band.distance(carrier) > OTHER_FREQUENCY => {
                remarks.warn(format!("the pattern was made for {band}, and the carrier is {carrier} GHz; set link.carrier_ghz, or use the pattern at that frequency"));
            }
            (Some(band), _) => remarks.note(format!("the pattern is for {band}")),
            (None, _) => {}
        }
        remarks
    }
}
