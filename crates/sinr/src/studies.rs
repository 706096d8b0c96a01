//! What each user gets, in each of the four studies.

use std::ops::Range;

use haps_duality::Mixed;
use haps_gain::Targets;
use haps_tables::{Loads, Points, Rates};
use rayon::prelude::*;

use crate::coupling::directed;
use crate::lone::Lone;
use crate::sweep::{Heard, sweep};
use crate::{Design, OnAir, Solution};

/// `time(beam)` is the share of time for which a user of that beam is served.
fn rates(heard: &Targets, beam: Vec<usize>, sinr: Vec<f64>, time: impl Fn(usize) -> f64) -> Rates {
    let bandwidth_hz = heard.settings.link.bandwidth_hz();
    let spectral_efficiency: Vec<f64> =
        sinr.iter().map(|&sinr| heard.settings.efficiency(sinr)).collect();
    let rate_bps = spectral_efficiency
        .iter()
        .zip(&beam)
        .map(|(efficiency, &beam)| bandwidth_hz * efficiency * time(beam))
        .collect();
    Rates { beam, sinr, spectral_efficiency, rate_bps }
}

/// Each point on its own beam, with no other on.
pub(crate) fn coverage(
    aimed: &Targets,
    heard: &Targets,
    users: Range<usize>,
    design: Design,
) -> Rates {
    let (solution, mut lone) = (design.solution, Lone::new(aimed, heard, design.amplitude, true));
    let sinr = users.clone().map(|user| {
        let row = user - solution.first_beam;
        lone.sinr(user, &solution.selection, row, solution.power.power_w[row])
    });
    rates(heard, users.clone().collect(), sinr.collect(), |_| 1.0)
}

/// Each point on the best single beam, ties to the lowest.
pub(crate) fn footprint(heard: &Targets, users: Range<usize>, all: &OnAir) -> Rates {
    let results =
        sweep(heard, &users.collect::<Vec<_>>(), all, true, &|_, reception, arrivals, lane| {
            let (mut best, mut most_w) = (Heard::default(), 0.0);
            for (beam, (arrival, &power_w)) in arrivals.iter().zip(&all.power_w).enumerate() {
                let sinr =
                    reception.lone_sinr(arrival.coherent[lane], arrival.incoherent[lane], power_w);
                most_w = (power_w * arrival.incoherent[lane]).max(most_w);
                if sinr > best.sinr {
                    (best.beam, best.sinr) = (beam, sinr);
                }
            }
            Heard { exposure: most_w / reception.noise_w, ..best }
        });
    let (beam, sinr) = results.iter().map(|result| (all.beams[result.beam], result.sinr)).unzip();
    rates(heard, beam, sinr, |_| 1.0)
}

/// The nearest of `centres` to each user, ties to the lowest.
pub(crate) fn nearest(users: &Points, centres: &Points) -> Vec<usize> {
    let of = |user: usize| {
        let ([x, y], mut best) = (users.xy(user), (f64::INFINITY, 0));
        for (beam, (cx, cy)) in centres.x_m.iter().zip(&centres.y_m).enumerate() {
            let squared = (x - cx).powi(2) + (y - cy).powi(2);
            if squared < best.0 {
                best = (squared, beam);
            }
        }
        best.1
    };
    (0..users.len()).into_par_iter().with_min_len(1024).map(of).collect()
}

/// Every user of a drop, with all the beams of its slot on: `multi-user` and `cells`.
pub(crate) fn together(
    aimed: &Targets,
    heard: &Targets,
    solution: &Solution,
    slots: &[OnAir],
) -> Rates {
    let (users, own_beams) = (heard.points.len(), heard.settings.study.aims_at_users());
    let serving =
        if own_beams { (0..users).collect() } else { nearest(heard.points, aimed.points) };
    let mut sharers = vec![0.0; aimed.points.len()];
    serving.iter().for_each(|&beam| sharers[beam] += 1.0);
    let mut sinr = vec![0.0; users];
    for slot in slots {
        let place = |user: usize| slot.beams.binary_search(&serving[user]).ok();
        let members: Vec<usize> = (0..users).filter(|&user| place(user).is_some()).collect();
        let results =
            sweep(heard, &members, slot, !own_beams, &|user, reception, arrivals, lane| {
                let beam = place(user).unwrap_or(0);
                let sinr = reception.sinr(beam, |beam| arrivals[beam].at(lane), &slot.power_w);
                let spread = arrivals.iter().zip(&slot.power_w);
                let spread_w: f64 = spread.map(|(each, power_w)| power_w * each.at(lane).1).sum();
                let signal_w = slot.power_w[beam] * reception.signal * arrivals[beam].at(lane).0;
                // Without a signal there is no rate for an error to move.
                let exposure = if signal_w > 0.0 { spread_w * sinr / signal_w } else { 0.0 };
                Heard { beam, sinr, exposure }
            });
        members.iter().zip(results).for_each(|(&user, result)| sinr[user] = result.sinr);
    }
    rates(heard, serving, sinr, |beam| solution.power.time_share(beam) / sharers[beam])
}

/// The same for `multi-user` by way of each slot's coupling, which the uplink needs and a precoder
/// makes quicker, and the worst loads of the slots.
pub(crate) fn coupled(aimed: &Targets, heard: &Targets, design: Design) -> (Rates, Loads) {
    let (analog, solution, elements) = (design.analog(aimed), design.solution, heard.channel.len());
    let (mut sinr, mut loads) = (vec![0.0; heard.points.len()], Loads::default());
    for members in solution.power.schedule().groups() {
        let power_w: Vec<f64> = members.iter().map(|&beam| solution.power.power_w[beam]).collect();
        let (precoder, mut element_w) = (solution.precoder.as_deref(), vec![0.0; elements]);
        let coupling = if precoder.is_some() {
            let mixed = Mixed::new(heard.channel, &members, &analog, precoder);
            for (element, shares) in mixed.element_shares().filter(|_| !heard.settings.is_uplink())
            {
                element_w[element] = shares.zip(&power_w).map(|(share, watts)| share * watts).sum();
            }
            mixed.couple(heard, &members)
        } else {
            heard.couple(&members, &analog.radiated(&members, None, elements))
        };
        let reached = directed(heard.settings, coupling).sinr(&power_w);
        members.iter().zip(reached).for_each(|(&user, own)| sinr[user] = own);
        loads.absorb(&Loads { beams: solution.beams_on(&members, elements), power_w: element_w });
    }
    (rates(heard, (0..sinr.len()).collect(), sinr, |beam| solution.power.time_share(beam)), loads)
}
