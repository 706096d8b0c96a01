//! Products with the analog weights, of which nine in ten are zero.

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use haps_gain::Weights;
use haps_numerics::Simd;
use haps_tables::Ragged;
use num_complex::Complex64;
use rayon::prelude::*;

/// The columns of a strip. Wider ones would leave fewer rows in the cache.
const LANES: usize = 16;
/// The lists, or the columns of a dense product, that one thread takes at a time. It is fixed, so
/// that no sum depends on the threads.
const BATCH: usize = 48;

/// Lists of rows of some other matrix, each with its factor.
pub(crate) type Lists = Ragged<(u32, Complex64)>;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Strip {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Strip {
    const ZERO: Self = Self { re: [0.0; LANES], im: [0.0; LANES] };

    /// Strip number `strip` of a row that is `width` long.
    fn of(strip: usize, width: usize, entry: impl Fn(usize) -> Complex64) -> Self {
        let mut own = Self::ZERO;
        for (lane, column) in (strip * LANES..width).take(LANES).enumerate() {
            Complex64 { re: own.re[lane], im: own.im[lane] } = entry(column);
        }
        own
    }
}

/// A dense matrix, cut into strips of columns with their real and imaginary parts apart.
pub(crate) struct Strips {
    width: usize,
    /// By strip, and then by row.
    strips: Vec<Vec<Strip>>,
    simd: Simd,
}

impl Strips {
    pub fn new(
        rows: usize,
        width: usize,
        simd: Simd,
        entry: impl Fn(usize, usize) -> Complex64 + Sync,
    ) -> Self {
        let strip = |strip| {
            (0..rows).map(|row| Strip::of(strip, width, |column| entry(row, column))).collect()
        };
        Self {
            width,
            strips: (0..width.div_ceil(LANES)).into_par_iter().map(strip).collect(),
            simd,
        }
    }

    /// For each list, a column with the sum of its rows, each times its factor.
    pub fn combine(&self, lists: &Lists) -> Mat<Complex64> {
        let sums = self.combine_into(lists, Complex64::new);
        MatRef::from_column_major_slice(&sums, self.width, lists.len()).to_owned()
    }

    /// The combined columns end to end, each entry being what `entry` makes of its real and imaginary
    /// part.
    pub fn combine_into<T: Clone + Default + Send>(
        &self,
        lists: &Lists,
        entry: impl Fn(f64, f64) -> T + Sync,
    ) -> Vec<T> {
        let mut sums = vec![T::default(); self.width * lists.len()];
        sums.par_chunks_mut(BATCH * self.width.max(1)).enumerate().for_each(|(batch, columns)| {
            for (index, rows) in self.strips.iter().enumerate() {
                for (list, column) in (batch * BATCH..).zip(columns.chunks_mut(self.width)) {
                    let sum = self.simd.run_vectors(WeightedSum { rows, list: &lists[list] });
                    for (lane, value) in column[index * LANES..].iter_mut().take(LANES).enumerate()
                    {
                        *value = entry(sum.re[lane], sum.im[lane]);
                    }
                }
            }
        });
        sums
    }

    /// For each entry of each list, the conjugate of its row times that list's column of `columns`.
    pub fn project(&self, lists: &Lists, columns: MatRef<Complex64>) -> Vec<Complex64> {
        let of_list = |list: usize| {
            let mut products = vec![Partial::default(); lists[list].len()];
            for (index, rows) in self.strips.iter().enumerate() {
                let column = Strip::of(index, self.width, |at| columns[(at, list)]);
                self.simd.run(
                    #[inline(always)]
                    || {
                        for (product, (row, _)) in products.iter_mut().zip(&lists[list]) {
                            product.add_inner(&rows[*row as usize], &column);
                        }
                    },
                );
            }
            products.iter().map(Partial::total).collect::<Vec<_>>()
        };
        (0..lists.len()).into_par_iter().map(of_list).collect::<Vec<_>>().concat()
    }
}

/// The sum of the rows in a list, each times its factor.
struct WeightedSum<'a> {
    rows: &'a [Strip],
    list: &'a [(u32, Complex64)],
}

