//! Arrays that serve their users together, under a budget for each platform.
//!
//! Each beam is sent by one array, and each element spends one budget. In coordinated beamforming an array
//! is a platform (Dahrouj and Yu, IEEE Trans. Wireless Commun. 9(5), 2010). In joint transmission one array
//! holds every platform's elements. With the dual powers q, and a multiplier μ for each budget, an array's
//! best filters are
//!
//! d_j ∝ (Aᴴ (diag(μ) + Σ_k q_k V_k) A + Σ_k q_k f_kᴴ f_k)⁻¹ f_jᴴ,
//!
//! where k runs over the users of every array, and the channels are scaled by the noise.
//!
//! A mean of the budgets is one budget, under which the filters and the q that balance the dual uplink are
//! found in turn (Schubert and Boche, IEEE Trans. Veh. Technol. 53(1), 2004). Its max-min SINR bounds the
//! true one from above, and meets it at the right weights of that mean.

use faer::Mat;
use haps_numerics::{inner, normalise};
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::digital::Digital;
use crate::dual::{Dual, mean_row, powers_within};
use crate::precision::{Precision, widen};
use crate::problem::{Arrival, Problem, Terms};

pub(crate) const MOST_ROUNDS: usize = 300;
/// The alternation has settled when no dual power moves by more than this share. It converges quadratically,
/// so the SINR is then within about 10⁻⁸ of its optimum.
pub(crate) const SETTLED: f64 = 3e-4;
/// The budgets' weights are right when the least SINR is within this share of its bound.
pub(crate) const GAP: f64 = 1e-6;

/// What an array has to do.
#[derive(Clone)]
pub(crate) struct Serving {
    /// The users that it has a beam for, rising.
    pub users: Vec<usize>,
    /// The budget that each of its elements spends.
    pub budget_of: Vec<usize>,
}

impl Serving {
    /// Adds the `squares` of some weights, elements × beams, to what they have `spent`, budgets × beams.
    #[inline(always)]
    pub fn add_up(&self, squares: &Mat<f64>, spent: &mut Mat<f64>) {
        let mut start = 0;
        for run in self.budget_of.chunk_by(|a, b| a == b) {
            for beam in 0..squares.ncols() {
                spent[(run[0], beam)] += squares.col(beam).subrows(start, run.len()).sum();
            }
            start += run.len();
        }
    }
}

/// The filters of one array, and what they do at unit norm.
pub(crate) struct Beams {
    /// A column for each beam, in the array's own terms.
    mix: Mat<Complex64>,
    /// Each beam's signal at its user, and every user's row of C, both over the noise.
    signal: Vec<f64>,
    rows: Vec<f64>,
    /// The share of each beam's power that each budget pays: budgets × beams.
    shares: Mat<f64>,
    /// Each filter's squared norm as it came, which is with √λ of its user.
    norms: Vec<f64>,
}

impl Beams {
    /// `arrival(k, j)` gives what column j of `mix` brings to user k. `spent` has that column's power
    /// on each budget.
    pub fn new(
        mix: Mat<Complex64>,
        terms: &[Terms],
        served: &[usize],
        arrival: impl Fn(usize, usize) -> Arrival,
        mut spent: Mat<f64>,
    ) -> Self {
        let norms: Vec<f64> =
            (0..served.len()).map(|beam| spent.col_as_slice(beam).iter().sum()).collect();
        let scales: Vec<f64> =
            norms.iter().map(|&norm| if norm > 1e-290 { norm.recip() } else { 0.0 }).collect();
        let (mut signal, mut rows) = (Vec::new(), Vec::with_capacity(terms.len() * served.len()));
        for (j, (&own, scale)) in served.iter().zip(&scales).enumerate() {
            signal.push(terms[own].signal * arrival(own, j).coherent * scale / terms[own].noise_w);
            spent.col_as_slice_mut(j).iter_mut().for_each(|share| *share *= scale);
        }
        for (k, user) in terms.iter().enumerate() {
            let per_noise = user.noise_w.recip();
            rows.extend(served.iter().zip(&scales).enumerate().map(|(j, (&own, scale))| {
                arrival(k, j).coupling(user, own == k) * scale * per_noise
            }));
        }
        Self { mix, signal, rows, shares: spent, norms }
    }
}

/// An array's channel to the users of every array.
pub(crate) trait Chains: Sync {
    fn terms(&self) -> &[Terms];

    /// The best filters of the users that it is `serving`, at the `prices` λ and with this `noise` for each budget.
    fn beams(&self, serving: &Serving, prices: &[f64], noise: &[f64]) -> Option<Beams>;
}

impl Chains for &Digital {
    fn terms(&self) -> &[Terms] {
        Digital::terms(self)
    }

    fn beams(&self, serving: &Serving, prices: &[f64], noise: &[f64]) -> Option<Beams> {
        Digital::beams(self, serving, prices, noise)
    }
}

