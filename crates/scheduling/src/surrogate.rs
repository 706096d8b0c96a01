//! A model of the SINR in any slot, quick enough for a search to ask it a million times.
//!
//! It starts from the [gains](crate::gains) of Algorithm 1's beams. Without a
//! precoder that is exact. A precoder cancels the coherent interference among one platform's users, and
//! to do so needs K_kk times the power for user k, where K = (G + εI)⁻¹ and G holds the correlations of
//! the beams. The interference from other platforms stays that of the analog beams, unless they have spare
//! chains and use them to null it.

use std::sync::Arc;

use haps_evaluate::{DropModel, LoneLink};
use haps_gain::Weights;
use haps_scenario::{Modem, PowerBudget};
use num_complex::Complex32;

use crate::gains::{PlatformGains, even_w};

/// The ε of K, which stands for the noise that keeps a precoder from cancelling everything.
pub(crate) const LOADING: f64 = 0.003;

/// A price counts only so many platforms, which are those that the user hears best.
const NEAR_PLATFORMS: usize = 6;

/// A user, and the platform that serves it.
pub(crate) type Pairing = (usize, usize);

/// A value for each user that one platform knows of.
#[derive(Clone, Copy)]
pub(crate) struct ByUser<'a, T> {
    values: &'a [T],
    place: &'a [u32],
}

impl<T: Copy> ByUser<'_, T> {
    #[inline(always)]
    pub fn of(&self, user: usize) -> T {
        self.values[self.place[user] as usize]
    }
}

pub(crate) struct Surrogate {
    /// The two directions share them.
    pub gains: Arc<[PlatformGains]>,
    /// The platform from which each user gets most alone, among those that may serve it.
    best: Vec<usize>,
    /// Whether a beam may have another platform than that.
    can_move: bool,
    /// The budget, at the noise that the gains are over.
    pub budget: PowerBudget,
    pub modem: Modem,
    /// What each user asks for, in bit/s/Hz.
    pub demands: Vec<f64>,
    /// The most beams that a platform has on at once.
    pub chains: usize,
    /// For each user and then each platform, whether a price counts what they do to each other.
    is_near: Vec<bool>,
    /// Under `rzf`, each user's power in the dual uplink.
    even_w: Option<f64>,
}

