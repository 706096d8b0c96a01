//! Products with the analog weights, of which nine in ten are zero.

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use haps_numerics::Simd;
use haps_tables::Ragged;
use num_complex::Complex64;
use rayon::prelude::*;

/// Columns whose sums stay in registers.
const LANES: usize = 32;
/// The lists, or the columns of a dense product, that one thread takes at a time. It is fixed, so
/// that no sum depends on the threads.
const BATCH: usize = 64;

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
        let mut sums = vec![Complex64::ZERO; self.width * lists.len()];
        sums.par_chunks_mut(BATCH * self.width.max(1)).enumerate().for_each(|(batch, columns)| {
            for (index, rows) in self.strips.iter().enumerate() {
                for (list, column) in (batch * BATCH..).zip(columns.chunks_mut(self.width)) {
                    let sum = self.simd.run(
                        #[inline(always)]
                        || weighted_sum(rows, &lists[list]),
                    );
                    for (lane, value) in column[index * LANES..].iter_mut().take(LANES).enumerate()
                    {
                        *value = Complex64::new(sum.re[lane], sum.im[lane]);
                    }
                }
            }
        });
        MatRef::from_column_major_slice(&sums, self.width, lists.len()).to_owned()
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

#[inline(always)]
fn weighted_sum(rows: &[Strip], list: &[(u32, Complex64)]) -> Strip {
    let mut sum = Strip::ZERO;
    for &(row, Complex64 { re, im }) in list {
        let row = &rows[row as usize];
        for lane in 0..LANES {
            sum.re[lane] = row.im[lane].mul_add(-im, row.re[lane].mul_add(re, sum.re[lane]));
            sum.im[lane] = row.im[lane].mul_add(re, row.re[lane].mul_add(im, sum.im[lane]));
        }
    }
    sum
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
    for (beams, &scale) in by_element.iter().zip(scales) {
        for (place, &(column, weight)) in beams.iter().enumerate() {
            let (column, scaled) = (sum.col_as_slice_mut(column as usize), weight * scale);
            for &(row, other) in &beams[place..] {
                column[row as usize] += other.conj() * scaled;
            }
        }
    }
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
    parts.into_par_iter().enumerate().for_each(|(batch, part)| work(batch * BATCH, part));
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
