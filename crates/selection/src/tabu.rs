//! Tabu search for the subset x of a given size with the greatest (aᵀx)² / xᵀRx.

use faer::Mat;
use haps_numerics::Simd;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

const MOVES: i32 = 3000;
/// The most moves for which a candidate that has left stays out, and one that has joined stays in.
const STAYS_OUT: i32 = 20;
const STAYS_IN: i32 = 5;

pub(crate) struct Ratio {
    /// a.
    pub signal: Vec<f32>,
    /// R, symmetric and positive definite.
    pub interference: Mat<f32>,
}

/// A subset, with the sums that price any one change to it.
struct Walk<'a> {
    ratio: &'a Ratio,
    diagonal: Vec<f32>,
    /// +1 for a candidate outside the subset, −1 for one inside.
    side: Vec<f32>,
    /// The first move in which each candidate may change side again.
    free_at: Vec<i32>,
    /// R x.
    product: Vec<f32>,
    scores: Vec<i32>,
    signal: f32,
    interference: f32,
}

impl Walk<'_> {
    #[inline(always)]
    fn flip(&mut self, candidate: usize) {
        let sign = self.side[candidate];
        self.signal += sign * self.ratio.signal[candidate];
        self.interference += 2.0 * sign * self.product[candidate] + self.diagonal[candidate];
        for (sum, entry) in
            self.product.iter_mut().zip(self.ratio.interference.col_as_slice(candidate))
        {
            *sum += sign * entry;
        }
        self.side[candidate] = -sign;
    }

    /// The free candidate on `side` whose change gives the greatest ratio.
    #[inline(always)]
    fn best_on(&mut self, side: f32, now: i32) -> Option<usize> {
        let count = self.scores.len();
        let (signal, product, diagonal) =
            (&self.ratio.signal[..count], &self.product[..count], &self.diagonal[..count]);
        let (sides, free_at, scores) =
            (&self.side[..count], &self.free_at[..count], &mut self.scores[..count]);
        // Positive floats order as their bits do, and integers reduce in lanes.
        let mut best = 0;
        for i in 0..count {
            let sum = self.signal + side * signal[i];
            let ratio = sum * sum / (self.interference + 2.0 * side * product[i] + diagonal[i]);
            scores[i] =
                if (sides[i] == side) & (free_at[i] <= now) { ratio.to_bits() as i32 } else { 0 };
            best = best.max(scores[i]);
        }
        let mut first = u32::MAX;
        for (i, &score) in scores.iter().enumerate() {
            first = first.min(if score == best { i as u32 } else { u32::MAX });
        }
        (best > 0).then_some(first as usize)
    }
}

impl Ratio {
    /// The best subset met on a walk from the first `size` candidates. Each move adds the best
    /// candidate and drops the least useful, for better or worse.
    pub fn maximise(&self, size: usize, simd: Simd, rng: &mut ChaCha8Rng) -> Vec<usize> {
        let count = self.signal.len();
        let mut walk = Walk {
            ratio: self,
            diagonal: (0..count).map(|i| self.interference[(i, i)]).collect(),
            side: vec![1.0; count],
            free_at: vec![0; count],
            product: vec![0.0; count],
            scores: vec![0; count],
            signal: 0.0,
            interference: 0.0,
        };
        (0..size).for_each(|candidate| walk.flip(candidate));
        let (mut best, mut best_side) =
            (walk.signal.powi(2) / walk.interference, walk.side.clone());
        let (stays_out, stays_in) =
            (STAYS_OUT.min((count - size) as i32 / 2), STAYS_IN.min(size as i32 / 2));
        simd.run(
            #[inline(always)]
            || {
                for now in 0..MOVES {
                    let Some(joins) = walk.best_on(1.0, now) else { break };
                    walk.flip(joins);
                    walk.free_at[joins] = now + 1 + rng.random_range(0..=stays_in);
                    let Some(leaves) = walk.best_on(-1.0, now) else { break };
                    walk.flip(leaves);
                    walk.free_at[leaves] = now + 1 + rng.random_range(0..=stays_out);
                    let ratio = walk.signal.powi(2) / walk.interference;
                    if ratio > best {
                        best = ratio;
                        best_side.copy_from_slice(&walk.side);
                    }
                }
            },
        );
        (0..count).filter(|&candidate| best_side[candidate] < 0.0).collect()
    }
}
