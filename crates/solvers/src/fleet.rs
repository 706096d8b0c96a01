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

use crate::digital::Digital;
use crate::dual::{Dual, mean_row, powers_within};
use crate::problem::{Problem, Terms};

pub(crate) const MOST_ROUNDS: usize = 300;
/// The alternation has settled when no dual power moves by more than this share. It converges quadratically,
/// so the SINR is then within about 10⁻⁸ of its optimum.
pub(crate) const SETTLED: f64 = 3e-4;
/// The budgets' weights are right when the least SINR is within this share of its bound.
const GAP: f64 = 1e-6;

/// What an array has to do.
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
    /// `arrival(k, j)` gives the |F|² and Q of column j of `mix` at user k. `spent` has that column's power
    /// on each budget.
    pub fn new(
        mix: Mat<Complex64>,
        terms: &[Terms],
        served: &[usize],
        arrival: impl Fn(usize, usize) -> (f64, f64),
        mut spent: Mat<f64>,
    ) -> Self {
        let norms: Vec<f64> =
            (0..served.len()).map(|beam| spent.col_as_slice(beam).iter().sum()).collect();
        let scales: Vec<f64> =
            norms.iter().map(|&norm| if norm > 1e-290 { norm.recip() } else { 0.0 }).collect();
        let (mut signal, mut rows) = (Vec::new(), Vec::with_capacity(terms.len() * served.len()));
        for (j, (&own, scale)) in served.iter().zip(&scales).enumerate() {
            signal.push(terms[own].signal * arrival(own, j).0 * scale / terms[own].noise_w);
            spent.col_as_slice_mut(j).iter_mut().for_each(|share| *share *= scale);
        }
        for (k, user) in terms.iter().enumerate() {
            let per_noise = user.noise_w.recip();
            rows.extend(served.iter().zip(&scales).enumerate().map(|(j, (&own, scale))| {
                let (coherent, incoherent) = arrival(k, j);
                user.coupling(coherent, incoherent, own == k) * scale * per_noise
            }));
        }
        Self { mix, signal, rows, shares: spent, norms }
    }
}

/// An array's channel to the users of every array.
pub(crate) enum Chains<'a> {
    Digital(&'a Digital),
    Analog(Problem<'a>),
}

impl Chains<'_> {
    fn terms(&self) -> &[Terms] {
        match self {
            Self::Digital(array) => array.terms(),
            Self::Analog(problem) => &problem.users.terms,
        }
    }

    fn beams(&self, serving: &Serving, dual_w: &[f64], noise: &[f64]) -> Option<Beams> {
        let prices: Vec<f64> =
            dual_w.iter().zip(self.terms()).map(|(q, user)| q / user.noise_w).collect();
        let problem = match self {
            Self::Digital(array) => return array.beams(serving, &prices, noise),
            Self::Analog(problem) => problem,
        };
        let mut interferers = problem.users.interferers_over(0.0, &prices);
        let floors = interferers.floor.iter_mut().zip(&serving.budget_of);
        floors.for_each(|(floor, &budget)| *floor += noise[budget]);
        let served = &serving.users;
        let wanted = Mat::from_fn(problem.fields.ncols(), served.len(), |chain, j| {
            problem.fields[(served[j], chain)].conj() * interferers.direct[served[j]]
        });
        let mix = problem.solve(&interferers, None, wanted)?;
        let squares = problem.squares(&mix);
        let mut spent = Mat::zeros(noise.len(), served.len());
        for (element, &budget) in squares.chunks(served.len()).zip(&serving.budget_of) {
            element.iter().enumerate().for_each(|(beam, square)| spent[(budget, beam)] += square);
        }
        let [fields, spread] = problem.users.arrivals(&problem.fields, &mix, &squares);
        Some(Beams::new(mix, self.terms(), served, |k, j| (fields[(j, k)], spread[(j, k)]), spent))
    }
}

