//! Powers that follow the beams' loads, so that the most people reach a target.
//!
//! A place with n active users needs n × target / rate of its beam's time. Each beam gets a price μ for
//! its time, which rises steeply as the time runs out, and takes the places whose people are worth their
//! time at that price. The prices say what a watt of each beam gains at its own places and costs at all
//! the others, and each power moves toward where the two are equal. Every round is scored by the rule
//! that the rate stage applies, and the best round is kept. The first is that of equal powers.

use haps_numerics::{Simd, inner_in_lanes};
use haps_scenario::settings::{PowerMethod, ScheduleMethod};
use haps_scenario::{Modem, Settings};
use haps_source::Result;
use haps_tables::{
    Allocation, Assignment, Claim, Coupling, Limits, Power, Ragged, Schedule, serve_cheapest_first,
};
use rayon::prelude::*;

use crate::rows::Rows;

const ROUNDS: usize = 200;
/// The price of a beam's time grows with this power of its load, from the first round to the last.
const STEEPNESS: [f64; 2] = [4.0, 40.0];
/// A place's chance of being served falls with this power of its cost.
const SHARPNESS: i32 = 8;

/// The places of one drop, and what each gets from each beam.
pub struct Cells<'a> {
    /// The case's settings, with the target and the budget.
    pub settings: &'a Settings,
    /// Each place's beam, and each beam's platform and slot.
    pub assignment: &'a Assignment,
    /// For one watt, over the noise: the signal of each place's own beam, and every beam's interference.
    pub signal: &'a [f64],
    /// For one watt, over the noise: the interference of each beam, in a row for each place.
    pub interference: &'a Ragged<f32>,
    /// The active users and the people of each place, where those are not one.
    pub active: Option<&'a [f64]>,
    /// The people of each place, where those are not one.
    pub people: Option<&'a [f64]>,
}

/// The powers and each beam's share of time.
#[derive(Clone)]
struct Trial {
    power_w: Vec<f64>,
    time: Vec<f64>,
}

/// How the places of one beam fare under a trial.
struct Outcome {
    /// The people who are served, and the least multiple of the target that they get.
    score: (f64, f64),
    /// The people that are gained for a rise of 1 in the logarithm of the beam's power, and of its time.
    gain: f64,
    of_time: f64,
    /// The people that a watt of each beam costs here.
    harm: Vec<f64>,
}

struct Search<'a> {
    cells: &'a Cells<'a>,
    by_beam: Vec<Vec<usize>>,
    /// The beams with users in each slot, and the rows that they must keep.
    slots: Vec<(Vec<usize>, Rows)>,
    modem: Modem,
    /// The target in bit/s/Hz.
    target: f64,
}

impl Cells<'_> {
    /// The powers that keep `limits`. `coupling` is that at the beams' targets, for the planned SINRs.
    pub fn allocate(&self, coupling: &Coupling, limits: &Limits) -> Result<Allocation> {
        let search = Search::new(self, limits)?;
        let power = |trial: Trial| {
            let turns = self.assignment.turns().map(|slots| (slots.clone(), trial.time));
            Power { sinr: Some(coupling.sinr(&trial.power_w)), power_w: trial.power_w, turns }
        };
        let kept = search.run();
        let binding =
            (self.settings.has_limits() || !limits.is_empty()).then(|| search.binding(&kept));
        let mut allocation = Allocation::from(power(kept));
        if binding.is_some() {
            let unlimited = power(Search::new(self, &Limits::default())?.run());
            (allocation.limit, allocation.sinr_unlimited) = (binding, unlimited.sinr.clone());
            allocation.unlimited = Some(unlimited);
        }
        Ok(allocation)
    }

    fn active_at(&self, place: usize) -> f64 {
        self.active.map_or(1.0, |all| all[place])
    }

    fn people_at(&self, place: usize) -> f64 {
        self.people.map_or(1.0, |all| all[place])
    }
}

