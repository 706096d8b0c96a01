//! The paper's pattern as one short polynomial, for the field kernel in single precision.

use std::array::from_fn;
use std::f64::consts::PI;

use haps_numerics::Real;

use crate::RadialPattern;

const TERMS: usize = 8;
/// The relative error that a fit may have: about the rounding of single precision.
const TOLERANCE: f64 = 2e-7;

/// A fit of ∜g over the main lobe. The fourth root spans so little that few terms do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lobe {
    floor_cosine: f64,
    /// In powers of the cosine's distance from the middle of the lobe, the highest first.
    coefficients: [f64; TERMS],
}

impl Lobe {
    /// `None` if the lobe is too deep or too flat for so few terms.
    pub fn fit(pattern: &RadialPattern) -> Option<Self> {
        let floor_cosine = pattern.floor_cosine();
        let (middle, half) = ((1.0 + floor_cosine) / 2.0, (1.0 - floor_cosine) / 2.0);
        // Newton's divided differences at Chebyshev's nodes, then multiplied out.
        let nodes: [f64; TERMS] = from_fn(|i| half * (PI * (i as f64 + 0.5) / TERMS as f64).cos());
        let mut coefficients = nodes.map(|node| pattern.gain(middle + node).powf(0.25));
        for order in 1..TERMS {
            for i in (order..TERMS).rev() {
                coefficients[i] =
                    (coefficients[i] - coefficients[i - 1]) / (nodes[i] - nodes[i - order]);
            }
        }
        for order in (0..TERMS - 1).rev() {
            for i in order..TERMS - 1 {
                coefficients[i] -= nodes[order] * coefficients[i + 1];
            }
        }
        coefficients.reverse();
        let lobe = Self { floor_cosine, coefficients };
        let is_close = |step: i32| {
            let cosine = middle + half * f64::from(step) / 16.0;
            (lobe.amplitude(cosine) / pattern.gain(cosine).sqrt() - 1.0).abs() < 2.0 * TOLERANCE
        };
        let fits_single = coefficients.iter().all(|&term| (term as f32).is_finite());
        (fits_single && (-16..=16).all(is_close)).then_some(lobe)
    }

    /// √g at the angle with this cosine.
    #[inline(always)]
    pub fn amplitude<T: Real>(&self, cosine: T) -> T {
        let offset =
            cosine.at_least(T::of(self.floor_cosine)) - T::of((1.0 + self.floor_cosine) / 2.0);
        let root = haps_numerics::polynomial(&self.coefficients, offset);
        cosine.if_at_least(T::of(RadialPattern::LIT_COSINE), root * root, T::of(0.0))
    }
}
