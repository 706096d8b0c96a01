//! What precoded beams bring to the ground, computed through the analog beams. That takes a third
//! of the work that their dense weights would.

use faer::Mat;
use haps_gain::{Channel, Targets, Weights};
use haps_tables::{Coupling, Points, Precoder, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::problem::{Problem, Radiated, UserChannels};
use crate::sparse::{Lists, Strips, lay_out, product, transposed};

/// The ground points whose steering vectors are in memory at once, on each thread.
const POINTS: usize = 64;

/// Beams that are on together, each a mix of analog ones at unit norm.
pub struct Mixed {
    used: Vec<u32>,
    by_beam: Lists,
    mix: Mat<Complex64>,
    radiated: Radiated,
}

/// The fields at `points` of analog beams, which number the elements by their place in `used`:
/// beams × points. `targets` gives the channel, and the points stand on any terrain that it has.
pub(crate) fn analog_fields(
    targets: &Targets,
    used: &[u32],
    by_beam: &Lists,
    points: &[[f64; 2]],
) -> Mat<Complex64> {
    let of_chunk = |points: &[[f64; 2]]| {
        let (x_m, y_m) = points.iter().map(|&[x, y]| (x, y)).unzip();
        let points = &Points::at(x_m, y_m);
        let ground = Targets { points, are_users: false, stored: None, ..*targets };
        let rows: Vec<_> =
            (0..points.len()).map(|point| ground.geometric_steering_of(point, used)).collect();
        Strips::new(used.len(), rows.len(), targets.channel.simd, |at, point| rows[point][at])
            .combine(by_beam)
    };
    let chunks: Vec<Mat<Complex64>> = points.par_chunks(POINTS).map(of_chunk).collect();
    Mat::from_fn(by_beam.len(), points.len(), |beam, point| {
        chunks[point / POINTS][(point % POINTS, beam)]
    })
}

impl Mixed {
    /// The beams `members`, each through its row of the precoder if there is one.
    pub fn new(
        channel: &Channel,
        members: &[usize],
        analog: &Weights,
        precoder: Option<&Precoder>,
    ) -> Self {
        let share = |beam: usize, of: usize| match precoder {
            Some(precoder) => precoder.mix[beam][of],
            None => f64::from(u8::from(beam == of)).into(),
        };
        let is_mixed = |&of: &usize| members.iter().any(|&beam| share(beam, of) != Complex64::ZERO);
        let mixed: Vec<usize> = (0..analog.0.len()).filter(is_mixed).collect();
        let (used, by_beam) = lay_out(&analog.radiated(&mixed, None, channel.len()), channel.len());
        let mut mix = Mat::from_fn(mixed.len(), members.len(), |i, j| share(members[j], mixed[i]));
        let radiated =
            Radiated::normalise(&mut mix, &transposed(&by_beam, used.len()), channel.simd);
        Self { used, by_beam, mix, radiated }
    }

    /// The number of beams.
    #[doc(hidden)]
    pub fn count(&self) -> usize {
        self.mix.ncols()
    }

    /// What [`Targets::couple`] gives for their weights, when they serve `members`.
    pub fn couple(&self, targets: &Targets, members: &[usize]) -> Coupling {
        let channels = UserChannels::new(targets, members, &self.used);
        Problem::new(&channels, &self.by_beam).couple(&self.mix, &self.radiated)
    }

    /// Each element in use, with the share of each beam's power that it carries.
    pub fn element_shares(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = f64>)> {
        self.used.iter().map(|&m| m as usize).zip(self.radiated.shares())
    }

    /// For each of `points` at the level of the sea, each beam's |F|². `targets` gives the channel.
    pub fn gains_toward(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        targets.at_sea_level(|level| self.gains_at_terminals(level, points))
    }

    /// For each of `points`, each beam's |F|² at a terminal that stands there on any terrain.
    #[doc(hidden)]
    pub fn gains_at_terminals(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        let mut gains = Ragged::default();
        for points in points.chunks(32 * POINTS) {
            let analog = analog_fields(targets, &self.used, &self.by_beam, points);
            for fields in product(self.mix.transpose(), analog.as_ref()).col_iter() {
                gains.push(fields.iter().map(Complex64::norm_sqr));
            }
        }
        gains
    }
}
