//! Some users with their slots in each direction, and the moves by which users join and leave.
//!
//! A user's price in one direction is the time that it adds there. Its cost is the sum of its prices, in which
//! the fuller direction counts for more, over the people that it stands for.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use rayon::prelude::*;

use crate::judge::Judge;
use crate::search::{Offer, Search};
use crate::slot::Slot;

/// The time that is aimed for. The rest covers the difference between the solvers.
pub(crate) const FULL: f64 = 1.0 - 1e-4;
/// A direction's prices count as its load does, to this power.
const SHARPNESS: i32 = 12;
/// A user keeps its turn in a queue while its cost is within this factor of the next one's.
const STALE: f64 = 1.3;

/// The slots of one direction.
#[derive(Clone)]
pub(crate) struct Direction<'a> {
    pub judge: &'a Judge<'a>,
    pub search: Search<'a>,
    /// What the surrogate says when the judge says that the time is full.
    allowed: f64,
}

impl<'a> Direction<'a> {
    pub fn new(judge: &'a Judge<'a>, search: Search<'a>) -> Self {
        Self { judge, search, allowed: FULL }
    }

    /// The share of the time that the slots need, by the surrogate.
    pub fn load(&self) -> f64 {
        self.search.time() / self.allowed
    }

    /// The same by the judge.
    pub fn true_load(&self) -> f64 {
        self.judge.time(&self.search.links()) / FULL
    }

    /// Makes the surrogate agree with the judge, slot by slot.
    pub fn calibrate(&mut self) {
        self.search.calibrate(self.judge);
        let load = self.true_load();
        // A slot in which a modem gets nothing has no real time to compare.
        let (time, is_real) = (self.search.time(), load > 0.0 && load < 1e3);
        self.allowed = if is_real { time / load } else { (0.95 * time).clamp(1e-9, FULL) };
    }
}

/// A user in a queue, by its cost.
#[derive(PartialEq)]
struct Queued(f64, usize);

impl Eq for Queued {}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Users who have a slot in each of some directions.
#[derive(Clone)]
pub(crate) struct Packing<'a> {
    pub directions: Vec<Direction<'a>>,
    /// The users who could be served alone.
    pub candidates: &'a [usize],
    /// The people that each user stands for.
    pub people: &'a [f64],
}

