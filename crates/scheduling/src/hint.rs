//! A quick sign that `best` would do clearly better than the slots in use.

use haps_evaluate::DropModel;
use haps_gain::{Targets, Weights};
use haps_tables::Power;

/// A gain is clear from this ratio of the least rates.
const CLEAR: f64 = 1.2;
/// In a dense crowd, only small slots gain.
const HALVINGS: usize = 4;

/// `beams` in two halves, each beam in the half that is farther from it so far. The pairs that are
/// nearest each other are parted first.
fn halves(targets: &Targets, beams: &[usize]) -> [Vec<usize>; 2] {
    let closeness = |a: usize, b: usize| {
        let ([ax, ay], [bx, by]) = (targets.points.xy(a), targets.points.xy(b));
        ((ax - bx).powi(2) + (ay - by).powi(2) + 1.0).recip()
    };
    let pressure = |beam: usize, on: &[usize]| {
        on.iter().filter(|&&other| other != beam).map(|&other| closeness(beam, other)).sum::<f64>()
    };
    let mut order: Vec<(f64, usize)> =
        beams.iter().map(|&beam| (pressure(beam, beams), beam)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut halves = [Vec::new(), Vec::new()];
    for (_, beam) in order {
        halves[usize::from(pressure(beam, &halves[1]) < pressure(beam, &halves[0]))].push(beam);
    }
    halves
}

/// The factor by which the longest slot of `power` would be quicker in parts, if that is a clear
/// gain. `analog` has the beams, toward `targets` from their platforms.
pub fn gain_from_splitting(targets: &Targets, analog: &Weights, power: &Power) -> Option<f64> {
    let (settings, sinr) = (targets.settings, power.sinr.as_ref()?);
    let mut slot = power
        .schedule()
        .groups()
        .into_iter()
        .max_by(|a, b| power.time_share(a[0]).total_cmp(&power.time_share(b[0])))?;
    slot.retain(|&beam| sinr[beam] > 0.0);
    let modem = settings.modem().without_floor();
    let time = |sinr: &mut dyn Iterator<Item = f64>| {
        modem.efficiency(sinr.fold(f64::INFINITY, f64::min)).recip()
    };
    let whole = time(&mut slot.iter().map(|&beam| sinr[beam]));

    // Parts can do no better than two halves with no interference, which is far quicker to find.
    let need_w = |&beam: &usize| {
        let (ray, taps, mut gains) = (targets.ray(beam), &analog.0[beam], Vec::new());
        targets.gains_of(beam, &ray, &taps.iter().map(|tap| tap.0).collect::<Vec<_>>(), &mut gains);
        targets.reception(beam, &ray).noise_w / gains.iter().sum::<f64>()
    };
    let budget_w = settings.total_power_w(slot.len()) * targets.channel.platforms() as f64;
    let free_sinr = 2.0 * budget_w / slot.iter().map(need_w).sum::<f64>();
    if slot.len() < 2 || 2.0 * CLEAR / modem.efficiency(free_sinr) > whole {
        return None;
    }
    let (model, mut parts) = (DropModel::new(*targets), vec![slot]);
    for _ in 0..HALVINGS {
        parts = parts
            .iter()
            .flat_map(|part| halves(targets, part))
            .filter(|half| !half.is_empty())
            .collect();
        let mut split = 0.0;
        for (done, part) in parts.iter().enumerate() {
            let platforms: Vec<usize> = part.iter().map(|&beam| targets.platform(beam)).collect();
            let weights = analog.radiated(part, None, targets.channel.len());
            split += time(
                &mut model.allocate_slot(part, &platforms, &weights).ok()?.0.sinr?.into_iter(),
            );
            // The parts are alike, so the first tell how long all would take.
            if CLEAR * split * parts.len() as f64 > whole * (done + 1) as f64 {
                split = f64::INFINITY;
                break;
            }
        }
        if split.is_finite() {
            return Some(whole / split);
        }
    }
    None
}
