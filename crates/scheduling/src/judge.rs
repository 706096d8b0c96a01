//! Scoring what a search proposes, through the stages' own functions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use haps_evaluate::{DropModel, decide};
use haps_scenario::PrecoderGoal;
use haps_scenario::settings::{PrecodingMethod, SelectionMethod};
use haps_source::Result;
use haps_tables::{Assignment, Coupling, Power, Schedule};
use rayon::prelude::*;

use crate::gains::{PlatformGains, gains};
use crate::search::neighbours;
use crate::surrogate::{Pairing, Surrogate};

/// Stands for the time of a user who gets nothing. It is far above any real time, and still grows as
/// the SINR falls.
const NEVER: f64 = 1e9;

/// One drop, with all that the searches share.
pub(crate) struct Judge<'a> {
    pub model: &'a DropModel<'a>,
    pub surrogate: Surrogate,
    pub neighbours: Vec<Vec<usize>>,
    known: Mutex<HashMap<Vec<Pairing>, f64>>,
}

/// What the judge finds of one slot. The powers and the gains are on the scale of the surrogate's budget.
#[derive(Default)]
pub(crate) struct Score {
    /// The time that its users need.
    pub time: f64,
    /// The SINR at which its greatest demand would take that time, if the modem had no floor and no cap.
    pub sinr: f64,
    /// Each link's power and SINR. These are empty if no powers were found.
    pub power: Vec<f64>,
    pub sinrs: Vec<f64>,
    /// Each link's signal, and the interference on it from each link, over the noise.
    pub signal: Vec<f64>,
    pub interference: Vec<Vec<f32>>,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a DropModel<'a>) -> Result<Self> {
        Self::of_first(model, model.targets().channel.platforms())
    }

    /// A judge that uses only the first so many `platforms`. The others stay silent.
    pub fn of_first(model: &'a DropModel<'a>, platforms: usize) -> Result<Self> {
        Self::with(model, gains(model, platforms)?.into(), model.targets().settings.noise_w())
    }

    /// The judge of the `uplink` of this one's drop.
    pub fn in_uplink<'b>(&self, uplink: &'b DropModel<'b>) -> Result<Judge<'b>> {
        let (settings, theirs) = (self.model.targets().settings, uplink.targets().settings);
        let has_spares =
            settings.is_wired() || settings.selection.method == SelectionMethod::Digital;
        if has_spares && settings.spares_others() != theirs.spares_others() {
            return Judge::new(uplink);
        }
        Judge::with(uplink, Arc::clone(&self.surrogate.gains), settings.noise_w())
    }

    /// A judge whose surrogate has these `gains`, which are over the noise `noise_w`.
    fn with(model: &'a DropModel<'a>, gains: Arc<[PlatformGains]>, noise_w: f64) -> Result<Self> {
        let settings = model.targets().settings;
        // Under most-served the times are real shares. Otherwise only their ratios matter.
        let demands = model.demands()?.into_iter().map(|demand| match settings.admits_users() {
            true => settings.target_mbps().unwrap_or(demand) / settings.link.bandwidth_mhz,
            false => demand,
        });
        let surrogate = Surrogate::new(model, gains, noise_w, demands.collect());
        Ok(Self { model, neighbours: neighbours(&surrogate), surrogate, known: Mutex::default() })
    }

    /// The time that a user needs at `sinr`.
    fn need(&self, user: usize, sinr: f64) -> f64 {
        let (demand, efficiency) =
            (self.surrogate.demands[user], self.surrogate.modem.efficiency(sinr));
        if efficiency > 0.0 { demand / efficiency } else { NEVER * demand / (sinr + 1e-9) }
    }

    fn allocate(&self, links: &[Pairing]) -> Result<(Power, Coupling)> {
        let (users, platforms): (Vec<usize>, Vec<usize>) = links.iter().copied().unzip();
        self.model.allocate_slot(&users, &platforms, &self.surrogate.beams(links))
    }

    /// Scores one slot, with the beams of Algorithm 1. A slot whose powers cannot be found is never
    /// chosen, unless all are such, and then the later stages report it.
    pub fn score(&self, links: &[Pairing]) -> Score {
        let Surrogate { demands, budget, .. } = &self.surrogate;
        let greatest = links.iter().map(|link| demands[link.0]).fold(0.0, f64::max);
        let scale = budget.total_w(1) / self.model.targets().settings.total_power_w(1);
        let of_power = |(Power { power_w, sinr, .. }, coupling): (Power, Coupling)| {
            let per_noise = |k: usize| (scale * coupling.noise_w[k]).recip();
            let row = |(k, row): (usize, &[f64])| {
                row.iter().map(|gain| (gain * per_noise(k)) as f32).collect()
            };
            let sinrs = sinr.unwrap_or_default();
            let each = || links.iter().map(|link| link.0).zip(sinrs.iter().copied());
            let equivalent =
                |(user, sinr): (usize, f64)| (greatest / demands[user] * sinr.ln_1p()).exp_m1();
            Score {
                time: each().map(|(user, sinr)| self.need(user, sinr)).fold(0.0, f64::max),
                sinr: each().map(equivalent).fold(f64::INFINITY, f64::min),
                power: power_w.into_iter().map(|watts| scale * watts).collect(),
                signal: coupling
                    .signal
                    .iter()
                    .enumerate()
                    .map(|(k, gain)| gain * per_noise(k))
                    .collect(),
                interference: coupling.coupling.iter().enumerate().map(row).collect(),
                sinrs,
            }
        };
        let failed = |_| Score { time: f64::INFINITY, ..Score::default() };
        let score = self.allocate(links).map_or_else(failed, of_power);
        self.known
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(links.to_vec(), score.time);
        score
    }

    /// The time that one slot needs.
    pub fn slot_time(&self, links: &[Pairing]) -> f64 {
        let known = self.known.lock().unwrap_or_else(PoisonError::into_inner).get(links).copied();
        known.or(links.is_empty().then_some(0.0)).unwrap_or_else(|| self.score(links).time)
    }

    /// Whether the stages give a whole assignment just what its slots score here, one by one.
    pub fn is_exact(&self) -> bool {
        let settings = self.model.targets().settings;
        !haps_selection::is_joint(settings)
            && !settings.is_coordinated()
            && !settings.precoder_follows_powers()
            && !settings.has_limits()
    }

    pub fn time(&self, slots: &[Vec<Pairing>]) -> f64 {
        slots.par_iter().map(|links| self.slot_time(links)).collect::<Vec<_>>().iter().sum()
    }

    /// The share of the budget that the limits on the amplifiers and the flux leave to a slot like `links`.
    pub fn usable(&self, links: &[Pairing]) -> f64 {
        let settings = self.model.targets().settings;
        let Some(Ok((power, _))) = settings.has_limits().then(|| self.allocate(links)) else {
            return 1.0;
        };
        let mut totals_w = vec![0.0; self.surrogate.platforms()];
        links.iter().zip(&power.power_w).for_each(|(link, watts)| totals_w[link.1] += watts);
        (totals_w.into_iter().fold(0.0, f64::max) / settings.total_power_w(links.len()))
            .clamp(1e-9, 1.0)
    }

    /// About how many seconds of one core a slot of so many `users` takes to score. It decides how much
    /// is tried, so it is a formula and no clock: every machine then finds the same schedule.
    pub fn seconds(&self, users: usize) -> f64 {
        let (targets, users) = (self.model.targets(), users as f64);
        let settings = targets.settings;
        let used =
            (targets.channel.len() as f64).min(users * settings.selection.most_elements() as f64);
        let rounds = match (settings.precoding.method, settings.precoder_goal()) {
            (PrecodingMethod::None, _) => 1.0,
            (_, PrecoderGoal::Budget) => 4.0,
            (_, PrecoderGoal::Combiner | PrecoderGoal::Limits) => 60.0,
        };
        if let Some(chains) = settings.wired_chains() {
            let (platforms, chains) = (self.surrogate.platforms() as f64, chains as f64);
            let (elements, heard) = (
                targets.channel.len() as f64,
                users / if settings.spares_others() { 1.0 } else { platforms },
            );
            let each = elements * (1e-7 * heard + 5e-8 * chains + 2e-10 * rounds * chains * heard);
            return platforms
                * (5e-4 * rounds + each)
                * (1.0 + 10.0 * f64::from(settings.pfd.enforce));
        }
        let peaks = f64::from(settings.pfd.enforce) * 3e4;
        5e-5 * rounds + used * (rounds * users + peaks) * (6e-9 + 3e-10 * users)
    }

    /// The beams in these `slots`. Any other is off, on the platform that reaches it best.
    pub fn assignment(&self, slots: &[Vec<Pairing>]) -> Assignment {
        let users = self.surrogate.users();
        let mut platform: Vec<usize> =
            (0..users).map(|user| self.surrogate.best_platform(user)).collect();
        let mut slot = vec![Schedule::OFF; users];
        for (number, links) in slots.iter().enumerate() {
            links.iter().for_each(|&(user, own)| (slot[user], platform[user]) = (number, own));
        }
        Assignment::new(platform).scheduled(Schedule { slot })
    }

    /// Each user's rate over its demand under a whole assignment, with the selection that the settings name.
    pub fn ratios(&self, assignment: &Assignment) -> Result<Vec<f64>> {
        let power = decide(self.model, assignment)?.plan.allocation.power;
        let sinr = power.sinr.as_deref().unwrap_or_default().iter().enumerate();
        let Surrogate { modem, demands, .. } = &self.surrogate;
        Ok(sinr
            .map(|(user, &sinr)| power.time_share(user) * modem.efficiency(sinr) / demands[user])
            .collect())
    }
}

/// The links in each slot of `assignment`.
pub(crate) fn links_of(assignment: &Assignment) -> Vec<Vec<Pairing>> {
    let with_platforms = |beams: Vec<usize>| {
        beams.into_iter().map(|beam| (beam, assignment.platforms()[beam])).collect()
    };
    assignment.schedule().groups().into_iter().map(with_platforms).collect()
}
