//! Analog beams made for the precoder, and not each for its own user.
//!
//! At fixed uplink powers, user k's best filter leaves the mean square error
//! e_k = 1 − g_k R⁻¹ g_kᴴ, where G holds the fields as the array hears them and
//! R = Wᴴ diag(floor) W + Gᴴ G. A round lowers Σ μ_k ln(e_k / (1 − e_k)), which is −Σ μ_k ln SINR_k,
//! and then balances the powers again. With μ_k in proportion to user k's downlink power times its
//! uplink signal, that sum falls to first order as the logarithm of the max-min SINR rises.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_numerics::{Interference, normalise};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Uplink;
use crate::descent::{Slope, descend};
use crate::problem::{Interferers, Problem, UserChannels};
use crate::sparse::{Lists, Strips, product};

const STEPS: usize = 9;
/// A round trades elements this many times, each time up to this share of a beam's.
const TRADES: usize = 2;
const TRADED_SHARE: f64 = 0.05;
/// The share of a weight's own curvature that the precoder leaves, by adapting to it. From 0.3 to 1
/// the sum rate changes by 1%.
const STIFFNESS: f64 = 0.3;

/// The balanced uplink of some analog beams.
struct Balance {
    uplink: Uplink,
    /// μ.
    emphasis: Vec<f64>,
}

/// The objective at some analog beams W. Its gradient in conj(W) is
/// diag(floor) W `spread` + steeringᴴ `pull`.
struct Objective<'a> {
    problem: Problem<'a>,
    value: f64,
    spread: Mat<Complex64>,
    pull: Mat<Complex64>,
}

/// Improves analog beams, a round at a time.
pub struct Tuner<'a> {
    channels: UserChannels<'a>,
    members: &'a [usize],
    /// Every weight has size 1.
    beams: Lists,
    balance: Balance,
}

impl<'a> Tuner<'a> {
    /// Starts from `weights`, which has the analog beam of each of `members`. `None` if the
    /// precoder cannot serve them all.
    pub fn new(targets: &'a Targets<'a>, members: &'a [usize], weights: &Weights) -> Option<Self> {
        let elements: Vec<u32> = (0..targets.channel.len() as u32).collect();
        let channels = UserChannels::new(targets, members, &elements);
        let beams = weights.0.map(|&(m, weight)| (m, weight / weight.norm()));
        let rough = balance(&channels, &beams, &channels.equal_prices(budget_w(&channels)))?;
        let balance = balance(&channels, &beams, &rough.uplink.prices)?;
        Some(Self { channels, members, beams, balance })
    }

    /// The least SINR that the beams reach under max-min precoding, or a little less.
    pub fn sinr(&self) -> f64 {
        self.balance.uplink.sinr
    }

    /// Each beam's elements, with their phases in radians.
    pub fn beams(&self) -> Vec<Vec<(u32, f64)>> {
        self.beams
            .iter()
            .map(|taps| taps.iter().map(|(m, weight)| (*m, weight.arg())).collect())
            .collect()
    }

    /// Tunes the phases, and balances the powers again. `None` if the equations became singular.
    pub fn tune_phases(&mut self) -> Option<()> {
        let interferers = self.channels.interferers(&self.balance.uplink.prices);
        let mut phases: Vec<f64> = self.beams.values().iter().map(|tap| tap.1.arg()).collect();
        descend(&mut phases, STEPS, |phases| self.slope(&self.with_phases(phases), &interferers));
        self.beams = self.with_phases(&phases);
        self.balance = balance(&self.channels, &self.beams, &self.balance.uplink.prices)?;
        Some(())
    }

