//! Which of some elements of equal gain a beam takes, when it cannot take them all.

use haps_gain::Targets;
use haps_numerics::{Purpose, stream};
use haps_scenario::settings::Ties;
use haps_tables::Elements;
use rand::seq::SliceRandom;

/// Keeps the lots apart from the streams of the searches, which count their rounds from 0.
const LOT: u64 = u64::MAX;

/// Changes the weakest of `chosen`, which are the strongest toward `beam` with ties to the lowest
/// index, to those that `selection.ties` picks.
pub(crate) fn settle(targets: &Targets, beam: usize, chosen: &mut Vec<u32>) {
    let Some(&weakest) = chosen.last() else { return };
    let order: fn(&Targets, usize, &mut [u32]) = match targets.settings.selection.ties {
        Ties::First => return,
        Ties::Compact => |targets, _, tied| from_the_middle(&targets.channel.elements, tied),
        Ties::Lot => |targets, beam, tied| {
            tied.shuffle(&mut stream(
                targets.settings.seed,
                Purpose::Search,
                targets.drop,
                [beam as u64, LOT],
            ));
        },
    };
    let (gains, wanted) = (targets.gains(beam), chosen.len());
    let is_tied = |m: &u32| gains[*m as usize] == gains[weakest as usize];
    let mut tied: Vec<u32> = (0..gains.len() as u32).filter(is_tied).collect();
    chosen.retain(|m| !is_tied(m));
    order(targets, beam, &mut tied);
    tied.truncate(wanted - chosen.len());
    tied.sort_unstable();
    chosen.extend(tied);
}

/// Sorts `tied` by the distance from their mean position. Equal distances, to a nanometre, keep
/// their order.
fn from_the_middle(elements: &Elements, tied: &mut [u32]) {
    let middle = elements
        .position_m
        .each_ref()
        .map(|axis| tied.iter().map(|&m| axis[m as usize]).sum::<f64>() / tied.len() as f64);
    tied.sort_by_cached_key(|&m| {
        let position = elements.position_of(m as usize);
        let squared: f64 = position.iter().zip(middle).map(|(a, b)| (a - b).powi(2)).sum();
        (squared.sqrt() * 1e9).round() as u64
    });
}
