//! Max-min powers of very many users, with products of C and vectors alone.
//!
//! The powers that give everyone the SINR γ solve (I/γ − A) p = b, with A = diag(1/S) C and b = n / S. The
//! Krylov space of A and b is the same for every γ. So one run of Arnoldi's method, A V = V H, gives them all:
//!
//! ```text
//! p(γ) = V (I/γ − H)⁻¹ ‖b‖ e₁
//! ```
//!
//! The greatest γ at which p(γ) is positive and keeps every row is then found by bisection.

use haps_numerics::{Simd, inner};
use haps_tables::Coupling;

use crate::rows::Rows;

/// From so many users this takes less time than factoring their matrix.
pub(crate) const MANY_USERS: usize = 384;
/// The SINRs are equal once they differ by less than this share.
const EQUAL: f64 = 1e-10;
const MOST_STEPS: usize = 160;
const STEPS_BETWEEN_CHECKS: usize = 10;
const ROUGH_STEPS: usize = 6;

/// diag(1/S) C p.
fn interference(users: &Coupling, power_w: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; power_w.len()];
    Simd::chosen().run(
        #[inline(always)]
        || {
            for (k, value) in product.iter_mut().enumerate() {
                *value = inner(&users.coupling[k], power_w) / users.signal[k];
            }
        },
    );
    product
}

fn add_scaled(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += factor * entry);
}

/// (I/γ − H)⁻¹ e₁, for the upper Hessenberg H that has these `columns`. Hyman's method finds it from the last
/// row upward, at a scale that the first row then fixes.
fn shifted_solution(columns: &[Vec<f64>], sinr: f64) -> Vec<f64> {
    let (size, shift) = (columns.len(), sinr.recip());
    let (mut solution, mut rows) = (vec![0.0; size], vec![0.0; size]);
    solution[size - 1] = 1.0;
    for at in (0..size).rev() {
        add_scaled(&mut rows[..=at], -solution[at], &columns[at]);
        rows[at] += shift * solution[at];
        if at > 0 {
            solution[at - 1] = rows[at] / columns[at - 1][at];
        }
        // The entries grow by orders of magnitude toward the first.
        let most = solution[at.saturating_sub(1)].abs();
        if most > 1e100 {
            solution.iter_mut().chain(&mut rows).for_each(|entry| *entry /= most);
        }
    }
    solution.iter().map(|entry| entry / rows[0]).collect()
}

/// The max-min powers of `users` within `rows`. `None` if the SINRs do not come equal.
pub(crate) fn max_min_within(users: &Coupling, rows: &Rows) -> Option<Vec<f64>> {
    let alone: Vec<f64> = users.noise_w.iter().zip(&users.signal).map(|(n, s)| n / s).collect();
    let within = |power_w: Vec<f64>| {
        let load = rows.fullest(&power_w).1;
        Vec::from_iter(power_w.into_iter().map(|watts| watts / load))
    };
    let needs = |power_w: &[f64]| {
        let mut all = interference(users, power_w);
        add_scaled(&mut all, 1.0, &alone);
        all
    };
    let bracket = |power_w: &[f64]| {
        haps_numerics::extremes(
            power_w.iter().zip(needs(power_w)).map(|(watts, need)| watts / need),
        )
    };
    // In units of rough powers every unknown is near 1, however unequal the users.
    let unit_w = (0..ROUGH_STEPS).fold(within(alone.clone()), |power_w, _| within(needs(&power_w)));
    let (ends, in_units) = (bracket(&unit_w), |all: Vec<f64>| {
        Vec::from_iter(all.iter().zip(&unit_w).map(|(x, unit)| x / unit))
    });
    let in_watts = |all: &[f64], scale: f64| {
        Vec::from_iter(all.iter().zip(&unit_w).map(|(x, unit)| scale * x * unit))
    };
    let first = in_units(alone.clone());
    let length = inner(&first, &first).sqrt();
    let (mut basis, mut columns) =
        (vec![Vec::from_iter(first.iter().map(|x| x / length))], Vec::new());
    for step in 1..=MOST_STEPS {
        let (mut next, mut column) =
            (in_units(interference(users, &in_watts(&basis[step - 1], 1.0))), vec![0.0; step]);
        // A second pass of Gram and Schmidt removes what rounding left of the first.
        for (at, vector) in basis.iter().enumerate().cycle().take(2 * step) {
            let along = inner(vector, &next);
            add_scaled(&mut next, -along, vector);
            column[at] += along;
        }
        let rest = inner(&next, &next).sqrt();
        let is_spanned = rest <= 1e-14 * inner(&column, &column).sqrt();
        column.push(rest);
        columns.push(column);
        if is_spanned || step % STEPS_BETWEEN_CHECKS == 0 {
            let powers_at = |sinr: f64| {
                let mut sum = vec![0.0; alone.len()];
                basis
                    .iter()
                    .zip(shifted_solution(&columns, sinr))
                    .for_each(|(vector, part)| add_scaled(&mut sum, part, vector));
                Some(in_watts(&sum, length)).filter(|all| {
                    all.iter().all(|&watts| watts > 0.0) && rows.fullest(all).1 <= 1.0
                })
            };
            let [mut low, mut high] = [0.999 * ends[0], 1.001 * ends[1]];
            for _ in 0..56 {
                let middle = (low * high).sqrt();
                (low, high) =
                    if powers_at(middle).is_some() { (middle, high) } else { (low, middle) };
            }
            let found = powers_at(low).map(within);
            let is_balanced = |power_w: &Vec<f64>| matches!(bracket(power_w), [least, most] if most / least - 1.0 < EQUAL);
            if is_spanned || found.as_ref().is_some_and(is_balanced) {
                return found.filter(is_balanced);
            }
        }
        basis.push(next.iter().map(|x| x / rest).collect());
    }
    None
}

#[cfg(test)]
mod tests {
    use haps_scenario::settings::Solver;
    use haps_tables::Ragged;

    use super::*;

    #[test]
    fn the_powers_are_those_of_the_eigenproblem_of_the_row_that_binds() {
        let count = 90;
        for (noise_w, reach) in [(1.0, 0.3), (1e-3, 0.3), (1e-2, 0.01)] {
            // Users on a line, in three groups with a budget each. The signals span 30 dB.
            let gain = |at: usize| {
                (-reach * (at / count).abs_diff(at % count) as f64).exp() * (1.0 + (at % 7) as f64)
            };
            let users = Coupling {
                signal: (0..count).map(|k| 30.0 * 10f64.powi((k % 4) as i32)).collect(),
                noise_w: vec![noise_w; count],
                coupling: Ragged::even((0..count * count).map(gain).collect(), count),
            };
            let mut rows = Rows::default();
            for group in 0..3 {
                rows.push(
                    String::new(),
                    (0..count).map(|k| f64::from(k / 30 == group) / (1 + group) as f64),
                );
            }
            let expected = rows.meet(&users, vec![1e6; count], &|problem| {
                crate::slot::max_min(problem, Solver::Exact)
            });
            for (found, expected) in
                max_min_within(&users, &rows).unwrap().iter().zip(expected.unwrap())
            {
                assert!(
                    (found / expected - 1.0).abs() < 1e-6,
                    "{noise_w} {reach}: {found} {expected}"
                );
            }
        }
    }
}