    /// Lets each beam give up its least useful elements for the most promising. `room` has the
    /// number of further beams that each element may carry, and is kept true.
    pub fn trade_elements(&mut self, room: &mut [usize]) -> Option<()> {
        let (targets, interferers) =
            (self.channels.targets, self.channels.interferers(&self.balance.uplink.prices));
        let rows: Vec<_> = self.members.par_iter().map(|&point| targets.steering(point)).collect();
        let listening = Mat::from_fn(room.len(), rows.len(), |m, user| rows[user][m].conj());
        for _ in 0..TRADES {
            let Objective { problem, spread, pull, .. } =
                self.objective(&self.beams, &interferers)?;
            let (beams, simd) = (spread.ncols(), targets.channel.simd);
            let own =
                Strips::new(beams, beams, simd, |i, j| spread[(i, j)]).combine(&problem.by_element);
            let others = product(listening.as_ref(), pull.as_ref());
            let mut traded = Lists::default();
            for (beam, taps) in self.beams.iter().enumerate() {
                let offer = |m: usize| Offer {
                    gradient: interferers.floor[m] * own[(beam, m)] + others[(m, beam)],
                    curvature: STIFFNESS * interferers.floor[m] * spread[(beam, beam)].re,
                };
                let offers: Vec<Offer> = (0..room.len()).map(offer).collect();
                traded.push(trade(taps, &offers, &targets.channel.working, room));
            }
            self.beams = traded;
        }
        Some(())
    }

    fn with_phases(&self, phases: &[f64]) -> Lists {
        let mut phases = phases.iter();
        self.beams
            .map(|&(m, weight)| (m, phases.next().map_or(weight, |&phase| Complex64::cis(phase))))
    }

    fn objective(&self, beams: &Lists, interferers: &Interferers) -> Option<Objective<'_>> {
        let problem = Problem::new(&self.channels, beams);
        let (heard, mut filters, users) =
            (problem.received_fields(interferers), problem.filters(interferers)?, beams.len());
        let (mut value, mut weights) = (0.0, Vec::new());
        for (user, emphasis) in self.balance.emphasis.iter().enumerate() {
            filters
                .col_as_slice_mut(user)
                .iter_mut()
                .for_each(|share| *share *= interferers.direct[user]);
            let caught = (heard.row(user) * filters.col(user)).re;
            value += emphasis * ((1.0 - caught) / caught).ln();
            weights.push(emphasis / (caught * (1.0 - caught)));
        }
        let weighted =
            Mat::from_fn(users, users, |user, beam| filters[(beam, user)].conj() * weights[user]);
        let spread = product(filters.as_ref(), weighted.as_ref());
        let echo = product(heard.as_ref(), spread.as_ref());
        let pull = Mat::from_fn(users, users, |user, beam| {
            (echo[(user, beam)] - weighted[(user, beam)]) * interferers.direct[user]
        });
        value.is_finite().then_some(Objective { problem, value, spread, pull })
    }

    /// The objective, and its derivative in each phase.
    fn slope(&self, beams: &Lists, interferers: &Interferers) -> Option<Slope> {
        let Objective { problem, value, spread, pull } = self.objective(beams, interferers)?;
        let of_beam = |beam: usize| {
            let column = spread.col_as_slice(beam);
            let own = |&(m, _): &(u32, Complex64)| {
                let sharers = problem.by_element[m as usize].iter();
                interferers.floor[m as usize]
                    * sharers
                        .map(|&(other, weight)| weight * column[other as usize])
                        .sum::<Complex64>()
            };
            beams[beam].iter().map(own).collect::<Vec<_>>()
        };
        let own = (0..beams.len()).into_par_iter().map(of_beam).collect::<Vec<_>>().concat();
        let others = self.channels.steering.project(beams, pull.as_ref());
        let parts = beams.values().iter().zip(own).zip(others);
        let gradient =
            parts.map(|(((_, weight), own), others)| 2.0 * (weight.conj() * (own + others)).im);
        Some(Slope { value, gradient: gradient.collect() })
    }
}

fn budget_w(channels: &UserChannels) -> f64 {
    channels.targets.settings.total_power_w(channels.receptions.len())
}

/// The uplink that the best filters at `prices` reach, once it is balanced.
fn balance(channels: &UserChannels, beams: &Lists, prices: &[f64]) -> Option<Balance> {
    let problem = Problem::new(channels, beams);
    let coupling = problem.radiate(&mut problem.filters(&channels.interferers(prices))?);
    let uplink = Uplink::balance(&coupling, budget_w(channels))?;
    let downlink = Interference::new(
        &coupling.signal,
        coupling.coupling.values(),
        &coupling.noise_w,
        budget_w(channels),
    );
    let shares = downlink.perron_shares()?;
    let emphasis = (0..shares.len()).map(|k| shares[k] * uplink.prices[k] * coupling.signal[k]);
    Some(Balance { emphasis: normalise(emphasis.collect()), uplink })
}

