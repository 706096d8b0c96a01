//! `schedule.method = "best"`: the slots and platforms with the highest least rate.
//!
//! Every user's rate is the inverse of the time that all the slots need, so that time is made least. For
//! each number of slots that is tried, the users are spread or dealt, then annealed on the surrogate, and the judge
//! scores the result. The best is then polished move by move, as far as the judge's time allows.

use std::collections::BTreeMap;

use haps_evaluate::decide;
use haps_scenario::settings;
use haps_source::Result;
use haps_tables::Assignment;
use rayon::prelude::*;

use crate::judge::Judge;
use crate::plain;
use crate::search::{Offer, Search};
use crate::surrogate::Pairing;

/// How long a search goes on.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The most sweeps of annealing. Many users get fewer, so that about so many `moves` are made.
    pub sweeps: usize,
    pub moves: usize,
    /// Whether the slots of `fewest` are a start, beside users dealt one by one.
    pub spreads: bool,
    /// The time for polishing, as [`Judge::seconds`] estimates it.
    pub seconds: f64,
    /// Whether the judge sees only two numbers of slots, and only annealed states.
    pub is_hasty: bool,
}

const THOROUGH: Effort =
    Effort { sweeps: 80, moves: 16_000, spreads: true, seconds: 2.0, is_hasty: false };
/// The effort under `schedule.effort = "quick"`.
const HASTY: Effort =
    Effort { sweeps: 12, moves: 4_000, spreads: false, seconds: 0.03, is_hasty: true };
/// A hasty search tries no slot so full that one platform has more users, unless it has this many slots.
const FULL_SLOT: (usize, usize) = (100, 3);
/// The first temperature, as a share of a user's median price.
pub(crate) const HEAT: f64 = 0.03;
/// Up to so many users, the search is also run without the last platforms, for so many smaller fleets.
/// Among few users one poor choice costs several per cent, and a larger fleet could lose by it.
const FEW_USERS: usize = 128;
const SMALLER_FLEETS: usize = 3;
/// The places that polishing tries for each user.
const SHORTLIST: usize = 3;

impl Effort {
    /// The effort of a case's last search for slots.
    pub fn of(judge: &Judge) -> Self {
        match judge.model.targets().settings.schedule.effort {
            settings::Effort::Thorough => THOROUGH,
            settings::Effort::Quick => HASTY,
        }
    }
}

/// The next number of slots to try.
fn more(slots: usize) -> usize {
    slots + 1 + slots / 10
}

/// The number of slots in which the surrogate finds `users` quickest, by a rough search.
fn likely_slots(
    judge: &Judge,
    usable: f64,
    users: &[usize],
    fewest: usize,
    sweeps: usize,
) -> usize {
    let rough = |slots: usize| {
        let mut search = Search::dealt(&judge.surrogate, usable, users, slots);
        search.anneal(&judge.neighbours, sweeps, 0.0);
        (search.time(), slots)
    };
    let (mut best, mut next) = ((f64::INFINITY, fewest), fewest);
    loop {
        let pair = [next, next + 1 + next / 4].map(|slots| slots.min(users.len()));
        let before = best.0;
        for found in pair.par_iter().map(|&slots| rough(slots)).collect::<Vec<_>>() {
            best = if found.0 < best.0 { found } else { best };
        }
        next = pair[1] + 1 + pair[1] / 4;
        if (best.0 >= before && before.is_finite()) || pair[1] == users.len() {
            return best.1;
        }
    }
}

