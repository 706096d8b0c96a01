//! Fairness other than equal rates. Both solvers give shares of the budget.

use faer::Mat;
use haps_numerics::extremes;
use haps_numerics::{Interference, inner, normalise, solve_dense};
use haps_source::{Error, ErrorKind, Result};

use crate::barrier::Utility;

/// The shares with the greatest Σ ln(rate_k), by Newton's method in the logarithms of the powers,
/// in which the sum is concave.
pub(crate) fn proportional(problem: &Interference) -> Vec<f64> {
    let users = problem.users();
    let utility =
        |shares: &[f64]| problem.sinr(shares).iter().map(|sinr| sinr.ln_1p().ln()).sum::<f64>();
    let mut shares = normalise(vec![1.0; users]);
    for _ in 0..200 {
        let loads = problem.apply(&shares);
        let derivatives = |(share, load): (&f64, &f64)| {
            let [_, slope, bend] = Utility::LogRate.at(share / load);
            (slope, bend)
        };
        let (slope, bend): (Vec<f64>, Vec<f64>) =
            shares.iter().zip(&loads).map(derivatives).unzip();
        // Beam j's part in the interference and noise at user k.
        let blame = Mat::from_fn(users, users, |k, j| problem.row(k)[j] * shares[j] / loads[k]);
        let harm: Vec<f64> = (0..users).map(|j| inner(blame.col_as_slice(j), &slope)).collect();
        let gradient: Vec<f64> =
            slope.iter().zip(&harm).map(|(slope, harm)| slope - harm).collect();
        if gradient.iter().all(|part| part.abs() < 1e-9) {
            break;
        }
        let cross = blame.transpose()
            * Mat::from_fn(users, users, |k, j| (slope[k] + bend[k]) * blame[(k, j)]);
        // Scaling every power changes nothing, and the constant removes that freedom.
        let curvature = |i: usize, j: usize| {
            let own = if i == j { harm[i] - bend[i] + 1e-12 } else { 0.0 };
            own + bend[i] * blame[(i, j)] + bend[j] * blame[(j, i)] - cross[(i, j)]
                + 1.0 / users as f64
        };
        let step = solve_dense(curvature, &gradient);
        let longest = step.iter().fold(0.0, |longest, part| part.abs().max(longest));
        let moved = |halvings: i32| {
            let length = (3.0 / longest).min(1.0) / 2f64.powi(halvings);
            normalise(
                shares
                    .iter()
                    .zip(&step)
                    .map(|(share, part)| share * (length * part).exp())
                    .collect(),
            )
        };
        let present = utility(&shares);
        match (0..30).map(moved).find(|shares| utility(shares) > present) {
            Some(better) => shares = better,
            None => break,
        }
    }
    shares
}

/// The shares with the greatest least rate_k / demand_k, at which all those ratios are equal.
///
/// A trial ratio sets each user's SINR target, and `max_min` tells how far all the targets can be
/// passed. The root of that excess is found by the secant method inside a bracket.
pub(crate) fn by_demand(
    problem: &Interference,
    demands: &[f64],
    max_min: &dyn Fn(&Interference) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    // As with SINRs, the ratios of any allocation bracket the optimum.
    let bracket = |shares: &[f64]| {
        let ratios = problem
            .sinr(shares)
            .into_iter()
            .zip(demands)
            .map(|(sinr, demand)| (sinr.ln_1p() / demand).ln());
        extremes(ratios)
    };
    let [mut low, mut high] = bracket(&problem.rough_shares(24));
    // No user can do better than with the whole budget and no other beam on.
    high = demands
        .iter()
        .enumerate()
        .map(|(k, demand)| (problem.row(k)[k].recip().ln_1p() / demand).ln())
        .fold(high, f64::min);
    let (mut trial, mut last) = ((low + high) / 2.0, None);
    for _ in 0..100 {
        let targets: Vec<f64> =
            demands.iter().map(|demand| (trial.exp() * demand).exp_m1()).collect();
        let relative = problem.relative_to(&targets);
        let shares = max_min(&relative)?;
        let [least, greatest] = bracket(&shares);
        if greatest - least < 3e-6 {
            return Ok(shares);
        }
        let excess = relative.bracket(&shares).0.ln();
        (low, high) = (low.max(least), high.min(greatest));
        let secant = last
            .replace((trial, excess))
            .map(|(before, was)| trial - excess * (trial - before) / (excess - was));
        trial = secant.filter(|next| (low..=high).contains(next)).unwrap_or((low + high) / 2.0);
    }
    Err(Error::system("the demands could not be balanced")
        .of_kind(ErrorKind::Solver)
        .help("try power.solver = \"exact\""))
}

/// The shares of [`by_demand`], but with no SINR below `least_sinr`, where a modem gets nothing. If
/// not all can reach that, they are those of `by_demand`.
pub(crate) fn by_demand_above(
    least_sinr: f64,
    problem: &Interference,
    demands: &[f64],
    max_min: &dyn Fn(&Interference) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let free = by_demand(problem, demands, max_min)?;
    let (sinr, floor) = (problem.sinr(&free), least_sinr * (1.0 + 1e-6));
    if sinr.iter().all(|&sinr| sinr >= floor) {
        return Ok(free);
    }
    // The shares that give every user `ratio` times its demand, if there are any.
    let reaching = |ratio: f64| {
        let target = |demand: &f64| (ratio * demand).exp_m1().max(floor);
        let relative = problem.relative_to(&demands.iter().map(target).collect::<Vec<_>>());
        relative.perron_shares().filter(|shares| relative.bracket(shares).0 >= 1.0)
    };
    let Some(mut best) = reaching(0.0) else { return Ok(free) };
    let (mut low, mut high) = (0.0, sinr[0].ln_1p() / demands[0]);
    for _ in 0..30 {
        let ratio = f64::midpoint(low, high);
        match reaching(ratio) {
            Some(shares) => (low, best) = (ratio, shares),
            None => high = ratio,
        }
    }
    Ok(best)
}