impl Surrogate {
    /// `gains` are over the noise `noise_w`. A link is the same both ways but for its power and its noise, so
    /// those of the downlink do for the uplink.
    pub fn new(
        model: &DropModel,
        gains: Arc<[PlatformGains]>,
        noise_w: f64,
        demands: Vec<f64>,
    ) -> Self {
        let targets = model.targets();
        let (settings, users) = (targets.settings, targets.points.len());
        let connections = settings
            .selection
            .max_users_per_element
            .filter(|_| !settings.is_wired())
            .map(|most| most.saturating_mul(targets.channel.len()));
        let fitting = connections.map(|all| (all / settings.selection.most_elements()).max(1));
        let budget = match settings.power_budget() {
            PowerBudget::PerTerminal(each_w) => {
                PowerBudget::PerTerminal(each_w * (noise_w / settings.noise_w()))
            }
            budget => budget,
        };
        let best = |user: usize| {
            let rank = |from: &usize| {
                (gains[*from].has_beam(user), gains[*from].alone[user].sinr(budget.total_w(1)))
            };
            let order = |a: &usize, b: &usize| {
                rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1))
            };
            (0..gains.len()).rev().max_by(order).unwrap_or(0)
        };
        let near = |user: usize| {
            let mut signals: Vec<f64> = gains.iter().map(|from| from.alone[user].signal).collect();
            signals.sort_by(|a, b| b.total_cmp(a));
            let least = signals.get(NEAR_PLATFORMS - 1).copied().unwrap_or(0.0);
            gains.iter().map(move |from| from.alone[user].signal >= least)
        };
        Self {
            is_near: (0..users).flat_map(near).collect(),
            best: targets
                .stored
                .map_or_else(|| (0..users).map(best).collect(), |_| targets.platforms()),
            can_move: targets.stored.is_none(),
            even_w: even_w(&targets)
                .map(|watts| if settings.is_uplink() { f64::INFINITY } else { watts }),
            gains,
            budget,
            modem: settings.modem(),
            demands,
            chains: [settings.schedule.rf_chains, fitting]
                .into_iter()
                .flatten()
                .fold(users, usize::min),
        }
    }

    pub fn users(&self) -> usize {
        self.best.len()
    }

    pub fn platforms(&self) -> usize {
        self.gains.len()
    }

    fn alone(&self, (user, platform): Pairing) -> LoneLink {
        self.gains[platform].alone[user]
    }

    pub fn signal(&self, link: Pairing) -> f64 {
        self.alone(link).signal
    }

    /// Whether the price of `link` counts what it and the users of the platform `other` do to each other.
    #[inline]
    pub fn are_neighbours(&self, (user, platform): Pairing, other: usize) -> bool {
        other == platform || self.is_near[user * self.gains.len() + other]
    }

    /// The ε_k of `rzf`. In the uplink its filters are the best at full power, and only the loading is left.
    pub fn regularisation(&self, link: Pairing) -> f64 {
        self.even_w.map_or(0.0, |watts| (LOADING + 0.6 / (watts * self.signal(link))).min(0.06))
    }

    /// Whether the model has the beam of `link`, and that has a signal.
    pub fn knows(&self, link: Pairing) -> bool {
        self.gains[link.1].has_beam(link.0) && self.signal(link) > 0.0
    }

    /// The analog beam of each of `links`, which the model [knows](Self::knows).
    pub fn beams(&self, links: &[Pairing]) -> Weights {
        let beam = |&(user, platform): &Pairing| {
            let from = &self.gains[platform];
            from.beams.0[from.place[user] as usize].iter().copied()
        };
        Weights(links.iter().map(beam).collect())
    }

    /// Between `link` and each user who is served from the platform `other`: the interference on the link
    /// for a watt of that user's, and on that user's for a watt of the link. Both are over the noise.
    #[inline]
    pub fn interference_gains(
        &self,
        (user, platform): Pairing,
        other: usize,
    ) -> [ByUser<'_, f32>; 2] {
        let of = |from: usize| {
            let from = &self.gains[from];
            let gains = from.uncancelled.as_ref().filter(|_| platform == other);
            (gains.unwrap_or(&from.interference), &from.place[..])
        };
        let ((theirs, place), (own, own_place)) = (of(other), of(platform));
        let at_user = ByUser { values: theirs.at_user(place[user] as usize), place };
        let of_beam = ByUser { values: own.of_beam(own_place[user] as usize), place: own_place };
        match self.budget {
            PowerBudget::PerTerminal(_) => [of_beam, at_user],
            PowerBudget::PerPlatform(_) | PowerBudget::PerBeam(_) => [at_user, of_beam],
        }
    }

    /// The interference on the link `on` for one watt of the link `from`, over the noise.
    pub fn interference_gain(&self, on: Pairing, from: Pairing) -> f64 {
        self.interference_gains(on, from.1)[0].of(from.0).into()
    }

    /// The correlations of a link's beam with that toward each user, if the beams are precoded.
    pub fn correlations(&self, (user, platform): Pairing) -> Option<ByUser<'_, Complex32>> {
        let PlatformGains { correlations, place, .. } = &self.gains[platform];
        Some(ByUser { values: correlations.as_ref()?.col_as_slice(place[user] as usize), place })
    }

    /// The SINR of a link that is on alone with the whole budget.
    fn sinr_alone(&self, link: Pairing) -> f64 {
        self.alone(link).sinr(self.budget.total_w(1))
    }

    /// Whether a link may be used, and would carry anything alone.
    pub fn can_serve(&self, link: Pairing) -> bool {
        (self.can_move || self.best[link.0] == link.1)
            && self.knows(link)
            && self.sinr_alone(link) >= self.modem.least_sinr()
    }

    /// The platform from which a user gets most alone, among those that may serve it.
    pub fn best_platform(&self, user: usize) -> usize {
        self.best[user]
    }

    /// The share of time that a user needs alone, from its best platform.
    pub fn time_alone(&self, user: usize) -> f64 {
        let link = (user, self.best[user]);
        let sinr = if self.knows(link) { self.sinr_alone(link) } else { 0.0 };
        self.demands[user] / self.modem.efficiency(sinr)
    }

    /// The time that `demand` takes at `sinr`. It has a slope everywhere, so that a search can find its way:
    /// slight above the modem's cap, and steep below its least SINR.
    pub fn time(&self, demand: f64, sinr: f64) -> f64 {
        let (modem, sinr) = (self.modem, sinr.max(1e-30));
        let beyond_cap = 1.0 + 0.01 * (sinr / modem.cap()).max(1.0).ln();
        let short = (1.1 * modem.least_sinr() / sinr).max(1.0);
        demand * short.powi(3) / (modem.without_floor().efficiency(sinr) * beyond_cap)
    }
}
