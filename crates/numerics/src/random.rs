//! Seeded random streams, one per purpose and drop, so that no result depends on the order of work.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// What a stream is for. The numbers are part of what a seed means.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// The users' positions.
    Users = 1,
    /// The shadow fading of each path.
    Shadowing = 2,
    /// Which elements have failed.
    Failures = 3,
    /// The errors of the phase shifters.
    PhaseErrors = 4,
    /// The scattered part of the channel.
    Scattering = 5,
    /// The moves of a search.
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

/// Further kinds of draw. Each has a stream of its own under one [`Purpose`].
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Draw {
    /// Which users are indoors, and the loss of their walls.
    Wall,
    /// The errors of the elements' gains.
    GainErrors,
    /// The errors of the elements' positions.
    PositionErrors,
    /// The errors of a platform's attitude.
    AttitudeErrors,
    /// The errors of the beams' targets.
    TargetErrors,
    /// The errors of one platform's estimate of the channel.
    EstimateErrors(usize),
    /// The fading of the paths from one platform, under `instantaneous`.
    #[doc(hidden)]
    Fading(usize),
    /// The errors of a platform's RF chains.
    #[doc(hidden)]
    ChainErrors,
}

impl Draw {
    /// The stream of `item` in `drop`. The numbers here are part of what a seed means.
    pub fn stream(self, seed: u64, drop: usize, item: [u64; 2]) -> ChaCha8Rng {
        let (purpose, number) = match self {
            Self::Wall => (Purpose::Shadowing, 1),
            Self::GainErrors => (Purpose::Failures, 1),
            Self::PositionErrors => (Purpose::Failures, 2),
            Self::AttitudeErrors => (Purpose::Failures, 3),
            Self::ChainErrors => (Purpose::Failures, 4),
            Self::TargetErrors => (Purpose::Users, 1),
            Self::EstimateErrors(platform) => (Purpose::Scattering, 1 + platform as u64),
            Self::Fading(platform) => (Purpose::Scattering, (1 << 32) + platform as u64),
        };
        let mut rng = stream(seed, purpose, drop, item);
        rng.set_stream(number);
        rng
    }
}

/// The item of a stream that belongs to a place on the ground.
pub fn item_at(position: [f64; 2]) -> [u64; 2] {
    // Adding zero turns −0 into 0.
    position.map(|x| (x + 0.0).to_bits())
}
