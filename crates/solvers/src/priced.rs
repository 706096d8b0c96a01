//! A precoder that steers around limits on the amplifiers and on the flux.
//!
//! Any mean of the limits, with weights μ, is one limit Σ p_j w_jᴴ B w_j ≤ 1, and its dual uplink has
//! the noise B: each protected point becomes a source that the filters null, and each amplifier a
//! noise at its element. The right weights make that limit bind as all do together (Zhang et al.,
//! IEEE Trans. Inf. Theory 58(4), 2012). A round raises the weight of each limit that is over.

use faer::{ColRef, Mat};
use haps_numerics::{inner, normalise};
use haps_tables::Ragged;
use num_complex::Complex64;

use crate::combiner::AnalogFields;
use crate::dense::product;
use crate::dual::{Dual, mean_row, powers_within};
use crate::problem::{Interferers, Problem, Radiated, UserChannels};
use crate::sparse::Lists;

const ROUNDS: usize = 40;
/// A limit's load falls with the square of its weight, so a weight follows the load's root.
const STEP: f64 = 0.5;
/// A limit that has long been slack keeps this weight, from which it can soon come back.
const LEAST_WEIGHT: f64 = 1e-10;

/// Of more than twice so many protected points, only about so many have a weight at a time. They are chosen anew
/// after every few rounds.
pub const WATCHED: usize = 4096;
const ROUNDS_UNSEEN: usize = 5;

/// The limits on one array's powers p, with its beams at unit norm.
pub struct Constraints {
    /// The most that Σ_j p_j may be.
    pub budget_w: f64,
    /// The most that Σ_j p_j |w_jm|² may be on any element m.
    pub element_w: Option<f64>,
    /// Chains × protected points, at each of which the interference is limited: with these fields f of the
    /// analog beams, Σ_j p_j |f · d_j|² may be 1 at most.
    pub guarded: Mat<Complex64>,
    /// The users of other platforms, whom it spares as it would an average one of its own.
    pub spared: Option<AnalogFields>,
}

/// The limits in order: the budget, each amplifier if they have one, and each protected point.
struct Priced<'a> {
    problem: Problem<'a>,
    budget_w: f64,
    element_w: Option<f64>,
    /// The analog beams' fields at the protected points, over the root of what each allows: beams × protected points.
    guarded: Mat<Complex64>,
    /// The fields at other platforms' users, and what those bring to the dual uplink.
    spared: Option<(Mat<Complex64>, Interferers)>,
}

impl Priced<'_> {
    fn amplifiers(&self) -> usize {
        self.element_w.map_or(0, |_| self.problem.by_element.len())
    }

    /// The best filters at the users' `prices` and the limits' `weights`.
    fn filters(&self, prices: &[f64], weights: &[f64]) -> Option<Mat<Complex64>> {
        let (of_elements, of_guards) = weights[1..].split_at(self.amplifiers());
        let mut interferers =
            self.problem.users.interferers_over(weights[0] / self.budget_w, prices);
        for (floor, weight) in interferers.floor.iter_mut().zip(of_elements) {
            *floor += self.element_w.map_or(0.0, |most_w| weight / most_w);
        }
        let heard: Vec<usize> =
            (0..of_guards.len()).filter(|&at| of_guards[at] > 2.0 * LEAST_WEIGHT).collect();
        let field =
            |row: usize, beam| self.guarded[(beam, heard[row])] * of_guards[heard[row]].sqrt();
        let mut sources = Mat::from_fn(heard.len(), self.guarded.nrows(), field);
        if let Some((fields, added)) = &self.spared {
            interferers.join(&mut sources, fields, added);
        }
        self.problem.filters_beside(&interferers, Some(sources.as_ref()))
    }

    /// Each limit's a, with a·p ≤ 1, for a normalised `mix`.
    fn rows(&self, mix: &Mat<Complex64>, radiated: &Radiated) -> Ragged<f64> {
        let mut rows = Ragged::default();
        rows.push(vec![self.budget_w.recip(); mix.ncols()]);
        if let Some(most_w) = self.element_w {
            radiated.shares().for_each(|shares| rows.push(shares.map(|share| share / most_w)));
        }
        for fields in product(mix.transpose(), self.guarded.as_ref()).col_iter() {
            rows.push(fields.iter().map(Complex64::norm_sqr));
        }
        rows
    }
}

/// Many protected points, of which few can bind.
struct Watch {
    /// The analog beams' fields at every protected point, as [`Priced`] has them.
    fields: Mat<Complex64>,
    /// The protected points that have a weight.
    watched: Vec<usize>,
}

