//! Patterns sampled over θ and φ, as CST, HFSS and FEKO export them.

use std::collections::BTreeMap;

use haps_source::Result;

use crate::patterns::gain_samples::Sample;
use crate::sheet::table::Sheet;
use crate::{Bearing, Curve, NO_GAIN_DBI};

/// Angles are compared in millidegrees.
const STEPS: f64 = 1000.0;

/// Two measurements of one direction may differ by this, and by more once they are [`MAIN_DB`] below
/// the peak.
const SAME_DB: f64 = 6.0;
const MAIN_DB: f64 = 15.0;

/// A periodic curve in φ for each θ, rising from boresight.
#[derive(Clone, Debug)]
pub(crate) struct Sphere(pub Vec<(f64, Curve)>);

impl Sphere {
    /// Sorts `samples` into rings of equal θ. A negative θ is the same angle at φ + 180°.
    pub fn new(sheet: &Sheet, samples: &[Sample]) -> Result<Self> {
        let mut rings: BTreeMap<i64, BTreeMap<i64, f64>> = BTreeMap::new();
        let mut seen = BTreeMap::new();
        let peak_dbi = samples.iter().map(|sample| sample.gain_dbi).fold(f64::MIN, f64::max);
        for &Sample { row, theta_deg: theta, phi_deg: phi, gain_dbi: gain } in samples {
            let step = |degrees: f64| (degrees * STEPS).round() as i64;
            if seen.insert((step(theta), step(phi)), gain).is_some_and(|earlier| earlier != gain) {
                return Err(sheet
                    .row_error(
                        row,
                        format!("θ = {theta}°, φ = {phi}° has a second, different gain"),
                    )
                    .help("export one design and one port, and give any frequencies a column"));
            }
            let signed = if theta.abs() > 180.0 { theta - 360f64.copysign(theta) } else { theta };
            let phi = step(if signed < 0.0 { phi + 180.0 } else { phi }).rem_euclid(step(360.0));
            let ring = rings.entry(step(signed.abs())).or_default();
            // At a pole, every φ is one direction.
            let is_pole = signed.abs() % 180.0 == 0.0;
            let other = ring.get(&phi).or(ring.values().next().filter(|_| is_pole)).copied();
            if let Some(other) = other.filter(|other| {
                (other - gain).abs() > SAME_DB && other.max(gain) > peak_dbi - MAIN_DB
            }) {
                return Err(sheet
                    .row_error(row, format!("the direction θ = {theta}°, φ = {phi}° has two gains, {other:.1} and {gain:.1} dBi, so θ is not the angle from boresight"))
                    .help("if the angles are elevation and azimuth, export the pattern over θ and φ with the beam toward θ = 0, or as MSI"));
            }
            ring.entry(phi).or_insert(gain);
        }
        let degrees = |step: i64| step as f64 / STEPS;
        let curve = |ring: &BTreeMap<i64, f64>| {
            Curve::periodic(ring.iter().map(|(&phi, &gain)| (degrees(phi), gain)))
        };
        let sphere =
            Self(rings.iter().map(|(&theta, ring)| (degrees(theta), curve(ring))).collect());

        let off_axis = || sphere.0.iter().filter(|(theta, _)| *theta != 0.0 && *theta != 180.0);
        let fullest = off_axis().map(|(_, ring)| ring.samples().len()).max().unwrap_or(0);
        let uneven = |ring: &Curve| {
            let mut gaps: Vec<f64> =
                ring.samples().windows(2).skip(1).map(|pair| pair[1].0 - pair[0].0).collect();
            gaps.sort_by(|a, b| b.total_cmp(a));
            ring.samples().len() < fullest || gaps.len() < 4 || gaps[0] > 1.5 * gaps[1]
        };
        let cause = match off_axis().find(|(_, ring)| uneven(ring)) {
            Some((theta, _)) => {
                format!("at θ = {theta}° the values of φ do not go all the way round")
            }
            None if fullest == 0 || sphere.0[0].0 > 5.0 || sphere.0.len() < 3 => {
                "θ does not run outward from 0°".to_owned()
            }
            None => return Ok(sphere),
        };
        Err(sheet
            .header_error(cause)
            .help("export the whole sphere or its front half; is the file cut short?"))
    }

    pub fn gain_dbi(&self, theta_deg: f64, phi_deg: f64) -> f64 {
        let next = self.0.partition_point(|ring| ring.0 < theta_deg - 1e-9);
        let Some((outer_theta, outer)) = self.0.get(next) else {
            return NO_GAIN_DBI;
        };
        let (inner_theta, inner) = &self.0[next.saturating_sub(1)];
        let share =
            if next == 0 { 1.0 } else { (theta_deg - inner_theta) / (outer_theta - inner_theta) };
        (1.0 - share) * inner.around(phi_deg) + share * outer.around(phi_deg)
    }

    pub fn peak_dbi(&self) -> f64 {
        self.0.iter().map(|(_, ring)| ring.extremes().1).fold(f64::MIN, f64::max)
    }

    pub fn peak_bearing(&self) -> Bearing {
        let peak_dbi = self.peak_dbi();
        let top = self.0.iter().find(|(_, ring)| ring.extremes().1 == peak_dbi);
        let (theta_deg, ring) = top.unwrap_or(&self.0[0]);
        Bearing::polar(*theta_deg, ring.peak_deg())
    }

    pub fn raise(&mut self, rise_db: f64) {
        self.0.iter_mut().for_each(|(_, ring)| ring.raise(rise_db));
    }

    /// The cut through boresight, with positive angles toward `phi_deg`.
    pub fn cut(&self, phi_deg: f64) -> Vec<(f64, f64)> {
        let sides = |(theta, ring): &(f64, Curve)| {
            [(*theta, ring.around(phi_deg)), (-theta, ring.around(phi_deg + 180.0))]
        };
        self.0.iter().flat_map(sides).collect()
    }
}
