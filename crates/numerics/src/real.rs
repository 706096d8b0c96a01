//! Elementary functions without branches or calls, which the compiler turns into SIMD lanes.
//!
//! Each is a Chebyshev fit, highest power first, good to the rounding of its type. They use only
//! correctly rounded operations, so every instruction set gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E, PI, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

/// `f32`, `f64`, or a [`Group`](crate::Group) of either.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// acos²(1 − t) / t for t in 0..=1.
    const ANGLE_SQUARED: &[f64];
    /// 2ˣ for x in −½..=½.
    const EXP2: &[f64];
    /// sin(2πx) / x in powers of x², for x in −½..=½.
    const SINE: &[f64];
    /// cos(2πx) in powers of x².
    const COSINE: &[f64];
    /// Adding this rounds to an integer and leaves it in the lowest bits.
    const ROUNDER: f64;
    /// Whether the type is `f32`.
    const IS_SINGLE: bool;

    /// The number of this type that is nearest to `value`.
    fn of(value: f64) -> Self;
    /// self × a + b, rounded once.
    fn fma(self, a: Self, b: Self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// 2ⁿ, where self is n + [`ROUNDER`](Self::ROUNDER).
    fn two_to_the_rounded(self) -> Self;
    /// `then` if self is at least `bound`, and `otherwise` if not.
    fn if_at_least(self, bound: Self, then: Self, otherwise: Self) -> Self;
    /// The greater of the two; `bound` if self is NaN.
    fn at_least(self, bound: Self) -> Self;
    /// The lesser of the two; `bound` if self is NaN.
    fn at_most(self, bound: Self) -> Self;
    /// The m from ½ to 1 and the whole n for which self, from 2⁻³² to 1, is m × 2ⁿ.
    #[inline(always)]
    fn split(mut self) -> (Self, Self) {
        let mut exponent = Self::of(0.0);
        for (step, factor) in [(16.0, 65536.0), (8.0, 256.0), (4.0, 16.0), (2.0, 4.0), (1.0, 2.0)] {
            let bound = Self::of(1.0 / factor);
            exponent = self.if_at_least(bound, exponent, exponent - Self::of(step));
            self = self.if_at_least(bound, self, self * Self::of(factor));
        }
        (self, exponent)
    }
}

/// `f32` or `f64`.
pub trait Float: Real + Default + PartialOrd + Into<f64> + Send + Sync {}

impl Float for f32 {}
impl Float for f64 {}

macro_rules! primitives {
    ($float:ty) => {
        const ROUNDER: f64 = (3u64 << (<$float>::MANTISSA_DIGITS - 2)) as f64;
        const IS_SINGLE: bool = size_of::<$float>() == 4;

        #[inline(always)]
        fn of(value: f64) -> Self {
            value as Self
        }
        #[inline(always)]
        fn fma(self, a: Self, b: Self) -> Self {
            self.mul_add(a, b)
        }
        #[inline(always)]
        fn root(self) -> Self {
            self.sqrt()
        }
        #[inline(always)]
        fn if_at_least(self, bound: Self, then: Self, otherwise: Self) -> Self {
            if self >= bound { then } else { otherwise }
        }
        #[inline(always)]
        fn at_least(self, bound: Self) -> Self {
            if self > bound { self } else { bound }
        }
        #[inline(always)]
        fn at_most(self, bound: Self) -> Self {
            if self < bound { self } else { bound }
        }
        #[inline(always)]
        fn split(self) -> (Self, Self) {
            let (digits, half) = (<$float>::MANTISSA_DIGITS - 1, Self::to_bits(0.5));
            let rounder = Self::ROUNDER as Self;
            let exponent = Self::from_bits(rounder.to_bits() | self.to_bits() >> digits);
            let fraction = Self::from_bits(self.to_bits() & ((1 << digits) - 1) | half);
            (fraction, exponent - (rounder + (half >> digits) as Self))
        }
        #[inline(always)]
        fn two_to_the_rounded(self) -> Self {
            let exponent = self.to_bits() << (<$float>::MANTISSA_DIGITS - 1);
            Self::from_bits(exponent.wrapping_add(Self::to_bits(1.0)))
        }
    };
}