impl pulp::WithSimd for WeightedSum<'_> {
    type Output = Strip;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Strip {
        let mut sum = Strip::ZERO;
        // So many vectors' sums stay in registers.
        let run = (LANES / S::F64_LANES).min(4);
        for start in (0..LANES / S::F64_LANES).step_by(run) {
            let [mut re, mut im] = [[simd.splat_f64s(0.0); 4]; 2];
            for &(row, factor) in self.list {
                let row = &self.rows[row as usize];
                let (row_re, row_im) = (S::as_simd_f64s(&row.re).0, S::as_simd_f64s(&row.im).0);
                let (a, b, minus_b) = (
                    simd.splat_f64s(factor.re),
                    simd.splat_f64s(factor.im),
                    simd.splat_f64s(-factor.im),
                );
                for i in 0..run {
                    let (x, y) = (row_re[start + i], row_im[start + i]);
                    re[i] = simd.mul_add_f64s(y, minus_b, simd.mul_add_f64s(x, a, re[i]));
                    im[i] = simd.mul_add_f64s(y, a, simd.mul_add_f64s(x, b, im[i]));
                }
            }
            S::as_mut_simd_f64s(&mut sum.re).0[start..start + run].copy_from_slice(&re[..run]);
            S::as_mut_simd_f64s(&mut sum.im).0[start..start + run].copy_from_slice(&im[..run]);
        }
        sum
    }
}

/// An inner product whose lanes are not yet added up: the compiler keeps only these in vectors.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Partial {
    re: [f64; 8],
    im: [f64; 8],
}

impl Partial {
    /// Adds aᴴ b.
    #[inline(always)]
    fn add_inner(&mut self, a: &Strip, b: &Strip) {
        let Self { mut re, mut im } = *self;
        for start in (0..LANES).step_by(8) {
            for (lane, at) in (start..start + 8).enumerate() {
                re[lane] = a.im[at].mul_add(b.im[at], a.re[at].mul_add(b.re[at], re[lane]));
                im[lane] = a.im[at].mul_add(-b.re[at], a.re[at].mul_add(b.im[at], im[lane]));
            }
        }
        *self = Self { re, im };
    }

    fn total(&self) -> Complex64 {
        Complex64::new(self.re.iter().sum(), self.im.iter().sum())
    }
}

/// Those of `elements` that `weights` use, and each beam's weights by their places among those.
/// Elements that serve the same beams stand together, so that their rows stay in the cache.
pub(crate) fn lay_out(weights: &Weights, elements: usize) -> (Vec<u32>, Lists) {
    let mut first_and_last = vec![None; elements];
    for (beam, taps) in weights.0.iter().enumerate() {
        taps.iter()
            .for_each(|tap| first_and_last[tap.0 as usize].get_or_insert([beam; 2])[1] = beam);
    }
    let (mut used, mut place) = weights.support(elements);
    used.sort_by_key(|&m| first_and_last[m as usize]);
    (0..).zip(&used).for_each(|(at, &m)| place[m as usize] = at);
    (used, weights.0.map(|&(m, weight)| (place[m as usize], weight)))
}

/// `lists` turned about: for each of `rows`, the lists that have it.
pub(crate) fn transposed(lists: &Lists, rows: usize) -> Lists {
    let mut turned = vec![Vec::new(); rows];
    for (list, entries) in (0..).zip(lists.iter()) {
        entries.iter().for_each(|&(row, factor)| turned[row as usize].push((list, factor)));
    }
    turned.into_iter().collect()
}