/// The sum of the people who are served, and the least of their multiples of the target.
fn total(scores: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    scores.fold((0.0, f64::INFINITY), |all, own| (all.0 + own.0, all.1.min(own.1)))
}

impl<'a> Search<'a> {
    fn new(cells: &'a Cells<'a>, limits: &Limits) -> Result<Self> {
        let (settings, assignment) = (cells.settings, cells.assignment);
        let mut by_beam = assignment.users_by_beam(cells.signal.len());
        by_beam.iter_mut().for_each(|own| {
            own.retain(|&place| cells.signal[place] > 0.0 && cells.active_at(place) > 0.0)
        });
        let mut slots = Vec::new();
        for mut beams in assignment.schedule().groups() {
            beams.retain(|&beam| !by_beam[beam].is_empty());
            let mut rows = Rows::default();
            for (platform, own) in assignment.by_platform(&beams) {
                let budget_w = settings.total_power_w(own.len());
                let weights = beams
                    .iter()
                    .map(|&beam| f64::from(assignment.platforms()[beam] == platform) / budget_w);
                rows.push(format!("the budget of platform {platform}"), weights);
            }
            rows.extend(limits, &beams)?;
            slots.extend((!beams.is_empty()).then_some((beams, rows)));
        }
        let target = settings.target_mbps().unwrap_or(1.0) / settings.link.bandwidth_mhz;
        Ok(Self { cells, by_beam, slots, modem: settings.modem(), target })
    }

    /// The name of the fullest row in each beam's slot.
    fn binding(&self, trial: &Trial) -> Vec<String> {
        let mut names = vec![String::new(); trial.power_w.len()];
        for (beams, rows) in &self.slots {
            let own_w: Vec<f64> = beams.iter().map(|&beam| trial.power_w[beam]).collect();
            beams
                .iter()
                .for_each(|&beam| names[beam].clone_from(&rows.names[rows.fullest(&own_w).0]));
        }
        names
    }

    /// Lowers each platform's powers until every row holds.
    fn keep_rows(&self, power_w: &mut [f64]) {
        for (beams, rows) in &self.slots {
            let own_w = beams.iter().map(|&beam| power_w[beam]).collect();
            let platform: Vec<usize> =
                beams.iter().map(|&beam| self.cells.assignment.platforms()[beam]).collect();
            beams
                .iter()
                .zip(rows.scale_down_each(own_w, &platform))
                .for_each(|(&beam, watts)| power_w[beam] = watts);
        }
    }

    fn start(&self) -> Trial {
        let (settings, beams) = (self.cells.settings, self.by_beam.len());
        let mut trial = Trial { power_w: vec![0.0; beams], time: vec![0.0; beams] };
        let turns = match settings.schedule.method {
            ScheduleMethod::Reuse => settings.schedule.reuse.max(self.slots.len()),
            ScheduleMethod::Fewest | ScheduleMethod::Best => self.slots.len(),
        };
        for (beams, _) in &self.slots {
            for (_, own) in self.cells.assignment.by_platform(beams) {
                let each_w = settings.total_power_w(own.len()) / own.len() as f64;
                own.iter().for_each(|&place| trial.power_w[beams[place]] = each_w);
            }
            self.give_time(&mut trial, beams[0], (turns as f64).recip());
        }
        self.keep_rows(&mut trial.power_w);
        trial
    }

    /// Sets the share of time of the slot of `beam`.
    fn give_time(&self, trial: &mut Trial, beam: usize, share: f64) {
        let Schedule { slot } = self.cells.assignment.schedule();
        (0..slot.len())
            .filter(|&other| slot[other] == slot[beam])
            .for_each(|other| trial.time[other] = share);
    }

