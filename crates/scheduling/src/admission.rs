//! `service.policy = "most-served"` under `best`: the users who get their target, and their slots.
//!
//! Some users can all be served if their slots need no more than all the time, in each direction. The search
//! swings about that limit: it admits too many, anneals their slots, and lets the dearest go. The swings
//! shrink from round to round. The surrogate gives the prices, and the judge has the last word.

use std::collections::BTreeMap;

use haps_scenario::settings;
use rayon::prelude::*;

use crate::best::{Effort, HEAT, polish, quickest};
use crate::judge::Judge;
use crate::packing::{Direction, Packing};
use crate::search::Search;
use crate::surrogate::Pairing;

/// The spectral efficiency, in bit/s/Hz, at which a crowded slot is first taken to work.
const USUAL_EFFICIENCY: f64 = 2.3;
/// The share by which the first round overfills the time, and that of the last.
const SWINGS: [f64; 2] = [0.25, 0.03];

/// A quick search goes no further if the uplink turns away less than this share of those whom the downlink serves.
const SLIGHT_LOSS: f64 = 0.008;

/// With more users times platforms than this, the judge takes so long that it is asked only a few times.
const MANY_LINKS: usize = 40_000;

/// Up to so many users, a quick search makes as many rounds as a thorough one. They cost little there, and
/// each user is a large share.
const SMALL_DROP: usize = 256;

/// How long an admission goes on.
#[derive(Clone, Copy)]
struct Pace {
    rounds: usize,
    /// The sweeps of annealing in each round.
    sweeps: usize,
    /// Whether the judge sees every round, and not only the first and the last.
    is_judged: bool,
    /// The most times that users join or leave at the end, each after the judge has spoken.
    corrections: usize,
    /// The share of the time that may stay idle when users are left out.
    idle: f64,
    effort: Effort,
}

impl Pace {
    fn of(judge: &Judge) -> Self {
        let effort = Effort::of(judge);
        let is_large = judge.surrogate.users() * judge.surrogate.platforms() > MANY_LINKS;
        let (rounds, sweeps) = match judge.model.targets().settings.schedule.effort {
            settings::Effort::Thorough if !is_large => (8, 8),
            settings::Effort::Quick if is_large => (1, 1),
            settings::Effort::Quick if judge.surrogate.users() <= SMALL_DROP => (8, 4),
            _ => (3, 4),
        };
        Self {
            rounds,
            sweeps,
            is_judged: !is_large,
            corrections: if is_large { 0 } else { 6 },
            idle: if is_large { 0.01 } else { 0.0 },
            effort,
        }
    }

    fn calibrate(self, packing: &mut Packing) {
        if self.is_judged {
            packing.directions.par_iter_mut().for_each(Direction::calibrate);
        }
    }

    /// Anneals the slots, and lets users leave and join until the time is just full.
    fn rearrange(self, packing: &mut Packing, heat: f64) {
        packing.directions.par_iter_mut().for_each(|own| {
            own.search.anneal(&own.judge.neighbours, self.sweeps, heat);
        });
        packing.fit(1.0);
        if self.is_judged {
            self.calibrate(packing);
            packing.fit(1.0);
        }
    }

    /// `packing` with the number of slots in its fullest direction that serves the most.
    fn choose_slots<'a>(self, packing: Packing<'a>) -> Packing<'a> {
        let at = packing.fullest().0;
        let (mut slots, mut tried) =
            (packing.directions[at].search.links().len().max(1), BTreeMap::new());
        let mut best = packing;
        while !best.has_everyone() {
            let mut crowded = best.clone();
            crowded.fill(1.0 + SWINGS[0]);
            let users = crowded.users();
            let mut next = vec![slots, slots + 1 + slots / 5, slots - 1 - (slots - 1) / 6];
            next.retain(|count| (1..=users.len()).contains(count) && !tried.contains_key(count));
            let dealt = |&count: &usize| {
                let mut trial = crowded.clone();
                let Direction { judge, search, .. } = &mut trial.directions[at];
                *search = Search::dealt(&judge.surrogate, search.usable, &users, count);
                search.calibrate_like(&crowded.directions[at].search);
                self.rearrange(&mut trial, HEAT);
                if !self.effort.is_hasty {
                    trial.fill(1.0 + SWINGS[0]);
                    self.rearrange(&mut trial, HEAT / 2.0);
                }
                (count, trial)
            };
            let before = slots;
            for (count, trial) in next.par_iter().map(dealt).collect::<Vec<_>>() {
                let is_best = tried.values().all(|&people| trial.people() > people);
                slots = if is_best { count } else { slots };
                tried.insert(count, trial.people());
                best = if trial.beats(&best) { trial } else { best };
            }
            if slots == before {
                break;
            }
        }
        best
    }

    /// `packing` after rounds of ever smaller swings.
    fn refine<'a>(self, mut best: Packing<'a>) -> Packing<'a> {
        let mut trial = best.clone();
        for round in (0..self.rounds).map(|round| round as f64 / (self.rounds - 1).max(1) as f64) {
            if best.has_everyone() {
                break;
            }
            trial.fill(1.0 + SWINGS[0] * (SWINGS[1] / SWINGS[0]).powf(round));
            self.rearrange(&mut trial, HEAT * (1.0 - 0.7 * round));
            match trial.beats(&best) || !self.is_judged {
                true => best = trial.clone(),
                false if trial.people() < 0.99 * best.people() => trial = best.clone(),
                false => {}
            }
        }
        best
    }

    /// The most users near those of `packing` whom the judge finds to fit.
    fn confirm<'a>(self, mut packing: Packing<'a>) -> Packing<'a> {
        let mut best: Option<Packing> = None;
        for round in 0.. {
            if !self.effort.is_hasty && (!packing.has_everyone() || packing.fullest().1 > 1.0) {
                let seconds = self.effort.seconds / 2.0;
                packing
                    .directions
                    .iter_mut()
                    .for_each(|own| polish(own.judge, &mut own.search, seconds));
            }
            packing.directions.par_iter_mut().for_each(Direction::calibrate);
            let load = packing.directions.iter().map(Direction::true_load).fold(0.0, f64::max);
            if load <= 1.0 && best.as_ref().is_none_or(|best| packing.beats(best)) {
                best = Some(packing.clone());
            }
            if round >= self.corrections && best.is_some() {
                break;
            }
            if load > 1.0 {
                let users = packing.users();
                packing.thin_out(1.0 - self.idle / 2.0 - 1e-3);
                if packing.users() == users {
                    packing.shed_one();
                }
            } else if load > 1.0 - self.idle || !packing.fill(1.0 - self.idle / 2.0) {
                break;
            }
        }
        best.unwrap_or(packing)
    }

    /// The most users that a search from `packing` finds to fit.
    fn improve<'a>(self, mut packing: Packing<'a>) -> Packing<'a> {
        if packing.has_everyone() {
            packing = self.confirm(packing);
        }
        if !packing.has_everyone() {
            // A large drop keeps the number of slots that it starts with, near which the gain is slight.
            let chosen = if self.is_judged { self.choose_slots(packing) } else { packing };
            packing = self.confirm(self.refine(chosen));
        }
        packing
    }

    /// Gives a direction the slots in which its users need least time, if a new search finds quicker ones.
    fn quicken(self, own: &mut Direction) {
        let anew = Direction::new(own.judge, quickest(own.judge, &own.search.users(), self.effort));
        if anew.true_load() < own.true_load() {
            *own = anew;
        }
        own.calibrate();
    }
}

