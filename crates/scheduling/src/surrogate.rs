//! A model of the SINR in any slot, quick enough for a search to ask it a million times.
//!
//! It holds what Algorithm 1's beam from each platform toward each user brings to every user. Without a
//! precoder that is exact. A precoder cancels the coherent interference among one platform's users, and
//! to do so needs K_kk times the power for user k, where K = (G + εI)⁻¹ and G holds the correlations of
//! the beams. The interference from other platforms stays that of the analog beams, unless they have spare
//! chains and use them to null it.

use faer::Mat;
use haps_evaluate::DropModel;
use haps_gain::{Reception, Targets, Weights};
use haps_numerics::inner;
use haps_scenario::Settings;
use haps_scenario::settings::{SelectionMethod, SinrModel, Wiring};
use haps_scenario::{Modem, PowerBudget, Stage};
use haps_source::Result;
use num_complex::Complex32;
use rayon::prelude::*;

/// The ε of K, which stands for the noise that keeps a precoder from cancelling everything.
pub(crate) const LOADING: f64 = 0.003;
/// The variance of the taper that stands for a user's own beam, over that of the beam's elements.
const TAPER: f64 = 0.9;
/// The same under `full`, where spare chains widen a user's aperture.
const FULL_TAPER: f64 = 2.0;
/// What it costs a platform with spare chains to null another's user, as a share of the interference that it
/// would otherwise cause.
const UNSPARED: f32 = 0.03;

/// A user, and the platform that serves it.
pub(crate) type Link = (usize, usize);

/// The interference of each beam at each user, held both ways round so that either is one run of memory.
struct InterferenceGains {
    by_user: Vec<f32>,
    by_beam: Vec<f32>,
}

impl InterferenceGains {
    fn new(by_user: Vec<f32>, users: usize) -> Self {
        let by_beam =
            (0..users * users).map(|at| by_user[at % users * users + at / users]).collect();
        Self { by_user, by_beam }
    }
}

/// What one platform's beams bring to every user, for one watt and over the noise.
struct Platform {
    signal: Vec<f64>,
    interference: InterferenceGains,
    /// The part of the interference that a precoder leaves among the platform's own users.
    uncancelled: Option<InterferenceGains>,
    /// The beams' correlations G, if they are precoded.
    correlations: Option<Mat<Complex32>>,
}

pub(crate) struct Surrogate {
    users: usize,
    platforms: Vec<Platform>,
    /// The only platform that may serve each user, if beams cannot be moved.
    home: Option<Vec<usize>>,
    pub budget: PowerBudget,
    pub modem: Modem,
    /// What each user asks for, in bit/s/Hz.
    pub demands: Vec<f64>,
    /// The most beams that a platform has on at once.
    pub chains: usize,
}

/// The correlations of the users' channels as the precoder can use them. It has only the analog beams
/// to mix, so the elements of a user's own beam count for more than the others: a Gaussian `taper`
/// about their centre weighs them. A digital array has none.
fn correlations(targets: &Targets, weights: &Weights, taper: f64) -> Mat<Complex32> {
    let channel_of = |user: usize| {
        let mut waves = targets.steering(user);
        if taper > 0.0 {
            let (elements, taps) = (&targets.channel.elements, &weights.0[user]);
            let positions = || taps.iter().map(|tap| elements.position_of(tap.0 as usize));
            let centre = [0, 1, 2]
                .map(|axis| positions().map(|at| at[axis]).sum::<f64>() / taps.len() as f64);
            let squared =
                |at: [f64; 3]| (0..3).map(|axis| (at[axis] - centre[axis]).powi(2)).sum::<f64>();
            let spread =
                (taper * positions().map(squared).sum::<f64>() / taps.len() as f64).max(1e-12);
            for (m, wave) in waves.iter_mut().enumerate() {
                *wave *= (-squared(elements.position_of(m)) / (2.0 * spread)).exp();
            }
        }
        waves
    };
    haps_selection::correlations(targets, &channel_of)
}

