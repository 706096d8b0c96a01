//! Annealing on the surrogate: users leave their slots in pairs, and return where they cost least time.
//!
//! A user's price in a slot is its marginal cost: the time that the slot would need more with the user in it.

use haps_numerics::Sweep;
use haps_selection::Border;
use rayon::prelude::*;

use crate::gains::PlatformGains;
use crate::judge::Judge;
use crate::slot::{Slot, UNSCALED};
use crate::surrogate::{Pairing, Surrogate};

/// The steps of power iteration after one change, and after a sweep.
const STEPS: usize = 1;
const THOROUGH_STEPS: usize = 8;
/// The last temperature over the first.
const COOLING: f64 = 0.03;
/// The users that disturb each one most, from whom its partner is drawn.
const NEIGHBOURS: usize = 12;

/// A slot and a platform, and the time that a user would add there.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub slot: usize,
    pub platform: usize,
    pub price: f64,
}

/// Some users in some slots.
#[derive(Clone)]
pub(crate) struct Search<'a> {
    model: &'a Surrogate,
    pub usable: f64,
    slots: Vec<Slot<'a>>,
    /// Where each user is, with its price when it was put there.
    places: Vec<Option<Offer>>,
}

/// For each user, those whose beams from its best platform disturb it most.
pub(crate) fn neighbours(model: &Surrogate) -> Vec<Vec<usize>> {
    let with_beam =
        |from: &PlatformGains| (0..model.users()).filter(|&user| from.has_beam(user)).collect();
    let served: Vec<Vec<usize>> = model.gains.iter().map(with_beam).collect();
    let of = |user: usize| {
        let platform = model.best_platform(user);
        if !model.knows((user, platform)) {
            return Vec::new();
        }
        let others = &served[platform];
        let closeness: Vec<f64> = match model.correlations((user, platform)) {
            Some(all) => others.iter().map(|&other| all.of(other).norm_sqr().into()).collect(),
            None => others
                .iter()
                .map(|&other| model.interference_gain((user, platform), (other, platform)))
                .collect(),
        };
        let near = haps_selection::strongest(&closeness, (NEIGHBOURS + 1).min(closeness.len()));
        near.into_iter().map(|at| others[at as usize]).filter(|&other| other != user).collect()
    };
    (0..model.users()).into_par_iter().with_min_len(256).map(of).collect()
}

impl<'a> Search<'a> {
    /// A search whose `slots` have no user yet. `usable` is the share of the budget that other limits leave.
    pub fn empty(model: &'a Surrogate, usable: f64, slots: usize) -> Self {
        Self {
            model,
            usable,
            slots: vec![Slot::new(model, usable); slots],
            places: vec![None; model.users()],
        }
    }

    /// A search that starts with these links in each slot.
    pub fn of(model: &'a Surrogate, usable: f64, slots: &[Vec<Pairing>]) -> Self {
        let mut search = Self::empty(model, usable, slots.len());
        for (slot, links) in slots.iter().enumerate() {
            for &(user, platform) in links {
                search.put(user, Offer { slot, platform, price: 0.0 });
            }
        }
        search.settle();
        search
    }

    /// `users` dealt into so many `slots`, the neediest first, each where it costs least.
    pub fn dealt(model: &'a Surrogate, usable: f64, users: &[usize], slots: usize) -> Self {
        let (mut search, mut order) = (Self::empty(model, usable, slots), users.to_vec());
        order.sort_by(|&a, &b| model.time_alone(b).total_cmp(&model.time_alone(a)));
        for (rank, user) in order.into_iter().enumerate() {
            // An empty slot would never be the cheapest, so the first users open one each.
            let opening = Offer { slot: rank, platform: model.best_platform(user), price: 0.0 };
            if rank < slots { search.put(user, opening) } else { search.add(user) }
        }
        search.settle();
        search
    }

