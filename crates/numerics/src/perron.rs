//! Max-min SINR as an eigenproblem.
//!
//! With the whole budget P spent in shares x = p / P, SINR_k = x_k / (A x)_k, where
//! A = diag(1/S)(C + n·1ᵀ/P). The optimum is 1/ρ(A), reached at A's Perron vector.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::{Simd, inner};

/// The matrix A of a set of users who share one budget.
#[derive(Clone, Debug)]
pub struct Interference {
    users: usize,
    rows: Vec<f64>,
}

impl Interference {
    /// `coupling` is C by rows. Every `signal` is above zero.
    pub fn new(signal: &[f64], coupling: &[f64], noise_w: &[f64], budget_w: f64) -> Self {
        let users = signal.len();
        let mut rows = Vec::with_capacity(users * users);
        for (k, row) in coupling.chunks(users.max(1)).enumerate() {
            let (floor, scale) = (noise_w[k] / budget_w, signal[k].recip());
            rows.extend(row.iter().map(|c| (c + floor) * scale));
        }
        Self { users, rows }
    }

    /// The number of users, which is the order of the matrix.
    pub fn users(&self) -> usize {
        self.users
    }

    /// Row `k` of A.
    pub fn row(&self, k: usize) -> &[f64] {
        &self.rows[k * self.users..][..self.users]
    }

    /// The problem whose SINRs are this one's divided by `targets`.
    pub fn relative_to(&self, targets: &[f64]) -> Self {
        let scaled = |k| self.row(k).iter().map(move |a| a * targets[k]);
        Self { users: self.users, rows: (0..self.users).flat_map(scaled).collect() }
    }

    /// A x.
    pub fn apply(&self, shares: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.users];
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (k, value) in product.iter_mut().enumerate() {
                    *value = inner(self.row(k), shares);
                }
            },
        );
        product
    }

    /// Each user's SINR under `shares` of the budget.
    pub fn sinr(&self, shares: &[f64]) -> Vec<f64> {
        shares.iter().zip(self.apply(shares)).map(|(x, load)| x / load).collect()
    }

    /// The least and the greatest SINR under `shares`. The optimum lies between them.
    pub fn bracket(&self, shares: &[f64]) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), sinr: f64| (low.min(sinr), high.max(sinr));
        self.sinr(shares).into_iter().fold((f64::INFINITY, 0.0), widen)
    }

    /// Shares after `steps` of power iteration from equal ones: a cheap start for a solver.
    pub fn rough_shares(&self, steps: usize) -> Vec<f64> {
        let mut shares = vec![1.0 / self.users as f64; self.users];
        for step in 0..steps {
            let mut next = self.apply(&shares);
            if step % 4 == 3 {
                // Two close users would otherwise trade power back and forth for ever.
                next.iter_mut().zip(&shares).for_each(|(new, old)| *new = (*new * old).sqrt());
            }
            shares = normalise(next);
        }
        shares
    }

    /// The optimal shares, by Noda iteration, or `None` if the SINRs cannot be made equal.
    pub fn perron_shares(&self) -> Option<Vec<f64>> {
        let mut shares = self.rough_shares(24);
        let mut gap = f64::INFINITY;
        for _ in 0..200 {
            let (low, high) = self.bracket(&shares);
            let previous = std::mem::replace(&mut gap, high / low - 1.0);
            if gap < 1e-11 || (gap < 1e-8 && gap > previous / 2.0) {
                return Some(shares);
            }
            // In units of the present shares every unknown is near 1, however unequal the powers.
            // The shift stays just off the eigenvalue, where the system would be singular.
            let entry = |k: usize, j: usize| {
                let diagonal = if k == j { 1.0 + 1e-13 } else { 0.0 };
                diagonal - low * self.row(k)[j] * shares[j] / shares[k]
            };
            // Further steps with the same shift cost little beside the factors.
            let factors = solve_repeatedly(entry, &vec![1.0; self.users], 8);
            shares = normalise(shares.iter().zip(factors).map(|(x, f)| x * f.abs()).collect());
        }
        (gap < 1e-6).then_some(shares)
    }
}

/// `values` scaled to sum to 1.
pub fn normalise(mut values: Vec<f64>) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= total);
    values
}

/// Solves the square system whose matrix is `entry(row, column)`, by LU with partial pivoting.
pub fn solve_dense(entry: impl Fn(usize, usize) -> f64, right: &[f64]) -> Vec<f64> {
    solve_repeatedly(entry, right, 1)
}

/// Solves the system so many `times`, with each solution, scaled to a length near 1, as the next
/// right side.
fn solve_repeatedly(entry: impl Fn(usize, usize) -> f64, right: &[f64], times: usize) -> Vec<f64> {
    let size = right.len();
    // Stored transposed, so that filling it walks along the caller's rows.
    let transposed = Mat::from_fn(size, size, |column, row| entry(row, column));
    let mut solution = Mat::from_fn(size, 1, |row, _| right[row]);
    let factors = transposed.partial_piv_lu();
    for time in 0..times {
        if time > 0 {
            solution /= solution.norm_max();
        }
        factors.solve_transpose_in_place(solution.as_mut());
    }
    solution.col_as_slice(0).to_vec()
}