/// Adds the lower half of Wᴴ diag(`scales`) W to `sum`, where `by_element` has the rows of W.
pub(crate) fn add_gram(sum: &mut Mat<Complex64>, by_element: &Lists, scales: &[f64]) {
    by_columns(sum, |start, mut part| {
        for (beams, &scale) in by_element.iter().zip(scales) {
            let first = beams.partition_point(|beam| (beam.0 as usize) < start);
            for (place, &(column, weight)) in beams.iter().enumerate().skip(first) {
                if column as usize >= start + part.ncols() {
                    break;
                }
                let (mut column, scaled) =
                    (part.as_mut().col_mut(column as usize - start), weight * scale);
                for &(row, other) in &beams[place..] {
                    column[row as usize] += other.conj() * scaled;
                }
            }
        }
    });
}

/// The lower half of `matrix`ᴴ × `matrix`, and some of the upper.
pub(crate) fn lower_gram(matrix: MatRef<Complex64>) -> Mat<Complex64> {
    let size = matrix.ncols();
    let mut result = Mat::zeros(size, size);
    by_columns(&mut result, |start, part| {
        let (left, right) =
            (matrix.subcols(start, size - start), matrix.subcols(start, part.ncols()));
        let lower = part.subrows_mut(start, size - start);
        matmul(lower, Accum::Replace, left.adjoint(), right, Complex64::ONE, Par::Seq);
    });
    result
}

/// `left` × `right`, on every thread.
pub(crate) fn product<T: ComplexField + Send + Sync>(left: MatRef<T>, right: MatRef<T>) -> Mat<T> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    by_columns(&mut result, |start, part| {
        let right = right.subcols(start, part.ncols());
        matmul(part, Accum::Replace, left, right, T::one_impl(), Par::Seq);
    });
    result
}

/// Calls `work` with each batch of the columns of `matrix`, and the number of its first.
pub(crate) fn by_columns<T: Send + Sync>(
    matrix: &mut Mat<T>,
    work: impl Fn(usize, MatMut<T>) + Sync,
) {
    let (mut rest, mut parts) = (matrix.as_mut(), Vec::new());
    while rest.ncols() > 0 {
        let width = BATCH.min(rest.ncols());
        let (part, others) = rest.split_at_col_mut(width);
        parts.push(part);
        rest = others;
    }
    parts
        .into_par_iter()
        .with_max_len(1)
        .enumerate()
        .for_each(|(batch, part)| work(batch * BATCH, part));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_products_are_the_dense_ones() {
        let wave = |a: usize, b: usize| {
            Complex64::from_polar(1.0 + a as f64 / 9.0, (a * a + 3 * b * a + b) as f64)
        };
        let has = |m: usize, beam: usize| (m * 7 + beam * 3) % 5 < 2;
        let lists: Lists = (0..70)
            .map(|j| (0..11).filter(move |&m| has(m, j)).map(move |m| (m as u32, wave(m, j))))
            .collect();
        let analog =
            Mat::from_fn(11, 70, |m, j| if has(m, j) { wave(m, j) } else { Complex64::ZERO });
        let steering = Mat::from_fn(37, 11, wave);
        let strips = Strips::new(11, 37, Simd::chosen(), |m, user| wave(user, m));
        let fields = &steering * &analog;
        assert!((strips.combine(&lists) - &fields).norm_max() < 1e-12);
        assert!((product(steering.as_ref(), analog.as_ref()) - &fields).norm_max() < 1e-12);

        let back = steering.adjoint() * &fields;
        let places = lists
            .iter()
            .enumerate()
            .flat_map(|(j, list)| list.iter().map(move |tap| (tap.0 as usize, j)));
        let found = strips.project(&lists, fields.as_ref());
        assert!(places.zip(found).all(|(at, value)| (back[at] - value).norm() < 1e-9));

        let (mut gram, whole) = (Mat::zeros(70, 70), analog.adjoint() * &analog);
        add_gram(&mut gram, &transposed(&lists, 11), &[2.0; 11]);
        assert!(
            (0..70).all(|j| (j..70).all(|i| (gram[(i, j)] - 2.0 * whole[(i, j)]).norm() < 1e-11))
        );
    }
}
