//! The powers of the dual uplink, for filters that are given.

use haps_numerics::Interference;
use haps_tables::{Coupling, Ragged};

/// The dual uplink with every SINR equal.
#[derive(Clone, Debug)]
pub struct Dual {
    /// The SINR of every user, which the downlink reaches too.
    pub sinr: f64,
    /// λ: each user's uplink power over its noise.
    pub prices: Vec<f64>,
}

impl Dual {
    /// The uplink of the downlink `coupling`, whose users share `budget_w`. `None` if one has no signal.
    pub fn balance(coupling: &Coupling, budget_w: f64) -> Option<Self> {
        let Coupling { signal, noise_w, coupling } = coupling;
        let users = signal.len();
        let signal: Vec<f64> = signal.iter().zip(noise_w).map(|(s, n)| s / n).collect();
        let transposed: Vec<f64> =
            (0..users).flat_map(|j| (0..users).map(move |k| coupling[k][j] / noise_w[k])).collect();
        let served = users > 0 && signal.iter().all(|&s| s > 0.0);
        let problem =
            served.then(|| Interference::new(&signal, &transposed, &vec![1.0; users], budget_w))?;
        let shares = problem.perron_shares()?;
        let prices = shares.iter().zip(noise_w).map(|(share, n)| share * budget_w / n).collect();
        Some(Self { sinr: problem.bracket(&shares).0, prices })
    }

    /// The uplink of `coupling` when the downlink's powers p must keep `row` · p ≤ 1.
    pub(crate) fn balance_within(coupling: &Coupling, row: &[f64]) -> Option<Self> {
        let per_cost = |values: &[f64]| {
            values.iter().zip(row).map(|(value, cost)| value / cost).collect::<Vec<_>>()
        };
        let rows = coupling.coupling.iter().map(per_cost).collect();
        let (signal, noise_w) = (per_cost(&coupling.signal), coupling.noise_w.clone());
        Self::balance(&Coupling { signal, noise_w, coupling: rows }, 1.0)
    }

    /// The real uplink of the `downlink` coupling, in which each terminal may send `most_w`.
    pub(crate) fn balance_terminals(downlink: &Coupling, most_w: f64) -> Option<Self> {
        let (uplink, users) = (downlink.reversed(), downlink.signal.len());
        let mut rows = Ragged::default();
        rows.push(vec![(most_w * users as f64).recip(); users]);
        for own in 0..users {
            rows.push((0..users).map(|user| f64::from(user == own) / most_w));
        }
        let power_w = haps_power::max_min_within(&uplink, rows).ok()?;
        let sinr = uplink.sinr(&power_w).into_iter().fold(f64::INFINITY, f64::min);
        let prices = power_w.iter().zip(&uplink.noise_w).map(|(watts, n)| watts / n).collect();
        Some(Self { sinr, prices })
    }
}

/// Σ_i `weights`_i × `rows`_i.
pub(crate) fn mean_row(rows: &Ragged<f64>, weights: &[f64]) -> Vec<f64> {
    let mut mean = vec![0.0; rows[0].len()];
    for (row, weight) in rows.iter().zip(weights) {
        mean.iter_mut().zip(row).for_each(|(sum, a)| *sum += weight * a);
    }
    mean
}

/// The max-min powers p of the downlink `coupling` with `row` · p = 1.
pub(crate) fn powers_within(coupling: &Coupling, row: &[f64]) -> Option<Vec<f64>> {
    haps_power::max_min_within(coupling, Ragged::even(row.to_vec(), row.len())).ok()
}
