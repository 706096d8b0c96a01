//! The filters of each slot and platform, gathered into one precoder for the drop.

use haps_duality::{FieldCache, Guard, Guards, Precoded, Terminals};
use haps_gain::{Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Precoder, Ragged, Schedule, Selection};
use num_complex::Complex64;
use rayon::prelude::*;

/// The precoder of one drop. It mixes only beams that one platform has on together, and leaves alone a beam
/// that does not reach its own target.
pub fn precode(targets: &Targets, selection: &Selection, schedule: &Schedule) -> Result<Precoder> {
    precode_weights(targets, &targets.analog_weights(selection), schedule)
}

/// The precoder of one drop whose analog weights are `analog`, made for the budget alone.
pub fn precode_weights(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
) -> Result<Precoder> {
    let settings = targets.settings;
    if settings.is_uplink() && settings.precoding.method == PrecodingMethod::MaxMin {
        return combine(targets, analog, schedule, &vec![settings.beam_w(); targets.points.len()]);
    }
    by_slot(targets, analog, schedule, &|members, weights| {
        Precoded::design(targets, members, weights)
    })
}

/// The best combiner of the uplink, when each beam's terminal sends `power_w`. In a fleet, each platform
/// also hears the terminals of the others.
pub fn combine(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    power_w: &[f64],
) -> Result<Precoder> {
    combine_again(targets, analog, schedule, power_w, &FieldCache::default())
}

/// What [`combine`] gives, with a `cache` that has served only these `targets` and `analog` beams.
pub(crate) fn combine_again(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    power_w: &[f64],
    cache: &FieldCache,
) -> Result<Precoder> {
    let (platform, slot) = (targets.platforms(), &schedule.slot);
    let powers_of = |beams: &[usize]| beams.iter().map(|&beam| power_w[beam]).collect::<Vec<_>>();
    by_slot(targets, analog, schedule, &|members, weights| {
        let is_heard = |&beam: &usize| {
            members
                .first()
                .is_some_and(|&own| slot[beam] == slot[own] && platform[beam] != platform[own])
        };
        let others: Vec<usize> = (0..slot.len()).filter(is_heard).collect();
        let own = Terminals { users: members, power_w: &powers_of(members) };
        let others = Terminals { users: &others, power_w: &powers_of(&others) };
        Precoded::combiner_among(targets, weights, own, others, cache)
    })
}

/// The precoder that steers around the limit on each element, and around `guards`.
pub fn precode_within(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    guards: &[Guard],
) -> Result<Precoder> {
    let guards = Guards { ground: guards.to_vec(), receivers: Vec::new() };
    precode_guarding(targets, analog, schedule, &vec![guards; targets.channel.platforms()])
}

/// The precoder in which each platform steers around its own `guards`.
pub(crate) fn precode_guarding(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    guards: &[Guards],
) -> Result<Precoder> {
    by_slot(targets, analog, schedule, &|members, weights| {
        let platform = members.first().map_or(0, |&beam| targets.platform(beam));
        let steered = targets.seen_from(platform, true, |targets| {
            Precoded::guarding(targets, members, weights, &guards[platform])
        });
        steered.or_else(|| Precoded::design(targets, members, weights))
    })
}

/// Gives the precoder of some beams, from their numbers and their analog weights.
type Design<'a> = &'a (dyn Fn(&[usize], &Weights) -> Option<Precoded> + Sync);

fn by_slot(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    design: Design,
) -> Result<Precoder> {
    let beams = targets.points.len();
    let reaches = |&beam: &usize| {
        let (elements, mut gains) = (analog.0[beam].iter().map(|tap| tap.0), Vec::new());
        targets.gains_of(beam, &targets.ray(beam), &elements.collect::<Vec<_>>(), &mut gains);
        gains.iter().any(|&gain| gain > 0.0)
    };
    let design = |mut members: Vec<usize>| {
        members.retain(reaches);
        let weights = analog.radiated(&members, None, targets.channel.len());
        let precoded = design(&members, &weights).ok_or_else(|| {
            Error::system("the precoder's equations are singular")
                .of_kind(ErrorKind::Solver)
                .help("try precoding.method = \"none\"")
        })?;
        Ok((members, precoded.mix))
    };
    let mut rows = vec![Complex64::ZERO; beams * beams];
    rows.iter_mut().step_by(beams + 1).for_each(|own| *own = Complex64::ONE);
    for (members, mix) in
        targets.groups(schedule).into_par_iter().map(design).collect::<Result<Vec<_>>>()?
    {
        for (j, &beam) in members.iter().enumerate() {
            members
                .iter()
                .enumerate()
                .for_each(|(i, &analog)| rows[beam * beams + analog] = mix[(i, j)]);
        }
    }
    Ok(Precoder { mix: Ragged::even(rows, beams) })
}
