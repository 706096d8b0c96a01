//! One time slot under the surrogate, and the time that one more user would add to it.
//!
//! The max-min powers x and their common SINR 1/ρ solve an eigenvalue problem:
//!
//! ```text
//! ρ x_k = b_k (Σⱼ C_kj xⱼ + L(x))        b_k = γ_k K_kk (1 + ε_k² K_kk² / ρ) / S_k
//! ```
//!
//! | Symbol | Meaning |
//! |---|---|
//! | S_k, C_kj | User k's signal gain, and the interference gain from beam j. Both are over the noise. |
//! | K_kk | The precoder's power penalty, from a [`GramInverse`]. It is 1 without a precoder. |
//! | ε_k | The regularisation of `rzf`, whose nulls leave about (ε_k K_kk)² of a close user's signal. It is 0 otherwise. |
//! | γ_k | The SINR that user k needs, over that of the slot's greatest demand. |
//! | b_k | The power that user k needs for each unit of interference and noise, at ρ = 1. |
//! | L(x) | The load: the share of the budget that x takes. |
//! | u | The dual variables, which are the left eigenvector. With Σ u_k x_k = 1, ∂ln ρ / ∂ln b_k = u_k x_k. |
//!
//! A few steps of power iteration after each change keep x and u near their fixed point.

use haps_numerics::{Simd, inner, inner_in_lanes};
use haps_scenario::PowerBudget;
use haps_selection::{Border, GramInverse};
use num_complex::Complex64;

use crate::judge::Judge;
use crate::surrogate::{LOADING, Pairing, Surrogate};

/// L is a norm of this order over the platforms or the terminals: nearly their greatest, but with a slope.
const ORDER: i32 = 8;
/// Correlations with a smaller square are left out of a price.
const NEGLIGIBLE: f64 = 1e-3;
/// The share of a price that treats all members alike. u alone would let a newcomer disturb, at no cost,
/// a member who is not yet the weakest.
const EVEN_SHARE: f64 = 0.3;
/// A slot iterates again once one in so many of its members has changed.
const STALE: usize = 16;
/// After each change it scales x and u again, but if it is large, only once one in so many has changed.
pub(crate) const UNSCALED: usize = 256;
const CALIBRATING_STEPS: usize = 24;
/// Leakage counts up to this SINR, which is a modem's cap.
const MOST_SINR: f64 = 1e3;

#[derive(Clone)]
struct Member {
    link: Pairing,
    /// b_k.
    need: f64,
    /// K_kk.
    penalty: f64,
    /// ε_k² / ρ.
    leakage: f64,
    /// S_k, as far as the judge has borne it out.
    signal: f64,
}

impl Member {
    /// The power that it needs at a `penalty` K_kk, over that at none.
    fn leaking(&self, penalty: f64) -> f64 {
        penalty * (1.0 + self.leakage * penalty * penalty)
    }
}

/// The members that one platform serves, by their places in the slot, in the order of their inverse.
#[derive(Clone, Default)]
struct Group {
    places: Vec<usize>,
    inverse: GramInverse,
    power: f64,
    /// Σ u_k b_k, with the smoothed duals.
    budget_dual: f64,
    /// Whether members have joined or left since their K_kk were taken from the inverse.
    has_changed: bool,
}

#[derive(Clone)]
pub(crate) struct Slot<'a> {
    model: &'a Surrogate,
    /// The share of the budget that other limits leave.
    usable: f64,
    members: Vec<Member>,
    groups: Vec<Group>,
    /// The interference matrix C among the members, by rows.
    interference: Vec<Vec<f32>>,
    /// The powers x, in watts at L = 1; and the dual variables u, scaled to Σ u x = 1.
    powers: Vec<f64>,
    duals: Vec<f64>,
    /// The dual variables u, with [`EVEN_SHARE`] mixed in.
    smoothed_duals: Vec<f64>,
    /// The number of changes to the members since the last iteration.
    changes: usize,
    rho: f64,
    /// For each user, its SINR here over the judge's, when they were last compared. It is empty until then.
    misfit: Vec<f32>,
    /// Whether the members are those that the judge last saw.
    is_calibrated: bool,
    /// The judge's ρ over the surrogate's, when they were last compared.
    pub bias: f64,
    /// The greatest demand, to which the SINR 1/ρ belongs.
    demand: f64,
}

/// The slot's ρ with one more user, and that user's x and u.
struct Joining {
    rho: f64,
    power: f64,
    dual: f64,
}

