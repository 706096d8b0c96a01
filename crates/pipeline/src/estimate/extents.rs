//! The counts of work that follow from a case's input files. They are slow to find, so a case keeps them.

use std::f64::consts::TAU;

use haps_numerics::extremes;

use crate::Prepared;

/// The points that the climbs to the flux's peaks evaluate, beside the samples.
const CLIMBED_POINTS: f64 = 4e3;
/// A larger array is not built to be measured, since its memory has not been checked yet.
const MOST_MEASURED_ELEMENTS: usize = 200_000;
/// For a path over terrain, and for each metre of its profile.
const PATH_SECONDS: f64 = 3e-6;
const PROFILE_SECONDS_PER_M: f64 = 4e-9;

/// The fields of the same names in [`Size`](crate::declare::Size).
#[derive(Clone, Copy, Default)]
pub(crate) struct Extents {
    pub name_bytes: f64,
    pub flux_points: f64,
    pub path_seconds: f64,
}

/// The centres of 8 by 8 cells between two corners.
fn lattice(low: [f64; 2], high: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    let along = move |axis: usize, cell: u8| {
        low[axis] + (f64::from(cell) + 0.5) / 8.0 * (high[axis] - low[axis])
    };
    (0..64).map(move |cell| [along(0, cell % 8), along(1, cell / 8)])
}

impl Prepared {
    pub(crate) fn measure_extents(&mut self) {
        let names =
            self.victims.as_ref().and_then(|victims| victims.receivers.points.name.as_ref());
        let mean_length = |names: &Vec<String>| {
            names.iter().map(String::len).sum::<usize>() as f64 / names.len().max(1) as f64
        };
        self.extents = Extents {
            name_bytes: names.map_or(0.0, mean_length),
            flux_points: if self.case.settings.has_territory() { self.flux_points() } else { 0.0 },
            path_seconds: self.path_seconds(),
        };
    }

    /// The search takes three samples across a lobe of λ/D, and at least one in a degree.
    fn flux_points(&self) -> f64 {
        let settings = &self.case.settings;
        let diameter_m = if self.sizes.elements <= MOST_MEASURED_ELEMENTS {
            let spans = self.site.elements().position_m.map(extremes);
            spans.iter().map(|[low, high]| high - low).fold(0.0, f64::max)
        } else {
            2.0 * settings.array.radius_m
        };
        let step_rad = (settings.link.wavelength_m() / (3.0 * diameter_m)).min(1f64.to_radians());
        let altitude_m = settings.platform.altitude_km * 1e3;
        let solid_angle = self.territory.as_ref().map_or(TAU, |region| {
            let per_m2 = |[x, y]: [f64; 2]| altitude_m / x.hypot(y).hypot(altitude_m).powi(3);
            region.area_m2 * lattice(region.low, region.high).map(per_m2).sum::<f64>() / 64.0
        });
        solid_angle.min(TAU) / step_rad.powi(2) + CLIMBED_POINTS
    }

    /// A profile is followed until its ray has risen above the highest ground.
    fn path_seconds(&self) -> f64 {
        let Some(relief) = self.relief() else { return 0.0 };
        let settings = &self.case.settings;
        let reach_m = self.site.farthest_user_m() / 2f64.sqrt();
        // The platforms of a fleet stand apart, and the user has a path to each.
        let spread = if self.platform_count() > 1 { 1.4 } else { 1.0 };
        let length_m = |at_m: [f64; 2]| {
            let rise_m = relief.highest_m() - relief.height_m(at_m);
            spread
                * at_m[0].hypot(at_m[1])
                * (rise_m / (settings.platform.altitude_km * 1e3)).min(1.0)
        };
        let mean_m = lattice([-reach_m; 2], [reach_m; 2]).map(length_m).sum::<f64>() / 64.0;
        PATH_SECONDS + PROFILE_SECONDS_PER_M * mean_m
    }
}