/// Some arrays, whose users together are those from 0 to K − 1.
pub(crate) struct Fleet<'a> {
    pub arrays: Vec<(Chains<'a>, Serving)>,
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

/// The weights of a mean of the budgets, and the search for those at which none is overspent.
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

fn has_settled(before: &[f64], after: &[f64]) -> bool {
    before.iter().zip(after).all(|(before, after)| (after - before).abs() <= SETTLED * before)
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
        for (chains, serving) in &self.arrays {
            let beams = chains.beams(serving, dual_w, noise)?;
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
        let (users, is_lone) = (self.users(), self.budgets_w.len() == 1);
        let mut dual_w = vec![(users as f64).recip(); users];
        let (mut multipliers, mut best) =
            (Multipliers::new(self.budgets_w.len()), None::<(f64, Radiation)>);
        for _ in 0..MOST_ROUNDS {
            let Some(now) = self.radiate(&dual_w, &self.noise(&multipliers.weights, 1.0)) else {
                break;
            };
            let mean = mean_row(&now.rows, &multipliers.weights);
            let Some(dual) = Dual::balance_within(&now.coupling, &mean) else {
                return Some(best.map_or(now, |best| best.1));
            };
            let mut sinr = dual.sinr;
            if !is_lone {
                let powers = powers_within(&now.coupling, &mean)
                    .zip(max_min_powers(&now.coupling, &now.rows));
                let Some((free_w, kept_w)) = powers else {
                    return Some(best.map_or(now, |best| best.1));
                };
                multipliers.follow(&now.loads(&free_w));
                sinr = now.coupling.sinr(&kept_w).into_iter().fold(f64::INFINITY, f64::min);
            }
            let has_stalled =
                is_lone && best.as_ref().is_some_and(|best| sinr <= best.0 * (1.0 + 1e-10));
            let is_done = sinr >= dual.sinr * (1.0 - GAP) && has_settled(&dual_w, &dual.prices);
            best = best.filter(|best| best.0 >= sinr).or(Some((sinr, now)));
            if is_done || has_stalled {
                break;
            }
            dual_w = dual.prices;
        }
        best.map(|best| best.1)
    }
}

impl<'a> Fleet<'a> {
    /// One digital `array` that serves all its users from one budget.
    pub fn lone(array: &'a Digital, budgets_w: &'a [f64; 1]) -> Self {
        let serving = Serving {
            users: (0..array.terms().len()).collect(),
            budget_of: vec![0; array.elements()],
        };
        Self { arrays: vec![(Chains::Digital(array), serving)], budgets_w }
    }
}

/// The max-min beams of a digital `array` whose users all have a signal and share `budget_w`, at any scale:
/// elements × users. `None` if the equations are singular.
pub fn digital_max_min(array: &Digital, budget_w: f64) -> Option<Mat<Complex64>> {
    let general = || Some(array.weights(Fleet::lone(array, &[budget_w]).max_min()?.mixes.pop()?));
    array.max_min_of_few(budget_w).or_else(general)
}

/// The max-min combiner of a digital `array` in the real uplink, where each terminal may send `most_w`, at
/// any scale: elements × users. The filters and the terminals' powers are found in turn, from full power.
pub fn digital_combiner(array: &Digital, most_w: f64) -> Option<Mat<Complex64>> {
    let (fleet, mut best) = (Fleet::lone(array, &[1.0]), None::<(f64, Radiation)>);
    let mut power_w = vec![most_w; fleet.users()];
    for _ in 0..MOST_ROUNDS {
        let Some(now) = fleet.radiate(&power_w, &[1.0]) else { break };
        let Some(uplink) = Dual::balance_terminals(&now.coupling, most_w) else {
            best = best.or(Some((0.0, now)));
            break;
        };
        if best.as_ref().is_some_and(|best| uplink.sinr <= best.0 * (1.0 + 1e-10)) {
            break;
        }
        best = Some((uplink.sinr, now));
        if has_settled(&std::mem::replace(&mut power_w, uplink.prices), &power_w) {
            break;
        }
    }
    Some(array.weights(best?.1.mixes.pop()?))
}
