//! Scoring what a search proposes, through the stages' own functions.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use haps_evaluate::{DropModel, decide};
use haps_gain::Weights;
use haps_scenario::PrecoderGoal;
use haps_scenario::settings::PrecodingMethod;
use haps_source::Result;
use haps_tables::{Assignment, Power, Schedule};
use rayon::prelude::*;

use crate::search::neighbours;
use crate::surrogate::{Link, Surrogate};

/// Stands for the time of a user who gets nothing. It is far above any real time, and still grows as
/// the SINR falls.
const NEVER: f64 = 1e9;

/// One drop, with all that the searches share.
pub(crate) struct Judge<'a> {
    pub model: &'a DropModel<'a>,
    pub surrogate: Surrogate,
    pub neighbours: Vec<Vec<usize>>,
    /// Each platform's beams toward every user.
    weights: Vec<Weights>,
    known: Mutex<HashMap<Vec<Link>, f64>>,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a DropModel<'a>) -> Result<Self> {
        Self::of_first(model, model.targets().channel.platforms())
    }

    /// A judge that uses only the first so many `platforms`. The others stay silent.
    pub fn of_first(model: &'a DropModel<'a>, platforms: usize) -> Result<Self> {
        let targets = model.targets();
        let settings = targets.settings;
        let weights = (0..platforms)
            .map(|platform| model.beams_from(platform))
            .collect::<Result<Vec<_>>>()?;
        // Under most-served the times are real shares. Otherwise only their ratios matter.
        let demands = model.demands()?.into_iter().map(|demand| match settings.admits_users() {
            true => settings.target_mbps().unwrap_or(demand) / settings.link.bandwidth_mhz,
            false => demand,
        });
        let surrogate = Surrogate::new(model, &weights, demands.collect())?;
        Ok(Self {
            model,
            neighbours: neighbours(&surrogate),
            surrogate,
            weights,
            known: Mutex::default(),
        })
    }

    /// The time that a user needs at `sinr`.
    fn need(&self, user: usize, sinr: f64) -> f64 {
        let (demand, efficiency) =
            (self.surrogate.demands[user], self.surrogate.modem.efficiency(sinr));
        if efficiency > 0.0 { demand / efficiency } else { NEVER * demand / (sinr + 1e-9) }
    }

    fn allocate(&self, links: &[Link]) -> Result<Power> {
        let (users, platforms): (Vec<usize>, Vec<usize>) = links.iter().copied().unzip();
        let analog = Weights(
            links
                .iter()
                .map(|&(user, platform)| self.weights[platform].0[user].iter().copied())
                .collect(),
        );
        self.model.allocate_slot(&users, &platforms, &analog)
    }

    /// The time that one slot needs, with the beams of Algorithm 1. A slot whose powers cannot be found
    /// is never chosen, unless all are such, and then the later stages report it.
    pub fn slot_time(&self, links: &[Link]) -> f64 {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(time) = known().get(links).copied().or(links.is_empty().then_some(0.0)) {
            return time;
        }
        let time = self.allocate(links).map_or(f64::INFINITY, |power| {
            let sinr = power.sinr.unwrap_or_default();
            links.iter().zip(sinr).map(|(link, sinr)| self.need(link.0, sinr)).fold(0.0, f64::max)
        });
        known().insert(links.to_vec(), time);
        time
    }

    pub fn time(&self, slots: &[Vec<Link>]) -> f64 {
        slots.par_iter().map(|links| self.slot_time(links)).collect::<Vec<_>>().iter().sum()
    }

    /// The share of the budget that the limits on the amplifiers and the flux leave to a slot like `links`.
    pub fn usable(&self, links: &[Link]) -> f64 {
        let settings = self.model.targets().settings;
        let Some(Ok(power)) = settings.has_limits().then(|| self.allocate(links)) else {
            return 1.0;
        };
        let mut totals_w = vec![0.0; self.weights.len()];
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
            let (platforms, chains) = (self.weights.len() as f64, chains as f64);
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
    pub fn assignment(&self, slots: &[Vec<Link>]) -> Assignment {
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
pub(crate) fn links_of(assignment: &Assignment) -> Vec<Vec<Link>> {
    let with_platforms = |beams: Vec<usize>| {
        beams.into_iter().map(|beam| (beam, assignment.platforms()[beam])).collect()
    };
    assignment.schedule().groups().into_iter().map(with_platforms).collect()
}
