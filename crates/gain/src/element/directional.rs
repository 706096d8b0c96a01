//! Patterns that need more than the angle from boresight, computed in lanes.
//!
//! A direction becomes two angles, and those a gain in dBi: azimuth and elevation for a sector or two
//! cuts, and φ and θ for the rest. [`Pattern::gain`] is the plain form of the same.

use std::f64::consts::{FRAC_PI_2, LN_10, LOG2_10, PI};

use haps_inputs::{Curve, MeasuredPattern, NO_GAIN_DBI, Sampled};
use haps_numerics::{Float, Real, atan2, exp2};

use crate::Pattern;
use crate::element::lookup::{Grid, Knots, Line};

/// The directions in one call.
pub(crate) const BATCH: usize = 64;
/// Unit vectors, by their parts along an element's forward, right and up.
pub(crate) type Directions<T> = [[T; BATCH]; 3];

const AROUND_DEG: [f64; 2] = [-180.0, 180.0];
/// Rings whose samples do not line up could make a grid of any size.
const MOST_VALUES: usize = 1 << 23;

/// A loss that grows with the square of each angle, up to a limit. All is in decibels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sector {
    pub peak: f64,
    pub per_squared_rad: [f64; 2],
    pub most: f64,
}

impl Sector {
    #[inline(always)]
    fn at<T: Real>(&self, azimuth: T, elevation: T) -> T {
        let [across, along] = self.per_squared_rad;
        let loss = T::of(across) * azimuth * azimuth + T::of(along) * elevation * elevation;
        T::of(self.peak) - loss.at_most(T::of(self.most))
    }
}

#[derive(Clone, Debug)]
enum Shape {
    Sector(Sector),
    Cuts { across: Line, along: Line, floor_dbi: f64 },
    Radial(Line),
    Rings(Grid),
}

#[derive(Clone, Debug)]
pub(crate) struct Directional {
    shape: Shape,
    /// The θ beyond which there is no gain.
    edge_rad: f64,
    /// How many times an angle's own rounding its amplitude's usually is.
    pub steepness: f64,
}

fn angles_of(curve: &Curve) -> impl Iterator<Item = f64> {
    curve.samples().iter().map(|sample| 180.0 - (180.0 - sample.0).rem_euclid(360.0))
}

fn has_step(curve: &Curve) -> bool {
    curve.samples().windows(2).any(|pair| pair[1].0 - pair[0].0 < 1e-6 && pair[0].1 != pair[1].1)
}

impl Directional {
    /// `None` for a pattern that needs no such form, or a file that straight lines do not join.
    pub fn of(pattern: &Pattern) -> Option<Self> {
        let (shape, edge_deg) = match pattern {
            Pattern::Paper(_) | Pattern::Isotropic => return None,
            Pattern::ThreeGpp(sector) => (Shape::Sector(sector.in_decibels()), 180.0),
            Pattern::Measured(measured) => Self::tabulate(measured)?,
        };
        let db_per_rad = match &shape {
            Shape::Sector(Sector { per_squared_rad: [a, b], most, .. }) => ((a + b) * most).sqrt(),
            Shape::Cuts { across, along, .. } => across.steepness() + along.steepness(),
            Shape::Radial(line) => line.steepness(),
            Shape::Rings(grid) => grid.steepness(),
        };
        let edge_rad = if edge_deg < 180.0 { (edge_deg + 1e-9).to_radians() } else { 2.0 * PI };
        Some(Self { shape, edge_rad, steepness: db_per_rad * LN_10 / 20.0 })
    }

    fn tabulate(pattern: &MeasuredPattern) -> Option<(Shape, f64)> {
        match pattern.sampled() {
            Sampled::Cuts { lower_peak_dbi, floor_dbi } => {
                let (horizontal, vertical) = (&pattern.horizontal, &pattern.vertical);
                let azimuths = Knots::new(angles_of(horizontal), AROUND_DEG);
                let elevations = Knots::new(angles_of(vertical).map(|down| -down), [-90.0, 90.0]);
                let across = Line::new(azimuths, |right| horizontal.around(right));
                let along = Line::new(elevations, |up| vertical.around(-up) - lower_peak_dbi);
                let is_joined = !has_step(horizontal) && !has_step(vertical);
                is_joined.then_some((Shape::Cuts { across, along, floor_dbi }, 180.0))
            }
            Sampled::Radial(curve) => {
                let edge_deg = curve.samples().last()?.0;
                let knots = Knots::new(curve.samples().iter().map(|at| at.0), [0.0, edge_deg]);
                Some((Shape::Radial(Line::new(knots, |theta| curve.at(theta))), edge_deg))
            }
            Sampled::Rings(rings) => {
                let edge_deg = rings.last()?.0;
                let thetas = Knots::new(rings.iter().map(|ring| ring.0), [0.0, edge_deg]);
                let phis = Knots::new(rings.iter().flat_map(|ring| angles_of(&ring.1)), AROUND_DEG);
                let ring_at = |theta: f64| &rings[rings.partition_point(|ring| ring.0 < theta)].1;
                let fits = thetas.degrees.len() * phis.degrees.len() <= MOST_VALUES;
                let grid = || Grid::new(thetas, phis, |theta, phi| ring_at(theta).around(phi));
                fits.then(|| (Shape::Rings(grid()), edge_deg))
            }
        }
    }

