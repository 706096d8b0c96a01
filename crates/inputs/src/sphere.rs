//! Patterns sampled over θ and φ, as CST and HFSS export them.

use std::collections::BTreeMap;

use haps_source::Result;

use crate::columns::words;
use crate::sheet::Sheet;
use crate::{Curve, NO_GAIN_DBI};

/// Angles are compared in millidegrees.
const STEPS: f64 = 1000.0;

/// A periodic curve in φ for each θ, rising from boresight.
#[derive(Clone, Debug)]
pub(crate) struct Sphere(Vec<(f64, Curve)>);

impl Sphere {
    /// Reads the columns of θ, φ and gain. A negative θ is the same angle on the opposite side.
    pub fn read(sheet: &Sheet, theta: usize, phi: usize, gains_dbi: &[f64]) -> Result<Self> {
        let angles = sheet
            .degrees(theta, -180.0, 360.0)?
            .into_iter()
            .zip(sheet.degrees(phi, -360.0, 360.0)?);
        let mut rings: BTreeMap<i64, BTreeMap<i64, f64>> = BTreeMap::new();
        let mut seen = BTreeMap::new();
        for (row, ((theta, phi), &gain)) in angles.zip(gains_dbi).enumerate() {
            let step = |degrees: f64| (degrees * STEPS).round() as i64;
            if seen.insert((step(theta), step(phi)), gain).is_some_and(|earlier| earlier != gain) {
                return Err(sheet
                    .row_error(
                        row,
                        format!("θ = {theta}°, φ = {phi}° has a second, different gain"),
                    )
                    .help("export one frequency and one port"));
            }
            let signed = if theta > 180.0 { theta - 360.0 } else { theta };
            let phi = step(if signed < 0.0 { phi + 180.0 } else { phi }).rem_euclid(step(360.0));
            rings.entry(step(signed.abs())).or_default().entry(phi).or_insert(gain);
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

    /// The cut through boresight, with positive angles toward `phi_deg`.
    pub fn cut(&self, phi_deg: f64) -> Vec<(f64, f64)> {
        let sides = |(theta, ring): &(f64, Curve)| {
            [(*theta, ring.around(phi_deg)), (-theta, ring.around(phi_deg + 180.0))]
        };
        self.0.iter().flat_map(sides).collect()
    }
}

/// The column of total gain, or else of total directivity. Components by polarisation do not count.
pub(crate) fn total_gain_column(header: &[String]) -> Option<usize> {
    let names: Vec<String> = header.iter().map(|cell| words(cell).concat()).collect();
    let is_component = |name: &str| {
        ["gaintheta", "gainphi", "hcp", "gainx", "gainy", "gainz", "gainl3"]
            .iter()
            .any(|part| name.contains(part))
    };
    ["gaintotal", "absgain", "absgrlz", "dirtotal", "absdir", "gain", "directivity"]
        .iter()
        .find_map(|wanted| {
            names.iter().position(|name| name.contains(wanted) && !is_component(name))
        })
}