/// Tries the surrogate's shortlist of moves and swaps, and keeps each that the judge finds quicker.
pub(crate) fn polish(judge: &Judge, search: &mut Search, seconds: f64) {
    let users = search.users();
    let usual = users.len().div_ceil(search.links().len().max(1));
    let mut left = (seconds / (2.0 * judge.seconds(usual))) as usize;
    // A few moves among very many users gain next to nothing.
    let mut has_gained = left >= users.len();
    while std::mem::take(&mut has_gained) {
        for &user in &users {
            let mut changes: Vec<Vec<(usize, Offer)>> = Vec::new();
            let Some(home) = search.take(user) else { continue };
            let elsewhere = search
                .offers(user)
                .into_iter()
                .filter(|offer| (offer.slot, offer.platform) != (home.slot, home.platform));
            changes.extend(elsewhere.take(SHORTLIST).map(|offer| vec![(user, offer)]));
            let mut swaps = Vec::new();
            for &other in &judge.neighbours[user] {
                let Some(theirs) = search.place(other).filter(|theirs| theirs.slot != home.slot)
                else {
                    continue;
                };
                search.take(other);
                let into = |user: usize, slot: usize| {
                    search.offers(user).into_iter().find(|offer| offer.slot == slot)
                };
                if let Some((mine, yours)) = into(user, theirs.slot).zip(into(other, home.slot)) {
                    let stay = into(other, theirs.slot).map_or(0.0, |offer| offer.price);
                    swaps.push((
                        mine.price + yours.price - stay,
                        vec![(user, mine), (other, yours)],
                    ));
                }
                search.put(other, theirs);
            }
            search.put(user, home);
            swaps.sort_by(|a, b| a.0.total_cmp(&b.0));
            changes.extend(swaps.into_iter().take(SHORTLIST).map(|swap| swap.1));
            changes.truncate(left);
            left -= changes.len();
            let gains: Vec<f64> =
                changes.par_iter().map(|change| gain(judge, search, change)).collect();
            let best = (0..gains.len())
                .filter(|&at| gains[at] > 1e-6)
                .max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
            if let Some(best) = best {
                changes[best].iter().for_each(|&(user, _)| _ = search.take(user));
                changes[best].iter().for_each(|&(user, offer)| search.put(user, offer));
                has_gained = left > 0;
            }
        }
    }
}

/// The share of their time that the slots which a `change` touches would save by it.
fn gain(judge: &Judge, search: &Search, change: &[(usize, Offer)]) -> f64 {
    let left = change.iter().filter_map(|&(user, _)| search.place(user));
    let mut touched: Vec<usize> =
        left.chain(change.iter().map(|moved| moved.1)).map(|place| place.slot).collect();
    touched.sort_unstable();
    touched.dedup();
    let (mut before, mut after) = (0.0, 0.0);
    for slot in touched {
        let mut links = search.links_of(slot);
        before += judge.slot_time(&links);
        links.retain(|link| change.iter().all(|moved| moved.0 != link.0));
        links.extend(
            change
                .iter()
                .filter(|moved| moved.1.slot == slot)
                .map(|&(user, offer)| (user, offer.platform)),
        );
        links.sort_unstable();
        after += judge.slot_time(&links);
    }
    1.0 - after / before
}

