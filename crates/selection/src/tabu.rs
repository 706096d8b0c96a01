//! Tabu search for the subset x of a given size with the greatest (aᵀx)² / xᵀRx.

use faer::Mat;
use haps_numerics::Simd;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

/// The most moves for which a candidate that has left stays out, and one that has joined stays in.
const STAYS_OUT: i32 = 20;
const STAYS_IN: i32 = 5;

pub(crate) struct Ratio {
    /// a.
    pub signal: Vec<f32>,
    /// R, symmetric and positive definite.
    pub interference: Mat<f32>,
}

const MOVES: i32 = 3000;
const JOIN: usize = 0;
const LEAVE: usize = 1;
const NEVER: i32 = i32::MAX;

/// A subset, with the sums that price any one change to it.
struct Walk<'a> {
    ratio: &'a Ratio,
    diagonal: Vec<f32>,
    /// The first move in which each candidate may join, and that in which it may leave.
    free_at: [Vec<i32>; 2],
    /// R x.
    product: Vec<f32>,
    signal: f32,
    interference: f32,
}

fn sign(way: usize) -> f32 {
    if way == JOIN { 1.0 } else { -1.0 }
}

impl Walk<'_> {
    /// Lets a candidate join or leave, and go back from the move `until`.
    #[inline(always)]
    fn flip(&mut self, candidate: usize, way: usize, until: i32) {
        let sign = sign(way);
        self.signal += sign * self.ratio.signal[candidate];
        self.interference += 2.0 * sign * self.product[candidate] + self.diagonal[candidate];
        let column = self.ratio.interference.col_as_slice(candidate);
        for (sum, entry) in self.product.iter_mut().zip(column) {
            *sum = entry.mul_add(sign, *sum);
        }
        (self.free_at[way][candidate], self.free_at[1 - way][candidate]) = (NEVER, until);
    }

    fn value(&self) -> f32 {
        self.signal * self.signal / self.interference
    }

    /// The free candidate whose change most raises (aᵀx)² − ρ xᵀRx, at the present ratio ρ. That is
    /// Dinkelbach's measure of the ratio, and takes no division.
    #[inline(always)]
    fn best(&self, way: usize, now: i32) -> Option<usize> {
        let (ratio, count) = (self.value(), self.product.len());
        let (by_signal, by_product) = (2.0 * sign(way) * self.signal, -2.0 * sign(way) * ratio);
        let (signal, diagonal) = (&self.ratio.signal[..count], &self.diagonal[..count]);
        let (product, free_at) = (&self.product[..count], &self.free_at[way][..count]);
        // Each score becomes an integer of the same order, with its place in the lowest bits, and
        // the greatest of integers is found in lanes.
        let (places, mut best) = (count.next_power_of_two() as i32 - 1, i32::MIN);
        for i in 0..count {
            let cost = by_product.mul_add(product[i], -ratio * diagonal[i]);
            let bits = signal[i].mul_add(by_signal + signal[i], cost).to_bits() as i32;
            let key = ((bits ^ ((bits >> 31) & i32::MAX)) & !places) | i as i32;
            best = best.max(if free_at[i] <= now { key } else { i32::MIN });
        }
        (best > i32::MIN).then_some((best & places) as usize)
    }
}

impl Ratio {
    /// The best subset met on a walk from the first `size` candidates. Each move adds the best
    /// candidate and drops the least useful, for better or worse. The walk ends early if more than
    /// `patience` moves in a row find nothing better.
    pub fn maximise(
        &self,
        size: usize,
        patience: i32,
        simd: Simd,
        rng: &mut ChaCha8Rng,
    ) -> Vec<usize> {
        let count = self.signal.len();
        let mut walk = Walk {
            ratio: self,
            diagonal: (0..count).map(|i| self.interference[(i, i)]).collect(),
            free_at: [vec![0; count], vec![NEVER; count]],
            product: vec![0.0; count],
            signal: 0.0,
            interference: 0.0,
        };
        let (stays_out, stays_in) =
            (STAYS_OUT.min((count - size) as i32 / 2), STAYS_IN.min(size as i32 / 2));
        let joins_at = simd.run(
            #[inline(always)]
            || {
                for candidate in 0..size {
                    walk.flip(candidate, JOIN, 0);
                }
                let (mut best, mut found_at) = (walk.value(), 0);
                let mut joins_at = walk.free_at[JOIN].clone();
                for now in 0..MOVES {
                    let Some(joins) = walk.best(JOIN, now) else { break };
                    walk.flip(joins, JOIN, now + 1 + rng.random_range(0..=stays_in));
                    let Some(leaves) = walk.best(LEAVE, now) else { break };
                    walk.flip(leaves, LEAVE, now + 1 + rng.random_range(0..=stays_out));
                    if walk.value() > best {
                        (best, found_at) = (walk.value(), now);
                        joins_at.copy_from_slice(&walk.free_at[JOIN]);
                    } else if now - found_at > patience {
                        break;
                    }
                }
                joins_at
            },
        );
        (0..count).filter(|&candidate| joins_at[candidate] == NEVER).collect()
    }
}
