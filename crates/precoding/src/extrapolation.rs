//! Anderson's acceleration of a fixed point (Walker and Ni, SIAM J. Numer. Anal. 49(4), 2011), over the
//! logarithms of powers.

use haps_numerics::{inner, solve_dense};

/// The rounds that an extrapolation looks back over.
const DEPTH: usize = 4;
/// While some power still moves by more than this on a logarithmic scale, rounds are far from linear.
const LINEAR: f64 = 0.5;

/// One round's result, and how far that is from where the round started.
struct Round {
    result: Vec<f64>,
    residual: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Extrapolation {
    rounds: Vec<Round>,
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Extrapolation {
    /// The powers to start the next round from, after one that took `start_w` to `result_w`.
    pub fn next(&mut self, start_w: &[f64], result_w: Vec<f64>) -> Vec<f64> {
        // A power of 0 takes no part, unless it was above 0, which is a great move.
        let logarithms = |watts: &[f64]| -> Vec<f64> {
            watts.iter().map(|watts| watts.max(1e-300).ln()).collect()
        };
        let result = logarithms(&result_w);
        let now = Round { residual: minus(&result, &logarithms(start_w)), result };
        let size = |round: &Round| inner(&round.residual, &round.residual);
        if now.residual.iter().any(|moved| moved.abs() > LINEAR)
            || self.rounds.last().is_some_and(|last| size(last) < size(&now))
        {
            self.rounds.clear();
        }
        let changes: Vec<_> =
            self.rounds.iter().map(|round| minus(&now.residual, &round.residual)).collect();
        let along: Vec<f64> = changes.iter().map(|change| inner(change, &now.residual)).collect();
        let entry = |i: usize, j: usize| {
            inner(&changes[i], &changes[j]) * if i == j { 1.0 + 1e-8 } else { 1.0 }
        };
        let mut shift = vec![0.0; result_w.len()];
        for (round, weight) in self.rounds.iter().zip(solve_dense(entry, &along)) {
            let back = minus(&round.result, &now.result);
            shift.iter_mut().zip(back).for_each(|(sum, part)| *sum += weight * part);
        }
        self.rounds.drain(..(self.rounds.len() + 1).saturating_sub(DEPTH));
        self.rounds.push(now);
        match shift.iter().all(|shift| shift.abs() <= LINEAR) {
            true => result_w.iter().zip(shift).map(|(watts, shift)| watts * shift.exp()).collect(),
            false => result_w,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_fixed_point_is_reached_in_a_few_rounds() {
        // Plain rounds would close only a tenth of the first power's gap each.
        let round =
            |p: &[f64]| vec![2.0 * (p[0] / 2.0).powf(0.9), 3.0 * (p[1] / 3.0).powf(0.5), 0.0];
        let (mut extrapolation, mut power_w) = (Extrapolation::default(), vec![1.5, 2.5, 0.0]);
        for _ in 0..5 {
            power_w = extrapolation.next(&power_w, round(&power_w));
        }
        assert!(
            minus(&power_w, &[2.0, 3.0, 0.0]).iter().all(|gap| gap.abs() < 1e-5),
            "{power_w:?}"
        );
    }
}
