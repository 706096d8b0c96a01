//! Who is served under `service.policy = "most-served"` or in both directions, and why the others are not.

use std::borrow::Cow;
use std::collections::BTreeSet;

use haps_gain::Targets;
use haps_scenario::Settings;
use haps_source::Result;
use haps_tables::{Analog, Batch, Delivery, Limits, RATES, Rates, SERVED, Service, Table};

use crate::cells::{Strongest, active_users, strongest_beams};
use crate::lone::{Lone, amplifiers_w};
use crate::{Design, Solution};

/// Gives a number for each of some beams.
type OfBeams<'a> = &'a dyn Fn(&[usize]) -> Result<Vec<f64>>;

/// What limits a beam that is on alone, beside the budget and the amplifiers.
#[derive(Clone, Copy, Default)]
pub struct LoneLimits<'a> {
    /// The caller's own rows. They take the place of the settings' limits for each beam that they bear on.
    pub own: Option<&'a Limits>,
    /// The most power that the mask and the protected receivers leave to each beam.
    pub protecting_w: Option<OfBeams<'a>>,
    /// Where a beam may move, its user's highest SINR from any other platform, within those limits.
    pub sinr_elsewhere: Option<OfBeams<'a>>,
    /// What each beam would radiate alone, where it has no analog beam of its own.
    pub beams: Option<&'a Analog>,
}

impl LoneLimits<'_> {
    /// Whether a `table` of limits says more than the `settings` do.
    pub fn is_own(table: &Table, settings: &Settings) -> bool {
        !table.is_original() || !settings.has_limits()
    }

    /// The most power that each of `beams` may have alone.
    fn most_w(&self, settings: &Settings, design: Design, beams: &[usize]) -> Result<Vec<f64>> {
        let budget_w = settings.total_power_w(1);
        let protecting_w = self.protecting_w.map(|most_w| most_w(beams)).transpose()?;
        let most_w = |(at, &beam): (usize, &usize)| {
            let amplifiers_w =
                amplifiers_w(settings, (&design.solution.selection, design.amplitude), beam);
            let by_settings_w =
                protecting_w.as_ref().map_or(amplifiers_w, |all| all[at].min(amplifiers_w));
            self.own.and_then(|rows| rows.most_alone_w(beam)).unwrap_or(by_settings_w).min(budget_w)
        };
        Ok(beams.iter().enumerate().map(most_w).collect())
    }
}

/// The SINR of each of `users` on its best beam with no other on, at the power that `most_w` gives that beam.
fn sinr_alone(
    believed: &Targets,
    actual: &Targets,
    design: Design,
    users: &[usize],
    most_w: OfBeams,
) -> Result<Vec<f64>> {
    if actual.settings.study.aims_at_users() {
        let mut lone = Lone::new(believed, actual, design.amplitude, true);
        let sinr = |(&user, watts)| lone.sinr(user, &design.solution.selection, user, watts);
        return Ok(users.iter().zip(most_w(users)?).map(sinr).collect());
    }
    let all: Vec<usize> = (0..believed.points.len()).collect();
    let (assignment, analog) = (believed.assignment(), design.analog(believed));
    let strongest = actual.among(users, |some| strongest_beams(some, &assignment, &analog, &all));
    let beams = Vec::from_iter(BTreeSet::from_iter(strongest.iter().map(|found| found.beam)));
    let beams_w = most_w(&beams)?;
    let sinr = |found: &Strongest| {
        let watts = beams_w[beams.partition_point(|&beam| beam < found.beam)];
        watts * found.signal / (1.0 + watts * found.scattered)
    };
    Ok(strongest.iter().map(sinr).collect())
}

