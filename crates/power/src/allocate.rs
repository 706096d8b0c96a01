//! Powers within each slot, and time between the slots.

use haps_numerics::{Interference, normalise};
use haps_scenario::Settings;
use haps_scenario::settings::{PerBeam, PowerMethod, Solver};
use haps_source::{Error, ErrorKind, Result, count};
use haps_tables::{Coupling, Power, Schedule};

use crate::slot::Slot;
use crate::{bisection, fairness};

fn max_min(problem: &Interference, solver: Solver) -> Result<Vec<f64>> {
    match solver {
        Solver::Lp => bisection::bracketed(problem),
        Solver::Exact | Solver::Paper => problem.perron_shares().ok_or_else(|| {
            Error::system("the exact solver could not make the SINRs equal")
                .of_kind(ErrorKind::Solver)
                .help("try power.solver = \"lp\"")
        }),
    }
}

fn demands(settings: &Settings, beams: usize, of_users: Option<&[f64]>) -> Result<PerBeam<f64>> {
    let demands = match (settings.power.method, &settings.power.demand_mbps, of_users) {
        (PowerMethod::MaxMinDemand, Some(demands), _) => demands.clone(),
        (PowerMethod::MaxMinDemand, _, Some(demands)) => PerBeam::Each(demands.to_vec()),
        (PowerMethod::MaxMinDemand, ..) => {
            return Err(Error::input("the users have no column `demand_mbps`")
                .help("add it, or set power.demand_mbps"));
        }
        _ => PerBeam::All(1.0),
    };
    if !demands.fits(beams) {
        let cause = format!(
            "power.demand_mbps lists {}, but there are {}",
            count(demands.values().len(), "value"),
            count(beams, "beam")
        );
        return Err(Error::input(cause).help("give one per beam"));
    }
    Ok(demands)
}

/// The powers of one drop, and any warnings. A beam with no signal gets no power. Each slot of a
/// `schedule` has the whole budget, and `demands_mbps` are the users' own, if they have any.
pub fn allocate(
    settings: &Settings,
    coupling: &Coupling,
    schedule: Option<&Schedule>,
    demands_mbps: Option<&[f64]>,
) -> Result<(Power, Vec<String>)> {
    let beams = coupling.signal.len();
    let demands = demands(settings, beams, demands_mbps)?;
    let (method, solver) = (settings.power.method, settings.power.solver);
    let (mut power_w, mut sinr) = (vec![0.0; beams], vec![0.0; beams]);
    let mut warnings = Vec::new();
    for group in schedule.map_or_else(|| Schedule::together(beams).groups(), Schedule::groups) {
        let served: Vec<usize> =
            group.iter().copied().filter(|&beam| coupling.signal[beam] > 0.0).collect();
        if served.is_empty() {
            continue;
        }
        let slot = Slot::of(coupling, &served, settings.total_power_w(served.len()));
        let wanted: Vec<f64> = served.iter().map(|&beam| demands.of(beam)).collect();
        let shares = match method {
            PowerMethod::Equal | PowerMethod::Fixed => normalise(vec![1.0; served.len()]),
            PowerMethod::MaxMin if solver == Solver::Paper => {
                bisection::as_published(&slot, &mut warnings)?
            }
            PowerMethod::MaxMin => max_min(&slot.problem(), solver)?,
            PowerMethod::ProportionalFair => fairness::proportional(&slot.problem()),
            PowerMethod::MaxMinDemand => {
                fairness::by_demand(&slot.problem(), &wanted, &|problem| max_min(problem, solver))?
            }
        };
        let each = |share: &f64| {
            if method == PowerMethod::Fixed {
                settings.power.beam_watts
            } else {
                share * slot.budget_w
            }
        };
        let powers: Vec<f64> = shares.iter().map(each).collect();
        for ((&beam, &own_w), own_sinr) in served.iter().zip(&powers).zip(slot.users.sinr(&powers))
        {
            (power_w[beam], sinr[beam]) = (own_w, own_sinr);
        }
    }
    if let Some(beam) = sinr.iter().position(|sinr| !sinr.is_finite()) {
        return Err(Error::input(format!(
            "the SINR of beam {beam} is beyond the range of numbers"
        ))
        .help("check the coupling table's units"));
    }
    let turns =
        schedule.map(|slots| (slots.clone(), shares_of_time(method, slots, &sinr, &demands)));
    Ok((Power { power_w, sinr: Some(sinr), turns }, warnings))
}

/// The sum of log rates is greatest with equal time per user, and the least rate when each slot's
/// neediest user gets the same. A user with no signal needs no time.
fn shares_of_time(
    method: PowerMethod,
    schedule: &Schedule,
    sinr: &[f64],
    demands: &PerBeam<f64>,
) -> Vec<f64> {
    let (mut time, mut total) = (vec![0.0; sinr.len()], 0.0);
    for group in schedule.groups() {
        let served = group.iter().filter(|&&beam| sinr[beam] > 0.0);
        let need = |&beam: &usize| demands.of(beam) / sinr[beam].ln_1p().max(1e-200);
        let slot_time = match method {
            PowerMethod::ProportionalFair => served.count() as f64,
            PowerMethod::MaxMin
            | PowerMethod::MaxMinDemand
            | PowerMethod::Equal
            | PowerMethod::Fixed => served.map(need).fold(0.0, f64::max),
        };
        total += slot_time;
        group.iter().for_each(|&beam| time[beam] = slot_time);
    }
    time.iter().map(|time| if total > 0.0 { time / total } else { 0.0 }).collect()
}

/// Each beam's share of time under `schedule`, as [`allocate`] gives it for powers that reach
/// `sinr`.
pub fn share_time(
    settings: &Settings,
    schedule: &Schedule,
    sinr: &[f64],
    demands_mbps: Option<&[f64]>,
) -> Result<Vec<f64>> {
    let demands = demands(settings, sinr.len(), demands_mbps)?;
    Ok(shares_of_time(settings.power.method, schedule, sinr, &demands))
}
