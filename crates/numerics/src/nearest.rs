//! The nearest neighbour of each of many points in space.

use crate::{dot, unit};

/// Points in the order of a sweep along a direction that no lattice lines up with.
pub struct NearestNeighbours(Vec<(f64, [f64; 3])>);

impl NearestNeighbours {
    /// Indexes `points`, which keep their order as their numbers.
    pub fn of(points: impl Iterator<Item = [f64; 3]>) -> Self {
        let axis = unit([1.0, 0.618_034, 0.414_214]);
        let mut sorted: Vec<(f64, [f64; 3])> = points.map(|at| (dot(axis, at), at)).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(sorted)
    }

    /// The squared distance from the point at `place` in the sweep to its nearest, or `most` if that is less.
    pub fn squared_distance(&self, place: usize, most: f64) -> f64 {
        let ((start, own), mut least) = (self.0[place], most);
        let mut sweep = |others: &mut dyn Iterator<Item = &(f64, [f64; 3])>| {
            for (along, other) in others {
                if (along - start).powi(2) >= least {
                    break;
                }
                least = least.min((0..3).map(|i| (own[i] - other[i]).powi(2)).sum());
            }
        };
        sweep(&mut self.0[place + 1..].iter());
        sweep(&mut self.0[..place].iter().rev());
        least
    }
}
