//! Algorithm 2: bisection on the common SINR η, each step a linear programme.
//!
//! Both forms measure each power in units of a rough solution. The programme is the same, and its
//! unknowns are all near 1 though the powers span many decades.

use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolverModel, Variable, microlp,
    variable,
};
use haps_numerics::{Interference, normalise};
use haps_source::{Error, ErrorKind, Result};

use crate::slot::SlotProblem;

const RELATIVE_GAP: f64 = 1e-6;
const MOST_STEPS: usize = 100;
/// The paper's interval for η, and the gap at which it stops.
const PAPER_CEILING: f64 = 1500.0;
const PAPER_GAP: f64 = 0.01;

/// A rough time for the `lp` solver: a few dense programmes, each cubic in the users.
pub fn lp_seconds(users: usize) -> f64 {
    0.2 * (users as f64 / 256.0).powi(3)
}

pub(crate) fn combination(unknowns: &[Variable], factor: impl Fn(usize) -> f64) -> Expression {
    let mut sum = Expression::with_capacity(unknowns.len() + 1);
    unknowns.iter().enumerate().for_each(|(j, &unknown)| sum.add_mul(factor(j), unknown));
    sum
}

/// The shares that a solution stands for, scaled to the whole budget.
fn shares_of(solution: &impl Solution, unknowns: &[Variable], units: &[f64]) -> Vec<f64> {
    normalise(
        unknowns
            .iter()
            .zip(units)
            .map(|(&unknown, unit)| unit * solution.value(unknown).max(1e-12))
            .collect(),
    )
}

pub(crate) fn failure(cause: impl ToString) -> Error {
    Error::system(format!("the linear programme failed: {}", cause.to_string()))
        .of_kind(ErrorKind::Solver)
        .help("try power.solver = \"exact\"")
}

/// The feasibility programme for `trial`, with the budget spent and the least slack t maximised:
/// x_k − η (A x)_k ≥ t u_k, Σ x = 1, x ≥ 0. The trial is feasible if t ≥ 0. Either way the solution
/// spends the budget, so its SINRs bracket the optimum.
fn widest_slack(problem: &Interference, trial: f64, units: &[f64]) -> Result<Vec<f64>> {
    let mut variables = ProblemVariables::new();
    let unknowns = variables.add_vector(variable().min(0), units.len());
    let slack = variables.add(variable());
    let mut model = variables.maximise(slack).using(microlp);
    for (k, own) in units.iter().enumerate() {
        let row = combination(&unknowns, |j| {
            f64::from(u8::from(j == k)) - trial * problem.row(k)[j] * units[j] / own
        });
        model.add_constraint((row - slack).geq(0));
    }
    model.add_constraint(combination(&unknowns, |j| units[j]).eq(1));
    Ok(shares_of(&model.solve().map_err(failure)?, &unknowns, units))
}

/// The max-min shares, to a relative gap of 10⁻⁶ between the least and the greatest SINR.
pub(crate) fn bracketed(problem: &Interference) -> Result<Vec<f64>> {
    // A programme costs as much as thousands of these steps.
    let start = problem.rough_shares(8 * problem.users().min(256) + 24);
    narrow(
        start,
        |shares| problem.bracket(shares),
        |trial, units| widest_slack(problem, trial, units).map(Some),
    )
}

/// From `powers`, those whose least and greatest SINR, which `bracket` gives, agree. `solve` takes a
/// trial SINR and the best powers so far, and gives better ones unless the trial is too high.
pub(crate) fn narrow(
    mut powers: Vec<f64>,
    bracket: impl Fn(&[f64]) -> (f64, f64),
    solve: impl Fn(f64, &[f64]) -> Result<Option<Vec<f64>>>,
) -> Result<Vec<f64>> {
    let (mut low, mut high) = bracket(&powers);
    for _ in 0..MOST_STEPS {
        // Below the optimum the solution is positive, and nearer to it the closer the trial is.
        let trial = (low * high).sqrt();
        let Some(next) = solve(trial, &powers)? else {
            high = trial;
            continue;
        };
        let (least, greatest) = bracket(&next);
        if greatest / least - 1.0 <= RELATIVE_GAP {
            return Ok(next);
        }
        (low, high) = (low.max(least), high.min(greatest));
        if least < trial * (1.0 - 1e-9) {
            high = high.min(trial);
        }
        if least >= low * (1.0 - 1e-3) {
            powers = next;
        }
    }
    Err(failure("its SINRs did not become equal"))
}

/// The least power that gives every user `trial`, if the budget has it:
/// p_k − η Σⱼ (C_kj / S_k) pⱼ ≥ η n_k / S_k, Σ p ≤ P, p ≥ 0.
fn least_power(slot: &SlotProblem, trial: f64, units: &[f64]) -> Result<Option<Vec<f64>>> {
    let mut variables = ProblemVariables::new();
    let unknowns = variables.add_vector(variable().min(0), units.len());
    let users = &slot.users;
    let floors: Vec<f64> = (0..units.len())
        .map(|k| trial * users.noise_w[k] / (users.signal[k] * slot.budget_w * units[k]))
        .collect();
    // Where noise hardly matters the least power is tiny, and would be lost in the tolerance.
    let scale = floors.iter().copied().fold(1e-12, f64::max).min(1.0);
    let total = combination(&unknowns, |j| units[j]);
    let mut model = variables.minimise(total.clone()).using(microlp);
    for (k, own) in units.iter().enumerate() {
        let factor = |j| {
            f64::from(u8::from(j == k))
                - trial * users.coupling[k][j] * units[j] / (users.signal[k] * own)
        };
        model.add_constraint(combination(&unknowns, factor).geq(floors[k] / scale));
    }
    model.add_constraint(total.leq(scale.recip()));
    match model.solve() {
        Ok(solution) => Ok(Some(shares_of(&solution, &unknowns, units))),
        Err(ResolutionError::Infeasible) => Ok(None),
        Err(cause) => Err(failure(cause)),
    }
}

/// Algorithm 2 with the paper's own interval and gap.
pub(crate) fn as_published(slot: &SlotProblem, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
    let units = slot.problem().rough_shares(24);
    let (mut low, mut high, mut shares) = (0.0, PAPER_CEILING, None);
    while high - low > PAPER_GAP {
        let trial = (low + high) / 2.0;
        match least_power(slot, trial, &units)? {
            Some(found) => (low, shares) = (trial, Some(found)),
            None => high = trial,
        }
    }
    let cure = "power.solver = \"lp\" or \"exact\" finds the optimum";
    if high == PAPER_CEILING {
        warnings.push(format!("the optimum SINR is above {PAPER_CEILING}, where the paper's solver stops looking; {cure}"));
    } else if shares.is_none() {
        warnings.push(format!("the paper's solver found no feasible SINR above its gap of {PAPER_GAP}, so the powers are equal; {cure}"));
    } else if PAPER_GAP > 0.01 * low {
        warnings
            .push(format!("the paper's gap of {PAPER_GAP} is over 1% of the optimum SINR; {cure}"));
    }
    Ok(shares.unwrap_or_else(|| normalise(vec![1.0; units.len()])))
}