impl Packing<'_> {
    pub fn users(&self) -> Vec<usize> {
        self.directions[0].search.users()
    }

    pub fn people(&self) -> f64 {
        self.users().iter().map(|&user| self.people[user]).sum()
    }

    pub fn has_everyone(&self) -> bool {
        self.users().len() == self.candidates.len()
    }

    /// The direction with the greatest load, and that load.
    pub fn fullest(&self) -> (usize, f64) {
        let loads = self.directions.iter().map(Direction::load).enumerate();
        loads.fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most })
    }

    /// Whether this serves more people than `other`, or as many in less time.
    pub fn beats(&self, other: &Self) -> bool {
        (self.people(), -self.fullest().1) > (other.people(), -other.fullest().1)
    }

    fn weights(&self) -> Vec<f64> {
        let most = self.fullest().1.max(1e-300);
        self.directions.iter().map(|own| (own.load() / most).powi(SHARPNESS).max(1e-3)).collect()
    }

    /// What a user costs at these `places`. The time that it needs alone breaks ties among prices of 0.
    fn cost(&self, user: usize, places: &[Offer], weights: &[f64]) -> f64 {
        let each = self.directions.iter().zip(places).zip(weights).map(|((own, place), weight)| {
            let alone = own.judge.surrogate.time_alone(user) / self.candidates.len() as f64;
            weight * (place.price.max(0.0) + 0.01 * alone)
        });
        each.sum::<f64>() / self.people[user].max(1e-300)
    }

    fn best_offers(&self, user: usize) -> Vec<Offer> {
        self.directions.iter().map(|own| own.search.best_offer(user)).collect()
    }

    fn put(&mut self, user: usize, places: &[Offer]) {
        self.directions.iter_mut().zip(places).for_each(|(own, &at)| own.search.put(user, at));
    }

    fn take(&mut self, user: usize) {
        self.directions.iter_mut().for_each(|own| _ = own.search.take(user));
    }

    fn settle(&mut self) {
        self.directions.iter_mut().for_each(|own| own.search.settle());
    }

    /// The cheapest of those who are left out join, while no load passes `most`. If that is above 1, at least
    /// one does. Returns whether any did.
    pub fn fill(&mut self, most: f64) -> bool {
        let is_out = |&&user: &&usize| self.directions[0].search.place(user).is_none();
        let out = self.candidates.par_iter().with_min_len(64).filter(is_out);
        let mut offered = vec![Vec::new(); self.people.len()];
        let (weights, mut queue, mut has_grown) = (self.weights(), BinaryHeap::new(), false);
        for (user, places) in out.map(|&user| (user, self.best_offers(user))).collect::<Vec<_>>() {
            queue.push(Reverse(Queued(self.cost(user, &places, &weights), user)));
            offered[user] = places;
        }
        while let Some(Reverse(Queued(_, user))) = queue.pop() {
            let fits = |places: &[Offer]| {
                let mut each = self.directions.iter().zip(places);
                (most > 1.0 && !has_grown)
                    || each.all(|(own, at)| own.search.time() + at.price <= most * own.allowed)
            };
            // Prices seldom fall as others join.
            if !fits(&offered[user]) {
                continue;
            }
            let places = self.best_offers(user);
            let cost = self.cost(user, &places, &weights);
            if queue.peek().is_some_and(|next| cost > STALE * next.0.0) {
                queue.push(Reverse(Queued(cost, user)));
                offered[user] = places;
            } else if fits(&places) {
                self.put(user, &places);
                has_grown = true;
            }
        }
        self.settle();
        has_grown
    }

    /// The dearest users leave, one by one, until no load passes `most`. One who is no longer the dearest at its
    /// turn stays, in its best place if it `may_move`.
    fn shed_dearest(&mut self, most: f64, may_move: bool) {
        while let Some((fullest, _)) = Some(self.fullest()).filter(|found| found.1 > most) {
            self.directions.par_iter_mut().for_each(|own| own.search.reprice(may_move));
            let (weights, users) = (self.weights(), self.users());
            let queued = |&user: &usize| {
                let places = self.directions.iter().filter_map(|own| own.search.place(user));
                Queued(self.cost(user, &Vec::from_iter(places), &weights), user)
            };
            let mut queue: BinaryHeap<Queued> = users.iter().map(queued).collect();
            // So many leave before all prices are found again, which is quick where no one moves.
            let mut leaving = users.len().div_ceil(if may_move { 4 } else { 200 });
            let mut has_stayed = vec![false; self.people.len()];
            while let Some(Queued(_, user)) = queue.pop() {
                let places = match may_move {
                    true => {
                        self.take(user);
                        self.best_offers(user)
                    }
                    false => {
                        self.directions.iter().filter_map(|own| own.search.held(user)).collect()
                    }
                };
                let cost = self.cost(user, &places, &weights);
                if !has_stayed[user] && queue.peek().is_some_and(|next| STALE * cost < next.0) {
                    if may_move {
                        self.put(user, &places);
                    }
                    has_stayed[user] = true;
                    queue.push(Queued(cost, user));
                    continue;
                }
                self.take(user);
                leaving -= 1;
                if leaving == 0 || self.directions[fullest].load() <= most {
                    break;
                }
            }
            self.settle();
        }
    }

    /// Makes the moves of `shed`. At the modem's cap no one user saves any time by leaving, so it is also tried
    /// after the slot that serves fewest for its time has gone whole.
    fn with_or_without_a_slot(&mut self, most: f64, shed: impl Fn(&mut Self)) {
        let (fullest, load) = self.fullest();
        let people_in = |slot: &Slot| slot.links().map(|link| self.people[link.0]).sum::<f64>();
        let filled =
            self.directions[fullest].search.slots().iter().filter(|slot| slot.time() > 0.0);
        let poorest =
            filled.min_by(|a, b| (people_in(a) / a.time()).total_cmp(&(people_in(b) / b.time())));
        // A slot that holds over an even share is no gain.
        let slot = poorest
            .filter(|slot| load > most && people_in(slot) <= self.people() * slot.time() / load);
        let Some((people, users)) =
            slot.map(|slot| (people_in(slot), Vec::from_iter(slot.links())))
        else {
            return shed(self);
        };
        let (mut closed, before) = (self.clone(), self.people());
        shed(self);
        if people < 3.0 * (before - self.people()) {
            users.into_iter().for_each(|link| closed.take(link.0));
            closed.settle();
            shed(&mut closed);
            if closed.beats(self) {
                *self = closed;
            }
        }
    }

    /// Users leave or move until no load passes `most`, and any who then fit join.
    pub fn fit(&mut self, most: f64) {
        self.with_or_without_a_slot(most, |own| {
            own.shed_dearest(most, true);
            // The prices may have been too low.
            if own.fill(most) {
                own.shed_dearest(most, true);
            }
        });
    }

    /// Users leave until no load passes `most`. No one moves or joins, so no slot can come out worse than it was.
    pub fn thin_out(&mut self, most: f64) {
        self.with_or_without_a_slot(most, |own| own.shed_dearest(most, false));
    }

    /// The user who costs most leaves.
    pub fn shed_one(&mut self) {
        self.directions.iter_mut().for_each(|own| own.search.reprice(false));
        let weights = self.weights();
        let cost = |&user: &usize| {
            let places = self.directions.iter().filter_map(|own| own.search.place(user));
            Queued(self.cost(user, &Vec::from_iter(places), &weights), user)
        };
        if let Some(Queued(_, user)) = self.users().iter().map(cost).max() {
            self.take(user);
            self.settle();
        }
    }
}
