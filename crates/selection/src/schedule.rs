//! Time slots for more beams than RF chains, chosen so that beams in one slot point far apart.
//!
//! Two beams in one slot cost (w_a + w_b) / Δ², where Δ is the angle between them and w the power
//! that a user needs, as the inverse of its path gain and its strongest element's. Annealing finds
//! slots of low cost. Under precoding they are then refined by the channels themselves.

use haps_gain::Targets;
use haps_numerics::{dot, from_db};
use haps_scenario::Stage;
use haps_tables::Schedule;
use rayon::prelude::*;

use crate::{many, separable, strongest};

/// Swaps tried for each beam, while the temperature falls by this factor from a beam's mean cost.
const SWEEPS: usize = 2000;
pub(crate) const COOLING: f64 = 1e-4;
/// Keeps the cost of two users at one position finite. In radians squared.
pub(crate) const NEAREST: f64 = 1e-5;

/// The fewest slots that the RF chains allow, of nearly equal size. Each platform of a fleet spreads
/// its beams over as many slots as the busiest needs.
pub fn schedule(targets: &Targets) -> Schedule {
    let mut schedule = Schedule::together(targets.points.len());
    let platforms = targets.groups(&schedule);
    let busiest = platforms.iter().map(Vec::len).max().unwrap_or(0);
    let slots = busiest.div_ceil(targets.settings.schedule.rf_chains.unwrap_or(usize::MAX));
    for beams in platforms {
        let own = targets.seen_from(targets.platform(beams[0]), true, |targets| {
            targets.among(&beams, |own| spread(own, slots))
        });
        beams.iter().zip(own.slot).for_each(|(&beam, slot)| schedule.slot[beam] = slot);
    }
    schedule
}

/// The beams of one platform, over `slots`.
fn spread(targets: &Targets, slots: usize) -> Schedule {
    let beams = targets.points.len();
    let mut schedule = Schedule { slot: (0..beams).map(|beam| beam % slots).collect() };
    if slots > 1 && slots < beams {
        let aim = |beam: usize| {
            let (ray, strongest) =
                (targets.ray(beam), targets.gains(beam).into_iter().fold(0.0, f64::max));
            let gain = strongest * from_db(targets.link(beam, &ray).path_gain_db);
            // A user who cannot be served needs nothing.
            (ray.direction, if gain > 0.0 { gain.recip() } else { 0.0 })
        };
        let (directions, weights): (Vec<_>, Vec<_>) = (0..beams).map(aim).unzip();
        schedule.slot = spread_apart(&directions, &weights, slots);
        if many::compares_all_pairs(beams, beams.div_ceil(slots))
            && Stage::Precoding.runs_in(targets.settings)
        {
            separable::refine(targets, &mut schedule, &directions, &weights);
        }
    }
    schedule
}

/// The slot of each of the unit vectors `directions`, among so many `slots` of nearly equal size.
pub fn spread_apart(directions: &[[f64; 3]], weights: &[f64], slots: usize) -> Vec<usize> {
    let mut slot: Vec<usize> = (0..directions.len()).map(|beam| beam % slots).collect();
    match many::compares_all_pairs(slot.len(), slot.len().div_ceil(slots)) {
        true => anneal(&mut slot, slots, directions, weights),
        false => many::anneal(&mut slot, directions, weights, &nearest(directions, slots)),
    }
    slot
}

/// For each of `directions`, the `count` that are nearest to it, itself included.
pub(crate) fn nearest(directions: &[[f64; 3]], count: usize) -> Vec<Vec<u32>> {
    let of = |&direction: &[f64; 3]| {
        let closeness: Vec<f64> =
            directions.iter().map(|&other| 1.0 + dot(direction, other)).collect();
        strongest(&closeness, count.min(directions.len()))
    };
    directions.par_iter().map(of).collect()
}

/// Swaps beams between slots, at a falling temperature, toward the least cost.
fn anneal(slot: &mut [usize], slots: usize, directions: &[[f64; 3]], weights: &[f64]) {
    let beams = slot.len();
    let cost = |a: usize, b: usize| {
        let chord_squared: f64 =
            (0..3).map(|axis| (directions[a][axis] - directions[b][axis]).powi(2)).sum();
        if a == b { 0.0 } else { (weights[a] + weights[b]) / (chord_squared + NEAREST) }
    };
    let costs: Vec<Vec<f64>> =
        (0..beams).map(|a| (0..beams).map(|b| cost(a, b)).collect()).collect();
    // `pressure[slot][beam]` is the beam's cost with the others in that slot.
    let mut pressure = vec![vec![0.0; beams]; slots];
    for (costs, &slot) in costs.iter().zip(&*slot) {
        pressure[slot].iter_mut().zip(costs).for_each(|(sum, cost)| *sum += cost);
    }
    let start = (0..beams).map(|beam| pressure[slot[beam]][beam]).sum::<f64>() / beams as f64;
    haps_numerics::anneal(SWEEPS, start, COOLING, [0; 2], |sweep| {
        for a in 0..beams {
            let b = sweep.pick(beams);
            let Ok([mine, theirs]) = pressure.get_disjoint_mut([slot[a], slot[b]]) else {
                continue;
            };
            let change = theirs[a] - mine[a] + mine[b] - theirs[b] - 2.0 * costs[a][b];
            if sweep.accepts(change) {
                for ((mine, theirs), (leaves, joins)) in
                    mine.iter_mut().zip(theirs).zip(costs[a].iter().zip(&costs[b]))
                {
                    (*mine, *theirs) = (*mine + (joins - leaves), *theirs - (joins - leaves));
                }
                slot.swap(a, b);
            }
        }
    });
}