/// The slots in which `users` need least time, as a search that can go on.
pub(crate) fn quickest<'a>(judge: &'a Judge, users: &[usize], effort: Effort) -> Search<'a> {
    let model = &judge.surrogate;
    if users.is_empty() {
        return Search::empty(model, 1.0, 0);
    }
    let is_used = |&platform: &usize| users.iter().any(|&user| model.can_serve((user, platform)));
    let fewest =
        users.len().div_ceil(model.chains * (0..model.platforms()).filter(is_used).count().max(1));
    let sample: Vec<Pairing> =
        users.iter().step_by(fewest).map(|&user| (user, model.best_platform(user))).collect();
    let usable = judge.usable(&sample);
    let links: Vec<Pairing> = users.iter().map(|&user| (user, model.best_platform(user))).collect();
    let busiest = (0..model.platforms())
        .map(|platform| links.iter().filter(|link| link.1 == platform).count())
        .max()
        .unwrap_or(0);
    let sweeps = (effort.moves / users.len()).clamp(effort.sweeps / 4, effort.sweeps).max(4);
    // Few users leave moves for more starts.
    let spare = if sweeps == effort.sweeps { effort.moves / (sweeps * users.len()) } else { 0 };
    let found = |slots: usize| {
        let mut starts = Vec::new();
        if effort.spreads && busiest.div_ceil(slots) <= model.chains {
            starts.push((
                Search::of(model, usable, &plain::spread(judge.model, &links, slots)),
                HEAT / 3.0,
            ));
        }
        let count = if effort.spreads { spare } else { 0 }.max(usize::from(starts.is_empty()));
        let dealt = |heat: f64| (Search::dealt(model, usable, users, slots), heat * HEAT);
        starts.extend([1.0, 10.0, 3.0, 30.0, 6.0, 20.0].into_iter().take(count).map(dealt));
        let improved = |(start, heat): (Search<'a>, f64)| {
            let mut search = start.clone();
            search.anneal(&judge.neighbours, sweeps, heat);

            polish(judge, &mut search, effort.seconds / 8.0);
            (!effort.is_hasty).then_some(start).into_iter().chain([search])
        };
        let timed = starts
            .into_iter()
            .flat_map(improved)
            .map(|search| (judge.time(&search.links()), search));
        timed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| (slots, best))
    };
    let first = match effort.is_hasty {
        true => likely_slots(
            judge,
            usable,
            users,
            fewest.max(busiest.div_ceil(FULL_SLOT.0).min(FULL_SLOT.1)),
            1,
        ),
        false => likely_slots(judge, usable, users, fewest, 4),
    };
    let (mut tried, mut next) = (BTreeMap::new(), vec![first, more(first)]);
    // The number of slots climbs toward where the judge finds the time least.
    loop {
        next.retain(|slots| (fewest..=users.len()).contains(slots) && !tried.contains_key(slots));
        if next.is_empty() || (effort.is_hasty && !tried.is_empty()) {
            break;
        }
        tried.extend(next.par_iter().filter_map(|&slots| found(slots)).collect::<Vec<_>>());
        let best =
            tried.iter().min_by(|a, b| a.1.0.total_cmp(&b.1.0)).map_or(first, |best| *best.0);
        let fewer = best.saturating_sub(1 + best / 11);
        next = [fewer, more(best)]
            .into_iter()
            .filter(|&slots| tried.range(slots.min(best)..=slots.max(best)).count() < 2)
            .collect();
    }
    let best = tried.into_values().min_by(|a, b| a.0.total_cmp(&b.0));
    let mut search = best.map_or_else(|| Search::empty(model, usable, 0), |best| best.1);
    polish(judge, &mut search, effort.seconds);
    search
}

/// The assignment with the highest least rate, and never a lower one than `fewest` has on `platforms`. A
/// user whom no platform can serve even alone is left out, since it would only hold the others back.
pub(crate) fn highest_least_rate(judge: &Judge, platforms: &[usize]) -> Result<Assignment> {
    let model = &judge.surrogate;
    let reachable = |judge: &Judge| -> Vec<bool> {
        (0..model.users()).map(|user| judge.surrogate.time_alone(user).is_finite()).collect()
    };
    let searched = |judge: &Judge| {
        let on = reachable(judge);
        let users: Vec<usize> = (0..on.len()).filter(|&user| on[user]).collect();
        judge.assignment(&quickest(judge, &users, Effort::of(judge)).links())
    };
    let score = |assignment: &Assignment| {
        let power = decide(judge.model, assignment)?.plan.allocation.power;
        haps_power::merit(judge.model.targets().settings, &power, Some(&model.demands))
    };
    let (mut best, plain) =
        rayon::join(|| searched(judge), || plain::slots(judge.model, platforms, &reachable(judge)));
    let mut rivals = vec![plain?];
    if model.users() <= FEW_USERS
        && !Effort::of(judge).is_hasty
        && judge.model.targets().stored.is_none()
    {
        for fleet in (1..model.platforms()).rev().take(SMALLER_FLEETS) {
            rivals.push(searched(&Judge::of_first(judge.model, fleet)?));
        }
    }
    let (own, scores) = rayon::join(
        || score(&best),
        || rivals.par_iter().map(|rival| score(rival).ok()).collect::<Vec<_>>(),
    );
    let mut highest = Some(own?);
    // A rival may have no score: `fewest` can put more beams on the elements than they can carry.
    for (rival, score) in rivals.into_iter().zip(scores) {
        if score > highest {
            (best, highest) = (rival, score);
        }
    }
    Ok(best)
}