impl<T: Precision> Chains for Problem<'_, T> {
    fn terms(&self) -> &[Terms] {
        &self.users.terms
    }

    fn beams(&self, serving: &Serving, prices: &[f64], noise: &[f64]) -> Option<Beams> {
        let (users, served) = (self.users, &serving.users);
        let mut interferers = users.interferers_over(0.0, prices);
        let floors = interferers.floor.iter_mut().zip(&serving.budget_of);
        floors.for_each(|(floor, &budget)| *floor += noise[budget]);
        let wanted = Mat::from_fn(self.fields.ncols(), served.len(), |chain, j| {
            self.fields[(served[j], chain)].conj() * T::of(interferers.direct[served[j]])
        });
        let mix = self.solve(&interferers, None, wanted)?;
        let squares = self.squares(&mix);
        let mut spent = Mat::<f64>::zeros(noise.len(), served.len());
        for (element, &budget) in squares.chunks(served.len()).zip(&serving.budget_of) {
            let sums = spent.row_mut(budget).iter_mut().zip(element);
            sums.for_each(|(sum, &square)| *sum += square.into());
        }
        let arrival = users.arrivals(&self.fields, (&mix, &squares), users.chain_variance);
        let mix = Mat::from_fn(mix.nrows(), mix.ncols(), |chain, j| widen(mix[(chain, j)]));
        Some(Beams::new(mix, &users.terms, served, arrival, spent))
    }
}

/// The dual variables λ of users with these `terms`, whose dual powers are `dual_w`.
pub(crate) fn prices(dual_w: &[f64], terms: &[Terms]) -> Vec<f64> {
    dual_w.iter().zip(terms).map(|(q, user)| q / user.noise_w).collect()
}

/// Some arrays, whose users together are those from 0 to K − 1.
pub(crate) struct Fleet<'a> {
    pub arrays: Vec<(Box<dyn Chains + 'a>, Serving)>,
    pub budgets_w: &'a [f64],
}

/// Every array's filters, and what they do at unit norm.
pub(crate) struct Radiation {
    /// For each array, a column for each of its beams: the weights of a digital one's `mix`, or else D.
    pub mixes: Vec<Mat<Complex64>>,
    /// S and C over the noise, so that n is 1.
    pub coupling: Coupling,
    /// For each budget, the a with which it holds while a · p ≤ 1.
    pub rows: Ragged<f64>,
    /// Each filter's squared norm as it came, which is with √λ of its user.
    pub norms: Vec<f64>,
}

/// Where the search for a fleet's max-min filters stands.
#[derive(Clone)]
pub(crate) struct Duals {
    pub dual_w: Vec<f64>,
    pub multipliers: Multipliers,
}

/// What one round's filters reach.
pub(crate) struct Reached {
    /// The least SINR that keeps every budget, and the bound on it that their mean gives.
    pub sinr: f64,
    pub bound: f64,
    /// The powers under that mean, if there are several budgets.
    pub power_w: Vec<f64>,
}

impl Duals {
    pub fn equal(users: usize, budgets: usize) -> Self {
        Self { dual_w: vec![(users as f64).recip(); users], multipliers: Multipliers::new(budgets) }
    }

    /// Moves on from the filters that were made at these duals. `None` if those leave a user with no signal.
    pub fn follow(&mut self, now: &Radiation) -> Option<Reached> {
        let mean = mean_row(&now.rows, &self.multipliers.weights);
        let Dual { sinr: bound, prices } = Dual::balance_within(&now.coupling, &mean)?;
        let mut reached = Reached { sinr: bound, bound, power_w: Vec::new() };
        if now.rows.len() > 1 {
            let (free_w, kept_w) = rayon::join(
                || powers_within(&now.coupling, &mean),
                || max_min_powers(&now.coupling, &now.rows),
            );
            reached.sinr = now.coupling.sinr(&kept_w?).into_iter().fold(f64::INFINITY, f64::min);
            reached.power_w = free_w?;
            self.multipliers.follow(&now.loads(&reached.power_w));
        }
        self.dual_w = prices;
        Some(reached)
    }
}

/// The weights of a mean of the budgets, and the search for those at which none is overspent.
#[derive(Clone)]
pub(crate) struct Multipliers {
    pub weights: Vec<f64>,
    /// For each budget, the length of its last step and the logarithm of its last load.
    last: Vec<[f64; 2]>,
}

impl Multipliers {
    /// A slack budget keeps this weight, so that its platform's filters stay defined.
    const LEAST: f64 = 1e-9;

    pub fn new(budgets: usize) -> Self {
        Self { weights: vec![(budgets as f64).recip(); budgets], last: vec![[0.5, 0.0]; budgets] }
    }

    /// Raises the weight of each budget whose load is over 1, and lowers the others. How much a load
    /// answers differs by orders of magnitude, so a step grows while its load stays on one side.
    pub fn follow(&mut self, loads: &[f64]) {
        for ((weight, [step, before]), load) in
            self.weights.iter_mut().zip(&mut self.last).zip(loads)
        {
            let excess = load.max(1e-3).ln();
            *step *= match excess / *before {
                ratio if !ratio.is_finite() => 1.0,
                ratio if ratio > 0.5 => 1.6,
                ratio if ratio < -0.2 => 0.5,
                _ => 1.0,
            };
            *step = step.min(2.0 / excess.abs()).clamp(1e-3, 1e6);
            (*weight, *before) = (*weight * (*step * excess).exp(), excess);
        }
        self.weights = normalise(std::mem::take(&mut self.weights));
        self.weights.iter_mut().for_each(|weight| *weight = weight.max(Self::LEAST));
    }
}

