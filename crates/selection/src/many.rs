//! Time slots for thousands of beams, in a time that grows little faster than their number.
//!
//! The annealing keeps no table of all pairs. It sums a swap's cost over the two slots that the swap
//! touches, and most swaps that it tries are between neighbours, since few others would be kept. Its small
//! slots gain nothing from being refined for a precoder.

use haps_numerics::Simd;

use crate::schedule::{COOLING, NEAREST};

/// This module takes over above so many beams, if no slot has more than [`SLOT_SIZE`].
const BEAMS: usize = 1024;
/// In fuller slots, a dense crowd gains about 2% from the refinement for a precoder.
const SLOT_SIZE: usize = 64;
const SWEEPS: usize = 1000;
const LANES: usize = 8;

/// Whether `fewest` keeps a table of all pairs for so many `beams`, with up to `slot_size` in a slot.
pub fn compares_all_pairs(beams: usize, slot_size: usize) -> bool {
    beams <= BEAMS || slot_size > SLOT_SIZE
}

/// A direction and a weight.
type Beam = [f32; 4];

/// An empty place. It is so far from every direction that it costs nothing.
const NOBODY: Beam = [1e9, 0.0, 0.0, 0.0];

/// The beams of one slot, in vectors of each of a beam's four numbers.
#[derive(Clone)]
struct Members(Vec<[[f32; LANES]; 4]>);

impl Members {
    fn put(&mut self, place: usize, beam: Beam) {
        (0..4).for_each(|part| self.0[place / LANES][part][place % LANES] = beam[part]);
    }

    /// The cost of `beam` with all the members.
    #[inline(always)]
    fn cost(&self, beam: Beam) -> f32 {
        let mut sums = [0.0_f32; LANES];
        for [x, y, z, weight] in &self.0 {
            for lane in 0..LANES {
                let [x, y, z] = [x[lane] - beam[0], y[lane] - beam[1], z[lane] - beam[2]];
                sums[lane] += (weight[lane] + beam[3]) / (x * x + y * y + (z * z + NEAREST as f32));
            }
        }
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
    }
}

/// Swaps beams between slots, at a falling temperature, toward the least cost. `near` has each beam's
/// neighbours.
pub(crate) fn anneal(
    slot: &mut [usize],
    directions: &[[f64; 3]],
    weights: &[f64],
    near: &[Vec<u32>],
) {
    let most = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let single =
        |(&[x, y, z], weight): (&[f64; 3], &f64)| [x, y, z, weight / most].map(|part| part as f32);
    let beams: Vec<Beam> = directions.iter().zip(weights).map(single).collect();
    let mut sizes = vec![0_usize; slot.iter().max().map_or(0, |last| last + 1)];
    let mut place: Vec<usize> = slot
        .iter()
        .map(|&own| {
            sizes[own] += 1;
            sizes[own] - 1
        })
        .collect();
    let empty =
        |size: &usize| Members(vec![NOBODY.map(|part| [part; LANES]); size.div_ceil(LANES)]);
    let mut slots: Vec<Members> = sizes.iter().map(empty).collect();
    let mut total = 0.0;
    for (at, &beam) in beams.iter().enumerate() {
        total += 2.0 * f64::from(slots[slot[at]].cost(beam));
        slots[slot[at]].put(place[at], beam);
    }
    haps_numerics::anneal(SWEEPS, total / beams.len() as f64, COOLING, [0; 2], |sweep| {
        Simd::chosen().run(
            #[inline(always)]
            || {
                for a in 0..beams.len() {
                    let b = match (a + sweep.number) % 4 {
                        0 => sweep.pick(beams.len()),
                        _ => near[a][sweep.pick(near[a].len())] as usize,
                    };
                    let Ok([mine, theirs]) = slots.get_disjoint_mut([slot[a], slot[b]]) else {
                        continue;
                    };
                    mine.put(place[a], NOBODY);
                    theirs.put(place[b], NOBODY);
                    let change = (theirs.cost(beams[a]) - mine.cost(beams[a]))
                        + (mine.cost(beams[b]) - theirs.cost(beams[b]));
                    if sweep.accepts(change.into()) {
                        slot.swap(a, b);
                        place.swap(a, b);
                    }
                    [a, b].into_iter().for_each(|at| slots[slot[at]].put(place[at], beams[at]));
                }
            },
        );
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beams_in_tight_clusters_end_in_different_slots() {
        // Twelve clusters of four, each cluster in one slot at the start.
        let direction =
            |beam: usize| [0.1 * (beam / 4) as f64 + 1e-3 * (beam % 4) as f64, 0.0, -1.0];
        let directions: Vec<_> = (0..48).map(direction).collect();
        let mut slot: Vec<usize> = (0..48).map(|beam| beam / 12).collect();
        anneal(&mut slot, &directions, &[1.0; 48], &vec![(0..48).collect(); 48]);
        for cluster in slot.chunks_mut(4) {
            cluster.sort_unstable();
            assert_eq!(cluster, [0, 1, 2, 3]);
        }
    }
}
