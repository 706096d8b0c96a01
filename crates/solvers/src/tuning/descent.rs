//! A few steps of limited-memory BFGS (Nocedal, Math. Comp. 35, 1980), over angles.

use haps_numerics::inner;

/// How far the first step moves the angles, as a root mean square.
const FIRST_STEP_RAD: f64 = 0.1;
/// The share of the promised fall that a step must reach (Armijo's rule).
const SUFFICIENT: f64 = 1e-4;

/// A function's value and gradient at some angles.
pub(crate) struct Slope {
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// One step taken, and the change in the gradient along it.
struct Pair {
    moved: Vec<f64>,
    turned: Vec<f64>,
    curvature: f64,
}

fn add(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, part)| *sum += factor * part);
}

/// The gradient times the inverse Hessian that `history` suggests.
fn uphill(gradient: &[f64], history: &[Pair]) -> Vec<f64> {
    let (mut direction, mut factors) = (gradient.to_vec(), Vec::new());
    for pair in history.iter().rev() {
        let factor = inner(&pair.moved, &direction) / pair.curvature;
        add(&mut direction, -factor, &pair.turned);
        factors.push(factor);
    }
    let scale = match history.last() {
        Some(last) => last.curvature / inner(&last.turned, &last.turned),
        None => FIRST_STEP_RAD * (gradient.len() as f64 / inner(gradient, gradient)).sqrt(),
    };
    direction.iter_mut().for_each(|part| *part *= scale);
    for (pair, factor) in history.iter().zip(factors.into_iter().rev()) {
        let correction = factor - inner(&pair.turned, &direction) / pair.curvature;
        add(&mut direction, correction, &pair.moved);
    }
    direction
}

/// Lowers `function` from `angles`, with at most `evaluations` more after the first.
pub(crate) fn descend(
    angles: &mut Vec<f64>,
    evaluations: usize,
    function: impl Fn(&[f64]) -> Option<Slope>,
) {
    let Some(mut here) = function(angles) else { return };
    let (mut history, mut length) = (Vec::new(), 1.0);
    for _ in 0..evaluations {
        let moved: Vec<f64> =
            uphill(&here.gradient, &history).iter().map(|part| -length * part).collect();
        let promised = inner(&moved, &here.gradient);
        if promised.is_nan() || promised >= 0.0 {
            return;
        }
        let mut trial = angles.clone();
        add(&mut trial, 1.0, &moved);
        let Some(there) =
            function(&trial).filter(|there| there.value <= here.value + SUFFICIENT * promised)
        else {
            length /= 4.0;
            continue;
        };
        let mut turned = there.gradient.clone();
        add(&mut turned, -1.0, &here.gradient);
        let curvature = inner(&moved, &turned);
        history.extend((curvature > 0.0).then_some(Pair { moved, turned, curvature }));
        (*angles, here, length) = (trial, there, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_bottom_of_a_narrow_valley() {
        let valley = |x: &[f64]| {
            let (along, across) = (x[0] + x[1] - 1.0, x[0] - x[1]);
            let gradient = vec![2.0 * along + 200.0 * across, 2.0 * along - 200.0 * across];
            Some(Slope { value: along * along + 100.0 * across * across, gradient })
        };
        let mut angles = vec![2.0, 1.7];
        descend(&mut angles, 15, valley);
        assert!(angles.iter().all(|angle| (angle - 0.5).abs() < 1e-4), "{angles:?}");
    }
}
