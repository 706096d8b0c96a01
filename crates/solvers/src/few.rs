//! The max-min beams of a digital array for a few users, whose work is too small for general matrices.
//!
//! It is the alternation of `fleet.rs` under one budget, with the filters of `digital.rs`. Each user has a
//! lane of a vector. The first rounds are in single precision.

use haps_numerics::Simd;
use num_complex::Complex64;

use crate::fleet::{MOST_ROUNDS, SETTLED};
use crate::lanes::{BLOCK, LANES, Left, Row, Split, multiply, row, total};
use crate::precision::Precision;

/// Single precision hands over after a round that moves no dual power by more than this share. The next
/// round is then likely to be the last.
const NEAR: f64 = 0.07;
const MOST_SINGLE_ROUNDS: usize = 8;
/// So many squarings part two eigenvalues whose sizes differ by one part in 10¹¹.
const MOST_SQUARINGS: usize = 42;

/// The channel to at most [`LANES`] users, scaled by the noise over the budget, and room for the work on it.
struct Few<T> {
    users: usize,
    simd: Simd,
    /// Hᵀ and the users' V: elements × users.
    steering: Split<T>,
    scattered: Vec<Row<T>>,
    /// N⁻¹ Hᴴ, the filters, and their squared sizes: elements × users.
    whitened: Split<T>,
    filters: Split<T>,
    squares: Vec<Row<T>>,
    /// H N⁻¹ Hᴴ; the inverse of that plus Λ⁻¹; and the filters' fields: users × users.
    gram: Split<T>,
    inverse: Split<T>,
    fields: Split<T>,
}

/// What the filters of one round reach, with the powers as shares of the budget.
struct Round<T> {
    sinr: f64,
    dual: Row<T>,
    power: Row<T>,
    /// Each filter's squared norm.
    norms: Row<T>,
}

/// The right and the left Perron vector of `matrix`, by squaring it until it has rank one.
#[inline(always)]
fn perron<T: Precision>(simd: Simd, mut matrix: [Row<T>; LANES]) -> Option<[Row<T>; 2]> {
    let (tolerance, mut square) = (if T::IS_SINGLE { 5e-3 } else { 1e-7 }, matrix);
    let trace = |matrix: &[Row<T>; LANES]| total(row(|k| matrix[k][k]));
    for squaring in 0..MOST_SQUARINGS {
        multiply(simd, &mut square, (&matrix, Left::AsItIs), &matrix);
        // Scaled to a trace of 1, a matrix of rank one is its own square.
        let (sum, mut left) = (trace(&square), [T::of(0.0); LANES]);
        let scale = T::of(1.0) / sum;
        for (scaled, square) in matrix.iter_mut().zip(&square) {
            *scaled = row(|j| square[j] * scale);
        }
        if squaring > 1 && (sum.into() - 1.0).abs() < tolerance {
            for scaled in &matrix {
                left = row(|j| left[j] + scaled[j]);
            }
            return Some([row(|k| total(matrix[k])), left]);
        }
    }
    None
}

#[inline(always)]
fn shares<T: Precision>(values: Row<T>) -> Row<T> {
    let scale = T::of(1.0) / total(values);
    row(|k| values[k] * scale)
}

impl<T: Precision> Few<T> {
    fn new(users: usize, steering: Split<T>, scattered: Vec<Row<T>>) -> Self {
        let ([whitened, filters], [gram, inverse, fields]) =
            ([scattered.len(); 2].map(Split::zeros), [LANES; 3].map(Split::zeros));
        let (simd, squares) = (Simd::chosen(), scattered.clone());
        Self { users, simd, steering, scattered, whitened, filters, squares, gram, inverse, fields }
    }