impl Platform {
    fn new(targets: &Targets, weights: &Weights) -> Result<Self> {
        let all: Vec<usize> = (0..targets.points.len()).collect();
        let receptions: Vec<_> =
            all.iter().map(|&user| targets.reception(user, &targets.ray(user))).collect();
        let over_noise =
            |rows: &haps_tables::Ragged<f64>, share: &dyn Fn(usize) -> f64| -> Vec<f32> {
                let scales = all.iter().map(|&user| share(user) / receptions[user].noise_w);
                rows.iter()
                    .zip(scales)
                    .flat_map(|(row, scale)| row.iter().map(move |gain| (gain * scale) as f32))
                    .collect()
            };
        let coupling = targets.couple(&all, weights);
        let mut platform = Self {
            signal: coupling
                .signal
                .iter()
                .zip(&coupling.noise_w)
                .map(|(signal, noise_w)| signal / noise_w)
                .collect(),
            interference: InterferenceGains::new(
                over_noise(&coupling.coupling, &|_| 1.0),
                all.len(),
            ),
            uncancelled: None,
            correlations: None,
        };
        let is_digital = targets.settings.selection.method == SelectionMethod::Digital;
        let (has_spares, mut whole_before) = (is_digital || targets.settings.is_wired(), None);
        if is_digital || Stage::Precoding.runs_in(targets.settings) {
            // The paper's formula gives Q alone, of which the scattered share stays.
            let mut settings = targets.settings.clone();
            settings.sinr.model = SinrModel::ClosedForm;
            let spread = Targets { settings: &settings, ..*targets }.couple(&all, weights).coupling;
            let mut left = over_noise(&spread, &|user| receptions[user].incoherent);
            let (variance, whole) =
                (settings.hardware.chain_variance(), &platform.interference.by_user);
            if has_spares && settings.spares_others() {
                let spared =
                    left.iter().zip(whole).map(|(left, whole)| left + UNSPARED * (whole - left));
                let spared = InterferenceGains::new(spared.collect(), all.len());
                whole_before = Some(std::mem::replace(&mut platform.interference, spared));
            }
            // The errors of an analog beam's chain fill its nulls. Those of many small chains average out.
            if variance > 0.0 && !is_digital && settings.array.wiring != Wiring::Subarrays {
                let whole = &whole_before.as_ref().unwrap_or(&platform.interference).by_user;
                for (at, (left, whole)) in left.iter_mut().zip(whole).enumerate() {
                    let own = if at % (all.len() + 1) == 0 {
                        platform.signal[at / all.len()]
                    } else {
                        0.0
                    };
                    *left += (variance * (f64::from(whole - *left) + own)) as f32;
                }
            }
            platform.uncancelled = Some(InterferenceGains::new(left, all.len()));
            let taper = match settings.array.wiring {
                _ if is_digital => 0.0,
                Wiring::PerUser => TAPER,
                Wiring::Full => FULL_TAPER,
                Wiring::Subarrays => 0.0,
            };
            platform.correlations = Some(correlations(targets, weights, taper));
        }
        if has_spares {
            let fields: Vec<f64> = match is_digital {
                true => all.iter().map(|&user| targets.gains(user).iter().sum()).collect(),
                false => haps_selection::alone(targets, |_, sizes| inner(&sizes, &sizes))?,
            };
            let over_noise = |(field, own): (f64, &Reception)| own.signal * field / own.noise_w;
            platform.signal = fields.into_iter().zip(&receptions).map(over_noise).collect();
        }
        Ok(platform)
    }
}

impl Surrogate {
    /// `weights` has each platform's beams toward every user.
    pub fn new(model: &DropModel, weights: &[Weights], demands: Vec<f64>) -> Result<Self> {
        let targets = model.targets();
        let (settings, users) = (targets.settings, targets.points.len());
        let of_platform = |(platform, weights)| {
            targets.seen_from(platform, true, |targets| Platform::new(targets, weights))
        };
        let connections = settings
            .selection
            .max_users_per_element
            .filter(|_| !settings.is_wired())
            .map(|most| most.saturating_mul(targets.channel.len()));
        let fitting = connections.map(|all| (all / settings.selection.most_elements()).max(1));
        Ok(Self {
            users,
            platforms: weights.par_iter().enumerate().map(of_platform).collect::<Result<_>>()?,
            home: targets.stored.map(|_| targets.platforms()),
            budget: settings.power_budget(),
            modem: settings.modem(),
            demands,
            chains: [settings.schedule.rf_chains, fitting]
                .into_iter()
                .flatten()
                .fold(users, usize::min),
        })
    }