impl Watch {
    /// Every protected point's a·p.
    fn loads(&self, mix: &Mat<Complex64>, power_w: &[f64]) -> Vec<f64> {
        let mut loads = Vec::new();
        for start in (0..self.fields.ncols()).step_by(WATCHED) {
            let some = self.fields.subcols(start, WATCHED.min(self.fields.ncols() - start));
            let load = |fields: ColRef<Complex64>| {
                fields.iter().zip(power_w).map(|(f, p)| f.norm_sqr() * p).sum::<f64>()
            };
            loads.extend(product(mix.transpose(), some).col_iter().map(load));
        }
        loads
    }

    /// Watches the protected points with the highest `loads`, and those whose `weights` have risen above the `first`
    /// that a protected point gets. Returns their weights and their fields.
    fn choose(&mut self, loads: &[f64], weights: &[f64], first: f64) -> (Vec<f64>, Mat<Complex64>) {
        let bar = *loads.to_vec().select_nth_unstable_by(WATCHED, |a, b| b.total_cmp(a)).1;
        let mut all = vec![first; loads.len()];
        self.watched.iter().zip(weights).for_each(|(&guard, &weight)| all[guard] = weight);
        self.watched =
            (0..loads.len()).filter(|&guard| loads[guard] > bar || all[guard] > first).collect();
        let field = |beam: usize, at: usize| self.fields[(beam, self.watched[at])];
        (
            self.watched.iter().map(|&guard| all[guard]).collect(),
            Mat::from_fn(self.fields.nrows(), self.watched.len(), field),
        )
    }
}

/// The precoder D, chains × users, with the highest least SINR that keeps the `constraints`. `analog` has
/// a list for each column of A. Unless it `balances` them, the users' dual powers stay equal, as in
/// regularised zero forcing. `None` if the equations are singular.
pub fn within_constraints(
    channels: &UserChannels,
    analog: &Lists,
    constraints: Constraints,
    balances: bool,
) -> Option<Mat<Complex64>> {
    let Constraints { budget_w, element_w, mut guarded, spared } = constraints;
    let spared = spared.map(|AnalogFields { users, fields }| {
        let share = users.terms.len() as f64 / channels.users.terms.len() as f64;
        (fields, users.interferers_over(0.0, &users.equal_prices(share)))
    });
    let mut watch = (guarded.ncols() > 2 * WATCHED).then(|| {
        let fields = std::mem::replace(&mut guarded, Mat::zeros(analog.len(), 0));
        Watch { fields, watched: Vec::new() }
    });
    let mut priced =
        Priced { problem: Problem::new(channels, analog), budget_w, element_w, guarded, spared };

    let others = priced.amplifiers() + priced.guarded.ncols();
    let first = 0.3 / (others + watch.as_ref().map_or(0, |_| WATCHED)) as f64;
    let mut weights = normalise([vec![1.0], vec![first; others]].concat());
    let (mut prices, mut best) = (channels.users.equal_prices(1.0), None::<(f64, Mat<Complex64>)>);
    for round in 0..ROUNDS + usize::from(watch.is_some()) {
        let Some(mut mix) = priced.filters(&prices, &weights) else { break };
        let radiated = priced.problem.normalise(&mut mix);
        let (users, rows) = (priced.problem.couple(&mix, &radiated), priced.rows(&mix, &radiated));
        let mean = mean_row(&rows, &weights);
        let balanced = Dual::balance_within(&users, &mean);
        let Some((dual, power_w)) =
            balanced.and_then(|dual| Some((dual, powers_within(&users, &mean)?)))
        else {
            break;
        };
        if balances {
            prices = dual.prices;
        }
        let raised =
            rows.iter().zip(&weights).map(|(row, weight)| weight * inner(row, &power_w).powf(STEP));
        weights = normalise(raised.collect());
        weights.iter_mut().for_each(|weight| *weight = weight.max(LEAST_WEIGHT));

        if watch.is_some() && round % ROUNDS_UNSEEN != 0 {
            continue;
        }
        let Ok(mut kept_w) = haps_power::max_min_within(&users, rows) else { break };
        if let Some(watch) = &mut watch {
            let loads = watch.loads(&mix, &kept_w);
            let excess = loads.iter().copied().fold(1.0, f64::max);
            kept_w.iter_mut().for_each(|watts| *watts /= excess);
            let of_guards = weights.split_off(1 + priced.amplifiers());
            let (of_guards, fields) = watch.choose(&loads, &of_guards, first);
            weights.extend(of_guards);
            priced.guarded = fields;
        }
        let sinr = users.sinr(&kept_w).into_iter().fold(f64::INFINITY, f64::min);
        best = best.filter(|best| best.0 >= sinr).or(Some((sinr, mix)));
    }
    best.map(|(_, mix)| mix)
}
