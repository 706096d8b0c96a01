//! Where a fleet's platforms should fly.
//!
//! A fleet is scored on a sample of the people, other than the users who are then served: by those whose links
//! through the terrain reach the targets and fit in a platform's time. Platforms are chosen from a grid of
//! positions and the centres of groups of people, swapped while that helps, and then moved in ever smaller steps.

use std::f64::consts::FRAC_PI_4;

use haps_gain::{Channel, Ray, Targets};
use haps_numerics::extremes;
use haps_pipeline::Prepared;
use haps_scenario::Settings;
use haps_source::{Error, Result};
use haps_tables::{Points, Pose};
use rayon::prelude::*;

const SAMPLE: usize = 500;
const GRID_SIDE: usize = 11;
/// Platforms stay this far apart, and a grid is wide enough for that.
const LEAST_GAP_M: f64 = 2000.0;
/// How often the step is halved when platforms move off the grid's positions.
const HALVINGS: i32 = 3;
/// About so many beams of a platform are on at once in a full slot.
const BEAMS_AT_ONCE: f64 = 64.0;
/// The share of those beams whose scattered power reaches a user as its own does.
const OVERLAP: f64 = 0.5;
/// The part of a served person's score that follows the quality of its link. The model of the time that a
/// platform has is rough, and a better link is the likelier to fit.
const QUALITY_WEIGHT: f64 = 0.5;

/// A position, and for each person the spectral efficiency from there in a full slot; `None` where the link
/// misses a target even alone.
#[derive(Clone)]
struct Candidate {
    at_m: [f64; 2],
    efficiency: Vec<Option<f64>>,
}

/// The users' demand for time, by which a fleet is scored.
#[derive(Clone, Copy)]
struct Demand {
    /// The share of a platform's time that one person of the sample takes at 1 bit/s/Hz.
    time: f64,
    /// The spectral efficiency above which a better link adds nothing to the score.
    ample: f64,
}

pub(crate) struct Placer<'a> {
    prepared: &'a Prepared,
    uplink: Option<Settings>,
    channel: Channel,
    people: Points,
    /// A beam's |F|² and Q at its own user, for each degree from nadir.
    beam_gains: Vec<[f64; 2]>,
    demand: Demand,
    grid_step_m: f64,
    grid: Vec<Candidate>,
}

impl Demand {
    /// The summed score of the people who fit, when the best links are served first and each platform has its own time.
    fn score(self, fleet: &[&Candidate]) -> f64 {
        let people = fleet.first().map_or(0, |first| first.efficiency.len());
        let (mut links, mut own) = (Vec::new(), Vec::new());
        for person in 0..people {
            own.extend(
                fleet.iter().enumerate().filter_map(|(platform, from)| {
                    Some((from.efficiency[person]?, person, platform))
                }),
            );
            own.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            // A person whose best platform is full may have a second.
            links.extend(own.drain(..).take(2));
        }
        links.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut is_served, mut time_left, mut marks) =
            (vec![false; people], vec![1.0; fleet.len()], 0.0);
        for (efficiency, person, platform) in links {
            if !is_served[person] && time_left[platform] > 0.0 {
                is_served[person] = true;
                time_left[platform] -= self.time / efficiency;
                marks += 1.0 - QUALITY_WEIGHT * (1.0 - efficiency / self.ample).max(0.0);
            }
        }
        marks
    }

    /// The one of `candidates` that adds most to the `others` and keeps clear of them, with the fleet's score.
    fn best_beside<'c>(
        self,
        others: &[&Candidate],
        candidates: &'c [Candidate],
    ) -> Option<(f64, &'c Candidate)> {
        let is_clear = |candidate: &&Candidate| {
            others.iter().all(|other| {
                (other.at_m[0] - candidate.at_m[0]).hypot(other.at_m[1] - candidate.at_m[1])
                    >= LEAST_GAP_M
            })
        };
        let scored = candidates
            .par_iter()
            .filter(is_clear)
            .map(|candidate| (self.score(&[others, &[candidate]].concat()), candidate));
        scored.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Puts one platform of `fleet` at the best of `candidates`, if that is better. Returns whether it was.
    fn improve(self, fleet: &mut [Candidate], platform: usize, candidates: &[Candidate]) -> bool {
        let mut others: Vec<&Candidate> = fleet.iter().collect();
        let before = self.score(&others);
        others.remove(platform);
        let better = self.best_beside(&others, candidates).filter(|best| best.0 > before + 1e-6);
        better.map(|best| fleet[platform] = best.1.clone()).is_some()
    }
}

