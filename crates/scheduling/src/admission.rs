//! `service.policy = "most-served"` in `multi-user`: the users who get their target, and their slots.
//!
//! Some users can all be served if their slots need no more than all the time. While they need more,
//! those who cost most time for each person leave; where time is left over, the cheapest return. The
//! surrogate gives the prices, and the judge says after each round how much time is really needed.

use haps_scenario::settings::ScheduleMethod;
use haps_source::Result;
use haps_tables::{Assignment, Schedule};

use crate::best::{Effort, HEAT, QUICK, polish, quickest};
use crate::judge::{Judge, links_of};
use crate::plain;
use crate::search::Search;

/// How finely users are admitted.
#[derive(Clone, Copy)]
struct Pace {
    /// Rounds of leaving and returning, of which the first so many also anneal.
    rounds: usize,
    annealed_rounds: usize,
    sweeps: usize,
    /// The share of the users who leave before the prices are found again.
    batch: f64,
    /// The share of the time that is left spare when they leave, so that the rest fit sooner.
    spare: f64,
    /// The search also ends once the users fit and need this share of the time.
    enough: f64,
}

const CAREFUL: Pace = Pace {
    rounds: 10,
    annealed_rounds: 3,
    sweeps: QUICK.sweeps,
    batch: 0.03,
    spare: 0.0,
    enough: 1.0,
};
const BRISK: Pace =
    Pace { rounds: 10, annealed_rounds: 1, sweeps: 3, batch: 0.1, spare: 0.015, enough: 0.96 };
/// A hasty search finds new slots only if fewer than this share of the users have stayed in the old.
const FEW_LEFT: f64 = 0.97;
/// A hasty search opens one more slot if the spare time is this many times what the slot's first user needs.
const ROOM_FOR_A_SLOT: f64 = 2.0;
/// The time that is aimed for. The rest covers the difference between the solvers.
pub(crate) const FULL: f64 = 1.0 - 1e-4;

struct Admission<'a> {
    judge: &'a Judge<'a>,
    people: Option<&'a [f64]>,
    /// The users who could be served alone.
    candidates: Vec<usize>,
    effort: Effort,
    pace: Pace,
}

impl<'a> Admission<'a> {
    /// An admission among the users who are `on`.
    fn new(judge: &'a Judge<'a>, people: Option<&'a [f64]>, on: &[bool]) -> Self {
        let (effort, candidates) =
            (Effort::of(judge), (0..on.len()).filter(|&user| on[user]).collect());
        Self {
            judge,
            people,
            candidates,
            effort,
            pace: if effort.is_hasty { BRISK } else { CAREFUL },
        }
    }

    fn people_of(&self, user: usize) -> f64 {
        self.people.map_or(1.0, |all| all[user])
    }

    /// The time that a user costs at `price`, for each of its people. The time that it needs alone breaks
    /// ties among users whose price is 0.
    fn cost(&self, user: usize, price: f64) -> f64 {
        let alone = self.judge.surrogate.time_alone(user) / self.candidates.len() as f64;
        (price.max(0.0) + 0.01 * alone) / self.people_of(user).max(1e-300)
    }

    /// The users of `search`, the dearest first.
    fn dearest(&self, search: &mut Search) -> Vec<usize> {
        search.reprice();
        let mut users = search.users();
        let cost =
            |&user: &usize| self.cost(user, search.place(user).map_or(0.0, |place| place.price));
        users.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
        users
    }

    /// Users leave until the surrogate needs no more than `time`, and at least one does. If `anneals`,
    /// the rest move up as they go, and the shortest slot is given up where that saves time.
    fn shed(&self, search: &mut Search<'a>, time: f64, anneals: bool) {
        loop {
            let users = self.dearest(search);
            for &user in users.iter().take((self.pace.batch * users.len() as f64).ceil() as usize) {
                search.take(user);
                if search.time() <= time {
                    return;
                }
            }
            if users.is_empty() {
                return;
            }
            if anneals {
                search.anneal(&self.judge.neighbours, 2, 0.0);
                let mut fewer = search.without_smallest_slot();
                fewer.anneal(&self.judge.neighbours, 2, 0.0);
                if fewer.time() < search.time() {
                    *search = fewer;
                }
            }
        }
    }

