//! The greatest sum of the users' utilities under any rows, by a barrier method.
//!
//! In the logarithms of the powers, each ln SINR is concave and each row a·p ≤ 1 is convex. So a
//! utility that is concave in ln SINR has one optimum, which Newton's method finds. Of any other, the
//! steps use only the concave part of the curvature, and end at a local optimum.

use faer::Mat;
use haps_numerics::{inner, solve_dense};
use haps_tables::Coupling;

use crate::rows::Rows;

/// The barrier's weight, as a share of a user's mean slope, falls tenfold so many times.
const DECADES: i32 = 9;
const MOST_STEPS: usize = 30;
/// A fleet has too many rows to hold them all with their zeros.
const ROWS_AT_ONCE: usize = 4096;
/// No step changes a power's logarithm by more.
const LONGEST_STEP: f64 = 3.0;

/// What a user's SINR is worth.
#[derive(Clone, Copy)]
pub(crate) enum Utility {
    /// ln ln(1 + SINR), whose sum is proportional fairness.
    LogRate,
    /// ln(1 + SINR), which levels off at this SINR.
    Rate { cap: f64 },
}

impl Utility {
    /// How sharply the rate levels off at its cap. At the cap itself it is 0.04 nat short.
    const SHARPNESS: f64 = 16.0;

    /// The value at `sinr`, its slope in ln SINR, and its curvature there if that is negative.
    pub fn at(self, sinr: f64) -> [f64; 3] {
        let (rate, rise) = (sinr.ln_1p(), sinr / (1.0 + sinr));
        match self {
            Self::LogRate => {
                let slope = sinr / ((1.0 + sinr) * rate);
                [rate.ln(), slope, (slope * ((1.0 + sinr).recip() - slope)).min(0.0)]
            }
            Self::Rate { cap } => {
                let over = ((1.0 + sinr) / (1.0 + cap)).powf(Self::SHARPNESS).min(1e300);
                let kept = (1.0 + over).recip();
                let bend = -Self::SHARPNESS * kept * (1.0 - kept) * rise * rise;
                [rate - over.ln_1p() / Self::SHARPNESS, kept * rise, bend]
            }
        }
    }
}

struct Barrier<'a> {
    users: &'a Coupling,
    rows: &'a Rows,
    utility: Utility,
    weight: f64,
}

impl Barrier<'_> {
    /// The sum of the utilities and the barrier. It is NaN where the powers break a row.
    fn value(&self, power_w: &[f64]) -> f64 {
        let worth: f64 =
            self.users.sinr(power_w).iter().map(|&sinr| self.utility.at(sinr)[0]).sum();
        let room: f64 = self.rows.loads(power_w).iter().map(|load| (1.0 - load).ln()).sum();
        worth + self.weight * room
    }

    /// Newton's step in the logarithms of the powers, and the gain that it promises.
    fn step(&self, power_w: &[f64]) -> (Vec<f64>, f64) {
        let Coupling { signal, noise_w, coupling } = self.users;
        let (users, loads) = (signal.len(), self.rows.loads(power_w));
        let unwanted_w: Vec<f64> =
            (0..users).map(|k| inner(&coupling[k], power_w) + noise_w[k]).collect();
        let parts: Vec<[f64; 3]> =
            (0..users).map(|k| self.utility.at(power_w[k] * signal[k] / unwanted_w[k])).collect();
        let [slope, bend] = [1, 2].map(|at| parts.iter().map(|part| part[at]).collect::<Vec<_>>());
        // Beam j's part in the interference and noise at user k, and in each row's remaining room.
        let blame = Mat::from_fn(users, users, |k, j| coupling[k][j] * power_w[j] / unwanted_w[k]);
        let (mut walls, mut strains) = (Mat::<f64>::zeros(users, users), vec![0.0; users]);
        for first in (0..loads.len()).step_by(ROWS_AT_ONCE) {
            let mut strain = Mat::<f64>::zeros(ROWS_AT_ONCE.min(loads.len() - first), users);
            for (at, row) in (first..first + strain.nrows()).enumerate() {
                for (j, weight) in self.rows.weights.entries(row) {
                    strain[(at, j)] = weight * power_w[j] / (1.0 - loads[row]);
                    strains[j] += strain[(at, j)];
                }
            }
            walls += strain.transpose() * &strain;
        }
        let harm = |j: usize| inner(blame.col_as_slice(j), &slope) + self.weight * strains[j];
        let harm: Vec<f64> = (0..users).map(harm).collect();
        let gradient: Vec<f64> = slope.iter().zip(&harm).map(|(gain, harm)| gain - harm).collect();
        let cross = blame.transpose()
            * Mat::from_fn(users, users, |k, j| (slope[k] + bend[k]) * blame[(k, j)]);

        let curvature = |i: usize, j: usize| {
            // The gradient's own size keeps a beam that is fading out from a step without end.
            let ridge = gradient[i].abs() / LONGEST_STEP + 1e-10 * harm[i] + 1e-300;
            let own = if i == j { harm[i] - bend[i] + ridge } else { 0.0 };
            own + bend[i] * blame[(i, j)] + bend[j] * blame[(j, i)] - cross[(i, j)]
                + self.weight * walls[(i, j)]
        };
        let step = solve_dense(curvature, &gradient);
        let gain = inner(&step, &gradient);
        (step, gain)
    }

    /// Moves `power_w` to the optimum at this weight.
    fn settle(&self, power_w: &mut Vec<f64>) {
        for _ in 0..MOST_STEPS {
            let ((step, gain), present) = (self.step(power_w), self.value(power_w));
            let longest = step.iter().fold(0.0, |longest, part| part.abs().max(longest));
            let moved = |halvings: i32| -> Vec<f64> {
                let length = (LONGEST_STEP / longest).min(1.0) / 2f64.powi(halvings);
                let moved =
                    |(watts, part): (&f64, &f64)| (watts * (length * part).exp()).max(1e-100);
                power_w.iter().zip(&step).map(moved).collect()
            };
            let Some(better) = (0..40).map(moved).find(|trial| self.value(trial) > present) else {
                return;
            };
            *power_w = better;
            if gain < 0.1 * self.weight {
                return;
            }
        }
    }
}

/// The powers with the greatest sum of `utility` under `rows`, from `start_w`, which are all above 0.
pub(crate) fn maximise(
    users: &Coupling,
    rows: &Rows,
    utility: Utility,
    start_w: &[f64],
) -> Vec<f64> {
    let scale = 0.9 / rows.fullest(start_w).1.max(0.9);
    let mut power_w: Vec<f64> = start_w.iter().map(|watts| scale * watts).collect();
    let slopes = users.sinr(&power_w).into_iter().map(|sinr| utility.at(sinr)[1]);
    let mean_slope = (slopes.sum::<f64>() / power_w.len() as f64).max(1e-12);
    for decade in 1..=DECADES {
        Barrier { users, rows, utility, weight: mean_slope * 0.1f64.powi(decade) }
            .settle(&mut power_w);
    }
    // More of every power raises every SINR, so what room the barrier has left is used.
    let load = rows.fullest(&power_w).1;
    power_w.iter().map(|watts| watts / load).collect()
}