#[expect(clippy::approx_constant, reason = "fitted coefficients lie near ln 2 and 2π")]
impl Real for f32 {
    const ANGLE_SQUARED: &[f64] = &[
        0.0028467525,
        -0.0062906337,
        0.009834477,
        -0.0015810254,
        0.012166114,
        0.028163947,
        0.08892966,
        0.3333318,
        2.0,
    ];
    const EXP2: &[f64] =
        &[0.00015461445, 0.0013400428, 0.009618057, 0.05550327, 0.2402265, 0.6931472, 1.0];
    const SINE: &[f64] = &[-12.468819, 41.341366, -76.61414, 81.599915, -41.341587, 6.283185];
    const COSINE: &[f64] = &[6.527706, -25.966885, 60.16743, -85.45011, 64.93912, -19.739204, 1.0];
    primitives!(f32);
}

#[expect(clippy::approx_constant, reason = "fitted coefficients lie near ln 2 and 2π")]
impl Real for f64 {
    const ANGLE_SQUARED: &[f64] = &[
        2.069444019768993e-05,
        -0.00015266200803959538,
        0.0005362465522457653,
        -0.0011604728347193714,
        0.0017296726274879507,
        -0.0018565469501516333,
        0.0015026173389976688,
        -0.0008858891738586373,
        0.0004673594277794059,
        -3.660638043319457e-05,
        0.00029911862942596476,
        0.0006139002339487316,
        0.0015233862260891284,
        0.003847894241024964,
        0.010158737392892294,
        0.028571428281146307,
        0.08888888889502397,
        0.333333333333282,
        2.0,
    ];
    const EXP2: &[f64] = &[
        4.4558179083360645e-10,
        7.074194297288521e-09,
        1.0178057087733941e-07,
        1.3215432535912375e-06,
        1.5252733841556773e-05,
        0.00015403530463724353,
        0.001333355814640647,
        0.009618129107587256,
        0.055504108664821625,
        0.24022650695910158,
        0.6931471805599453,
        1.0,
    ];
    const SINE: &[f64] = &[
        0.0010156363080426269,
        -0.011964299447466884,
        0.10420677657784852,
        -0.7181176612406465,
        3.8199519658163408,
        -15.094642523739662,
        42.058693942058134,
        -76.70585975297274,
        81.60524927607364,
        -41.34170224039975,
        6.283185307179586,
    ];
    const COSINE: &[f64] = &[
        0.003359676254891574,
        -0.03613799133425832,
        0.2819245703565778,
        -1.7143738447256551,
        7.903534122041613,
        -26.426256590531025,
        60.24464136156249,
        -85.45681720637177,
        64.93939402266314,
        -19.739208802178684,
        1.0,
    ];
    primitives!(f64);
}

/// The polynomial with these `coefficients`, the highest power first, at `x`.
#[inline(always)]
pub fn polynomial<T: Real>(coefficients: &[f64], x: T) -> T {
    let mut sum = T::of(coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.fma(x, T::of(coefficient));
    }
    sum
}

/// The square of the angle, in radians, whose cosine is in 0..=1.
#[inline(always)]
pub fn angle_squared<T: Real>(cosine: T) -> T {
    let t = T::of(1.0) - cosine;
    t * polynomial(T::ANGLE_SQUARED, t)
}