    /// The cheapest of those who are left out return, while the surrogate needs no more than `time`.
    /// Returns whether any did.
    fn fill(&self, search: &mut Search, time: f64) -> bool {
        let price = |search: &Search, user: usize| {
            search
                .offers(user)
                .first()
                .map_or(self.judge.surrogate.time_alone(user), |offer| offer.price)
        };
        let out = self.candidates.iter().copied().filter(|&user| search.place(user).is_none());
        let mut out: Vec<(f64, usize)> =
            out.map(|user| (self.cost(user, price(search, user)), user)).collect();
        out.sort_by(|a, b| a.0.total_cmp(&b.0));
        let before = search.users().len();
        // No price ever opens a slot, and slots that were found for fewer users soon fill up.
        let alone = |&(_, user): &(f64, usize)| self.judge.surrogate.time_alone(user);
        let has_room =
            |first: &(f64, usize)| search.time() + ROOM_FOR_A_SLOT * alone(first) <= time;
        if self.effort.is_hasty && 4 * out.len() > before && has_room(&out[0]) {
            search.open(out.remove(0).1);
        }
        for (_, user) in out {
            if search.time() + price(search, user) <= time {
                search.add(user);
            }
        }
        search.users().len() > before
    }

    /// The slots of `best` for as many as fit.
    fn search(&self) -> Assignment {
        let judge = self.judge;
        let needed = |search: &Search| judge.time(&search.links());
        // What the surrogate says when the judge says that the time is full. A slot in which a modem gets
        // nothing has no real time to compare.
        let allowed = |search: &Search| {
            search.time() * (FULL / needed(search)).max(0.5 / search.time().max(1.0))
        };
        let first = if self.effort.is_hasty { self.effort } else { QUICK };
        let mut search = quickest(judge, &self.candidates, first);
        if needed(&search) > 1.1 {
            let time = 1.05 * allowed(&search);
            self.shed(&mut search, time, true);
        }
        if !self.effort.is_hasty
            || (search.users().len() as f64) < FEW_LEFT * self.candidates.len() as f64
        {
            let anew = quickest(judge, &search.users(), self.effort);
            search = if needed(&anew) < needed(&search) { anew } else { search };
        }
        let mut best: Option<(f64, Assignment)> = None;
        for round in 0.. {
            let (time, anneals) = (allowed(&search), round < self.pace.annealed_rounds);
            let fits = needed(&search) <= FULL;
            let people = search.users().iter().map(|&user| self.people_of(user)).sum::<f64>();
            if fits && best.as_ref().is_none_or(|best| people > best.0) {
                best = Some((people, judge.assignment(&search.links())));
            }
            let is_enough = fits && round > 0 && needed(&search) > self.pace.enough;
            if (round >= self.pace.rounds && best.is_some())
                || is_enough
                || (fits && !self.fill(&mut search, time))
            {
                break;
            }
            if !fits {
                self.shed(&mut search, time * (1.0 - self.pace.spare), anneals);
            }
            if anneals {
                let mut moved = search.clone();
                moved.anneal(&judge.neighbours, self.pace.sweeps, HEAT);
                search = if needed(&moved) < needed(&search) { moved } else { search };
            }
            polish(judge, &mut search, first.seconds);
        }
        best.map_or_else(|| judge.assignment(&[]), |best| best.1)
    }