    /// The links of each slot that has any.
    pub fn links(&self) -> Vec<Vec<Pairing>> {
        (0..self.slots.len())
            .map(|slot| self.links_of(slot))
            .filter(|links| !links.is_empty())
            .collect()
    }

    /// The links of one slot, in the order of their users.
    pub fn links_of(&self, slot: usize) -> Vec<Pairing> {
        let mut links: Vec<Pairing> = self.slots[slot].links().collect();
        links.sort_unstable();
        links
    }

    pub fn place(&self, user: usize) -> Option<Offer> {
        self.places[user]
    }

    pub fn users(&self) -> Vec<usize> {
        (0..self.places.len()).filter(|&user| self.places[user].is_some()).collect()
    }

    /// The time that all the slots need.
    pub fn time(&self) -> f64 {
        self.slots.iter().map(Slot::time).sum()
    }

    pub fn settle(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.settle(THOROUGH_STEPS));
    }

    pub fn put(&mut self, user: usize, offer: Offer) {
        if offer.slot == self.slots.len() {
            self.slots.push(Slot::new(self.model, self.usable));
        }
        self.slots[offer.slot].insert((user, offer.platform), &mut Border::default());
        self.slots[offer.slot].settle(STEPS);
        self.places[user] = Some(offer);
    }

    pub fn take(&mut self, user: usize) -> Option<Offer> {
        let place = self.places[user].take()?;
        self.slots[place.slot].remove(user);
        self.slots[place.slot].settle(STEPS);
        Some(place)
    }

    /// Every place that has room for a user who is in none, the cheapest first.
    pub fn offers(&self, user: usize) -> Vec<Offer> {
        let (mut offers, scratch) = (Vec::new(), &mut Border::default());
        for platform in
            (0..self.model.platforms()).filter(|&platform| self.model.can_serve((user, platform)))
        {
            for (slot, own) in
                self.slots.iter().enumerate().filter(|(_, own)| own.has_room(platform))
            {
                offers.push(Offer { slot, platform, price: own.price((user, platform), scratch) });
            }
        }
        offers.sort_by(|a, b| a.price.total_cmp(&b.price));
        offers
    }

    /// A new slot, for a user alone.
    fn opening(&self, user: usize) -> Offer {
        let (platform, price) = (self.model.best_platform(user), self.model.time_alone(user));
        Offer { slot: self.slots.len(), platform, price }
    }

    /// Puts a user where it costs least, which is a new slot if all are full.
    pub fn add(&mut self, user: usize) {
        self.put(user, self.offers(user).first().copied().unwrap_or_else(|| self.opening(user)));
    }

    /// The cheapest place for a user who is in none, which may be a new slot.
    pub fn best_offer(&self, user: usize) -> Offer {
        let opening = self.opening(user);
        let best = self.offers(user).into_iter().next();
        best.filter(|offer| offer.price <= 1.001 * opening.price).unwrap_or(opening)
    }

    /// The slots, among which some may be empty.
    pub fn slots(&self) -> &[Slot<'a>] {
        &self.slots
    }

    /// Makes each slot that has users agree with the `judge`.
    pub fn calibrate(&mut self, judge: &Judge) {
        self.slots.par_iter_mut().for_each(|slot| slot.calibrate(judge));
    }

    /// Gives each slot the median bias of those of `other`.
    pub fn calibrate_like(&mut self, other: &Self) {
        let filled = other.slots.iter().filter(|slot| slot.links().len() > 0);
        let mut biases: Vec<f64> = filled.map(|slot| slot.bias).collect();
        biases.sort_by(f64::total_cmp);
        let median = biases.get(biases.len() / 2).copied().unwrap_or(1.0);
        self.slots.iter_mut().for_each(|slot| slot.bias = median);
    }

    /// Takes `users` out, and returns them to different slots where they cost least together. Each slot's
    /// price is blurred by the temperature, alike for all platforms, so that one which is of no use changes
    /// nothing.
    fn reseat(&mut self, users: &[usize], sweep: &mut Sweep) {
        let before: Vec<Offer> = users.iter().filter_map(|&user| self.take(user)).collect();
        let blurred = |&user: &usize| {
            let blur: Vec<f64> = self.slots.iter().map(|_| sweep.noise()).collect();
            self.offers(user)
                .into_iter()
                .map(|offer| (offer.price + blur[offer.slot], offer))
                .collect::<Vec<_>>()
        };
        let offers: Vec<Vec<(f64, Offer)>> = users.iter().map(blurred).collect();
        let cheapest = |offers: &[(f64, Offer)], taken: Option<usize>| {
            offers
                .iter()
                .filter(|offer| Some(offer.1.slot) != taken)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .copied()
        };
        let led_by = |leader: usize| {
            let first = cheapest(&offers[leader], None)?;
            let mut chosen = vec![first; users.len()];
            if let Some(other) = (0..users.len()).find(|&other| other != leader) {
                chosen[other] = cheapest(&offers[other], Some(first.1.slot))?;
            }
            Some((
                chosen.iter().map(|offer| offer.0).sum::<f64>(),
                chosen.iter().map(|offer| offer.1).collect(),
            ))
        };
        let best = (0..users.len()).filter_map(led_by).min_by(|a, b| a.0.total_cmp(&b.0));
        for (&user, offer) in users.iter().zip(best.map_or(before, |best| best.1)) {
            self.put(user, offer);
        }
    }

    /// Finds each user's price where it is, and moves no one. Taking a user out and back gives a better price than
    /// the slot's own estimate, but at a cost that grows with the slot, and it forgets what the judge found.
    pub fn reprice(&mut self, may_take_out: bool) {
        for slot in 0..self.slots.len() {
            let takes_out = may_take_out && self.slots[slot].links().len() <= UNSCALED;
            for (user, _) in self.links_of(slot) {
                match takes_out.then(|| self.take(user)).flatten() {
                    Some(place) => self.put(user, self.priced(user, place)),
                    None => self.places[user] = self.held(user),
                }
            }
        }
    }

    /// A user's place, with the time that its slot expects to save without it.
    pub fn held(&self, user: usize) -> Option<Offer> {
        let place = self.places[user]?;
        Some(Offer { price: self.slots[place.slot].saving((user, place.platform)), ..place })
    }

    /// The `place` at its present price, for a user who is in none.
    fn priced(&self, user: usize, place: Offer) -> Offer {
        let price = self.slots[place.slot].price((user, place.platform), &mut Border::default());
        Offer { price, ..place }
    }

    /// So many `sweeps` over the users, at a temperature that falls from `heat` times their median price.
    /// It ends in the state that needed least time.
    pub fn anneal(&mut self, neighbours: &[Vec<usize>], sweeps: usize, heat: f64) {
        let (users, mut best) = (self.users(), self.clone());
        let (key, sweeps) =
            ([sweeps as u64, heat.to_bits()], if users.is_empty() { 0 } else { sweeps });
        haps_numerics::anneal(sweeps, 1.0, COOLING, key, |sweep| {
            let mut prices: Vec<f64> =
                self.places.iter().flatten().map(|place| place.price).collect();
            let median = *prices.select_nth_unstable_by(users.len() / 2, f64::total_cmp).1;
            sweep.temperature *= heat * median;
            for &user in users.iter().skip(sweep.number % 2).step_by(2) {
                let near = &neighbours[user];
                let partner = match sweep.pick(2 * near.len().max(1)) {
                    pick if pick < near.len() => near[pick],
                    _ => users[sweep.pick(users.len())],
                };
                let slot_of = |user: usize| self.places[user].map(|place| place.slot);
                let is_apart = slot_of(partner).is_some() && slot_of(partner) != slot_of(user);
                let together = if is_apart && sweep.pick(8) > 0 { 2 } else { 1 };
                self.reseat(&[user, partner][..together], sweep);
            }
            self.settle();
            if self.time() < best.time() {
                best = self.clone();
            }
        });
        *self = best;
    }
}