impl<'a> Slot<'a> {
    pub fn new(model: &'a Surrogate, usable: f64) -> Self {
        let groups = vec![Group::default(); model.platforms()];
        Self {
            model,
            usable,
            members: Vec::new(),
            groups,
            interference: Vec::new(),
            powers: Vec::new(),
            duals: Vec::new(),
            smoothed_duals: Vec::new(),
            changes: 0,
            rho: 0.0,
            misfit: Vec::new(),
            is_calibrated: false,
            bias: 1.0,
            demand: 0.0,
        }
    }

    pub fn links(&self) -> impl ExactSizeIterator<Item = Pairing> + '_ {
        self.members.iter().map(|member| member.link)
    }

    pub fn has_room(&self, platform: usize) -> bool {
        self.groups[platform].places.len() < self.model.chains
    }

    /// The time that its users need.
    pub fn time(&self) -> f64 {
        if self.members.is_empty() { 0.0 } else { self.time_at(self.demand, self.rho) }
    }

    fn time_at(&self, demand: f64, rho: f64) -> f64 {
        self.model.time(demand, (self.bias * rho).recip())
    }

    /// Takes on the true gains among the members from the `judge`, unless it has done so since they last changed.
    /// Each also gets the misfit at which the model would have given its SINR, for when it leaves and returns. A
    /// slot that has no powers is made dearer.
    pub fn calibrate(&mut self, judge: &Judge) {
        let mut links: Vec<Pairing> = self.links().collect();
        links.sort_unstable();
        if links.is_empty() || std::mem::replace(&mut self.is_calibrated, true) {
            return;
        }
        let score = judge.score(&links);
        if !score.power.is_empty()
            && score.power.iter().chain(&score.sinrs).all(|&value| value > 0.0)
        {
            let ranks = Vec::from_iter(
                self.links().map(|link| links.partition_point(|other| *other < link)),
            );
            self.powers = ranks.iter().map(|&rank| score.power[rank]).collect();
            self.misfit.resize(self.model.users(), 1.0);
            for (k, &rank) in ranks.iter().enumerate() {
                let (member, sinr) = (&self.members[k], score.sinrs[rank]);
                let mut received = 1.0;
                for (platform, group) in self.groups.iter().enumerate() {
                    let [inward, _] = self.model.interference_gains(member.link, platform);
                    let from =
                        |&j: &usize| f64::from(inward.of(self.members[j].link.0)) * self.powers[j];
                    received += group.places.iter().map(from).sum::<f64>();
                }
                let leakage = self.model.regularisation(member.link).powi(2) * sinr.min(MOST_SINR);
                let penalty = member.penalty * (1.0 + leakage * member.penalty.powi(2));
                let modelled = self.powers[k] * self.model.signal(member.link) / penalty / received;
                self.misfit[member.link.0] = (modelled / sinr).clamp(0.1, 1e6) as f32;
                // The true gains hold the leakage.
                self.members[k] =
                    Member { signal: score.signal[rank] * member.penalty, leakage: 0.0, ..*member };
                self.interference[k] =
                    ranks.iter().map(|&from| score.interference[rank][from]).collect();
            }
            self.settle(CALIBRATING_STEPS);
        }
        let bias = if score.sinr > 0.0 { (score.sinr * self.rho).recip() } else { 2.0 * self.bias };
        self.bias = bias.clamp(1e-6, 1e12);
    }

    /// The signal of `link`, as far as the judge has borne it out in this slot.
    fn signal(&self, link: Pairing) -> f64 {
        self.model.signal(link) / self.misfit.get(link.0).map_or(1.0, |&factor| f64::from(factor))
    }

    /// Whether each beam has a budget of its own, and not each platform.
    fn limits_each(&self) -> bool {
        !matches!(self.model.budget, PowerBudget::PerPlatform(_))
    }

    fn budget_w(&self) -> f64 {
        self.usable * self.model.budget.total_w(1)
    }

    /// γ_k: the SINR that a user needs, over that of the slot's greatest demand.
    fn relative_sinr(&self, user: usize) -> f64 {
        let share = self.model.demands[user] / self.demand;
        if share >= 1.0 || self.rho == 0.0 {
            return 1.0;
        }
        ((share * self.rho.recip().ln_1p()).exp_m1().max(self.model.modem.least_sinr()) * self.rho)
            .min(1.0)
    }

    /// ε_k² / ρ, up to the modem's cap.
    fn leakage(&self, link: Pairing) -> f64 {
        self.model.regularisation(link).powi(2) * self.rho.recip().min(MOST_SINR)
    }

    /// b_k, for a link whose K_kk is 1 / `schur`.
    fn need(&self, link: Pairing, schur: f64) -> f64 {
        self.relative_sinr(link.0) / (schur * self.signal(link))
            * (1.0 + self.leakage(link) / (schur * schur))
    }

    fn solve(&self, link: Pairing, least: f64, border: &mut Border) {
        let Some(all) = self.model.correlations(link) else {
            border.solved.clear();
            border.schur = 1.0;
            return;
        };
        let group = &self.groups[link.1];
        let with_member = |&place: &usize| {
            let g = all.of(self.members[place].link.0);
            Complex64::new(g.re.into(), g.im.into())
        };
        group.inverse.solve(group.places.iter().map(with_member), LOADING, least, border);
    }

    /// The slot with a newcomer n, from the 2 × 2 eigenvalue problem between it and all the members:
    ///
    /// ```text
    /// (ρ' − ρ_m)(ρ' − ρ_n) = b_n I J              x_n = b_n I / (ρ' − ρ_n), u_n = J / (ρ' − ρ_n)
    /// ρ_m = ρ (1 + Σ u_k x_k ΔK_kk / K_kk)        the members alone, where ΔK_kk = |v_k|² / s
    /// ρ_n = b_n (C_nn + Σ C_nk b_k C_kn / ρ)      n on itself, directly and by each member's power
    /// I = 1 + Σ C_nk x_k                          the noise and interference that n receives
    /// J = Σ u_k b_k (C_kn + ΔL / x_n)             what a watt of n costs the members
    /// ```
    fn joining(&self, link: Pairing, border: &Border) -> Joining {
        let (model, budget_w) = (self.model, self.budget_w());
        let need = self.need(link, border.schur);
        let own_gain = model.interference_gain(link, link);
        if self.members.is_empty() {
            return Joining {
                rho: need * (own_gain + budget_w.recip()),
                power: budget_w,
                dual: budget_w.recip(),
            };
        }
        let (group, mut penalty_rise) = (&self.groups[link.1], 0.0);
        for (v, &place) in border.solved.iter().zip(&group.places) {
            let Member { penalty, leakage, .. } = self.members[place];
            let mut rise = self.smoothed_duals[place] * self.powers[place] * v.norm_sqr() / penalty;
            if leakage > 0.0 {
                let raised = penalty + v.norm_sqr() / border.schur;
                rise *= 1.0
                    + leakage * raised * (raised + penalty) / (1.0 + leakage * penalty * penalty);
            }
            penalty_rise += rise;
        }
        let rho_members = self.rho * (1.0 + penalty_rise / border.schur);
        let (mut received, mut caused, mut round_trip, mut budget_dual) = (1.0, 0.0, 0.0, 0.0);
        for (platform, group) in self.groups.iter().enumerate() {
            if !model.are_neighbours(link, platform) {
                budget_dual += group.budget_dual;
                continue;
            }
            let [inward, outward] = model.interference_gains(link, platform);
            for &place in &group.places {
                let Member { link: (user, _), need, .. } = self.members[place];
                let (inward, outward, dual) = (
                    f64::from(inward.of(user)),
                    f64::from(outward.of(user)) * need,
                    self.smoothed_duals[place],
                );
                (received, caused, round_trip) = (
                    received + inward * self.powers[place],
                    caused + outward * dual,
                    round_trip + inward * outward,
                );
                budget_dual += dual * need;
            }
        }
        let share = (need * received / self.rho / budget_w).max(1e-12);
        let before = if self.limits_each() { 0.0 } else { group.power / budget_w };
        let load = (1.0 + (before + share).powi(ORDER) - before.powi(ORDER)).sqrt().sqrt().sqrt();
        caused += budget_dual * (load - 1.0) / (share * budget_w);
        let rho_newcomer = need * (own_gain + round_trip / self.rho);
        let rho = (rho_members
            + rho_newcomer
            + ((rho_members - rho_newcomer).powi(2) + 4.0 * caused * need * received).sqrt())
            / 2.0;
        let gap = (rho - rho_newcomer).max(0.05 * rho);
        Joining { rho, power: need * received / gap, dual: caused / gap }
    }

    /// The extra time that the slot would need with `link` in it.
    pub fn price(&self, link: Pairing, scratch: &mut Border) -> f64 {
        self.solve(link, NEGLIGIBLE, scratch);
        let demand = self.demand.max(self.model.demands[link.0]);
        self.time_at(demand, self.joining(link, scratch).rho) - self.time()
    }

    /// About the time that the slot would save without its member `link`. That one's own part of ln ρ is u_k x_k,
    /// and each other K_jj would fall by |K_jk|² / K_kk.
    pub fn saving(&self, link: Pairing) -> f64 {
        let (group, part) =
            (&self.groups[link.1], |k: usize| self.smoothed_duals[k] * self.powers[k]);
        let within = group.places.iter().position(|&place| self.members[place].link == link);
        let Some(within) = within.filter(|_| self.members.len() > 1) else { return self.time() };
        let own = group.places[within];
        let column =
            self.model.correlations(link).map_or(&[][..], |_| group.inverse.column(within));
        let relief = |(&place, entry): (&usize, &Complex64)| {
            let member = &self.members[place];
            let left = member.penalty - entry.norm_sqr() / self.members[own].penalty;
            part(place) * (member.leaking(member.penalty) / member.leaking(left.max(0.5))).ln()
        };
        let relief: f64 =
            group.places.iter().zip(column).filter(|other| *other.0 != own).map(relief).sum();
        self.time()
            - self.time_at(self.demand, self.rho * (-relief).exp() * (1.0 - part(own)).max(0.01))
    }

    /// Adds `link`. The slot must then [settle](Self::settle).
    pub fn insert(&mut self, link: Pairing, scratch: &mut Border) {
        self.solve(link, 0.0, scratch);
        let Joining { rho, power, dual } = self.joining(link, scratch);
        let group = &mut self.groups[link.1];
        group.places.push(self.members.len());
        group.has_changed = true;
        if self.model.correlations(link).is_some() {
            group.inverse.push(scratch);
        }
        let mut received = vec![0.0; self.members.len() + 1];
        for (platform, group) in self.groups.iter().enumerate() {
            let [inward, outward] = self.model.interference_gains(link, platform);
            for &place in &group.places {
                let user = self.members.get(place).map_or(link.0, |member| member.link.0);
                received[place] = inward.of(user);
                self.interference
                    .get_mut(place)
                    .into_iter()
                    .for_each(|row| row.push(outward.of(user)));
            }
        }
        self.members.push(Member {
            link,
            need: self.need(link, scratch.schur),
            leakage: self.leakage(link),
            signal: self.signal(link),
            penalty: scratch.schur.recip(),
        });
        self.interference.push(received);
        self.is_calibrated = false;
        self.powers.push(power);
        self.duals.push(dual);
        self.smoothed_duals
            .push((1.0 - EVEN_SHARE) * dual + EVEN_SHARE / self.powers.len() as f64 / power);
        self.rho = rho;
    }

    /// Takes `user` out. The slot must then [settle](Self::settle).
    pub fn remove(&mut self, user: usize) {
        let Some(place) = self.members.iter().position(|member| member.link.0 == user) else {
            return;
        };
        self.rho *= (1.0 - self.duals[place] * self.powers[place]).max(0.1);
        let link = self.members.swap_remove(place).link;
        let group = &mut self.groups[link.1];
        if let Some(within) = group.places.iter().position(|&own| own == place) {
            group.places.swap_remove(within);
            group.has_changed = true;
            if self.model.correlations(link).is_some() {
                group.inverse.swap_remove(within);
            }
        }
        if let Some(moved) = self.members.get(place) {
            let last = self.members.len();
            self.groups[moved.link.1]
                .places
                .iter_mut()
                .filter(|own| **own == last)
                .for_each(|own| *own = place);
        }
        self.interference.swap_remove(place);
        self.interference.iter_mut().for_each(|row| _ = row.swap_remove(place));
        self.is_calibrated = false;
        self.powers.swap_remove(place);
        self.duals.swap_remove(place);
        self.smoothed_duals.swap_remove(place);
    }

    /// Scales x to L = 1 and u to Σ u x = 1, and returns the slope of L at each member.
    fn normalise(&mut self) -> Vec<f64> {
        for group in &mut self.groups {
            group.power = group.places.iter().map(|&place| self.powers[place]).sum();
        }
        let budget_w = self.budget_w();
        let loads: Vec<f64> = match self.limits_each() {
            true => self.powers.clone(),
            false => self.members.iter().map(|member| self.groups[member.link.1].power).collect(),
        };
        let most = loads.iter().copied().fold(0.0, f64::max);
        let norm = most
            * inner(
                &self.powers,
                &loads.iter().map(|load| (load / most).powi(ORDER - 1) / most).collect::<Vec<_>>(),
            )
            .sqrt()
            .sqrt()
            .sqrt();
        self.powers.iter_mut().for_each(|power| *power *= budget_w / norm);
        self.groups.iter_mut().for_each(|group| group.power *= budget_w / norm);
        let total = inner(&self.duals, &self.powers);
        self.duals.iter_mut().for_each(|dual| *dual = (*dual / total).max(1e-12 / budget_w));
        let even = EVEN_SHARE / self.powers.len() as f64;
        self.smoothed_duals = self
            .duals
            .iter()
            .zip(&self.powers)
            .map(|(dual, power)| (1.0 - EVEN_SHARE) * dual + even / power)
            .collect();
        for group in &mut self.groups {
            group.budget_dual =
                group.places.iter().map(|&k| self.smoothed_duals[k] * self.members[k].need).sum();
        }
        loads.iter().map(|load| (load / norm).powi(ORDER - 1) / budget_w).collect()
    }

    /// Takes so many `steps` of x ← b ∘ (C x + 1) / ρ and u ← (Cᵀ(b ∘ u) + (bᵀu) ∇L) / ρ, where ∘ multiplies
    /// entry by entry. A single step waits until the slot is stale.
    pub fn settle(&mut self, steps: usize) {
        if self.members.is_empty() {
            (self.rho, self.bias, self.demand) = (0.0, 1.0, 0.0);
            return;
        }
        for group in self.groups.iter_mut().filter(|group| group.has_changed) {
            for (within, &place) in group.places.iter().enumerate() {
                let member = &mut self.members[place];
                let penalty = self
                    .model
                    .correlations(member.link)
                    .map_or(1.0, |_| group.inverse.diagonal(within));
                let rise = member.leaking(penalty) / member.leaking(member.penalty);
                member.penalty = penalty;
                member.need *= rise;
                self.powers[place] *= rise;
            }
            group.power = group.places.iter().map(|&place| self.powers[place]).sum();
            group.has_changed = false;
        }
        self.changes += 1;
        if steps == 1 && !self.changes.is_multiple_of(1 + self.members.len() / UNSCALED) {
            return;
        }
        self.demand = self.links().map(|link| self.model.demands[link.0]).fold(0.0, f64::max);
        let mut slope = self.normalise();
        if steps == 1
            && self.changes * STALE < self.members.len() * (1 + self.members.len() / (2 * UNSCALED))
        {
            return;
        }
        self.changes = 0;
        for _ in 0..steps {
            for place in 0..self.members.len() {
                let Member { link, penalty, leakage, signal, .. } = self.members[place];
                // It follows ρ slowly, or the two would swing.
                let leakage =
                    if leakage > 0.0 { (leakage * self.leakage(link)).sqrt() } else { 0.0 };
                self.members[place].leakage = leakage;
                self.members[place].need = self.relative_sinr(link.0) * penalty / signal
                    * (1.0 + leakage * penalty * penalty);
            }
            let (mut powers, mut duals, mut budget_dual) =
                (self.powers.clone(), vec![0.0_f32; slope.len()], 0.0);
            let (single, unit): (Vec<f32>, f64) =
                (self.powers.iter().map(|&power| power as f32).collect(), self.rho);
            Simd::chosen().run(
                #[inline(always)]
                || {
                    for (k, (member, row)) in
                        self.members.iter().zip(&self.interference).enumerate()
                    {
                        powers[k] = member.need
                            * (f64::from(inner_in_lanes::<f32, 16>(row, &single)) + 1.0);
                        let weighted = member.need * self.duals[k];
                        let scaled = (weighted / unit) as f32;
                        duals.iter_mut().zip(row).for_each(|(sum, gain)| *sum += scaled * gain);
                        budget_dual += weighted;
                    }
                },
            );
            self.rho = inner(&self.duals, &powers);
            // Some of the old vector stays, or two platforms would trade power back and forth.
            for k in 0..powers.len() {
                self.powers[k] = 0.25 * self.powers[k] + 0.75 * powers[k] / self.rho;
                self.duals[k] = 0.25 * self.duals[k]
                    + 0.75 * (f64::from(duals[k]) * unit + budget_dual * slope[k]) / self.rho;
            }
            slope = self.normalise();
        }
    }
}