    /// Makes the best filters at the `dual` powers, and balances the powers under them.
    #[inline(always)]
    fn round(&mut self, dual: &Row<T>) -> Option<Round<T>> {
        let (simd, users, zero, one) = (self.simd, self.users, T::of(0.0), T::of(1.0));
        for (m, scattered) in self.scattered.iter().enumerate() {
            let quiet = one / (one + total(row(|k| dual[k] * scattered[k])));
            let (re, im) = (self.steering.re[m], self.steering.im[m]);
            (self.whitened.re[m], self.whitened.im[m]) =
                (row(|k| re[k] * quiet), row(|k| im[k] * -quiet));
        }
        self.gram.multiply_hermitian(simd, &self.steering, &self.whitened);
        self.inverse.re.copy_from_slice(&self.gram.re);
        self.inverse.im.copy_from_slice(&self.gram.im);
        for (k, own) in self.inverse.re.iter_mut().enumerate() {
            // Users at one place would otherwise make it singular.
            own[k] = if k < users { own[k].fma(T::of(1.0 + 1e-12), one / dual[k]) } else { one };
        }
        self.inverse.invert(users)?;
        self.filters.multiply(simd, (&self.whitened, Left::AsItIs), &self.inverse);
        if T::IS_SINGLE {
            // The fields are I − Λ⁻¹ times the inverse, which is good enough for a start.
            for (k, &power) in dual.iter().enumerate().take(users) {
                let (scale, re, im) = (-one / power, self.inverse.re[k], self.inverse.im[k]);
                self.fields.re[k] = row(|j| re[j].fma(scale, if j == k { one } else { zero }));
                self.fields.im[k] = row(|j| im[j] * scale);
            }
        } else {
            self.fields.multiply(simd, (&self.gram, Left::AsItIs), &self.inverse);
        }
        let (mut norms, mut loads) = ([zero; LANES], [[zero; LANES]; LANES]);
        for (m, squares) in self.squares.iter_mut().enumerate() {
            *squares = self.filters.squares(m);
            norms = row(|j| norms[j] + squares[j]);
        }
        multiply(simd, &mut loads, (&self.scattered, Left::Transposed), &self.squares);

        // Row k of the loads becomes (C_k + 1) / S_k, so that SINR_k = p_k / (loads p)_k.
        let is_on = row(|j| if j < users { one } else { zero });
        let scales = row(|j| is_on[j] / (norms[j] + (one - is_on[j])));
        let mut per_signal = [zero; LANES];
        for (k, loads) in loads.iter_mut().enumerate().take(users) {
            let (direct, spread) = (self.fields.squares(k), *loads);
            let scale = one / (direct[k] * scales[k]);
            let others = row(|j| if j == k { zero } else { direct[j] });
            *loads = row(|j| (others[j] + spread[j]).fma(scales[j], is_on[j]) * scale);
            per_signal[k] = scale;
        }
        let [right, left] = perron(simd, loads)?;
        let (power, dual) = (shares(right), shares(row(|k| left[k] * per_signal[k])));
        let sinr = row(|k| power[k] / total(row(|j| loads[k][j] * power[j])));
        let least = sinr[..users].iter().fold(f64::INFINITY, |least, &own| least.min(own.into()));
        let slack = if T::IS_SINGLE { 1e-2 } else { 1e-9 };
        let is_even = |&own: &T| own.into() <= least * (1.0 + slack);
        (least > 0.0 && sinr[..users].iter().all(is_even)).then_some(Round {
            sinr: least,
            dual,
            power,
            norms,
        })
    }

    /// The last of at most so many `rounds` from `dual`. They end when no dual power moves by more than the
    /// share `settled`, or when the SINR rises no more.
    fn alternate(&mut self, mut dual: Row<T>, rounds: usize, settled: f64) -> Option<Round<T>> {
        let mut last = None::<Round<T>>;
        for _ in 0..rounds {
            let now = self.simd.run(
                #[inline(always)]
                || self.round(&dual),
            )?;
            let is_near = |k: usize| ((now.dual[k] / dual[k]).into() - 1.0).abs() <= settled;
            if (0..self.users).all(is_near)
                || last.is_some_and(|last| now.sinr <= last.sinr * (1.0 + 1e-10))
            {
                return Some(now);
            }
            (dual, last) = (now.dual, Some(now));
        }
        last
    }
}

