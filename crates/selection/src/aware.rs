//! Interference-aware selection.
//!
//! By uplink-downlink duality, the max-min SINR rises whenever each beam raises its own uplink SINR
//! at the present uplink powers. So a round searches each beam's elements alone, and then balances
//! the powers again. The best round is kept, and the start counts as one.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};
use haps_duality::Uplink;
use haps_gain::{Reception, Targets, Weights};
use haps_numerics::{Purpose, stream};
use haps_scenario::Stage;
use num_complex::{Complex32, Complex64};
use rand::RngExt;
use rayon::prelude::*;

use crate::strongest;
use crate::tabu::Ratio;

/// A beam may choose among this many elements beyond its own count. Weaker ones did not help.
const SPARE_CANDIDATES: usize = 192;

/// A precoder cancels most of a beam's leaks, the more so the higher the SINR, so the search counts
/// only this / (this + SINR) of them. Values from 0.005 to 0.1 did equally well, and 1 did worse.
const UNCANCELLED: f64 = 0.025;

/// The share of a beam's priced leaks that its search may overlook.
const NEGLIGIBLE: f64 = 0.003;
/// The search ends with a round that moves the SINR by less than this share.
const SETTLED: f64 = 3e-4;
/// With a precoder the best elements are soon found, and a walk ends after so many moves that gain
/// nothing. Without one a beam must place its own nulls, which takes the whole walk.
const PATIENCE: i32 = 200;

/// What every beam's search needs to know of the users who can be served.
struct Users<'a> {
    targets: &'a Targets<'a>,
    points: Vec<usize>,
    gains: Vec<&'a [f64]>,
    /// The gains of the scattered paths, where those are not `gains`.
    scattering: Option<Vec<Vec<f64>>>,
    receptions: Vec<Reception>,
    /// √g b, with a column for each element and a row for each user.
    steering: Mat<Complex32>,
}

/// Improves `chosen`, the elements of the beams `members`, whose gains are `gains`.
pub(crate) fn improve(
    targets: &Targets,
    members: &[usize],
    gains: &[Vec<f64>],
    chosen: &mut [Vec<u32>],
) {
    let settings = targets.settings;
    let served: Vec<usize> = (0..members.len())
        .filter(|&i| chosen[i].iter().any(|&m| gains[i][m as usize] > 0.0))
        .collect();
    let users = Users::new(
        targets,
        served.iter().map(|&i| members[i]).collect(),
        served.iter().map(|&i| &gains[i][..]).collect(),
    );
    let mut sets: Vec<Vec<u32>> = served.iter().map(|&i| chosen[i].clone()).collect();
    let Some(mut uplink) = users.balance(&sets) else { return };
    let mut best_sinr = uplink.sinr;
    let mut loads = vec![0; targets.channel.len()];
    chosen.iter().flatten().for_each(|&m| loads[m as usize] += 1);

    for round in 0..settings.selection.rounds {
        let floor = users.floor(&uplink);
        let search = |user: usize, set: &[u32], free: &dyn Fn(u32) -> bool| {
            users.search(user, set, free, &uplink, &floor, round)
        };
        match settings.selection.max_users_per_element {
            None => sets
                .par_iter_mut()
                .enumerate()
                .for_each(|(user, set)| *set = search(user, set, &|_| true)),
            // Beams compete for room, so they take turns.
            Some(limit) => {
                for (user, set) in sets.iter_mut().enumerate() {
                    set.iter().for_each(|&m| loads[m as usize] -= 1);
                    *set = search(user, set, &|m| loads[m as usize] < limit);
                    set.iter().for_each(|&m| loads[m as usize] += 1);
                }
            }
        }
        let Some(next) = users.balance(&sets) else { return };
        let has_settled = (next.sinr / uplink.sinr - 1.0).abs() < SETTLED;
        uplink = next;
        if uplink.sinr > best_sinr {
            best_sinr = uplink.sinr;
            served.iter().zip(&sets).for_each(|(&i, set)| chosen[i].clone_from(set));
        }
        if has_settled {
            break;
        }
    }
}

impl<'a> Users<'a> {
    fn new(targets: &'a Targets<'a>, points: Vec<usize>, gains: Vec<&'a [f64]>) -> Self {
        let rows: Vec<Vec<Complex64>> =
            points.iter().map(|&point| targets.steering(point)).collect();
        let single = |value: Complex64| Complex32::new(value.re as f32, value.im as f32);
        let steering =
            Mat::from_fn(points.len(), targets.channel.len(), |user, m| single(rows[user][m]));
        let receptions =
            points.iter().map(|&point| targets.reception(point, &targets.ray(point))).collect();
        let all = targets.all_elements();
        let of_user =
            |(&point, waves): (&usize, &Vec<_>)| targets.scattering_gains(point, &all, waves);
        let scattering = targets
            .channel
            .has_own_paths()
            .then(|| points.iter().zip(&rows).map(of_user).collect());
        Self { targets, points, gains, scattering, receptions, steering }
    }

    fn balance(&self, sets: &[Vec<u32>]) -> Option<Uplink> {
        let mut weights = Weights::default();
        for (&point, set) in self.points.iter().zip(sets) {
            weights.push_analog(set, &self.targets.matched_phases(point, set));
        }
        Uplink::reached(self.targets, &self.points, &weights)
    }

