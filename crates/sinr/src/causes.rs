//! Who is served under `service.policy = "most-served"` or in both directions, and why the others are not.

use haps_gain::Targets;
use haps_scenario::Settings;
use haps_source::Result;
use haps_tables::{Batch, Delivery, RATES, Rates, SERVED, Service};

use crate::Design;
use crate::cells::{active_users, strongest_beams};
use crate::lone::Lone;

/// The SINR of each of `users` on its best beam with no other on, at the whole budget.
fn sinr_alone(believed: &Targets, actual: &Targets, design: Design, users: &[usize]) -> Vec<f64> {
    let budget_w = actual.settings.total_power_w(1);
    if actual.settings.study.aims_at_users() {
        let mut lone = Lone::new(believed, actual, design.amplitude, true);
        return users
            .iter()
            .map(|&user| lone.sinr(user, &design.solution.selection, user, budget_w))
            .collect();
    }
    let all: Vec<usize> = (0..believed.points.len()).collect();
    let points = actual.points.subset(users.iter().copied());
    let strongest = strongest_beams(
        &Targets { points: &points, ..*actual },
        &believed.assignment(),
        &design.analog(believed),
        &all,
    );
    strongest
        .iter()
        .map(|beam| budget_w * beam.signal / (1.0 + budget_w * beam.scattered))
        .collect()
}

/// `batch`, which holds a whole drop's `rates`, with the columns `served` and `cause`.
pub(crate) fn with_causes(
    batch: Batch,
    believed: &Targets,
    actual: &Targets,
    design: Design,
    rates: &Rates,
    uplink_bps: Option<&[f64]>,
) -> Result<Batch> {
    let (settings, users) = (actual.settings, actual.points);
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
    let others: Vec<usize> = (0..served.len()).filter(|&user| !served[user]).collect();
    let alone_bps = |settings: &Settings, rates_bps: &[f64]| {
        let (believed, actual) =
            (Targets { settings, ..*believed }, Targets { settings, ..*actual });
        let mut rates_bps = rates_bps.to_vec();
        for (&user, sinr) in others.iter().zip(sinr_alone(&believed, &actual, design, &others)) {
            rates_bps[user] = settings.link.bandwidth_hz() * settings.efficiency(sinr);
        }
        rates_bps
    };
    let uplink_alone_bps =
        settings.uplink().zip(uplink_bps).map(|(uplink, rates_bps)| alone_bps(&uplink, rates_bps));
    let could_be = served_at(&alone_bps(settings, &rates.rate_bps), uplink_alone_bps.as_deref())?;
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
