//! The filters of each slot and platform, gathered into one precoder for the drop.

use std::collections::BTreeMap;

use faer::Mat;
use haps_duality::{FieldCache, Guard, Guards, Precoded, Terminals, coordinated};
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
    precode_for_budget(targets, analog, schedule, false)
}

/// What [`precode_weights`] gives. A `rough` search for a coordinated fleet's precoders ends early.
pub(crate) fn precode_for_budget(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    rough: bool,
) -> Result<Precoder> {
    let settings = targets.settings;
    if settings.is_uplink() && settings.precoding.method == PrecodingMethod::MaxMin {
        return combine(targets, analog, schedule, &vec![settings.beam_w(); targets.points.len()]);
    }
    let apart = |group: &Group| Some(Precoded::design(targets, &group.users, &group.weights)?.mix);
    by_slot(targets, analog, schedule, &|groups| {
        if !settings.is_coordinated() || groups.len() == 1 {
            return groups.par_iter().map(apart).collect();
        }
        let all: Vec<_> = groups.iter().map(|own| (&own.users[..], &own.weights)).collect();
        coordinated(targets, &all, rough)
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
    let of_group = |Group { users, chains, weights }: &Group| {
        let is_heard =
            |&beam: &usize| slot[beam] == slot[users[0]] && platform[beam] != platform[users[0]];
        let others: Vec<usize> = (0..slot.len()).filter(is_heard).collect();
        let own = Terminals { users, power_w: &powers_of(users) };
        let others = Terminals { users: &others, power_w: &powers_of(&others) };
        Some(Precoded::combiner_among(targets, (weights, chains), own, others, cache)?.mix)
    };
    by_slot(targets, analog, schedule, &|groups| groups.par_iter().map(of_group).collect())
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
    by_slot(targets, analog, schedule, &|groups| {
        let of_group = |Group { users, weights, .. }: &Group| {
            let platform = targets.platform(users[0]);
            let is_spared = |&user: &usize| {
                targets.settings.is_coordinated() && targets.platform(user) != platform
            };
            let others: Vec<usize> =
                groups.iter().flat_map(|group| group.users.clone()).filter(is_spared).collect();
            let steered = targets.seen_from(platform, true, |targets| {
                Precoded::guarding(targets, users, weights, &guards[platform], &others)
            });
            Some(steered.or_else(|| Precoded::design(targets, users, weights))?.mix)
        };
        groups.par_iter().map(of_group).collect()
    })
}

/// What one platform has on in one slot.
struct Group {
    /// The beams that reach their targets, of which there is at least one.
    users: Vec<usize>,
    /// The numbers of the analog beams that they mix, and those beams.
    chains: Vec<usize>,
    weights: Weights,
}

/// Gives the precoder of each group of one slot: its chains × its users.
type SlotSolver<'a> = &'a (dyn Fn(&[Group]) -> Option<Vec<Mat<Complex64>>> + Sync);

/// Whether `beam` is left out of the precoder for want of a direct path. Where chains or platforms work together,
/// such a user would end the search for all. Elsewhere it keeps its own analog beam among the others.
pub fn is_blocked(targets: &Targets, beam: usize) -> bool {
    (targets.settings.is_wired() || targets.settings.is_coordinated())
        && targets.reception(beam, &targets.ray(beam)).signal == 0.0
}

/// The groups of each slot.
fn slots(targets: &Targets, analog: &Weights, schedule: &Schedule) -> Result<Vec<Vec<Group>>> {
    let (settings, groups) = (targets.settings, targets.groups(schedule));
    let wired = settings.wired_chains();
    if wired.is_some_and(|chains| chains * groups.len() != analog.0.len()) {
        return Err(Error::input("the analog beams are not the chains that array.wiring asks for")
            .help("give schedule.rf_chains of them for each platform in each slot"));
    }
    let reaches = |beam: usize, elements: &[u32]| {
        let (ray, mut gains) = (targets.ray(beam), Vec::new());
        targets.gains_of(beam, &ray, elements, &mut gains);
        !is_blocked(targets, beam) && gains.iter().any(|&gain| gain > 0.0)
    };
    let group = |(number, mut users): (usize, Vec<usize>)| {
        let chains = match wired {
            Some(each) => Vec::from_iter(number * each..(number + 1) * each),
            None => {
                let own = |beam: usize| Vec::from_iter(analog.0[beam].iter().map(|tap| tap.0));
                users.retain(|&beam| reaches(beam, &own(beam)));
                users.clone()
            }
        };
        let weights = analog.radiated(&chains, None, targets.channel.len());
        if wired.is_some() {
            let used = weights.support(targets.channel.len()).0;
            users.retain(|&beam| reaches(beam, &used));
        }
        (!users.is_empty()).then_some(Group { users, chains, weights })
    };
    let mut slots: BTreeMap<usize, Vec<Group>> = BTreeMap::new();
    for group in groups.into_par_iter().enumerate().filter_map(group).collect::<Vec<_>>() {
        slots.entry(schedule.slot[group.users[0]]).or_default().push(group);
    }
    Ok(slots.into_values().collect())
}

fn by_slot(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    design: SlotSolver,
) -> Result<Precoder> {
    let (beams, chains) = (targets.points.len(), analog.0.len());
    let slots = slots(targets, analog, schedule)?;
    let mixes: Option<Vec<_>> = slots.par_iter().map(|groups| design(groups)).collect();
    let mixes = mixes.ok_or_else(|| {
        Error::system("the precoder's equations are singular")
            .of_kind(ErrorKind::Solver)
            .help("try another precoding.method")
    })?;
    let mut rows = vec![Complex64::ZERO; beams * chains];
    if !targets.settings.is_wired() {
        rows.iter_mut().step_by(beams + 1).for_each(|own| *own = Complex64::ONE);
    }
    for (group, mix) in slots.iter().flatten().zip(mixes.iter().flatten()) {
        for (j, &beam) in group.users.iter().enumerate() {
            let shares = group.chains.iter().zip(mix.col_as_slice(j));
            shares.for_each(|(chain, &share)| rows[beam * chains + chain] = share);
        }
    }
    let mix = match chains {
        0 => (0..beams).map(|_| []).collect(),
        _ => Ragged::even(rows, chains),
    };
    Ok(Precoder { mix })
}
