//! Small matrices whose every row fills a few vector registers.

use haps_numerics::Simd;
use num_complex::Complex;

use crate::precision::Precision;

/// The columns of a row, or of a strip of a larger matrix. Wider ones would leave fewer rows in the cache.
pub(crate) const LANES: usize = 16;
/// The rows of a product that are summed at once. A matrix has a whole number of such blocks.
pub(crate) const BLOCK: usize = 8;

pub(crate) type Row<T> = [T; LANES];

/// A matrix of [`LANES`] columns, with its real and its imaginary parts apart.
pub(crate) struct Split<T> {
    pub re: Vec<Row<T>>,
    pub im: Vec<Row<T>>,
}

/// How the left factor of a product is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Left {
    AsItIs,
    Transposed,
}

/// `sum` = `keep` × `sum` + `left` × `right`.
pub(crate) struct Product<'a, T> {
    sum: &'a mut [Row<T>],
    keep: T,
    left: (&'a [Row<T>], Left),
    right: &'a [Row<T>],
}

macro_rules! products {
    ($float:ty, $lanes:ident, $splat:ident, $mul:ident, $mul_add:ident, $vectors:ident, $vectors_mut:ident) => {
        impl pulp::WithSimd for Product<'_, $float> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, simd: S) {
                let (left, order) = self.left;
                for (block, rows) in self.sum.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                    for part in 0..LANES / S::$lanes {
                        let mut sums = [simd.$splat(0.0); BLOCK];
                        if self.keep != 0.0 {
                            for at in 0..BLOCK {
                                let before = S::$vectors(&rows[at]).0[part];
                                sums[at] = simd.$mul(before, simd.$splat(self.keep));
                            }
                        }
                        if order == Left::Transposed {
                            for (factors, right) in left.iter().zip(self.right) {
                                let factors = &factors.as_chunks::<BLOCK>().0[block];
                                let right = S::$vectors(right).0[part];
                                for at in 0..BLOCK {
                                    sums[at] =
                                        simd.$mul_add(simd.$splat(factors[at]), right, sums[at]);
                                }
                            }
                        } else {
                            let factors = &left.as_chunks::<BLOCK>().0[block];
                            for (inner, right) in (0..LANES).zip(self.right) {
                                let right = S::$vectors(right).0[part];
                                for at in 0..BLOCK {
                                    let factor = simd.$splat(factors[at][inner]);
                                    sums[at] = simd.$mul_add(factor, right, sums[at]);
                                }
                            }
                        }
                        for at in 0..BLOCK {
                            S::$vectors_mut(&mut rows[at]).0[part] = sums[at];
                        }
                    }
                }
            }
        }
    };
}

products!(f32, F32_LANES, splat_f32s, mul_f32s, mul_add_f32s, as_simd_f32s, as_mut_simd_f32s);
products!(f64, F64_LANES, splat_f64s, mul_f64s, mul_add_f64s, as_simd_f64s, as_mut_simd_f64s);

/// Sets `sum` to `left` × `right`.
#[inline(always)]
pub(crate) fn multiply<T: Precision>(
    simd: Simd,
    sum: &mut [Row<T>],
    left: (&[Row<T>], Left),
    right: &[Row<T>],
) {
    T::product(simd, Product { sum, keep: T::of(0.0), left, right });
}

/// The sum over the lanes.
#[inline(always)]
pub(crate) fn total<T: Precision>(mut row: Row<T>) -> T {
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            row[lane] += row[lane + half];
        }
    }
    row[0]
}

/// The row whose every lane is what `entry` gives for it.
#[inline(always)]
pub(crate) fn row<T: Precision>(entry: impl Fn(usize) -> T) -> Row<T> {
    let mut row = [T::of(0.0); LANES];
    for (lane, value) in row.iter_mut().enumerate() {
        *value = entry(lane);
    }
    row
}

impl<T: Precision> Split<T> {
    pub fn zeros(rows: usize) -> Self {
        let zeros = || vec![[T::of(0.0); LANES]; rows];
        Self { re: zeros(), im: zeros() }
    }

    /// The squared sizes in one row.
    #[inline(always)]
    pub fn squares(&self, at: usize) -> Row<T> {
        let (re, im) = (self.re[at], self.im[at]);
        row(|lane| re[lane].fma(re[lane], im[lane] * im[lane]))
    }

    /// Becomes `left` × `right`.
    #[inline(always)]
    pub fn multiply(&mut self, simd: Simd, (left, order): (&Self, Left), right: &Self) {
        let add = |sum: &mut [Row<T>], keep: f64, left: &[Row<T>], right: &[Row<T>]| {
            T::product(simd, Product { sum, keep: T::of(keep), left: (left, order), right })
        };
        add(&mut self.re, 0.0, &left.im, &right.im);
        add(&mut self.re, -1.0, &left.re, &right.re);
        add(&mut self.im, 0.0, &left.im, &right.re);
        add(&mut self.im, 1.0, &left.re, &right.im);
    }

    /// Becomes `left`ᵀ × `right`, where each row of `right` is a real multiple of the conjugate of that of `left`.
    #[inline(always)]
    pub fn multiply_hermitian(&mut self, simd: Simd, left: &Self, right: &Self) {
        let (mut half, order) = ([[T::of(0.0); LANES]; LANES], Left::Transposed);
        multiply(simd, &mut self.re, (&left.im, order), &right.im);
        let (keep, left_re) = (T::of(-1.0), (&left.re[..], order));
        T::product(simd, Product { sum: &mut self.re, keep, left: left_re, right: &right.re });
        multiply(simd, &mut half, (&left.im, order), &right.re);
        for (k, im) in self.im.iter_mut().enumerate().take(LANES) {
            *im = row(|j| half[k][j] - half[j][k]);
        }
    }

    /// Inverts a Hermitian matrix of [`LANES`] rows, of which those from `size` on are rows of I, by Gauss-Jordan
    /// elimination. `None` unless it is positive definite, and so needs no pivoting.
    #[inline(always)]
    pub fn invert(&mut self, size: usize) -> Option<()> {
        let (zero, one) = (T::of(0.0), T::of(1.0));
        for pivot in 0..size {
            let scale = Some(self.re[pivot][pivot]).filter(|&diagonal| diagonal > zero)?;
            let (scale, others) = (one / scale, row(|lane| if lane == pivot { zero } else { one }));
            let (re, im) = (self.re[pivot], self.im[pivot]);
            let lead_re = row(|lane| re[lane].fma(others[lane], one - others[lane]) * scale);
            let lead_im = row(|lane| im[lane] * others[lane] * scale);
            for (re, im) in self.re.iter_mut().zip(&mut self.im).take(size) {
                let (factor, (old_re, old_im)) = (-Complex::new(re[pivot], im[pivot]), (*re, *im));
                *re = row(|lane| {
                    let kept = lead_re[lane].fma(factor.re, old_re[lane] * others[lane]);
                    lead_im[lane].fma(-factor.im, kept)
                });
                *im = row(|lane| {
                    let kept = lead_im[lane].fma(factor.re, old_im[lane] * others[lane]);
                    lead_re[lane].fma(factor.im, kept)
                });
            }
            (self.re[pivot], self.im[pivot]) = (lead_re, lead_im);
        }
        Some(())
    }
}