/// Gives `put(user, element, weight)` the max-min weights, which include the root of each beam's watts.
/// `paths(user, element)` is an entry of H and of V, both over the noise. `None` if there are more users than
/// lanes or than elements, or if the problem is so near to singular that it needs the general solver.
#[inline(always)]
pub(crate) fn max_min(
    (users, elements): (usize, usize),
    paths: impl Fn(usize, usize) -> (Complex64, f64),
    budget_w: f64,
    mut put: impl FnMut(usize, usize, Complex64),
) -> Option<()> {
    if users > LANES.min(elements) {
        return None;
    }
    let (rows, amplitude) = (elements.next_multiple_of(BLOCK), budget_w.sqrt());
    let (mut steering, mut scattered) = (Split::zeros(rows), vec![[0.0; LANES]; rows]);
    for k in 0..users {
        let columns = steering.re.iter_mut().zip(&mut steering.im).zip(&mut scattered);
        for (m, ((re, im), scattered)) in columns.enumerate().take(elements) {
            let (wave, power) = paths(k, m);
            (re[k], im[k]) = (wave.re * amplitude, wave.im * amplitude);
            scattered[k] = power * budget_w;
        }
    }
    let narrow = |rows: &[Row<f64>]| rows.iter().map(|own| row(|k| own[k] as f32)).collect();
    let single = Split { re: narrow(&steering.re), im: narrow(&steering.im) };
    let equal = shares(row(|k| f64::from(k < users)));
    let near = Few::<f32>::new(users, single, narrow(&scattered))
        .alternate(row(|k| equal[k] as f32), MOST_SINGLE_ROUNDS, NEAR)
        .map_or(equal, |near| row(|k| near.dual[k].into()));
    let mut few = Few::new(users, steering, scattered);
    let Round { power, norms, .. } = few.alternate(near, MOST_ROUNDS, SETTLED)?;
    for k in 0..users {
        let scale = (budget_w * power[k] / norms[k]).sqrt();
        for (m, (re, im)) in few.filters.re.iter().zip(&few.filters.im).enumerate().take(elements) {
            put(k, m, Complex64::new(re[k], im[k]) * scale);
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use haps_numerics::{Purpose, normal, stream};

    use super::*;
    use crate::digital::Digital;
    use crate::fleet::{Fleet, Serving, max_min_powers};
    use crate::{ChannelMatrix, Terms};

    #[test]
    fn it_reaches_the_sinr_of_the_general_solver_with_the_whole_budget() {
        let shapes = [(1, 1), (2, 5), (7, 7), (9, 20), (16, 33)];
        for (seed, &(users, elements)) in (0..30).zip(shapes.iter().cycle()) {
            let rng = &mut stream(seed, Purpose::Users, 0, [0; 2]);
            let (budget_w, spread) = (10f64.powi(seed as i32 % 7 - 3), (seed % 3) as f64 / 20.0);
            let mut draw = |_| Complex64::new(normal(rng), normal(rng));
            let mean: Vec<Complex64> = (0..users * elements).map(&mut draw).collect();
            let scattered: Vec<f64> = mean.iter().map(|wave| spread * wave.re.abs()).collect();
            let paths = |k: usize, m: usize| (mean[k * elements + m], scattered[k * elements + m]);

            let mut weights = vec![Complex64::ZERO; mean.len()];
            let put = |k: usize, m: usize, weight| weights[k * elements + m] = weight;
            max_min((users, elements), paths, budget_w, put).unwrap();
            let spent_w: f64 = weights.iter().map(Complex64::norm_sqr).sum();
            assert!((spent_w / budget_w - 1.0).abs() < 1e-12);

            let steering = Mat::from_fn(users, elements, |k, m| paths(k, m).0);
            let gains = Mat::from_fn(users, elements, |k, m| paths(k, m).1);
            let terms = vec![Terms::PLAIN; users];
            let array = Digital::new(terms, steering.as_ref(), Some(gains.as_ref()), true);
            let serving = Serving { users: (0..users).collect(), budget_of: vec![0; elements] };
            let fleet = Fleet { arrays: vec![(Box::new(&array), serving)], budgets_w: &[budget_w] };
            let general = fleet.max_min().unwrap();
            let power_w = max_min_powers(&general.coupling, &general.rows).unwrap();
            let expected = general.coupling.sinr(&power_w)[0];
            let found = ChannelMatrix::new(&mean, Some(&scattered), elements).sinr(&weights);
            for sinr in found.unwrap() {
                assert!((sinr / expected - 1.0).abs() < 1e-6, "{seed}: {sinr} against {expected}");
            }
        }
    }
}
