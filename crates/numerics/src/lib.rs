//! Arithmetic that several stages share. It knows nothing of antennas, settings or files.
//!
//! [`Interference`] is the max-min problem. [`Simd`] runs a kernel on the best instruction set, in
//! either [`Float`] type, and [`stream`] gives the seeded generator for each [`Purpose`].
//!
//! ```
//! use haps_numerics::Interference;
//!
//! // Two users with S = 10, C = 1 everywhere and no noise: SINR = 10 / 2.
//! let problem = Interference::new(&[10.0, 10.0], &[1.0; 4], &[0.0; 2], 100.0);
//! let shares = problem.perron_shares().unwrap();
//! assert!((problem.bracket(&shares).0 - 5.0).abs() < 1e-9);
//! ```

mod anneal;
mod group;
mod nearest;
mod perron;
mod random;
mod real;
mod simd;

#[doc(hidden)]
pub use anneal::{Sweep, anneal};
pub use group::{GROUP, Group};
#[doc(hidden)]
pub use nearest::NearestNeighbours;
pub use perron::{Interference, normalise, solve_dense};
pub use random::{Draw, Purpose, item_at, normal, stream};
pub use real::{
    Float, Real, angle_squared, atan2, exp2, log2, polynomial, sin_cos_turns, wrap_turns,
};
pub use simd::Simd;

/// Raise this when any function gives other numbers.
#[doc(hidden)]
pub const REVISION: u32 = 1;

/// A ratio of powers, from decibels.
pub fn from_db(db: f64) -> f64 {
    (db * (std::f64::consts::LN_10 / 10.0)).exp()
}

/// A ratio of powers, in decibels.
pub fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The least and the greatest of `values`. Of none, the least is above the greatest.
#[doc(hidden)]
pub fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// The scalar product of two vectors in space.
#[inline(always)]
pub fn dot<T: Real>(a: [T; 3], b: [T; 3]) -> T {
    a[0].fma(b[0], a[1].fma(b[1], a[2] * b[2]))
}

/// The vector product a × b.
pub fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `vector` at length 1.
pub fn unit(vector: [f64; 3]) -> [f64; 3] {
    let length = dot(vector, vector).sqrt();
    vector.map(|part| part / length)
}

/// Σ aᵢbᵢ, summed in eight lanes in a fixed order.
#[inline(always)]
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    inner_in_lanes::<f64, 8>(a, b)
}

/// Σ aᵢbᵢ, summed in so many `LANES` in a fixed order.
#[doc(hidden)]
#[inline(always)]
pub fn inner_in_lanes<T: Real + std::iter::Sum, const LANES: usize>(a: &[T], b: &[T]) -> T {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [T::of(0.0); LANES];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..LANES {
            sums[lane] = sums[lane] + a[lane] * b[lane];
        }
    }
    sums.into_iter().sum::<T>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).sum::<T>()
}
