//! Time slots for more beams than RF chains, chosen so that beams in one slot point far apart.

use haps_gain::Targets;
use haps_tables::Schedule;

/// A pass tries every pair; few are needed.
const MOST_PASSES: usize = 50;

/// How badly two directions go together. The steep law makes the closest pairs count most, as they
/// do in the least SINR.
fn conflict(a: [f64; 3], b: [f64; 3]) -> f64 {
    let chord_squared: f64 = (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum();
    (chord_squared + 1e-5).powi(-2)
}

/// The fewest slots that the RF chains allow, of nearly equal size.
pub fn schedule(targets: &Targets) -> Schedule {
    let beams = targets.points.len();
    let slots = beams.div_ceil(targets.settings.schedule.rf_chains.unwrap_or(usize::MAX));
    if slots <= 1 {
        return Schedule::together(beams);
    }
    let directions: Vec<[f64; 3]> = (0..beams).map(|beam| targets.ray(beam).direction).collect();
    let between =
        |a: usize, b: usize| if a == b { 0.0 } else { conflict(directions[a], directions[b]) };
    // `pressure[slot][beam]` is the beam's conflict with the others in that slot.
    let mut pressure = vec![vec![0f64; beams]; slots];
    let enter = |pressure: &mut [f64], beam: usize, sign: f64| {
        pressure
            .iter_mut()
            .enumerate()
            .for_each(|(other, sum)| *sum += sign * between(beam, other));
    };

    // The most crowded beams choose first.
    let crowding: Vec<f64> = (0..beams).map(|a| (0..beams).map(|b| between(a, b)).sum()).collect();
    let mut order: Vec<usize> = (0..beams).collect();
    order.sort_by(|&a, &b| crowding[b].total_cmp(&crowding[a]));
    let mut room: Vec<usize> = (0..slots).map(|slot| (beams + slots - 1 - slot) / slots).collect();
    let mut slot = vec![0; beams];
    for &beam in &order {
        let open = (0..slots).filter(|&slot| room[slot] > 0);
        slot[beam] =
            open.min_by(|&a, &b| pressure[a][beam].total_cmp(&pressure[b][beam])).unwrap_or(0);
        room[slot[beam]] -= 1;
        enter(&mut pressure[slot[beam]], beam, 1.0);
    }

    for _ in 0..MOST_PASSES {
        let mut swapped = false;
        for &a in &order {
            let change = |b: usize| {
                let (mine, theirs) = (&pressure[slot[a]], &pressure[slot[b]]);
                (theirs[a] - mine[a] + mine[b] - theirs[b] - 2.0 * between(a, b), b)
            };
            let best = (0..beams)
                .filter(|&b| slot[b] != slot[a])
                .map(change)
                .min_by(|x, y| x.0.total_cmp(&y.0));
            if let Some((_, b)) = best.filter(|best| best.0 < -1e-3) {
                for (beam, from, to) in [(a, slot[a], slot[b]), (b, slot[b], slot[a])] {
                    enter(&mut pressure[from], beam, -1.0);
                    enter(&mut pressure[to], beam, 1.0);
                }
                slot.swap(a, b);
                swapped = true;
            }
        }
        if !swapped {
            break;
        }
    }
    Schedule { slot }
}