    /// The angle round the shape's pole and the angle along its meridian, and whether every
    /// direction is clear of the pole and the edge, where rounding decides the gain.
    #[inline(always)]
    fn angles<T: Float>(&self, [forward, right, up]: &Directions<T>) -> ([[T; BATCH]; 2], bool) {
        let [mut round, mut along, mut level] = [[T::of(1.0); BATCH]; 3];
        match self.shape {
            Shape::Sector(_) | Shape::Cuts { .. } => {
                for i in 0..BATCH {
                    level[i] = forward[i].fma(forward[i], right[i] * right[i]).root();
                    round[i] = atan2(right[i], forward[i]);
                }
                (0..BATCH).for_each(
                    #[inline(always)]
                    |i| along[i] = atan2(up[i], level[i]),
                );
            }
            Shape::Radial(_) | Shape::Rings(_) => {
                for i in 0..BATCH {
                    along[i] = atan2(up[i].fma(up[i], right[i] * right[i]).root(), forward[i]);
                }
                if matches!(self.shape, Shape::Rings(_)) {
                    (0..BATCH).for_each(
                        #[inline(always)]
                        |i| round[i] = atan2(up[i], T::of(0.0) - right[i]),
                    );
                }
            }
        }
        let mut is_clear = true;
        for i in 0..BATCH {
            let beyond = along[i] - T::of(self.edge_rad);
            is_clear &= (level[i] > T::of(1e-3)) & (beyond * beyond > T::of(1e-12));
        }
        ([round, along], is_clear)
    }

    /// The linear gains in `directions`, and whether single precision can be trusted with them.
    #[inline(always)]
    pub fn gains<T: Float>(&self, directions: &Directions<T>) -> ([T; BATCH], bool) {
        let ([round, along], is_clear) = self.angles(directions);
        let (mut gains, edge) = ([T::of(0.0); BATCH], T::of(self.edge_rad));
        match &self.shape {
            Shape::Sector(sector) => {
                for i in 0..BATCH {
                    gains[i] = sector.at(round[i], along[i]);
                }
            }
            Shape::Cuts { across, along: line, floor_dbi } => {
                let (across, along) = (across.at(&round), line.at(&along));
                for i in 0..BATCH {
                    gains[i] = (across[i] + along[i]).at_least(T::of(*floor_dbi));
                }
            }
            Shape::Radial(line) => gains = line.at(&along),
            Shape::Rings(grid) => gains = grid.at(&along, &round),
        }
        let (none, zero) = (T::of(NO_GAIN_DBI), T::of(0.0));
        for (gain, &theta) in gains.iter_mut().zip(&along) {
            let linear = exp2(gain.at_least(none).at_most(zero - none) * T::of(LOG2_10 / 10.0));
            *gain = edge.if_at_least(theta, none.if_at_least(*gain, zero, linear), zero);
        }
        (gains, is_clear)
    }

    /// The least and the greatest gain in dBi within `radius_rad` of each of `directions`, or a
    /// wider range. Each goes into `bounds`.
    #[inline(always)]
    pub fn bound(&self, directions: &Directions<f64>, radius_rad: f64, bounds: &mut [[f64; 2]]) {
        let ([round, along], _) = self.angles(directions);
        let is_polar = matches!(self.shape, Shape::Radial(_) | Shape::Rings(_));
        for (i, bounds) in bounds.iter_mut().enumerate() {
            // A cap spans asin(sin r / this) either way round the pole, which is less than the tangent.
            let axial = directions[if is_polar { 0 } else { 2 }][i];
            let clearance = 1.0 - axial * axial - radius_rad * radius_rad;
            let half = (radius_rad / clearance.at_least(1e-30).sqrt()).at_most(PI);
            let round = [round[i] - half, round[i] + half];
            let along = [along[i] - radius_rad, along[i] + radius_rad];
            let [least, greatest] = match &self.shape {
                Shape::Sector(sector) => {
                    let nearest = |[low, high]: [f64; 2]| low.at_least(-high).at_least(0.0);
                    let farthest = |[low, high]: [f64; 2]| high.at_least(-low);
                    let worst = sector.at(farthest(round).min(PI), farthest(along).min(FRAC_PI_2));
                    [worst, sector.at(nearest(round), nearest(along))]
                }
                Shape::Cuts { across, along: line, floor_dbi } => {
                    let (a, b) = (across.extremes(round), line.extremes(along));
                    [(a[0] + b[0]).at_least(*floor_dbi), (a[1] + b[1]).at_least(*floor_dbi)]
                }
                Shape::Radial(line) => line.extremes(along),
                Shape::Rings(grid) => grid.extremes(along, round),
            };
            let least = if along[1] < self.edge_rad { least } else { NO_GAIN_DBI };
            *bounds = [least.at_least(NO_GAIN_DBI), greatest.at_least(NO_GAIN_DBI)];
        }
    }
}
