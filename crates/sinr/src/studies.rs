//! What each user gets, in each of the four studies.

use std::ops::Range;

use haps_duality::FieldCache;
use haps_gain::Targets;
use haps_tables::{Assignment, Loads, Rates};

use crate::cells::time_shares;
use crate::lone::Lone;
use crate::radiating::Radiating;
use crate::sweep::{PointSinr, sweep};
use crate::{Design, OnAir, Solution, fleet};

/// `time(row)` is the share of time for which the user of that row is served.
fn rates(actual: &Targets, beam: Vec<usize>, sinr: Vec<f64>, time: impl Fn(usize) -> f64) -> Rates {
    let bandwidth_hz = actual.settings.link.bandwidth_hz();
    let modem = actual.settings.modem();
    let spectral_efficiency: Vec<f64> = sinr.iter().map(|&sinr| modem.efficiency(sinr)).collect();
    let rate_bps = spectral_efficiency
        .iter()
        .enumerate()
        .map(|(row, efficiency)| bandwidth_hz * efficiency * time(row))
        .collect();
    Rates { beam, sinr, spectral_efficiency, rate_bps }
}

/// Each point on its own beam, with no other on.
pub(crate) fn coverage(
    believed: &Targets,
    actual: &Targets,
    users: Range<usize>,
    design: Design,
) -> Rates {
    let (solution, mut lone) =
        (design.solution, Lone::new(believed, actual, design.amplitude, true));
    let sinr = users.clone().map(|user| {
        let row = user - solution.first_beam;
        lone.sinr(user, &solution.selection, row, solution.power.power_w[row])
    });
    rates(actual, users.clone().collect(), sinr.collect(), |_| 1.0)
}

/// Each point on the best single beam, ties to the lowest.
pub(crate) fn footprint(actual: &Targets, users: Range<usize>, all: &OnAir) -> Rates {
    let results =
        sweep(actual, &users.collect::<Vec<_>>(), all, &|_, reception, arrivals, lane| {
            let (mut best, mut most_w) = (PointSinr::default(), 0.0);
            for (beam, (arrival, &power_w)) in arrivals.iter().zip(&all.power_w).enumerate() {
                let sinr =
                    reception.lone_sinr(arrival.coherent[lane], arrival.incoherent[lane], power_w);
                most_w = (power_w * arrival.incoherent[lane]).max(most_w);
                if sinr > best.sinr {
                    (best.beam, best.sinr) = (beam, sinr);
                }
            }
            PointSinr { exposure: most_w / reception.noise_w, ..best }
        });
    let (beam, sinr) = results.iter().map(|result| (all.beams[result.beam], result.sinr)).unzip();
    rates(actual, beam, sinr, |_| 1.0)
}

/// What all the users of a drop get from beams that share the power, and the worst loads of the slots.
pub(crate) fn shared(believed: &Targets, actual: &Targets, design: Design) -> (Rates, Loads) {
    if actual.settings.study.aims_at_users() {
        return multi_user(believed, actual, design);
    }
    let (slots, assignment) = (design.on_air(believed), design.assignment(believed, actual));
    let loads =
        design.solution.worst_loads(actual.settings, &slots, &assignment, actual.channel.len());
    (cells(actual, &assignment, design.solution, &slots), loads)
}

/// Users who share their beams, each with all the beams of its slot on: `cells` and `pattern`.
fn cells(actual: &Targets, assignment: &Assignment, solution: &Solution, slots: &[OnAir]) -> Rates {
    let users = actual.points.len();
    let serving: Vec<usize> = (0..users).map(|user| assignment.beam_of(user)).collect();
    let mut sinr = vec![0.0; users];
    for slot in slots {
        let place = |user: usize| slot.beams.binary_search(&serving[user]).ok();
        let members: Vec<usize> = (0..users).filter(|&user| place(user).is_some()).collect();
        // The sweep in single precision knows the beams of one array only.
        if actual.channel.is_fleet() {
            let parts = fleet::received(actual, assignment, slot, &members);
            for (&user, [signal, interference]) in members.iter().zip(parts) {
                sinr[user] = haps_tables::sinr(signal, [interference].into_iter(), 1.0);
            }
            continue;
        }
        let results = sweep(actual, &members, slot, &|user, reception, arrivals, lane| {
            let beam = place(user).unwrap_or(0);
            let sinr = reception.sinr(beam, |beam| arrivals[beam].at(lane), &slot.power_w);
            let spread = arrivals.iter().zip(&slot.power_w);
            let spread_w: f64 = spread.map(|(each, power_w)| power_w * each.at(lane).1).sum();
            let signal_w = slot.power_w[beam] * reception.signal * arrivals[beam].at(lane).0;
            // Without a signal there is no rate for an error to move.
            let exposure = if signal_w > 0.0 { spread_w * sinr / signal_w } else { 0.0 };
            PointSinr { beam, sinr, exposure }
        });
        members.iter().zip(results).for_each(|(&user, result)| sinr[user] = result.sinr);
    }
    let modem = actual.settings.modem();
    let efficiency: Vec<f64> = sinr.iter().map(|&sinr| modem.efficiency(sinr)).collect();
    let shares = time_shares(actual, assignment, &solution.power, &efficiency);
    rates(actual, serving, sinr, |user| shares[user])
}

/// Users who each have a beam, by way of each slot's coupling; and the worst loads of the slots.
fn multi_user(believed: &Targets, actual: &Targets, design: Design) -> (Rates, Loads) {
    let (analog, solution, elements) =
        (design.analog(believed), design.solution, actual.channel.len());
    let mut sinr = vec![0.0; actual.points.len()];
    let mut loads = Loads { beams: vec![0.0; elements], power_w: vec![0.0; elements] };
    let (precoder, assignment) =
        (solution.precoder.as_deref(), design.assignment(believed, actual));
    let all_w = &solution.power.power_w;
    let powers_w =
        |beams: &[usize]| -> Vec<f64> { beams.iter().map(|&beam| all_w[beam]).collect() };
    let mut radiate = |beams: &[usize]| {
        let radiating = Radiating::new(actual, beams, &analog, precoder);
        let power_w = match actual.settings.is_uplink() {
            true => vec![0.0; elements],
            false => radiating.element_powers_w(&powers_w(beams), elements),
        };
        loads
            .absorb(&Loads { beams: solution.beams_on(actual.settings, beams, elements), power_w });
        radiating
    };
    for members in assignment.schedule().groups() {
        let coupling = match design.coupling {
            Some(known) => {
                for (_, places) in assignment.by_platform(&members) {
                    radiate(&places.iter().map(|&place| members[place]).collect::<Vec<_>>());
                }
                known.among(&members)
            }
            None => {
                fleet::couple(actual, &assignment, &members, &mut radiate, &FieldCache::default())
            }
        };
        members
            .iter()
            .zip(coupling.sinr(&powers_w(&members)))
            .for_each(|(&user, own)| sinr[user] = own);
    }
    (rates(actual, (0..sinr.len()).collect(), sinr, |beam| solution.power.time_share(beam)), loads)
}