    /// The people whom a beam serves, and the least multiple of the target that they get. `sinr` is its places'.
    fn score(&self, beam: usize, time: f64, sinr: &[f64]) -> (f64, f64) {
        let own = &self.by_beam[beam];
        // The rate stage works in another precision, so a place must be served with a margin.
        let claim = |(&place, &sinr): (&usize, &f64)| Claim {
            ratio: self.modem.efficiency(sinr) * time / self.target * (1.0 - 1e-4),
            active_users: self.cells.active_at(place),
        };
        let ratios = serve_cheapest_first(&own.iter().zip(sinr).map(claim).collect::<Vec<_>>());
        let served = own.iter().zip(ratios).filter(|served| served.1 > 0.0);
        total(served.map(|(&place, ratio)| (self.cells.people_at(place), ratio)))
    }

    /// The people that a beam gains for a rise of 1 in the logarithm of each of its places' rates.
    fn worth_of_rates(&self, beam: usize, time: f64, sinr: &[f64], steepness: f64) -> Vec<f64> {
        let (own, modem) = (&self.by_beam[beam], self.modem.without_floor());
        let ratio = |&sinr: &f64| (modem.efficiency(sinr) * time / self.target).max(1e-9);
        let ratios: Vec<f64> = sinr.iter().map(ratio).collect();
        let people: Vec<f64> = own.iter().map(|&place| self.cells.people_at(place)).collect();
        let needs: Vec<f64> = own
            .iter()
            .zip(&ratios)
            .map(|(&place, ratio)| self.cells.active_at(place) / ratio)
            .collect();
        let odds = |cost: f64| (1.0 + cost.powi(SHARPNESS)).recip();
        let each = |value: &dyn Fn(usize) -> f64| (0..own.len()).map(value).collect::<Vec<_>>();
        let costs = each(&|at| (needs[at] / people[at].max(1e-300)).min(f64::MAX));
        let alone = each(&|at| odds(0.85 / ratios[at]));
        let (usual, mut low, mut high) = (people.iter().sum::<f64>(), -200.0, 20.0);
        let mut chances = vec![0.0; own.len()];
        let mut load_at = |price: f64| {
            Simd::chosen().run(
                #[inline(always)]
                || {
                    for (chance, (cost, alone)) in chances.iter_mut().zip(costs.iter().zip(&alone))
                    {
                        *chance = odds(price * cost) * alone;
                    }
                    haps_numerics::inner(&chances, &needs)
                },
            )
        };
        for _ in 0..18 {
            let log_price = f64::midpoint(low, high);
            let load = load_at(usual * log_price.exp());
            *(if steepness * load.ln() > log_price { &mut low } else { &mut high }) = log_price;
        }
        let price = usual * high.exp();
        each(&|at| {
            // A place at the edge of what one user can get alone gains all its people at once.
            let at_edge = f64::from(SHARPNESS) * (1.0 - alone[at]) * people[at];
            odds(price * costs[at]) * alone[at] * (price * needs[at] + at_edge)
        })
    }

