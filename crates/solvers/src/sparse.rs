//! Products with the analog weights, of which nine in ten are zero.

use faer::{Mat, MatRef};
use haps_numerics::Simd;
use haps_tables::Ragged;
use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use crate::dense::{BATCH, by_columns};
use crate::lanes::{LANES, total};
use crate::precision::{Precision, widen};

/// Lists of rows of some other matrix, each with its factor.
pub type Lists<T = f64> = Ragged<(u32, Complex<T>)>;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Strip<T> {
    re: [T; LANES],
    im: [T; LANES],
}

impl<T: Precision> Strip<T> {
    /// Strip number `strip` of a row that is `width` long.
    fn of(strip: usize, width: usize, entry: impl Fn(usize) -> Complex<T>) -> Self {
        let mut own = Self::default();
        for (lane, column) in (strip * LANES..width).take(LANES).enumerate() {
            Complex { re: own.re[lane], im: own.im[lane] } = entry(column);
        }
        own
    }

    /// Adds conj(`a`) × `b`, lane by lane.
    #[inline(always)]
    fn add_inner(&mut self, a: &Self, b: &Self) {
        let Self { mut re, mut im } = *self;
        for lane in 0..LANES {
            re[lane] = a.im[lane].fma(b.im[lane], a.re[lane].fma(b.re[lane], re[lane]));
            im[lane] = a.im[lane].fma(-b.re[lane], a.re[lane].fma(b.im[lane], im[lane]));
        }
        *self = Self { re, im };
    }

    /// The sum over the lanes.
    fn total(&self) -> Complex64 {
        widen(Complex::new(total(self.re), total(self.im)))
    }
}

/// A dense matrix, cut into strips of columns with their real and imaginary parts apart.
pub(crate) struct Strips<T = f64> {
    width: usize,
    /// By strip, and then by row.
    strips: Vec<Vec<Strip<T>>>,
    simd: Simd,
}

impl Strips {
    /// The same matrix in single precision.
    pub fn single(&self) -> Strips<f32> {
        let narrow = |own: &Strip<f64>| Strip {
            re: own.re.map(|part| part as f32),
            im: own.im.map(|part| part as f32),
        };
        let strips = self.strips.par_iter().map(|rows| rows.iter().map(narrow).collect()).collect();
        Strips { width: self.width, strips, simd: self.simd }
    }
}

