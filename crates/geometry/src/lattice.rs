//! A hexagonal lattice of beams in direction sines, as 3GPP TR 38.821 lays them out, and users in its cells.

use haps_scenario::settings::Earth;
use haps_scenario::{EARTH_RADIUS_M, Settings, lattice_rings};
use haps_tables::Points;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::drops::collect;

const SIN_60: f64 = 0.866_025_403_784_438_6;

/// The lattice of `beams.lattice_sine`, as the platform sees it from above the origin.
pub(crate) struct Lattice {
    /// The distance between neighbouring beams, in direction sines.
    pitch: f64,
    beams: usize,
    altitude_m: f64,
    earth: Earth,
}

/// The `count` points about the centre, in pitches, ring by ring. The first ring starts to the east.
fn centres(count: usize) -> Vec<[f64; 2]> {
    const STEPS: [[i64; 2]; 6] = [[-1, 1], [-1, 0], [0, -1], [1, -1], [1, 0], [0, 1]];
    let mut points = vec![[0, 0]];
    for ring in 1..=lattice_rings(count) as i64 {
        let mut at = [ring, 0];
        for step in STEPS.iter().flat_map(|step| (0..ring).map(move |_| step)) {
            points.push(at);
            at = [at[0] + step[0], at[1] + step[1]];
        }
    }
    points.into_iter().map(|[a, b]| [a as f64 + b as f64 / 2.0, b as f64 * SIN_60]).collect()
}

/// A point that is uniform in the hexagon about a lattice's centre, in pitches.
fn in_cell(rng: &mut ChaCha8Rng) -> [f64; 2] {
    loop {
        let [u, v] = [rng.random::<f64>() - 0.5, (rng.random::<f64>() - 0.5) / SIN_60];
        if u.abs() / 2.0 + v.abs() * SIN_60 <= 0.5 {
            return [u, v];
        }
    }
}

impl Lattice {
    /// The lattice that `settings` ask for, if any, under a platform at `altitude_km`.
    pub fn of(settings: &Settings, altitude_km: f64) -> Option<Self> {
        Some(Self {
            pitch: settings.beams.lattice_sine?,
            beams: settings.beams.count,
            altitude_m: 1e3 * altitude_km,
            earth: settings.link.earth,
        })
    }

    /// The distance along the ground at which a ray lands, given the `sine` of its angle from nadir.
    /// It is NaN for a ray that passes above the horizon.
    fn distance_m(&self, sine: f64) -> f64 {
        match self.earth {
            Earth::Flat => self.altitude_m * sine.asin().tan(),
            Earth::Sphere => {
                let horizon_sine = EARTH_RADIUS_M / (EARTH_RADIUS_M + self.altitude_m);
                EARTH_RADIUS_M * ((sine / horizon_sine).asin() - sine.asin())
            }
        }
    }

    fn on_ground(&self, [u, v]: [f64; 2]) -> [f64; 2] {
        let pitches = u.hypot(v);
        let scale_m =
            if pitches > 0.0 { self.distance_m(pitches * self.pitch) / pitches } else { 0.0 };
        [u * scale_m, v * scale_m]
    }

    pub fn beams(&self) -> Points {
        collect(centres(self.beams).into_iter().map(|centre| self.on_ground(centre)))
    }

    /// Draws `count` users over the lattice's inner `cells`, uniformly in direction sines.
    pub fn users(&self, count: usize, cells: usize, rng: &mut ChaCha8Rng) -> Points {
        let centres = centres(cells);
        collect((0..count).map(|_| {
            let (centre, offset) = (centres[rng.random_range(0..centres.len())], in_cell(rng));
            self.on_ground([centre[0] + offset[0], centre[1] + offset[1]])
        }))
    }

    /// How far from the origin the farthest beam's target lies.
    pub fn farthest_beam_m(&self) -> f64 {
        self.distance_m(lattice_rings(self.beams) as f64 * self.pitch)
    }

    /// How far from the origin the inner `cells` reach, at most.
    pub fn reach_m(&self, cells: usize) -> f64 {
        self.distance_m((lattice_rings(cells) as f64 + 0.5 / SIN_60) * self.pitch)
    }
}