    /// The uplink noise and incoherent interference at each element.
    fn floor(&self, uplink: &Uplink) -> Vec<f64> {
        let mut floor = vec![1.0; self.targets.channel.len()];
        for (user, (reception, price)) in self.receptions.iter().zip(&uplink.prices).enumerate() {
            let gains = self.scattering.as_ref().map_or(self.gains[user], |all| &all[user]);
            floor
                .iter_mut()
                .zip(gains)
                .for_each(|(sum, gain)| *sum += price * reception.incoherent * gain);
        }
        floor
    }

    /// The other users that `pool` leaks to, each with the root of its `price`. Those who together
    /// make under [`NEGLIGIBLE`] of the priced leaks are left out.
    fn worth_sparing(
        &self,
        user: usize,
        pool: &[u32],
        price: impl Fn(usize) -> f64,
    ) -> Vec<(usize, f32)> {
        let mut gains = vec![0.0; self.points.len()];
        for &m in pool {
            let waves = self.steering.col_as_slice(m as usize);
            gains.iter_mut().zip(waves).for_each(|(sum, wave)| *sum += wave.norm_sqr());
        }
        let leak = |k: usize| if k == user { 0.0 } else { price(k) * f64::from(gains[k]) };
        let leaks: Vec<f64> = (0..gains.len()).map(leak).collect();
        let (mut order, mut spare) =
            (strongest(&leaks, leaks.len()), NEGLIGIBLE * leaks.iter().sum::<f64>());
        while let Some(least) =
            order.last().map(|&k| leaks[k as usize]).filter(|&least| least <= spare)
        {
            spare -= least;
            order.pop();
        }
        order.sort_unstable();
        order.into_iter().map(|k| (k as usize, price(k as usize).sqrt() as f32)).collect()
    }

    /// A set as large as `set`, from it and the `free` elements, with an uplink SINR no lower.
    fn search(
        &self,
        user: usize,
        set: &[u32],
        free: &dyn Fn(u32) -> bool,
        uplink: &Uplink,
        floor: &[f64],
        round: usize,
    ) -> Vec<u32> {
        // The search's own generator is fixed: it is part of the method, not of the scenario.
        let rng = &mut stream(0, Purpose::Search, 0, [user as u64, round as u64]);
        // A panel's elements have equal gains. Ties are broken at random, so that candidates span all of it.
        let by_lot = |gain: &f64| gain * (1.0 + 1e-12 * f64::from(rng.random::<f32>()));
        let gains: Vec<f64> = self.gains[user].iter().map(by_lot).collect();
        let mut pool = set.to_vec();
        let others = strongest(&gains, set.len() + SPARE_CANDIDATES).into_iter();
        pool.extend(others.filter(|&m| free(m) && !set.contains(&m)));
        let phases = self.targets.matched_phases(self.points[user], &pool);

        // Scaled to the mean floor, so that single precision holds any power.
        let scale = set.len() as f64 / set.iter().map(|&m| floor[m as usize]).sum::<f64>();
        let (remains, patience) = match Stage::Precoding.runs_in(self.targets.settings) {
            true => (UNCANCELLED / (UNCANCELLED + uplink.sinr), PATIENCE),
            false => (1.0, i32::MAX),
        };
        let price = |k: usize| remains * scale * uplink.prices[k] * self.receptions[k].coherent;
        let costs = self.worth_sparing(user, &pool, price);
        let mut leaks = Mat::<f32>::zeros(2 * costs.len(), pool.len());
        let mut signal = Vec::new();
        for (column, (&m, &phase)) in pool.iter().zip(&phases).enumerate() {
            let (weight, steering) =
                (Complex32::cis(phase as f32), self.steering.col_as_slice(m as usize));
            for (leak, &(k, cost)) in
                leaks.col_as_slice_mut(column).as_chunks_mut().0.iter_mut().zip(&costs)
            {
                let field = steering[k] * weight * cost;
                *leak = [field.re, field.im];
            }
            signal.push((steering[user] * weight).re);
        }
        let mut interference = gram(&leaks);
        for (place, &m) in pool.iter().enumerate() {
            interference[(place, place)] += (scale * floor[m as usize]) as f32;
        }
        let best = Ratio { signal, interference }.maximise(
            set.len(),
            patience,
            self.targets.channel.simd,
            rng,
        );
        best.into_iter().map(|place| pool[place]).collect()
    }
}

/// `matrix`ᵀ × `matrix`, of which half is computed.
fn gram(matrix: &Mat<f32>) -> Mat<f32> {
    let (size, whole) = (matrix.ncols(), BlockStructure::Rectangular);
    let (mut result, lower) = (Mat::zeros(size, size), BlockStructure::TriangularLower);
    matmul(
        &mut result,
        lower,
        Accum::Replace,
        matrix.transpose(),
        whole,
        matrix,
        whole,
        1.0,
        Par::Seq,
    );
    // Mirrored in strips, so that the rows that are read stay in the cache.
    for start in (0..size).step_by(16) {
        for column in start..size {
            for row in start..column.min(start + 16) {
                result[(row, column)] = result[(column, row)];
            }
        }
    }
    result
}
