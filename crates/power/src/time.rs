//! The slots' shares of time, and what an allocation is worth to its method.

use haps_scenario::settings::{PerBeam, PowerMethod, RateModel, ScheduleMethod};
use haps_scenario::{Modem, Settings};
use haps_source::Result;
use haps_tables::{Power, Schedule};

use crate::demands::demands;

/// Each beam's share of time. The least rate is highest when each slot's neediest user gets the same,
/// the sum of log rates with equal time for each user, and the sum of rates with all the time in the
/// best slot. The rates are the modem's, and a user who gets none takes no time.
pub(crate) fn shares_of_time(
    settings: &Settings,
    schedule: &Schedule,
    sinr: &[f64],
    demands: &PerBeam<f64>,
) -> Vec<f64> {
    let (groups, modem) = (schedule.groups(), settings.modem());
    let rate = |beam: usize| modem.efficiency(sinr[beam]);
    let claim = |group: &Vec<usize>| {
        let served = group.iter().copied().filter(|&beam| rate(beam) > 0.0);
        match settings.power.method {
            PowerMethod::ProportionalFair => served.count() as f64,
            PowerMethod::SumRate => served.map(rate).sum(),
            PowerMethod::MaxMin
            | PowerMethod::MaxMinDemand
            | PowerMethod::Equal
            | PowerMethod::Fixed => {
                served.map(|beam| demands.of(beam) / rate(beam)).fold(0.0, f64::max)
            }
        }
    };
    let mut claims: Vec<f64> = groups.iter().map(claim).collect();
    if settings.power.method == PowerMethod::SumRate {
        let best = (0..claims.len()).rev().max_by(|&a, &b| claims[a].total_cmp(&claims[b]));
        claims = (0..claims.len()).map(|slot| f64::from(Some(slot) == best)).collect();
    }
    let mut total: f64 = claims.iter().sum();
    if settings.schedule.method == ScheduleMethod::Reuse {
        claims.fill(1.0);
        total = groups.len().max(settings.schedule.reuse) as f64;
    }
    let mut shares = vec![0.0; sinr.len()];
    for (group, claim) in groups.iter().zip(claims).filter(|_| total > 0.0) {
        group.iter().for_each(|&beam| shares[beam] = claim / total);
    }
    shares
}

/// Each beam's share of time under `schedule`, as [`allocate`](crate::allocate()) gives it for powers that
/// reach `sinr`.
pub fn share_time(
    settings: &Settings,
    schedule: &Schedule,
    sinr: &[f64],
    demands_mbps: Option<&[f64]>,
) -> Result<Vec<f64>> {
    Ok(shares_of_time(settings, schedule, sinr, &demands(settings, sinr.len(), demands_mbps)?))
}

/// What `power.method` seeks, at the SINRs that `power` plans: the higher, the better. Every stage that
/// chooses between finished designs compares this.
///
/// A pair has the number of users with a rate, and then the method's objective among them, so that leaving
/// a user out never raises it. A sum of rates needs no such count, and has 0. The first pair is by the
/// modem's rates. The second is by Shannon's, which break the ties at the modem's cap and below its floor.
pub fn merit(
    settings: &Settings,
    power: &Power,
    demands_mbps: Option<&[f64]>,
) -> Result<[(usize, f64); 2]> {
    let sinr = power.sinr.as_deref().unwrap_or_default();
    let demands = demands(settings, sinr.len(), demands_mbps)?;
    let by = |modem: Modem, time_share: &dyn Fn(usize) -> f64| {
        let reached = (0..sinr.len()).filter(|&beam| modem.efficiency(sinr[beam]) > 0.0);
        let users = reached.clone().count();
        let rates =
            reached.map(|beam| time_share(beam) * modem.efficiency(sinr[beam]) / demands.of(beam));
        match settings.power.method {
            PowerMethod::ProportionalFair => (users, rates.map(f64::ln).sum()),
            PowerMethod::SumRate => (0, rates.sum()),
            PowerMethod::MaxMin
            | PowerMethod::MaxMinDemand
            | PowerMethod::Equal
            | PowerMethod::Fixed => (users, rates.fold(f64::INFINITY, f64::min)),
        }
    };
    let shannon = Modem::new(RateModel::Shannon, settings.link.direction);
    Ok([by(settings.modem(), &|beam| power.time_share(beam)), by(shannon, &|_| 1.0)])
}

/// A warning if one slot, held back by its weakest user, takes most of the time.
pub(crate) fn long_slot_warning(
    settings: &Settings,
    schedule: &Schedule,
    shares: &[f64],
) -> Option<String> {
    let mut lengths: Vec<f64> = schedule.groups().iter().map(|group| shares[group[0]]).collect();
    lengths.sort_by(|a, b| b.total_cmp(a));
    let follows_need = matches!(
        settings.power.method,
        PowerMethod::MaxMin | PowerMethod::Equal | PowerMethod::Fixed
    );
    let is_long = matches!(lengths[..], [longest, next, ..] if longest > 0.6 && longest > 4.0 * next && next > 0.0);
    (is_long && follows_need && !settings.serves_most()).then(|| {
        "one slot takes most of the time, since its weakest user must get what all the others get; with service.target_mbps, service.policy = \"most-served\" leaves such users out".to_owned()
    })
}