    /// From `assignment`, users leave until all the rest are served. `reschedule` gives the slots of those
    /// who stay. Returns the people who are served in the best step, and its assignment.
    fn trim(
        &self,
        mut assignment: Assignment,
        reschedule: &dyn Fn(&Assignment, &[bool]) -> Result<Assignment>,
    ) -> Result<(f64, Assignment)> {
        loop {
            let mut on = is_on(&assignment);
            let users: Vec<usize> = (0..on.len()).filter(|&user| on[user]).collect();
            let ratios = self.judge.ratios(&assignment)?;
            let missed: Vec<usize> =
                users.iter().copied().filter(|&user| ratios[user] < FULL.recip().sqrt()).collect();
            if missed.is_empty() {
                return Ok((users.iter().map(|&user| self.people_of(user)).sum(), assignment));
            }
            let least = missed.iter().map(|&user| ratios[user]).fold(1.0, f64::min);
            let leaving = (0.15 * (1.0 - least) * missed.len() as f64).ceil().max(1.0) as usize;
            let mut slots = links_of(&assignment);
            slots
                .iter_mut()
                .for_each(|links| links.retain(|&link| self.judge.surrogate.signal(link) > 0.0));
            let mut order: Vec<usize> = missed
                .iter()
                .copied()
                .filter(|&user| slots.iter().flatten().all(|link| link.0 != user))
                .collect();
            order.extend(self.dearest(&mut Search::of(&self.judge.surrogate, 1.0, &slots)));
            order
                .into_iter()
                .filter(|user| missed.contains(user))
                .take(leaving)
                .for_each(|user| on[user] = false);
            assignment = reschedule(&assignment, &on)?;
        }
    }
}

/// `assignment`, with the beams that are not `on` turned off.
pub(crate) fn turn_off(assignment: &Assignment, on: &[bool]) -> Result<Assignment> {
    let kept = assignment
        .schedule()
        .slot
        .iter()
        .zip(on)
        .map(|(&slot, &on)| if on { slot } else { Schedule::OFF });
    Ok(assignment.clone().scheduled(Schedule { slot: kept.collect() }))
}

/// `assignment`, of which users leave their slots until all the rest are served.
pub(crate) fn trim(
    judge: &Judge,
    people: Option<&[f64]>,
    assignment: Assignment,
) -> Result<Assignment> {
    Ok(Admission::new(judge, people, &is_on(&assignment)).trim(assignment, &turn_off)?.1)
}

/// Whether each user could be served alone.
pub(crate) fn could_be_served(judge: &Judge) -> Vec<bool> {
    let model = &judge.surrogate;
    (0..model.users()).map(|user| model.time_alone(user) <= FULL).collect()
}

/// Whether each beam of `assignment` has a slot.
pub(crate) fn is_on(assignment: &Assignment) -> Vec<bool> {
    assignment.schedule().slot.iter().map(|&slot| slot != Schedule::OFF).collect()
}

/// The assignment that serves the most `people`, or else users, among those who are `on`. Without `best`,
/// beams stay on `platforms`.
pub(crate) fn most_served(
    judge: &Judge,
    platforms: &[usize],
    people: Option<&[f64]>,
    on: &[bool],
) -> Result<Assignment> {
    let admission = Admission::new(judge, people, on);
    let plain = |on: &[bool]| plain::slots(judge.model, platforms, on);
    if judge.model.targets().settings.schedule.method != ScheduleMethod::Best {
        let (_, found) = admission.trim(plain(on)?, &|_, on| plain(on))?;
        return Ok(judge.assignment(&links_of(&found)));
    }
    if admission.effort.is_hasty {
        return Ok(admission.trim(admission.search(), &turn_off)?.1);
    }
    let (found, rival) =
        rayon::join(|| admission.trim(admission.search(), &turn_off), || plain(on));
    let ((served, found), rival) = (found?, rival?);
    // Whoever `fewest` serves among everyone is served no worse once the others are off.
    let Ok(ratios) = judge.ratios(&rival) else { return Ok(found) };
    let reached: Vec<bool> = ratios.iter().map(|&ratio| ratio >= 1.0).collect();
    if (0..on.len())
        .filter(|&user| reached[user])
        .map(|user| admission.people_of(user))
        .sum::<f64>()
        > served
    {
        let (more, other) = admission.trim(turn_off(&rival, &reached)?, &turn_off)?;
        return Ok(if more > served { judge.assignment(&links_of(&other)) } else { found });
    }
    Ok(found)
}