/// `batch`, which holds a whole drop's `rates`, with the columns `served` and `cause`.
pub(crate) fn with_causes(
    batch: Batch,
    believed: &Targets,
    actual: &Targets,
    design: Design,
    rates: &Rates,
    uplink_bps: Option<&[f64]>,
    limits: LoneLimits,
) -> Result<Batch> {
    let (settings, users) = (actual.settings, actual.points);
    let lone = limits.beams.map(|beams| Solution {
        selection: Cow::Borrowed(&beams.selection),
        precoder: None,
        power: Cow::Borrowed(&design.solution.power),
        first_beam: 0,
    });
    let design = match lone.as_ref().zip(limits.beams) {
        Some((solution, beams)) => Design::new(solution, beams.amplitude.as_ref()),
        None => design,
    };
    let service = Service::new(settings.target_mbps(), settings.demands_mbps());
    let active = active_users(settings, users);
    let served_at = |rate_bps: &[f64], uplink_bps: Option<&[f64]>| -> Result<Vec<bool>> {
        let demand_mbps = users.demand_mbps.as_deref();
        let delivery =
            Delivery { beam: &rates.beam, rate_bps, active: active.as_deref(), demand_mbps };
        let Some(mut verdict) = service.judge(delivery, RATES)? else { return Ok(Vec::new()) };
        if let Some((rates_bps, target_mbps)) = uplink_bps.zip(settings.service.uplink_mbps) {
            verdict.require(rates_bps, target_mbps);
        }
        Ok(verdict.served)
    };
    let served = served_at(&rates.rate_bps, uplink_bps)?;
    let users_where = |holds: &dyn Fn(usize) -> bool| {
        Vec::from_iter((0..served.len()).filter(|&user| holds(user)))
    };
    let set_rates =
        |settings: &Settings, rates_bps: &mut [f64], users: &[usize], sinr: Vec<f64>| {
            for (&user, sinr) in users.iter().zip(sinr) {
                rates_bps[user] = settings.link.bandwidth_hz() * settings.efficiency(sinr);
            }
        };
    let others = users_where(&|user| !served[user]);
    let at_budget_bps = |settings: &Settings, rates_bps: &[f64]| -> Result<Vec<f64>> {
        let (believed, actual) =
            (Targets { settings, ..*believed }, Targets { settings, ..*actual });
        let budgets_w = |beams: &[usize]| Ok(vec![settings.total_power_w(1); beams.len()]);
        let sinr = sinr_alone(&believed, &actual, design, &others, &budgets_w)?;
        let mut rates_bps = rates_bps.to_vec();
        set_rates(settings, &mut rates_bps, &others, sinr);
        Ok(rates_bps)
    };
    let uplink_alone_bps = settings
        .uplink()
        .zip(uplink_bps)
        .map(|(uplink, rates_bps)| at_budget_bps(&uplink, rates_bps))
        .transpose()?;
    let mut alone_bps = at_budget_bps(settings, &rates.rate_bps)?;
    let mut could_be = served_at(&alone_bps, uplink_alone_bps.as_deref())?;
    // The limits take a search for each beam, so they are found only for those whom the budget would serve.
    if settings.has_limits() || limits.own.is_some() {
        let mut hopeful = users_where(&|user| !served[user] && could_be[user]);
        let most_w = |beams: &[usize]| limits.most_w(settings, design, beams);
        let sinr = sinr_alone(believed, actual, design, &hopeful, &most_w)?;
        set_rates(settings, &mut alone_bps, &hopeful, sinr);
        could_be = served_at(&alone_bps, uplink_alone_bps.as_deref())?;
        hopeful.retain(|&user| !could_be[user]);
        if let Some(elsewhere) = limits.sinr_elsewhere.filter(|_| !hopeful.is_empty()) {
            set_rates(settings, &mut alone_bps, &hopeful, elsewhere(&hopeful)?);
            could_be = served_at(&alone_bps, uplink_alone_bps.as_deref())?;
        }
    }
    let is_in_sight = |user: usize| {
        (0..actual.channel.platforms()).any(|from| actual.channel.is_in_sight(from, users.xy(user)))
    };
    let cause = |user: usize| match (served[user], could_be[user]) {
        (true, _) => "",
        _ if !is_in_sight(user) => "hidden",
        (false, false) => "weak",
        (false, true) => "crowded",
    };
    let causes: Vec<String> = (0..served.len()).map(|user| cause(user).to_owned()).collect();
    Ok(batch.flags(SERVED, served).texts("cause", &causes))
}
