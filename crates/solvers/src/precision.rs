//! Single precision for the rounds of a search, and double precision for every result.

use faer::traits::RealField;
use haps_numerics::{Float, Simd};
use num_complex::{Complex, Complex64};
use num_traits::NumAssign;

use crate::lanes::Product;
use crate::sparse::{Strip, WeightedSum};

pub(crate) trait Precision: Float + RealField<Unit = Self> + NumAssign + 'static {
    /// Added to a covariance's diagonal, relative to it. Coincident users have the same analog beam,
    /// and would otherwise make the system singular.
    const RIDGE: f64;

    /// The sum of the `rows` in `list`, each times its factor.
    fn weighted_sum(simd: Simd, rows: &[Strip<Self>], list: &[(u32, Complex<Self>)])
    -> Strip<Self>;

    /// Does a product of small matrices.
    fn product(simd: Simd, product: Product<Self>);

    /// `value` in this precision.
    #[inline(always)]
    fn complex(value: Complex64) -> Complex<Self> {
        Complex::new(Self::of(value.re), Self::of(value.im))
    }
}

impl Precision for f64 {
    const RIDGE: f64 = 1e-10;

    fn weighted_sum(simd: Simd, rows: &[Strip<f64>], list: &[(u32, Complex64)]) -> Strip<f64> {
        simd.run_vectors(WeightedSum { rows, list })
    }

    fn product(simd: Simd, product: Product<f64>) {
        simd.run_vectors(product)
    }
}

impl Precision for f32 {
    const RIDGE: f64 = 2e-6;

    fn weighted_sum(simd: Simd, rows: &[Strip<f32>], list: &[(u32, Complex<f32>)]) -> Strip<f32> {
        simd.run_vectors(WeightedSum { rows, list })
    }

    fn product(simd: Simd, product: Product<f32>) {
        simd.run_vectors(product)
    }
}

/// `value` in double precision.
#[inline(always)]
pub(crate) fn widen<T: Float>(value: Complex<T>) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// Whether single precision can tell such an SINR from a slightly better one. Its mean square error
/// is a difference from 1.
pub(crate) fn single_will_do(sinr: f64) -> bool {
    (1e-2..1e3).contains(&sinr)
}