impl<'a> Placer<'a> {
    pub fn new(prepared: &'a Prepared) -> Result<Self> {
        let (settings, all) = (&prepared.case.settings, prepared.site.people()?);
        let (elements, pattern) = (prepared.site.elements(), prepared.pattern.as_deref());
        let channel =
            Channel::believed_over(settings, elements, pattern, prepared.relief().cloned())?;
        let beam_gain = |degrees: u32| {
            let ((sin, cos), mut gains) =
                (f64::from(degrees).to_radians().sin_cos(), vec![0.0; channel.len()]);
            channel.gains(
                &Ray { direction: [sin, 0.0, -cos], distance_m: 2e4, elevation_deg: 45.0 },
                &mut gains,
            );
            gains.sort_by(|a, b| b.total_cmp(a));
            gains.truncate(settings.selection.most_elements());
            let (field, count) =
                (gains.iter().map(|gain| gain.sqrt()).sum::<f64>(), gains.len() as f64);
            [field * field / count, gains.iter().sum::<f64>() / count]
        };
        let (beam_gains, people) =
            ((0..=90).map(beam_gain).collect(), all.subset(0..all.len().min(SAMPLE)));
        let [x, y] = [&people.x_m, &people.y_m].map(|values| extremes(values.iter().copied()));
        let steps_m = [x, y]
            .map(|[low, high]| ((high - low) / (GRID_SIDE - 1) as f64).max(1.01 * LEAST_GAP_M));
        let along = |[low, high]: [f64; 2], step_m: f64, index: usize| {
            low.midpoint(high) + step_m * (index as f64 - (GRID_SIDE / 2) as f64)
        };
        let nodes = (0..GRID_SIDE * GRID_SIDE).map(|node| {
            [along(x, steps_m[0], node % GRID_SIDE), along(y, steps_m[1], node / GRID_SIDE)]
        });
        let (uplink, grid_step_m) = (settings.uplink(), steps_m[0].max(steps_m[1]));
        let users_each = prepared.site.sizes().users as f64 / people.len() as f64;
        let needed = settings.service.target_mbps.unwrap_or(0.0) / settings.link.bandwidth_mhz;
        let demand =
            Demand { time: users_each * needed / BEAMS_AT_ONCE, ample: settings.efficiency(100.0) };
        let mut placer = Self {
            prepared,
            uplink,
            channel,
            people,
            beam_gains,
            demand,
            grid_step_m,
            grid: Vec::new(),
        };
        placer.grid = placer.candidates(nodes.collect());
        Ok(placer)
    }

    fn candidates(&self, positions_m: Vec<[f64; 2]>) -> Vec<Candidate> {
        // Positions are rounded to the 10 m that plan.toml shows.
        let rounded = |at_m: [f64; 2]| at_m.map(|metres| (metres / 10.0).round() * 10.0);
        positions_m.into_par_iter().map(|at_m| self.candidate(rounded(at_m))).collect()
    }

    fn candidate(&self, at_m: [f64; 2]) -> Candidate {
        let settings = &self.prepared.case.settings;
        let pose =
            [Pose { at_m, altitude_m: settings.platform.altitude_km * 1e3, ..Pose::default() }];
        let channel = self.channel.posed(&pose, &pose);
        let channel = Targets::users(settings, &channel, 0, &self.people).linked();
        let of_person = |person: usize| {
            let efficiency = |settings: &Settings, beams: f64| {
                let targets = Targets::users(settings, &channel, 0, &self.people);
                let ray = targets.ray(person);
                let from_nadir_deg = (-ray.direction[2]).clamp(0.0, 1.0).acos().to_degrees();
                let [coherent, incoherent] = self.beam_gains[from_nadir_deg.round() as usize];
                let power_w = settings.total_power_w(1) / beams * f64::from(ray.is_visible());
                let incoherent = incoherent * (1.0 + OVERLAP * (beams - 1.0));
                settings.efficiency(
                    targets.reception(person, &ray).lone_sinr(coherent, incoherent, power_w),
                )
            };
            let reaches = |settings: &Settings| {
                settings.link.bandwidth_mhz * efficiency(settings, 1.0)
                    >= settings.service.target_mbps.unwrap_or(0.0)
            };
            let is_served = reaches(settings) && self.uplink.iter().all(reaches);
            // A link that fails in a full slot can still have an emptier one.
            let crowded = || {
                efficiency(settings, BEAMS_AT_ONCE).max(efficiency(settings, 1.0) / BEAMS_AT_ONCE)
            };
            is_served.then(crowded)
        };
        Candidate { at_m, efficiency: (0..self.people.len()).map(of_person).collect() }
    }

    /// The positions of so many `platforms`, from west to east.
    pub fn place(&self, platforms: usize) -> Result<Vec<[f64; 2]>> {
        let mut grouped = self.prepared.case.settings.clone();
        grouped.platform.count = Some(platforms);
        let centres = self.prepared.site.under(&grouped).positions_m().unwrap_or_default();
        let candidates = [self.grid.clone(), self.candidates(centres)].concat();
        let mut fleet: Vec<Candidate> = Vec::new();
        for _ in 0..platforms {
            let others: Vec<&Candidate> = fleet.iter().collect();
            let Some((_, next)) = self.demand.best_beside(&others, &candidates) else {
                return Err(Error::input(format!("the people's ground has no room for {platforms} platforms that stay {LEAST_GAP_M} m apart")).help("ask for fewer with --platforms"));
            };
            fleet.push(next.clone());
        }
        while (0..fleet.len())
            .filter(|&platform| self.demand.improve(&mut fleet, platform, &candidates))
            .count()
            > 0
        {}
        for step_m in (1..=HALVINGS).map(|halving| self.grid_step_m / 2f64.powi(halving)) {
            for platform in 0..fleet.len() {
                let ([x, y], bearings) =
                    (fleet[platform].at_m, (0..8).map(|eighth| f64::from(eighth) * FRAC_PI_4));
                let around = bearings
                    .map(|bearing| [x + step_m * bearing.cos(), y + step_m * bearing.sin()]);
                self.demand.improve(&mut fleet, platform, &self.candidates(around.collect()));
            }
        }
        let mut positions_m: Vec<[f64; 2]> = fleet.iter().map(|candidate| candidate.at_m).collect();
        positions_m.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(positions_m)
    }
}