/// The first users and slots: the best placed open one slot each, and the cheapest join them.
fn seeded<'a>(
    pace: Pace,
    judge: &'a Judge<'a>,
    candidates: &'a [usize],
    people: &'a [f64],
) -> Packing<'a> {
    let model = &judge.surrogate;
    let demand =
        candidates.iter().map(|&user| model.demands[user]).sum::<f64>() / candidates.len() as f64;
    let slots =
        ((USUAL_EFFICIENCY / demand).round() as usize).clamp(1, candidates.len().div_ceil(8));
    let sample = candidates.iter().step_by(slots.max(candidates.len() / model.chains.min(100)));
    let usable =
        judge.usable(&Vec::from_iter(sample.map(|&user| (user, model.best_platform(user)))));
    let mut order = candidates.to_vec();
    order.sort_by(|&a, &b| model.time_alone(a).total_cmp(&model.time_alone(b)));
    let search = Search::dealt(model, usable, &order[..slots], slots);
    let mut packing =
        Packing { directions: vec![Direction::new(judge, search)], candidates, people };
    if pace.is_judged {
        packing.fit(1.0);
        packing.directions[0].calibrate();
        packing.fit(1.0);
    } else {
        // The judge's gains then choose who leaves.
        packing.fill(1.05);
    }
    packing
}

/// The links in each slot of each direction, for those of the `candidates` who stand for the most `people`.
/// There is one of the `judges` for each direction.
pub(crate) fn admit<'a>(
    judges: &[&'a Judge<'a>],
    candidates: &'a [usize],
    people: &'a [f64],
) -> Vec<Vec<Vec<Pairing>>> {
    if candidates.is_empty() {
        return vec![Vec::new(); judges.len()];
    }
    let pace = Pace::of(judges[0]);
    let mut packing = pace.improve(seeded(pace, judges[0], candidates, people));
    for &judge in &judges[1..] {
        // The slots of the downlink often do for the uplink.
        let (model, mut slots) = (&judge.surrogate, packing.directions[0].search.links());
        for link in slots.iter_mut().flatten().filter(|link| !model.can_serve(**link)) {
            link.1 = model.best_platform(link.0);
        }
        let has_room = |links: &Vec<Pairing>| {
            (0..model.platforms())
                .all(|own| links.iter().filter(|link| link.1 == own).count() <= model.chains)
        };
        let search = match slots.iter().all(has_room) {
            true => Search::of(model, 1.0, &slots),
            false => Search::dealt(model, 1.0, &packing.users(), slots.len()),
        };
        let mut uplink = Direction::new(judge, search);
        uplink.calibrate();
        // In a large drop a few users overfill the uplink, and to let them go is far quicker.
        if uplink.true_load() > 1.0 && (pace.is_judged || !pace.effort.is_hasty) {
            uplink.search.anneal(&judge.neighbours, pace.sweeps, HEAT);
            uplink.calibrate();
        }
        if uplink.true_load() > 1.0 && pace.is_judged {
            pace.quicken(&mut uplink);
        }
        let binds = uplink.true_load() > 1.0;
        packing.directions.push(uplink);
        if binds {
            let (before, thinned) = (packing.people(), pace.confirm(packing));
            let is_done = pace.effort.is_hasty
                && (!pace.is_judged || thinned.people() > (1.0 - SLIGHT_LOSS) * before);
            let improved = (!is_done).then(|| pace.improve(thinned.clone()));
            packing = improved.filter(|own| own.beats(&thinned)).unwrap_or(thinned);
        }
    }
    // Where all are served, they get the highest common multiple of their target.
    if packing.has_everyone() && pace.is_judged {
        let count = if pace.effort.is_hasty { 1 } else { judges.len() };
        packing.directions[..count].iter_mut().for_each(|own| pace.quicken(own));
    }
    packing.directions.iter().map(|own| own.search.links()).collect()
}
