//! Limits a·p ≤ 1 on the powers of one slot.
//!
//! Under one row, the max-min SINR is 1/ρ of diag(1/S)(C + n aᵀ), and under several it is the least
//! of those. Every power falls with the SINR, so a row that holds once holds from then on.

use haps_numerics::{Interference, inner};
use haps_source::{Error, Result};
use haps_tables::{Coupling, Limits, SparseRows};

/// A load may pass 1 by this, which is rounding.
pub(crate) const SLACK: f64 = 1e-9;

#[derive(Clone, Default)]
pub(crate) struct Rows {
    pub names: Vec<String>,
    pub weights: SparseRows,
}

/// Gives the best powers, at any scale, of a problem with one limit.
pub(crate) type Solve<'a> = &'a dyn Fn(&Interference) -> Result<Vec<f64>>;

pub(crate) fn leaves_no_power(name: &str) -> Error {
    Error::input(format!("the limit `{name}` leaves next to no power"))
        .help("check its unit and loosen it, or keep the users away from what it protects")
}

impl Rows {
    pub fn push(&mut self, name: String, weights: impl IntoIterator<Item = f64>) {
        self.names.push(name);
        self.weights.push_dense(weights);
    }

    /// Adds those of `limits` that bear on the beams `served`.
    pub fn extend(&mut self, limits: &Limits, served: &[usize]) -> Result<()> {
        let mut places = vec![None; served.iter().max().map_or(0, |last| last + 1)];
        served.iter().enumerate().for_each(|(place, &beam)| places[beam] = Some(place));
        for (name, weights, bound) in limits.sparse_rows() {
            let own =
                weights.filter_map(|(beam, weight)| Some(((*places.get(beam)?)?, weight / bound)));
            if own.clone().any(|entry| entry.1 > 1e100) {
                return Err(leaves_no_power(name));
            }
            if own.clone().next().is_some() {
                self.names.push(name.to_owned());
                self.weights.push(served.len(), own);
            }
        }
        Ok(())
    }

    /// a·p of each row.
    pub fn loads(&self, power_w: &[f64]) -> Vec<f64> {
        let load = |row| {
            self.weights
                .full(row)
                .map_or_else(|| self.weights.dot(row, power_w), |all| inner(all, power_w))
        };
        (0..self.weights.len()).map(load).collect()
    }

    /// The first row with the greatest load, and that load.
    pub fn fullest(&self, power_w: &[f64]) -> (usize, f64) {
        let loads = self.loads(power_w).into_iter().enumerate();
        loads.fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most })
    }

    /// `power_w`, all lowered alike until every row holds.
    pub fn scale_down(&self, power_w: Vec<f64>) -> Vec<f64> {
        match self.fullest(&power_w).1 {
            load if load > 1.0 + 1e-12 => power_w.iter().map(|watts| watts / load).collect(),
            _ => power_w,
        }
    }

    /// `power_w`, with the beams of each `platform` lowered alike, and by no more than the rows that
    /// they enter require.
    pub fn scale_down_each(&self, power_w: Vec<f64>, platform: &[usize]) -> Vec<f64> {
        let mut excess = vec![1.0_f64; platform.iter().max().map_or(0, |last| last + 1)];
        for (row, load) in
            self.loads(&power_w).into_iter().enumerate().filter(|row| row.1 > 1.0 + 1e-12)
        {
            for (beam, _) in self.weights.entries(row) {
                excess[platform[beam]] = excess[platform[beam]].max(load);
            }
        }
        power_w.iter().zip(platform).map(|(watts, &own)| watts / excess[own]).collect()
    }

    /// From `power_w`, which is best under some of the rows, the best under all: the fullest row
    /// takes the place of the budget until none is over.
    pub fn meet(&self, users: &Coupling, mut power_w: Vec<f64>, solve: Solve) -> Result<Vec<f64>> {
        let mut tried = Vec::new();
        loop {
            let (row, load) = self.fullest(&power_w);
            if load <= 1.0 + SLACK || tried.contains(&row) {
                return Ok(self.scale_down(power_w));
            }
            tried.push(row);
            let weights = &self.weights.dense(row);
            let with_noise = |(row, noise_w): (&[f64], &f64)| -> Vec<f64> {
                row.iter().zip(weights).map(|(c, a)| c + noise_w * a).collect()
            };
            let coupling: Vec<f64> =
                users.coupling.iter().zip(&users.noise_w).flat_map(with_noise).collect();
            let shares = solve(&Interference::new(
                &users.signal,
                &coupling,
                &vec![0.0; weights.len()],
                1.0,
            ))?;
            let load = inner(weights, &shares);
            power_w = shares.iter().map(|share| share / load).collect();
        }
    }
}
