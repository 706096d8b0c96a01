//! Time slots for thousands of beams, in a time that grows little faster than their number.
//!
//! The annealing keeps no table of all pairs. It sums a swap's cost over the two slots that the swap
//! touches, and most swaps that it tries are between neighbours, since few others would be kept.

use haps_duality::Uplink;
use haps_gain::{Targets, Weights};
use haps_numerics::{Purpose, Simd, stream};
use haps_scenario::Stage;
use haps_tables::Schedule;
use rand::RngExt;
use rayon::prelude::*;

use crate::schedule::{COOLING, NEAREST, nearest};
use crate::{separable, strongest};

/// This module takes over above so many beams, if they have at least so many slots.
pub(crate) const BEAMS: usize = 1024;
pub(crate) const SLOTS: usize = 2 * GROUP_SLOTS;
/// Under precoding, the slots are refined in groups of about so many.
const GROUP_SLOTS: usize = 8;
const SWEEPS: i32 = 1000;
const LANES: usize = 8;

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

/// Improves `schedule`, whose slots all have beams. `needs` has the power that each user needs alone.
pub(crate) fn improve(
    targets: &Targets,
    schedule: &mut Schedule,
    directions: &[[f64; 3]],
    needs: &[f64],
) {
    let slots = schedule.groups().len();
    anneal(&mut schedule.slot, directions, needs, &nearest(directions, slots));
    if !Stage::Precoding.runs_in(targets.settings) {
        return;
    }
    // A group's beams, with their slots before and after it is refined.
    let groups = slots / GROUP_SLOTS;
    let refined = |group: usize| {
        let beams: Vec<usize> =
            (0..needs.len()).filter(|&beam| schedule.slot[beam] % groups == group).collect();
        let before =
            Schedule { slot: beams.iter().map(|&beam| schedule.slot[beam] / groups).collect() };
        let (directions, needs): (Vec<_>, Vec<_>) =
            beams.iter().map(|&beam| (directions[beam], needs[beam])).unzip();
        let mut after = before.clone();
        separable::refine(targets, &beams, &mut after, &directions, &needs);
        (beams, before, after)
    };
    // Refining helps only where a slot's users are hard to tell apart, so one group tries it first.
    let first = refined(0);
    if time(targets, &first.0, &first.2) >= time(targets, &first.0, &first.1) {
        return;
    }
    let others: Vec<_> = (1..groups).into_par_iter().map(refined).collect();
    for (group, (beams, _, after)) in [first].into_iter().chain(others).enumerate() {
        beams
            .into_iter()
            .zip(after.slot)
            .for_each(|(beam, slot)| schedule.slot[beam] = slot * groups + group);
    }
}

/// The time that the slots of `beams` need for one bit/Hz each, with the elements of Algorithm 1.
fn time(targets: &Targets, beams: &[usize], schedule: &Schedule) -> f64 {
    let of_slot = |places: &Vec<usize>| {
        let (members, mut weights): (Vec<usize>, _) =
            (places.iter().map(|&place| beams[place]).collect(), Weights::default());
        for &beam in &members {
            let elements =
                strongest(&targets.gains(beam), targets.settings.selection.most_elements());
            weights.push_analog(&elements, &targets.matched_phases(beam, &elements));
        }
        Uplink::reached(targets, &members, &weights)
            .map_or(f64::INFINITY, |uplink| uplink.sinr.ln_1p().recip())
    };
    schedule.groups().par_iter().map(of_slot).collect::<Vec<f64>>().iter().sum()
}

/// Swaps beams between slots, at a falling temperature, toward the least cost. `near` has each beam's
/// neighbours.
fn anneal(slot: &mut [usize], directions: &[[f64; 3]], weights: &[f64], near: &[Vec<u32>]) {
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
    // The generator is fixed: it is part of the method, not of the scenario.
    let rng = &mut stream(0, Purpose::Search, 0, [0; 2]);

    for sweep in 0..SWEEPS {
        let temperature =
            total / beams.len() as f64 * COOLING.powf(f64::from(sweep) / f64::from(SWEEPS));
        Simd::chosen().run(
            #[inline(always)]
            || {
                for a in 0..beams.len() {
                    let b = match (a as i32 + sweep) % 4 {
                        0 => rng.random_range(0..beams.len()),
                        _ => near[a][rng.random_range(0..near[a].len())] as usize,
                    };
                    let Ok([mine, theirs]) = slots.get_disjoint_mut([slot[a], slot[b]]) else {
                        continue;
                    };
                    mine.put(place[a], NOBODY);
                    theirs.put(place[b], NOBODY);
                    let change = (theirs.cost(beams[a]) - mine.cost(beams[a]))
                        + (mine.cost(beams[b]) - theirs.cost(beams[b]));
                    if f64::from(change) < -temperature * rng.random::<f64>().ln() {
                        slot.swap(a, b);
                        place.swap(a, b);
                    }
                    [a, b].into_iter().for_each(|at| slots[slot[at]].put(place[at], beams[at]));
                }
            },
        );
    }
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
