//! The max-min beams of an array in which every element has its own RF chain.
//!
//! With H the users' steering vectors and N the noise and scattered power at each element, the best
//! filters of the dual uplink are N⁻¹ Hᴴ (Λ⁻¹ + H N⁻¹ Hᴴ)⁻¹. That system has a row for each user, and
//! not for each element. The filters and the uplink's powers are found in turn.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use haps_gain::{Reception, Targets};
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Uplink;
use crate::dense::product;
use crate::problem::element_gains;

const MOST_ROUNDS: usize = 50;
/// The alternation ends with a round that raises the least SINR by less than this share.
const SETTLED: f64 = 1e-6;

struct Array {
    receptions: Vec<Reception>,
    /// Hᴴ and g: elements × users.
    listening: Mat<Complex64>,
    gains: Mat<f64>,
}

impl Array {
    /// The best filters at the users' `prices`, each at unit norm: elements × users.
    fn filters(&self, prices: &[f64]) -> Option<Mat<Complex64>> {
        let (elements, users) = self.listening.shape();
        let mut floor = vec![1.0; elements];
        for (user, (price, reception)) in prices.iter().zip(&self.receptions).enumerate() {
            let gains = self.gains.col_as_slice(user);
            floor
                .iter_mut()
                .zip(gains)
                .for_each(|(sum, gain)| *sum += price * reception.incoherent * gain);
        }
        let direct: Vec<f64> = prices
            .iter()
            .zip(&self.receptions)
            .map(|(price, user)| (price * user.coherent).sqrt())
            .collect();
        let roots: Vec<f64> = floor.iter().map(|floor| floor.sqrt().recip()).collect();
        let white = Mat::from_fn(elements, users, |m, user| {
            self.listening[(m, user)] * (direct[user] * roots[m])
        });
        let mut system = white.adjoint() * &white;
        // Users at one place would otherwise make it singular.
        (0..users)
            .for_each(|user| system[(user, user)] = system[(user, user)] * (1.0 + 1e-12) + 1.0);
        let inverse = system.llt(Side::Lower).ok()?.solve(Mat::<Complex64>::identity(users, users));
        let mut filters = product(white.as_ref(), inverse.as_ref());
        for user in 0..users {
            let column = filters.col_as_slice_mut(user);
            column.iter_mut().zip(&roots).for_each(|(weight, root)| *weight *= root);
            let norm = column.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            column.iter_mut().for_each(|weight| *weight /= norm.max(f64::MIN_POSITIVE));
        }
        Some(filters)
    }

    fn couple(&self, filters: &Mat<Complex64>) -> Coupling {
        let (elements, users) = filters.shape();
        let fields = self.listening.adjoint() * filters;
        let spread = self.gains.transpose()
            * Mat::from_fn(elements, users, |m, beam| filters[(m, beam)].norm_sqr());
        let (mut signal, mut rows) = (Vec::new(), vec![0.0; users * users]);
        for (k, row) in rows.chunks_mut(users).enumerate() {
            signal.push(self.receptions[k].fill_row(
                k,
                |j| (fields[(k, j)].norm_sqr(), spread[(k, j)]),
                row,
            ));
        }
        let noise_w = self.receptions.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: Ragged::even(rows, users) }
    }
}

/// The prices and the least SINR of the real uplink, in which each terminal may send `most_w`.
fn balance_terminals(downlink: &Coupling, most_w: f64) -> Option<Uplink> {
    let (uplink, users) = (downlink.reversed(), downlink.signal.len());
    let mut rows = Ragged::default();
    rows.push(vec![(most_w * users as f64).recip(); users]);
    (0..users).for_each(|own| rows.push((0..users).map(|user| f64::from(user == own) / most_w)));
    let power_w = haps_power::max_min_within(&uplink, rows).ok()?;
    let sinr = uplink.sinr(&power_w).into_iter().fold(f64::INFINITY, f64::min);
    Some(Uplink {
        sinr,
        prices: power_w.iter().zip(&uplink.noise_w).map(|(watts, n)| watts / n).collect(),
    })
}

/// The weights of every element for each of `members`, who are on together and all have a signal:
/// elements × members. `None` if the equations are singular.
pub fn digital_beams(targets: &Targets, members: &[usize]) -> Option<Mat<Complex64>> {
    let (elements, users, budget) =
        (targets.channel.len(), members.len(), targets.settings.power_budget());
    let rows: Vec<_> = members.par_iter().map(|&point| targets.steering(point)).collect();
    let all: Vec<u32> = (0..elements as u32).collect();
    let gains: Vec<_> = members
        .iter()
        .zip(&rows)
        .map(|(&point, waves)| element_gains(targets, point, &all, waves))
        .collect();
    let array = Array {
        receptions: members
            .iter()
            .map(|&point| targets.reception(point, &targets.ray(point)))
            .collect(),
        listening: Mat::from_fn(elements, users, |m, user| rows[user][m].conj()),
        gains: Mat::from_fn(elements, users, |m, user| gains[user][m]),
    };
    let each_w = budget.total_w(users) / users as f64;
    let mut prices: Vec<f64> = array.receptions.iter().map(|user| each_w / user.noise_w).collect();
    let (mut best, mut best_sinr) = (None, 0.0);
    for _ in 0..MOST_ROUNDS {
        let Some(filters) = array.filters(&prices) else { break };
        let coupling = array.couple(&filters);
        let balanced = match budget.terminal_w() {
            Some(most_w) => balance_terminals(&coupling, most_w),
            None => Uplink::balance(&coupling, budget.total_w(users)),
        };
        let Some(uplink) = balanced else { return best.or(Some(filters)) };
        let gain = uplink.sinr / best_sinr - 1.0;
        if gain > 0.0 {
            (best, best_sinr, prices) = (Some(filters), uplink.sinr, uplink.prices);
        }
        if gain < SETTLED {
            break;
        }
    }
    best
}