/// How the objective changes with one beam's weight w on one element: by
/// 2 Re(conj(Δw) gradient) + curvature |Δw|².
struct Offer {
    gradient: Complex64,
    curvature: f64,
}

/// One beam's `taps`, after the trades that promise to lower the objective.
fn trade(
    taps: &[(u32, Complex64)],
    offers: &[Offer],
    working: &[f64],
    room: &mut [usize],
) -> Vec<(u32, Complex64)> {
    let mut is_free: Vec<bool> =
        room.iter().zip(working).map(|(&room, &works)| room > 0 && works > 0.0).collect();
    let mut leaving = Vec::new();
    for (place, &(m, weight)) in taps.iter().enumerate() {
        let offer = &offers[m as usize];
        is_free[m as usize] = false;
        leaving.push((offer.curvature - 2.0 * (weight.conj() * offer.gradient).re, place));
    }
    let free = offers.iter().enumerate().filter(|(m, _)| is_free[*m]);
    let joining =
        free.map(|(m, offer)| (offer.curvature - 2.0 * offer.gradient.norm_sqr().sqrt(), m));
    let most = (TRADED_SHARE * taps.len() as f64).ceil() as usize;
    let mut taps = taps.to_vec();
    for ((loss, place), (gain, m)) in
        lowest(leaving, most).into_iter().zip(lowest(joining.collect(), most))
    {
        if loss + gain < 0.0 && offers[m].gradient != Complex64::ZERO {
            room[taps[place].0 as usize] += 1;
            room[m] -= 1;
            taps[place] = (m as u32, -offers[m].gradient / offers[m].gradient.norm());
        }
    }
    taps
}

/// The `count` least of `changes`, rising.
fn lowest(mut changes: Vec<(f64, usize)>, count: usize) -> Vec<(f64, usize)> {
    let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
    if count < changes.len() {
        changes.select_nth_unstable_by(count, order);
        changes.truncate(count);
    }
    changes.sort_unstable_by(order);
    changes
}

#[cfg(test)]
mod tests {
    use haps_gain::Channel;
    use haps_scenario::Settings;
    use haps_tables::{Elements, Points};

    use super::*;

    #[test]
    fn the_gradient_is_the_objectives_own() {
        let settings = Settings::with(&["sinr.model=ricean", "element.beamwidth_deg=70"]).unwrap();
        let mut elements = Elements::default();
        (0..12)
            .map(f64::from)
            .for_each(|m| elements.push([0.1 * m, 0.3 * m.sin(), 0.0], [0.0, 0.0, -1.0]));
        let channel = Channel::believed(&settings, elements, None).unwrap();
        let points = Points::at(vec![0.0, 9e3, -2e4], vec![4e3, -7e3, 1e4]);
        let (targets, mut weights) =
            (Targets::users(&settings, &channel, 0, &points), Weights::default());
        for beam in 0..3 {
            let chosen: Vec<u32> = (2 * beam as u32..).take(7).collect();
            weights.push_analog(&chosen, &targets.matched_phases(beam, &chosen));
        }
        let tuner = Tuner::new(&targets, &[0, 1, 2], &weights).unwrap();
        let interferers = tuner.channels.interferers(&tuner.balance.uplink.prices);
        let phases: Vec<f64> = tuner.beams().concat().iter().map(|tap| tap.1).collect();
        let at = |tap: usize, step: f64| {
            let mut moved = phases.clone();
            moved[tap] += step;
            tuner.slope(&tuner.with_phases(&moved), &interferers).unwrap()
        };
        let gradient = at(0, 0.0).gradient;
        assert!(gradient.iter().any(|part| part.abs() > 1e-3));
        for (tap, derivative) in gradient.into_iter().enumerate() {
            let measured = (at(tap, 1e-4).value - at(tap, -1e-4).value) / 2e-4;
            assert!((derivative - measured).abs() < 1e-6, "{tap}: {derivative} against {measured}");
        }
    }
}
