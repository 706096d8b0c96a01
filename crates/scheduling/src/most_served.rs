//! `service.policy = "most-served"` in `multi-user`, in one direction or in both.
//!
//! A user is served who reaches its target in every direction, and no direction spends time on any other.
//! `best` [searches](crate::admission) for those users. The other methods start from everyone, and let users go.

use haps_scenario::settings::ScheduleMethod;
use haps_source::Result;
use haps_tables::{Assignment, Schedule};

use crate::admission::admit;
use crate::best::Effort;
use crate::gains::LARGE_DROP;
use crate::judge::{Judge, links_of};
use crate::packing::FULL;
use crate::search::Search;
use crate::{association, plain};

/// Gives the slots of the users who are still on, from those that they had.
type Reschedule<'a> = &'a dyn Fn(&Judge, &Assignment, &[bool]) -> Result<Assignment>;

/// `assignment`, with the beams that are not `on` turned off.
fn turn_off(_: &Judge, assignment: &Assignment, on: &[bool]) -> Result<Assignment> {
    let slots = assignment.schedule().slot.iter().zip(on);
    let kept = slots.map(|(&slot, &on)| if on { slot } else { Schedule::OFF });
    Ok(assignment.clone().scheduled(Schedule { slot: kept.collect() }))
}

/// Whether each beam of `assignment` has a slot.
fn is_on(assignment: &Assignment) -> Vec<bool> {
    assignment.schedule().slot.iter().map(|&slot| slot != Schedule::OFF).collect()
}

/// Some of the users who miss their target under `assignment`: those who cost most time for each of their `people`.
fn leavers(judge: &Judge, assignment: &Assignment, people: &[f64]) -> Result<Vec<usize>> {
    let (model, on, ratios) = (&judge.surrogate, is_on(assignment), judge.ratios(assignment)?);
    let misses = |&user: &usize| on[user] && ratios[user] < FULL.recip().sqrt();
    let mut missed: Vec<usize> = (0..on.len()).filter(misses).collect();
    if missed.is_empty() {
        return Ok(missed);
    }
    let least = missed.iter().map(|&user| ratios[user]).fold(1.0, f64::min);
    let mut slots = links_of(assignment);
    slots.iter_mut().for_each(|links| links.retain(|&link| model.knows(link)));
    let mut search = Search::of(model, 1.0, &slots);
    search.reprice(true);
    // The time that a user needs alone breaks ties among prices of 0.
    let cost = |&user: &usize| {
        let price = search.place(user).map_or(f64::INFINITY, |place| place.price.max(0.0));
        (price + 0.01 * model.time_alone(user) / on.len() as f64) / people[user].max(1e-300)
    };
    missed.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
    missed.truncate((0.15 * (1.0 - least) * missed.len() as f64).ceil().max(1.0) as usize);
    Ok(missed)
}

/// From an assignment for each of the `judges`, users leave until all the rest are served in every direction.
fn trim(
    judges: &[&Judge],
    mut assignments: Vec<Assignment>,
    people: &[f64],
    reschedule: Reschedule,
) -> Result<Vec<Assignment>> {
    loop {
        let mut each =
            judges.iter().zip(&assignments).map(|(judge, own)| leavers(judge, own, people));
        let Some(leaving) = each.find(|found| !found.as_ref().is_ok_and(Vec::is_empty)) else {
            return Ok(assignments);
        };
        let mut on = is_on(&assignments[0]);
        leaving?.into_iter().for_each(|user| on[user] = false);
        for (judge, own) in judges.iter().zip(&mut assignments) {
            *own = reschedule(judge, own, &on)?;
        }
    }
}

/// The users whom the slots of `fewest` serve among all the `candidates`, in those slots. They are served no
/// worse once the others are off.
fn served_by_fewest(judges: &[&Judge], candidates: &[bool]) -> Result<Vec<Assignment>> {
    let (platforms, mut on) = (association::platforms(judges[0].model)?, candidates.to_vec());
    let mut assignments = Vec::new();
    for judge in judges {
        let own = plain::slots(judge.model, &platforms, candidates)?;
        on.iter_mut().zip(judge.ratios(&own)?).for_each(|(on, ratio)| *on &= ratio >= 1.0);
        assignments.push(own);
    }
    judges.iter().zip(&assignments).map(|(judge, own)| turn_off(judge, own, &on)).collect()
}

/// The assignment that serves the most `people`, or else users. The first of the `judges` is that of the
/// study's direction, and any second that of the uplink.
pub(crate) fn most_served<'a>(
    judges: &[&'a Judge<'a>],
    people: Option<&[f64]>,
) -> Result<Assignment> {
    let (first, users) = (judges[0], judges[0].surrogate.users());
    let people = &people.map_or_else(|| vec![1.0; users], <[f64]>::to_vec);
    let could_be_served =
        |user: usize| judges.iter().all(|judge| judge.surrogate.time_alone(user) <= FULL);
    let on: Vec<bool> = (0..users).map(could_be_served).collect();
    let served = |all: &[Assignment]| -> f64 {
        is_on(&all[0]).into_iter().zip(people).map(|(on, people)| f64::from(on) * people).sum()
    };
    let mut found: Vec<Assignment>;
    if first.model.targets().settings.schedule.method == ScheduleMethod::Best {
        let candidates: Vec<usize> = (0..users).filter(|&user| on[user]).collect();
        let slots = admit(judges, &candidates, people);
        found = judges.iter().zip(slots).map(|(judge, slots)| judge.assignment(&slots)).collect();
        if !judges.iter().all(|judge| judge.is_exact()) {
            found = trim(judges, found, people, &turn_off)?;
        }
        let has_rival =
            !Effort::of(first).is_hasty && users <= LARGE_DROP && is_on(&found[0]) != on;
        // `fewest` can put more beams on the elements than they can carry, and then has no rates.
        let rival = has_rival.then(|| served_by_fewest(judges, &on).ok()).flatten();
        if let Some(rival) = rival.filter(|rival| served(rival) > served(&found)) {
            let rival = trim(judges, rival, people, &turn_off)?;
            found = if served(&rival) > served(&found) { rival } else { found };
        }
    } else {
        let platforms = association::platforms(first.model)?;
        let plain = |judge: &Judge, on: &[bool]| plain::slots(judge.model, &platforms, on);
        let everyone = judges.iter().map(|judge| plain(judge, &on)).collect::<Result<_>>()?;
        found = trim(judges, everyone, people, &|judge, _, on| plain(judge, on))?;
    }
    // Slots that were emptied go, and a beam that is off has the platform that reaches it best.
    let mut each = judges.iter().zip(&found).map(|(judge, own)| judge.assignment(&links_of(own)));
    let own = each.next().unwrap_or_default();
    Ok(each.fold(own, Assignment::with_uplink))
}