impl<T: Precision> Strips<T> {
    pub fn new(
        rows: usize,
        width: usize,
        simd: Simd,
        entry: impl Fn(usize, usize) -> Complex<T> + Sync,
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

    /// The entry in this `row` and `column`.
    pub fn at(&self, row: usize, column: usize) -> Complex<T> {
        let (strip, lane) = (&self.strips[column / LANES][row], column % LANES);
        Complex::new(strip.re[lane], strip.im[lane])
    }

    /// For each list, a column with the sum of its rows, each times its factor.
    pub fn combine(&self, lists: &Lists<T>) -> Mat<Complex<T>> {
        let sums = self.combine_into(lists, Complex::new);
        MatRef::from_column_major_slice(&sums, self.width, lists.len()).to_owned()
    }

    /// The combined columns end to end, each entry being what `entry` makes of its real and imaginary
    /// part.
    pub fn combine_into<E: Clone + Default + Send>(
        &self,
        lists: &Lists<T>,
        entry: impl Fn(T, T) -> E + Sync,
    ) -> Vec<E> {
        let mut sums = vec![E::default(); self.width * lists.len()];
        sums.par_chunks_mut(BATCH * self.width.max(1)).enumerate().for_each(|(batch, columns)| {
            for (index, rows) in self.strips.iter().enumerate() {
                for (list, column) in (batch * BATCH..).zip(columns.chunks_mut(self.width)) {
                    let sum = T::weighted_sum(self.simd, rows, &lists[list]);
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
    pub fn project(&self, lists: &Lists, columns: MatRef<Complex<T>>) -> Vec<Complex64> {
        let of_list = |list: usize| {
            let mut products = vec![Strip::default(); lists[list].len()];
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
            products.iter().map(Strip::total).collect::<Vec<_>>()
        };
        (0..lists.len()).into_par_iter().map(of_list).collect::<Vec<_>>().concat()
    }
}

/// The sum of the rows in a list, each times its factor.
pub(crate) struct WeightedSum<'a, T> {
    pub rows: &'a [Strip<T>],
    pub list: &'a [(u32, Complex<T>)],
}

impl pulp::WithSimd for WeightedSum<'_, f32> {
    type Output = Strip<f32>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Strip<f32> {
        let mut sum = Strip::default();
        // A strip has so few vectors that each needs four sums, or one addition would wait for another.
        let run = (LANES / S::F32_LANES).min(2);
        for start in (0..LANES / S::F32_LANES).step_by(run) {
            let [mut rr, mut ii, mut ri, mut ir] = [[simd.splat_f32s(0.0); 2]; 4];
            for &(row, factor) in self.list {
                let row = &self.rows[row as usize];
                let (row_re, row_im) = (S::as_simd_f32s(&row.re).0, S::as_simd_f32s(&row.im).0);
                let (a, b) = (simd.splat_f32s(factor.re), simd.splat_f32s(factor.im));
                for i in 0..run {
                    let (x, y) = (row_re[start + i], row_im[start + i]);
                    (rr[i], ii[i]) =
                        (simd.mul_add_f32s(x, a, rr[i]), simd.mul_add_f32s(y, b, ii[i]));
                    (ri[i], ir[i]) =
                        (simd.mul_add_f32s(x, b, ri[i]), simd.mul_add_f32s(y, a, ir[i]));
                }
            }
            for i in 0..run {
                S::as_mut_simd_f32s(&mut sum.re).0[start + i] = simd.sub_f32s(rr[i], ii[i]);
                S::as_mut_simd_f32s(&mut sum.im).0[start + i] = simd.add_f32s(ri[i], ir[i]);
            }
        }
        sum
    }
}

impl pulp::WithSimd for WeightedSum<'_, f64> {
    type Output = Strip<f64>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Strip<f64> {
        let mut sum = Strip::default();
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

/// `lists` turned about: for each of `rows`, the lists that have it.
pub fn transposed<T: Copy>(lists: &Lists<T>, rows: usize) -> Lists<T> {
    let mut turned = vec![Vec::new(); rows];
    for (list, entries) in (0..).zip(lists.iter()) {
        entries.iter().for_each(|&(row, factor)| turned[row as usize].push((list, factor)));
    }
    turned.into_iter().collect()
}

/// Adds the lower half of Wᴴ diag(`scales`) W to `sum`, where `by_element` has the rows of W.
pub(crate) fn add_gram<T: Precision>(
    sum: &mut Mat<Complex<T>>,
    by_element: &Lists<T>,
    scales: &[f64],
) {
    // Each row of W as those of its strips that are not all zero, with their numbers.
    let strips_of = |beams: &[(u32, Complex<T>)]| {
        let of_run = |run: &[(u32, Complex<T>)]| {
            let mut strip = Strip::<T>::default();
            for &(beam, weight) in run {
                strip.re[beam as usize % LANES] += weight.re;
                strip.im[beam as usize % LANES] += weight.im;
            }
            (run[0].0 as usize / LANES, strip)
        };
        Vec::from_iter(
            beams.chunk_by(|a, b| a.0 as usize / LANES == b.0 as usize / LANES).map(of_run),
        )
    };
    let (size, simd) = (sum.nrows(), Simd::chosen());
    let rows: Vec<_> = (0..by_element.len())
        .into_par_iter()
        .with_min_len(256)
        .map(|m| strips_of(&by_element[m]))
        .collect();
    by_columns(sum, |start, mut part| {
        let (height, end) = (size.div_ceil(LANES), start + part.ncols());
        let mut columns = vec![Strip::<T>::default(); height * part.ncols()];
        simd.run(
            #[inline(always)]
            || {
                for ((beams, strips), &scale) in by_element.iter().zip(&rows).zip(scales) {
                    let first = beams.partition_point(|beam| (beam.0 as usize) < start);
                    let below = &strips[strips.partition_point(|strip| strip.0 < start / LANES)..];
                    for &(beam, weight) in
                        beams[first..].iter().take_while(|beam| (beam.0 as usize) < end)
                    {
                        let (column, scaled) = (
                            &mut columns[(beam as usize - start) * height..][..height],
                            weight * T::of(scale),
                        );
                        let scaled = Strip { re: [scaled.re; LANES], im: [scaled.im; LANES] };
                        for (place, strip) in below {
                            column[*place].add_inner(strip, &scaled);
                        }
                    }
                }
            },
        );
        for (at, column) in columns.chunks(height.max(1)).enumerate() {
            for row in start + at..size {
                let strip = &column[row / LANES];
                part[(row, at)] += Complex::new(strip.re[row % LANES], strip.im[row % LANES]);
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::product;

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

        let single = strips.single().combine(&lists.map(|&(m, weight)| (m, f32::complex(weight))));
        assert!((Mat::from_fn(37, 70, |k, j| widen(single[(k, j)])) - &fields).norm_max() < 1e-4);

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
