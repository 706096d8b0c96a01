//! Swaps between time slots that make each slot's users easier to tell apart by precoding.
//!
//! Angles see users two at a time, but a precoder must null all of a user's neighbours at once. With
//! G the correlations of a slot's channels, user k then needs a power in proportion to
//! K_kk, where K = (G + εI)⁻¹. A slot's cost is Σ w_k K_kk. Its worst cluster sets its rate, so
//! from round to round the weight w_k follows the user's K_kk too.

use faer::Mat;
use haps_gain::Targets;
use haps_tables::Schedule;
use num_complex::Complex32;
use rayon::prelude::*;

use crate::gram::{GramInverse, correlations};
use crate::schedule::nearest;

/// ε: about the inverse of a user's SINR. Values from 0.003 to 0.03 do equally well.
const LOADING: f32 = 0.01;
/// w starts as a user's need to this power, since far users have more scattering too. From 1 to 2.5 the
/// sum rate changes by under 1%.
const EMPHASIS: f64 = 1.5;
/// How far a round moves each weight toward its new value, on a logarithmic scale. At 1 the swaps go
/// round in circles.
const DAMPING: f32 = 0.2;
const ROUNDS: usize = 20;
/// The nearest users, for each slot, that a user may swap with.
const NEIGHBOURS: usize = 6;

/// The inverse of one slot's matrix, and what any other user would do to it.
struct SlotInverse {
    members: Vec<usize>,
    weights: Vec<f32>,
    inverse: GramInverse<Complex32>,
    /// Each user's v = K g, members × users, and its Schur complement s.
    solved: Mat<Complex32>,
    schur: Vec<f32>,
}

impl SlotInverse {
    fn new(members: Vec<usize>, gram: &Mat<Complex32>, weights: &[f32]) -> Option<Self> {
        let (size, users) = (members.len(), weights.len());
        let rows = Mat::from_fn(size, users, |row, user| gram[(members[row], user)]);
        let own = Mat::from_fn(size, size, |row, column| rows[(row, members[column])]);
        let inverse = GramInverse::of(&own)?;
        let solved = &inverse.0 * &rows;
        let schur = |user| (gram[(user, user)] - rows.col(user).adjoint() * solved.col(user)).re;
        Some(Self {
            weights: members.iter().map(|&user| weights[user]).collect(),
            schur: (0..users).map(schur).collect(),
            members,
            inverse,
            solved,
        })
    }

    /// Each member, with its K_kk.
    fn diagonals(&self) -> impl Iterator<Item = (usize, f32)> {
        self.members.iter().enumerate().map(|(k, &user)| (user, self.inverse.diagonal(k)))
    }

    /// The change in cost if `joins`, of this `weight`, takes the place of `leaves`. Each of the two
    /// steps changes the inverse by a matrix of rank one.
    fn change(&self, leaves: usize, joins: usize, weight: f32) -> f32 {
        let place = self.members.partition_point(|&member| member < leaves);
        let (column, solved) =
            (self.inverse.0.col_as_slice(place), self.solved.col_as_slice(joins));
        let pull = solved[place].conj() / self.schur[joins];
        let (mut added, mut removed) = (weight, weight * pull.norm_sqr());
        for ((entry, solved), weight) in column.iter().zip(solved).zip(&self.weights) {
            added += weight * solved.norm_sqr();
            removed += weight * (entry + solved * pull).norm_sqr();
        }
        added / self.schur[joins] - removed / (column[place] + solved[place] * pull).re
    }
}

/// Leaves the best round's slots in `schedule`. `needs` has the power that each user needs alone.
pub(crate) fn refine(
    targets: &Targets,
    schedule: &mut Schedule,
    directions: &[[f64; 3]],
    needs: &[f64],
) {
    let near = nearest(directions, NEIGHBOURS * schedule.groups().len());
    let (mut gram, users) = (correlations(targets, &|user| targets.steering(user)), needs.len());
    (0..users).for_each(|user| gram[(user, user)] = (1.0 + LOADING).into());
    let most = needs.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let first: Vec<f32> = needs.iter().map(|need| (need / most).powf(EMPHASIS) as f32).collect();
    let near = |user: usize| near[user].iter().map(|&other| other as usize);
    let (mut weights, mut diagonals) = (first.clone(), vec![1.0f32; users]);
    let (mut trial, mut least) = (schedule.clone(), f32::INFINITY);
    for _ in 0..ROUNDS {
        let slots = trial
            .groups()
            .into_par_iter()
            .map(|members| SlotInverse::new(members, &gram, &weights));
        let Some(slots) = slots.collect::<Option<Vec<_>>>() else { return };
        let cost = slots
            .iter()
            .flat_map(SlotInverse::diagonals)
            .map(|(user, diagonal)| first[user] * diagonal * diagonal)
            .sum();
        if cost < least {
            least = cost;
            schedule.clone_from(&trial);
        }
        let slot = &mut trial.slot;
        let change = |a: usize, b: usize| {
            slots[slot[a]].change(a, b, weights[b]) + slots[slot[b]].change(b, a, weights[a])
        };
        let best_swap = |a: usize| {
            let swaps = near(a).filter(|&b| slot[a] != slot[b]).map(|b| (change(a, b), a, b));
            swaps.filter(|swap| swap.0 < 0.0).min_by(|x, y| x.0.total_cmp(&y.0))
        };
        let mut swaps: Vec<_> = (0..users).into_par_iter().filter_map(best_swap).collect();

        swaps.sort_by(|x, y| x.0.total_cmp(&y.0));
        // Swaps far apart barely affect each other, so a round makes many.
        let mut busy = vec![false; users];
        for (_, a, b) in swaps {
            if !busy[a] && !busy[b] {
                slot.swap(a, b);
                near(a).chain(near(b)).chain([a, b]).for_each(|user| busy[user] = true);
            }
        }
        for (user, diagonal) in slots.iter().flat_map(SlotInverse::diagonals) {
            let ratio = diagonal / diagonals[user];
            diagonals[user] *= ratio.powf(DAMPING);
            weights[user] = first[user] * diagonals[user];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swap_is_priced_as_a_fresh_inverse_would_price_it() {
        let waves = Mat::from_fn(5, 6, |m, user| Complex32::cis((m * m * user) as f32 * 0.3) * 0.4);
        let gram = waves.adjoint() * &waves + Mat::<Complex32>::identity(6, 6) * 0.1;
        let weights = [1.0, 0.2, 0.5, 3.0, 0.7, 2.0];
        let slot = |members: &[usize]| SlotInverse::new(members.to_vec(), &gram, &weights).unwrap();
        let (before, after) = (slot(&[0, 2, 4, 5]), slot(&[0, 3, 4, 5]));
        let cost = |slot: &SlotInverse| {
            slot.diagonals().map(|(user, diagonal)| weights[user] * diagonal).sum::<f32>()
        };
        let expected = cost(&after) - cost(&before);
        assert!((before.change(2, 3, weights[3]) / expected - 1.0).abs() < 1e-4, "{expected}");
    }
}
