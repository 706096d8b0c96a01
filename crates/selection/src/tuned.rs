//! Selection that tunes the analog beams together with the precoder.

use std::f64::consts::TAU;

use haps_duality::{Tuner, Uplink};
use haps_gain::{Targets, Weights};
use haps_scenario::settings::Wiring;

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

/// What one platform has on in one slot.
pub(crate) struct Group {
    pub members: Vec<usize>,
    /// The analog beams: one for each member, unless the chains are parted from the users.
    pub beams: Vec<Taps>,
}

/// The part of a group that the search works on.
struct Part {
    users: Vec<usize>,
    /// The places of its analog beams in the group.
    places: Vec<usize>,
    /// The number of further beams that each element may carry.
    room: Vec<usize>,
}

impl Part {
    /// The users whom the analog beams reach, and those beams.
    fn of(targets: &Targets, Group { members, beams }: &Group) -> Self {
        let settings = targets.settings;
        let reaches = |&place: &usize| {
            let (user, own) = (
                members[place],
                if settings.is_wired() { 0..beams.len() } else { place..place + 1 },
            );
            let (gains, mut taps) = (targets.gains(user), beams[own].iter().flatten());
            taps.any(|tap| gains[tap.0 as usize] > 0.0)
                && !haps_precoding::is_blocked(targets, user)
        };
        let served: Vec<usize> = (0..members.len()).filter(reaches).collect();
        let limit = settings.selection.max_users_per_element.unwrap_or(beams.len());
        let mut room = vec![limit; targets.channel.len()];
        for &(m, _) in beams.iter().flatten() {
            room[m as usize] = room[m as usize].saturating_sub(1);
        }
        Self {
            users: served.iter().map(|&place| members[place]).collect(),
            places: if settings.is_wired() { (0..beams.len()).collect() } else { served },
            room,
        }
    }
}

/// Improves the beams of `groups`, which are on together and whose precoders are made together. If it `trades`,
/// their elements change too. A lone platform's change only if the precoder that the settings name then reaches
/// more, with the phases that the shifters can make. A fleet's are for the caller to judge.
pub(crate) fn improve(targets: &Targets, groups: &mut [Group], trades: bool) {
    let (mut parts, mut groups): (Vec<Part>, Vec<&mut Group>) = groups
        .iter_mut()
        .map(|group| (Part::of(targets, group), group))
        .filter(|own| !own.0.users.is_empty())
        .unzip();
    let start = |(part, group): (&Part, &&mut Group)| {
        weights_of(&Vec::from_iter(part.places.iter().map(|&place| group.beams[place].clone())))
    };
    let starts: Vec<Weights> = parts.iter().zip(&groups).map(start).collect();
    let Some(mut tuned) = search(targets, &mut parts, &starts, trades) else { return };

    let bits = targets.settings.hardware.phase_bits;
    if bits > 0 {
        let step_rad = TAU / f64::from(bits).exp2();
        tuned.iter_mut().flatten().for_each(|tap| tap.1 = (tap.1 / step_rad).round() * step_rad);
    }
    let sinr = |beams: &Weights| {
        Uplink::reached(targets, &parts[0].users, beams).map(|uplink| uplink.sinr)
    };
    if parts.len() > 1 || sinr(&weights_of(&tuned)) > sinr(&starts[0]) {
        let mut tuned = tuned.into_iter();
        for (part, group) in parts.iter().zip(&mut groups) {
            part.places.iter().zip(&mut tuned).for_each(|(&place, taps)| group.beams[place] = taps);
        }
    }
}

/// The best round's beams, one part's after another's.
fn search(
    targets: &Targets,
    parts: &mut [Part],
    starts: &[Weights],
    trades: bool,
) -> Option<Vec<Taps>> {
    let all: Vec<_> = parts.iter().map(|part| &part.users[..]).zip(starts).collect();
    let mut tuner = Tuner::together(targets, &all, trades)?;
    let mut rooms: Vec<&mut [usize]> = parts.iter_mut().map(|part| &mut part.room[..]).collect();
    let (mut best, mut best_sinr) = (None, tuner.sinr());
    let rounds = targets.settings.selection.rounds;
    // Trading ends with a few rounds for the phases alone.
    let last = if trades { rounds + rounds.div_ceil(16) } else { rounds };
    for round in 0..last {
        let done = |round: usize| round as f64 / rounds as f64;
        let moved = match trades && round < rounds {
            true => tuner.trade_during(&mut rooms, done(round)..done(round + 1)),
            false if targets.settings.array.wiring == Wiring::Subarrays => tuner.tune_balanced(),
            false => tuner.tune_phases(),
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