    /// `power_w` is the trial's, in the precision of the interference. A beam's rows of that are read twice
    /// in a row, while they are in the processor's cache.
    fn outcome(&self, beam: usize, trial: &Trial, power_w: &[f32], steepness: f64) -> Outcome {
        let (own, cells, time) = (&self.by_beam[beam], self.cells, trial.time[beam]);
        let mut unwanted = vec![1.0; own.len()];
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (sum, &place) in unwanted.iter_mut().zip(own) {
                    *sum +=
                        f64::from(inner_in_lanes::<f32, 16>(&cells.interference[place], power_w));
                }
            },
        );
        let signal = |&place: &usize| trial.power_w[beam] * cells.signal[place];
        let sinr: Vec<f64> = own.iter().zip(&unwanted).map(|(at, sum)| signal(at) / sum).collect();
        let worth = self.worth_of_rates(beam, time, &sinr, steepness);
        let slope = |(worth, sinr): (&f64, &f64)| match sinr.max(1e-12) {
            sinr if sinr < self.modem.cap() => worth * sinr / ((1.0 + sinr) * sinr.ln_1p()),
            _ => 0.0,
        };
        let slopes: Vec<f64> = worth.iter().zip(&sinr).map(slope).collect();
        let mut harm = vec![0.0; power_w.len()];
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (&place, (slope, unwanted)) in own.iter().zip(slopes.iter().zip(&unwanted)) {
                    let price = slope / unwanted;
                    for (sum, &leak) in harm.iter_mut().zip(&cells.interference[place]) {
                        *sum += price * f64::from(leak);
                    }
                }
            },
        );
        let (gain, of_time) = (slopes.iter().sum(), worth.iter().sum());
        Outcome { score: self.score(beam, time, &sinr), gain, of_time, harm }
    }

    /// Moves the powers and the shares of time, by a `stride` from 0 to 1.
    fn improve(&self, trial: &mut Trial, outcomes: &[Outcome], steepness: f64, stride: f64) {
        let settings = self.cells.settings;
        let (gain, of_time): (Vec<f64>, Vec<f64>) =
            outcomes.iter().map(|own| (own.gain, own.of_time)).unzip();
        let mut harm = vec![0.0; outcomes.len()];
        for own in outcomes {
            harm.iter_mut().zip(&own.harm).for_each(|(sum, harm)| *sum += harm);
        }
        let factor = |gain: f64, cost: f64| {
            ((gain + 1e-200) / (cost + 1e-200)).powf(2.0 / steepness).clamp(0.7, 1.4).powf(stride)
        };
        if !matches!(settings.power.method, PowerMethod::Equal | PowerMethod::Fixed) {
            for (beams, _) in &self.slots {
                for (_, own) in self.cells.assignment.by_platform(beams) {
                    let own: Vec<usize> = own.iter().map(|&place| beams[place]).collect();
                    let surplus: f64 =
                        own.iter().map(|&beam| gain[beam] - harm[beam] * trial.power_w[beam]).sum();
                    let total_w: f64 = own.iter().map(|&beam| trial.power_w[beam]).sum();
                    // The price of a watt. The small rise lets a platform grow back into its budget.
                    let price = surplus.max(0.0) / total_w;
                    for beam in own {
                        let watts = &mut trial.power_w[beam];
                        *watts =
                            (*watts * 1.01 * factor(gain[beam], (harm[beam] + price) * *watts))
                                .max(1e-9 * total_w);
                    }
                }
            }
            self.keep_rows(&mut trial.power_w);
        }
        if settings.schedule.method != ScheduleMethod::Reuse && self.slots.len() > 1 {
            let worth = |beams: &[usize]| beams.iter().map(|&beam| of_time[beam]).sum::<f64>();
            let total: f64 = of_time.iter().sum();
            let moved = |(beams, _): &(Vec<usize>, Rows)| {
                let time = trial.time[beams[0]];
                time * factor(worth(beams), total * time).powf(0.25)
            };
            let times = haps_numerics::normalise(self.slots.iter().map(moved).collect());
            self.slots
                .iter()
                .zip(times)
                .for_each(|((beams, _), time)| self.give_time(trial, beams[0], time));
        }
    }

    fn run(&self) -> Trial {
        let mut trial = self.start();
        let mut best = ((f64::MIN, 0.0), trial.clone());
        let is_fixed =
            matches!(self.cells.settings.power.method, PowerMethod::Equal | PowerMethod::Fixed);
        for round in 0..if is_fixed && self.slots.len() < 2 { 0 } else { ROUNDS } {
            let done = round as f64 / ROUNDS as f64;
            let steepness = STEEPNESS[0] * (STEEPNESS[1] / STEEPNESS[0]).powf(done);
            let power_w: Vec<f32> = trial.power_w.iter().map(|&watts| watts as f32).collect();
            let beams = (0..power_w.len()).into_par_iter().with_min_len(8);
            let outcomes: Vec<Outcome> =
                beams.map(|beam| self.outcome(beam, &trial, &power_w, steepness)).collect();
            let score = total(outcomes.iter().map(|own| own.score));
            if score > best.0 {
                best = (score, trial.clone());
            }
            self.improve(&mut trial, &outcomes, steepness, 1.0 - 0.7 * done);
        }
        best.1
    }
}