    pub fn users(&self) -> usize {
        self.users
    }

    pub fn platforms(&self) -> usize {
        self.platforms.len()
    }

    pub fn signal(&self, (user, platform): Link) -> f64 {
        self.platforms[platform].signal[user]
    }

    /// Between `link` and each user who is served from the platform `other`: the interference on the link
    /// for a watt of that user's, and on that user's for a watt of the link. Both are over the noise.
    pub fn interference_gains(&self, (user, platform): Link, other: usize) -> [&[f32]; 2] {
        let of = |from: usize| {
            let from = &self.platforms[from];
            from.uncancelled.as_ref().filter(|_| platform == other).unwrap_or(&from.interference)
        };
        let own = user * self.users..(user + 1) * self.users;
        let (at_user, of_beam) = (&of(other).by_user[own.clone()], &of(platform).by_beam[own]);
        match self.budget {
            PowerBudget::PerTerminal(_) => [of_beam, at_user],
            PowerBudget::PerPlatform(_) | PowerBudget::PerBeam(_) => [at_user, of_beam],
        }
    }

    /// The interference on the link `on` for one watt of the link `from`, over the noise.
    pub fn interference_gain(&self, on: Link, from: Link) -> f64 {
        self.interference_gains(on, from.1)[0][from.0].into()
    }

    /// The correlations of a link's beam with that toward each user, if the beams are precoded.
    pub fn correlations(&self, (user, platform): Link) -> Option<&[Complex32]> {
        self.platforms[platform].correlations.as_ref().map(|all| all.col_as_slice(user))
    }

    /// The SINR of a link that is on alone with the whole budget.
    pub fn sinr_alone(&self, link: Link) -> f64 {
        self.signal(link) / (self.budget.total_w(1).recip() + self.interference_gain(link, link))
    }

    /// Whether a link may be used, and would carry anything alone.
    pub fn can_serve(&self, link: Link) -> bool {
        self.home.as_ref().is_none_or(|home| home[link.0] == link.1)
            && self.modem.efficiency(self.sinr_alone(link)) > 0.0
    }

    /// The platform from which a user gets most alone, among those that may serve it.
    pub fn best_platform(&self, user: usize) -> usize {
        let sinr = |platform: &usize| self.sinr_alone((user, *platform));
        let best =
            || (0..self.platforms()).rev().max_by(|a, b| sinr(a).total_cmp(&sinr(b))).unwrap_or(0);
        self.home.as_ref().map_or_else(best, |home| home[user])
    }

    /// The share of time that a user needs alone, from its best platform.
    pub fn time_alone(&self, user: usize) -> f64 {
        self.demands[user]
            / self.modem.efficiency(self.sinr_alone((user, self.best_platform(user))))
    }

    /// The most that a user gets alone in the `uplink`, in bit/s/Hz, by this model of the downlink at the
    /// noise `noise_w`. A lone link is the same both ways, but for its power and its noise.
    pub fn efficiency_alone_in(&self, uplink: &Settings, noise_w: f64, user: usize) -> f64 {
        let quiet = uplink.noise_w() / noise_w / uplink.total_power_w(1);
        let may_serve =
            |&platform: &usize| self.home.as_ref().is_none_or(|home| home[user] == platform);
        let sinr = |link: Link| self.signal(link) / (quiet + self.interference_gain(link, link));
        uplink.efficiency(
            (0..self.platforms())
                .filter(may_serve)
                .map(|platform| sinr((user, platform)))
                .fold(0.0, f64::max),
        )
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
