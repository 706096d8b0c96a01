//! Seeded random streams, one per purpose and drop, so that no result depends on the order of work.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// What a stream is for. The numbers are part of what a seed means.
#[derive(Clone, Copy)]
pub enum Purpose {
    Users = 1,
    Shadowing = 2,
    Failures = 3,
    PhaseErrors = 4,
    Scattering = 5,
    Search = 6,
}

/// The stream of `item` (a user, a beam, a position) in `drop`.
pub fn stream(seed: u64, purpose: Purpose, drop: usize, item: [u64; 2]) -> ChaCha8Rng {
    let words = [seed, (purpose as u64) << 56 | drop as u64, item[0], item[1]];
    ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]))
}

/// A draw of N(0, 1).
pub fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}
