//! Selection that tunes the analog beams together with the precoder.

use std::f64::consts::TAU;

use haps_duality::{Tuner, Uplink};
use haps_gain::{Targets, Weights};

/// One beam's elements, each with its phase in radians.
pub(crate) type Taps = Vec<(u32, f64)>;

fn weights_of(beams: &[Taps]) -> Weights {
    let mut weights = Weights::default();
    for taps in beams {
        let (elements, phases): (Vec<u32>, Vec<f64>) = taps.iter().copied().unzip();
        weights.push_analog(&elements, &phases);
    }
    weights
}

/// Improves `beams`, which are those of `members`, whose gains are `gains`. They change only if the
/// precoder that the settings name then reaches more, with the phases that the shifters can make.
pub(crate) fn improve(
    targets: &Targets,
    members: &[usize],
    gains: &[Vec<f64>],
    beams: &mut [Taps],
    trades: bool,
) {
    let reaches =
        |&place: &usize| beams[place].iter().any(|tap| gains[place][tap.0 as usize] > 0.0);
    let served: Vec<usize> = (0..members.len()).filter(reaches).collect();
    let points: Vec<usize> = served.iter().map(|&place| members[place]).collect();
    let start: Vec<Taps> = served.iter().map(|&place| beams[place].clone()).collect();

    let limit = targets.settings.selection.max_users_per_element.unwrap_or(members.len());
    let mut room = vec![limit; targets.channel.len()];
    beams
        .iter()
        .flatten()
        .for_each(|tap| room[tap.0 as usize] = room[tap.0 as usize].saturating_sub(1));
    let Some(mut tuned) = search(targets, &points, &start, trades.then_some(&mut room[..])) else {
        return;
    };

    let bits = targets.settings.hardware.phase_bits;
    if bits > 0 {
        let step_rad = TAU / f64::from(bits).exp2();
        tuned.iter_mut().flatten().for_each(|tap| tap.1 = (tap.1 / step_rad).round() * step_rad);
    }
    let sinr = |beams: &[Taps]| {
        Uplink::reached(targets, &points, &weights_of(beams)).map(|uplink| uplink.sinr)
    };
    if sinr(&tuned) > sinr(&start) {
        served.into_iter().zip(tuned).for_each(|(place, taps)| beams[place] = taps);
    }
}

/// The best round's beams. With no `room`, every beam keeps its elements.
fn search(
    targets: &Targets,
    points: &[usize],
    start: &[Taps],
    mut room: Option<&mut [usize]>,
) -> Option<Vec<Taps>> {
    let open = if room.is_some() { Tuner::for_trading } else { Tuner::new };
    let mut tuner = open(targets, points, &weights_of(start))?;
    let (mut best, mut best_sinr) = (None, tuner.sinr());
    let rounds = targets.settings.selection.rounds;
    // Trading ends with a few rounds for the phases alone.
    let last = if room.is_some() { rounds + rounds.div_ceil(16) } else { rounds };
    for round in 0..last {
        let done = |round: usize| round as f64 / rounds as f64;
        let moved = match room.as_deref_mut().filter(|_| round < rounds) {
            Some(room) => tuner.trade_during(room, done(round)..done(round + 1)),
            None => tuner.tune_phases(),
        };
        if moved.is_none() {
            break;
        }
        if tuner.sinr() > best_sinr {
            (best, best_sinr) = (Some(tuner.beams()), tuner.sinr());
        }
    }
    best
}