/// The angle of the point (x, y), from −π to π. That of the origin is 0.
#[inline(always)]
pub fn atan2<T: Real>(y: T, x: T) -> T {
    // atan(t) / t in powers of t², up to tan(π/8).
    const SINGLE: &[f64] = &[0.079762918, -0.138484902, 0.199740824, -0.333327858, 0.999999981];
    const DOUBLE: &[f64] = &[
        0.021135373157693246,
        -0.04348052215716462,
        0.056883492268090106,
        -0.06640233930429408,
        0.07689953496306857,
        -0.09090773074808414,
        0.11111106180455946,
        -0.14285714180976467,
        0.1999999999885511,
        -0.3333333333332844,
        1.0,
    ];
    let zero = T::of(0.0);
    let (across, along) = (y.at_least(zero - y), x.at_least(zero - x));
    let (less, more) = (across.at_most(along), across.at_least(along).at_least(T::of(1e-30)));
    let bound = T::of(SQRT_2 - 1.0) * more;
    let t = less.if_at_least(bound, less - more, less) / less.if_at_least(bound, less + more, more);
    let series = polynomial(if T::IS_SINGLE { SINGLE } else { DOUBLE }, t * t);
    let angle = t.fma(series, less.if_at_least(bound, T::of(PI / 4.0), zero));
    let angle = along.if_at_least(across, angle, T::of(PI / 2.0) - angle);
    let angle = x.if_at_least(zero, angle, T::of(PI) - angle);
    y.if_at_least(zero, angle, zero - angle)
}

/// 2ˣ, for x within the type's normal exponents.
#[inline(always)]
pub fn exp2<T: Real>(x: T) -> T {
    let rounded = x + T::of(T::ROUNDER);
    polynomial(T::EXP2, x - (rounded - T::of(T::ROUNDER))) * rounded.two_to_the_rounded()
}

/// log₂ x, for x from 2⁻³² to 1.
#[inline(always)]
pub fn log2<T: Real>(x: T) -> T {
    // 2 atanh(s) / (s ln 2), in powers of s².
    const SERIES: [f64; 10] = {
        let (mut terms, mut index) = ([0.0; 10], 0);
        while index < 10 {
            terms[index] = 2.0 * LOG2_E / (19 - 2 * index) as f64;
            index += 1;
        }
        terms
    };
    let (x, exponent) = x.split();
    let s = (x - T::of(FRAC_1_SQRT_2)) / (x + T::of(FRAC_1_SQRT_2));
    s.fma(polynomial(&SERIES[if T::IS_SINGLE { 5 } else { 0 }..], s * s), exponent - T::of(0.5))
}

/// The part of `turns` beyond the nearest whole number, in −½..=½.
#[inline(always)]
pub fn wrap_turns<T: Real>(turns: T) -> T {
    turns - ((turns + T::of(T::ROUNDER)) - T::of(T::ROUNDER))
}

/// The sine and cosine of 2π × `turns`.
#[inline(always)]
pub fn sin_cos_turns<T: Real>(turns: T) -> (T, T) {
    let x = wrap_turns(turns);
    (x * polynomial(T::SINE, x * x), polynomial(T::COSINE, x * x))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    fn check<T: Float>(tolerance: f64) {
        for step in 0..=20_000 {
            let unit = T::of(f64::from(step) / 20_000.0);
            let wide = unit * T::of(100.0) - T::of(60.0);
            let small = T::of((-32.0 * unit.into()).exp2());
            let (sin, cos) = sin_cos_turns(wide);
            let angle = TAU * wide.into().fract();
            for (fast, plain) in [
                (angle_squared(unit).into(), unit.into().acos().powi(2)),
                (exp2(wide).into() / wide.into().exp2(), 1.0),
                (log2(small).into() / 32.0, small.into().log2() / 32.0),
                (atan2(sin, cos).into(), (sin.into() + 0.0).atan2(cos.into())),
                (sin.into(), angle.sin()),
                (cos.into(), angle.cos()),
            ] {
                assert!((fast - plain).abs() < tolerance, "step {step}: {fast} against {plain}");
            }
        }
    }

    #[test]
    fn the_fits_match_the_standard_library() {
        check::<f32>(1e-6);
        check::<f64>(5e-15);
    }
}