impl Radiation {
    /// The share of each budget that `power_w` spends.
    pub fn loads(&self, power_w: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| inner(row, power_w)).collect()
    }
}

/// The max-min powers p of `coupling` with a · p ≤ 1 for each of `rows`, whose sum is above 0 throughout.
pub(crate) fn max_min_powers(coupling: &Coupling, rows: &Ragged<f64>) -> Option<Vec<f64>> {
    let mean = mean_row(rows, &vec![(rows.len() as f64).recip(); rows.len()]);
    let all = [&mean[..]].into_iter().chain(rows.iter()).map(|row| row.iter().copied());
    haps_power::max_min_within(coupling, all.collect()).ok()
}

/// Whether no value has moved by more than this `share`.
pub(crate) fn has_settled(before: &[f64], after: &[f64], share: f64) -> bool {
    before.iter().zip(after).all(|(before, after)| (after - before).abs() <= share * before)
}

impl Fleet<'_> {
    pub fn users(&self) -> usize {
        self.arrays[0].0.terms().len()
    }

    /// The best filters at the dual powers `dual_w` and the multipliers `noise`, one for each budget.
    pub fn radiate(&self, dual_w: &[f64], noise: &[f64]) -> Option<Radiation> {
        let users = self.users();
        let (mut signal, mut norms) = (vec![0.0; users], vec![0.0; users]);
        let (mut coupling, mut rows) = (vec![0.0; users * users], vec![0.0; noise.len() * users]);
        let mut mixes = Vec::new();
        let of_array = |(chains, serving): &(Box<dyn Chains + '_>, Serving)| {
            chains.beams(serving, &prices(dual_w, chains.terms()), noise)
        };
        let all: Vec<Beams> = self.arrays.par_iter().map(of_array).collect::<Option<_>>()?;
        for (beams, (_, serving)) in all.into_iter().zip(&self.arrays) {
            for (j, &own) in serving.users.iter().enumerate() {
                (signal[own], norms[own]) = (beams.signal[j], beams.norms[j]);
                for (budget, watts) in self.budgets_w.iter().enumerate() {
                    rows[budget * users + own] = beams.shares[(budget, j)] / watts;
                }
            }
            for (row, own) in coupling.chunks_mut(users).zip(beams.rows.chunks(serving.users.len()))
            {
                serving.users.iter().zip(own).for_each(|(&beam, &value)| row[beam] = value);
            }
            mixes.push(beams.mix);
        }
        let coupling =
            Coupling { signal, noise_w: vec![1.0; users], coupling: Ragged::even(coupling, users) };
        Some(Radiation { mixes, coupling, rows: Ragged::even(rows, users), norms })
    }

    /// The multipliers μ of a mean of the budgets with these `weights`, if the dual powers add up to `total`.
    pub fn noise(&self, weights: &[f64], total: f64) -> Vec<f64> {
        weights.iter().zip(self.budgets_w).map(|(weight, watts)| total * weight / watts).collect()
    }

    /// The filters with the highest least SINR that keeps every budget. `None` if the equations are singular.
    pub fn max_min(&self) -> Option<Radiation> {
        let duals = &mut Duals::equal(self.users(), self.budgets_w.len());
        Some(self.approach(duals, MOST_ROUNDS, GAP)?.1)
    }

    /// The best filters at `duals`.
    pub fn radiate_at(&self, duals: &Duals) -> Option<Radiation> {
        self.radiate(&duals.dual_w, &self.noise(&duals.multipliers.weights, 1.0))
    }

    /// The best filters of at most so many `rounds` from `duals`, after their least SINR. The rounds end when
    /// that is within the share `gap` of the optimum.
    pub fn approach(&self, duals: &mut Duals, rounds: usize, gap: f64) -> Option<(f64, Radiation)> {
        let mut best = None::<(f64, Radiation)>;
        for _ in 0..rounds {
            let Some(now) = self.radiate_at(duals) else { break };
            let before_w = duals.dual_w.clone();
            let Some(Reached { sinr, bound, .. }) = duals.follow(&now) else {
                return best.or(Some((0.0, now)));
            };
            let has_stalled = self.budgets_w.len() == 1
                && best.as_ref().is_some_and(|best| sinr <= best.0 * (1.0 + 1e-10));
            let is_done = sinr >= bound * (1.0 - gap)
                && has_settled(&before_w, &duals.dual_w, SETTLED * (gap / GAP).sqrt());
            best = best.filter(|best| best.0 >= sinr).or(Some((sinr, now)));
            if is_done || has_stalled {
                break;
            }
        }
        best
    }
}
