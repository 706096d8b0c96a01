//! What precoded beams bring to their users, computed through the analog beams. That takes a
//! third of the work that their dense weights would.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_numerics::inner;
use haps_tables::{Coupling, Precoder};
use num_complex::Complex64;

use crate::problem::{Air, Problem, Radiated};
use crate::sparse::lay_out;

/// Precoded beams that are on together, at their own users.
pub struct Mixed {
    /// What [`Targets::couple`] gives for their weights.
    pub coupling: Coupling,
    used: Vec<u32>,
    radiated: Radiated,
}

impl Mixed {
    /// Beam j of `precoder` serves point j of `targets`, and those of `members` are on.
    pub fn new(
        targets: &Targets,
        members: &[usize],
        analog: &Weights,
        precoder: &Precoder,
    ) -> Self {
        let is_mixed =
            |&beam: &usize| members.iter().any(|&j| precoder.mix[j][beam] != Complex64::ZERO);
        let mixed: Vec<usize> = (0..analog.0.len()).filter(is_mixed).collect();
        let weights = analog.radiated(&mixed, None, targets.channel.len());
        let (used, by_beam) = lay_out(&weights, targets.channel.len());
        let air = Air::new(targets, members, &used);
        let problem = Problem::new(&air, &by_beam);
        let mut mix =
            Mat::from_fn(mixed.len(), members.len(), |i, j| precoder.mix[members[j]][mixed[i]]);
        let radiated = problem.normalise(&mut mix);
        Self { coupling: problem.couple(&mix, &radiated), used, radiated }
    }

    /// The power on each of `elements`, when the beams have `power_w`.
    pub fn element_power_w(&self, power_w: &[f64], elements: usize) -> Vec<f64> {
        let Radiated { squares, scales } = &self.radiated;
        let scaled: Vec<f64> =
            power_w.iter().zip(scales).map(|(watts, scale)| watts * scale).collect();
        let mut all = vec![0.0; elements];
        for (&m, squares) in self.used.iter().zip(squares.chunks(scaled.len().max(1))) {
            all[m as usize] = inner(squares, &scaled);
        }
        all
    }
}
