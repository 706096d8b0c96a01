//! Algorithm 2 with any rows in place of the one budget. Few of thousands ever bind, so a row joins
//! the programme only once a solution breaks it.

use good_lp::{ProblemVariables, ResolutionError, Solution, SolverModel, microlp, variable};
use haps_source::Result;
use haps_tables::Coupling;

use crate::bisection::{combination, failure, narrow};
use crate::rows::{Rows, SLACK};

/// The most rows that join at once.
const JOINING: usize = 16;

/// The max-min powers under `rows`, of which the first is the budget, from the best under that alone.
pub(crate) fn within(users: &Coupling, rows: &Rows, mut power_w: Vec<f64>) -> Result<Vec<f64>> {
    let mut active = Rows::default();
    active.push(rows.names[0].clone(), rows.weights.dense(0));
    for _ in 0..rows.names.len() {
        let mut broken: Vec<(usize, f64)> = rows.loads(&power_w).into_iter().enumerate().collect();
        broken.retain(|&(_, load)| load > 1.0 + SLACK);
        broken.sort_by(|a, b| b.1.total_cmp(&a.1));
        if broken.is_empty() {
            break;
        }
        for &(row, _) in broken.iter().take(JOINING) {
            active.push(rows.names[row].clone(), rows.weights.dense(row));
        }
        power_w = bisect(users, &active, power_w)?;
    }
    Ok(rows.scale_down(power_w))
}

/// `power_w` at the scale that just fills a row. Its least and greatest SINR bracket the optimum.
fn filling(rows: &Rows, power_w: &[f64]) -> Vec<f64> {
    let load = rows.fullest(power_w).1;
    power_w.iter().map(|watts| watts / load).collect()
}

fn bracket(users: &Coupling, power_w: &[f64]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), sinr: f64| (low.min(sinr), high.max(sinr));
    users.sinr(power_w).into_iter().fold((f64::INFINITY, 0.0), widen)
}

fn bisect(users: &Coupling, rows: &Rows, start_w: Vec<f64>) -> Result<Vec<f64>> {
    let mut power_w = filling(rows, &start_w);
    // A programme costs as much as thousands of these steps toward equal SINRs.
    for _ in 0..300 {
        let toward = |(watts, sinr): (&f64, f64)| watts / sinr.powf(0.9);
        let next: Vec<f64> = power_w.iter().zip(users.sinr(&power_w)).map(toward).collect();
        power_w = filling(rows, &next);
    }
    narrow(
        power_w,
        |power_w| bracket(users, power_w),
        |trial, units| widest_slack(users, rows, trial, units),
    )
}

/// The greatest t with p_k − η (C p + n)_k / S_k = t u_k and every row kept, in the `units` u.
/// Equality leaves no user more than it needs, so the powers are the least. `None` if η is too high.
fn widest_slack(
    users: &Coupling,
    rows: &Rows,
    trial: f64,
    units: &[f64],
) -> Result<Option<Vec<f64>>> {
    let mut variables = ProblemVariables::new();
    let unknowns = variables.add_vector(variable().min(0), units.len());
    let slack = variables.add(variable());
    let mut model = variables.maximise(slack).using(microlp);
    for (k, own) in units.iter().enumerate() {
        let scale = trial / (users.signal[k] * own);
        let factor = |j| f64::from(u8::from(j == k)) - scale * users.coupling[k][j] * units[j];
        model.add_constraint((combination(&unknowns, factor) - slack).eq(scale * users.noise_w[k]));
    }
    for row in (0..rows.weights.len()).map(|row| rows.weights.dense(row)) {
        model.add_constraint(combination(&unknowns, |j| row[j] * units[j]).leq(1));
    }
    match model.solve() {
        Ok(solution) => {
            let watts =
                unknowns.iter().zip(units).map(|(&x, unit)| unit * solution.value(x).max(1e-12));
            Ok(Some(filling(rows, &watts.collect::<Vec<_>>())))
        }
        Err(ResolutionError::Infeasible) => Ok(None),
        Err(cause) => Err(failure(cause)),
    }
}
