//! Where a fleet's platforms should fly.
//!
//! A position is scored on a sample of the people, other than the users who are then served. Each gets a
//! mark for its link from that position, through the terrain. Platforms are chosen from a grid of positions
//! and the centres of groups of people, swapped while that helps, and then moved in ever smaller steps.

use std::f64::consts::FRAC_PI_4;

use haps_gain::{Channel, Ray, Targets};
use haps_pipeline::Prepared;
use haps_scenario::Settings;
use haps_source::Result;
use haps_tables::{Points, Pose};
use rayon::prelude::*;

const SAMPLE: usize = 500;
const GRID_SIDE: usize = 11;
/// Platforms stay this far apart, and a grid is wide enough for that.
const LEAST_GAP_M: f64 = 2000.0;
/// How often the last steps are halved.
const HALVINGS: i32 = 3;
/// About so many time slots are usual, and so a platform's power is shared among this part of its users.
const USUAL_SLOTS: f64 = 4.0;
/// The weights of a person's best link, and of its second best, beside 1 for a link that reaches the targets.
/// Better links need less time, and a second platform relieves a crowd.
const QUALITY_WEIGHTS: [f64; 2] = [0.4, 0.2];

/// A position, and for each person the quality of the link from there: from 0 to 1, and `None` where
/// it misses a target even alone.
#[derive(Clone)]
struct Candidate {
    at_m: [f64; 2],
    quality: Vec<Option<f64>>,
}

pub(crate) struct Placer<'a> {
    prepared: &'a Prepared,
    uplink: Option<Settings>,
    channel: Channel,
    people: Points,
    /// A beam's |F|² and Q at its own user, for each degree from nadir.
    beam_gains: Vec<[f64; 2]>,
    grid_step_m: f64,
    grid: Vec<Candidate>,
}

/// The greater, the better.
fn score(fleet: &[&Candidate]) -> f64 {
    let of_person = |person: usize| {
        let mut best = [None; 2];
        for quality in fleet.iter().map(|candidate| candidate.quality[person]) {
            best = if quality > best[0] {
                [quality, best[0]]
            } else if quality > best[1] {
                [best[0], quality]
            } else {
                best
            };
        }
        best[0].map_or(0.0, |first| {
            1.0 + QUALITY_WEIGHTS[0] * first + QUALITY_WEIGHTS[1] * best[1].unwrap_or(0.0)
        })
    };
    (0..fleet.first().map_or(0, |first| first.quality.len())).map(of_person).sum()
}

/// The one of `candidates` that adds most to the `others` and keeps clear of them, with the fleet's score.
fn best_beside<'c>(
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
        .iter()
        .filter(is_clear)
        .map(|candidate| (score(&[others, &[candidate]].concat()), candidate));
    scored.max_by(|a, b| a.0.total_cmp(&b.0))
}

/// Puts one platform of `fleet` at the best of `candidates`, if that is better. Returns whether it was.
fn improve(fleet: &mut [Candidate], platform: usize, candidates: &[Candidate]) -> bool {
    let mut others: Vec<&Candidate> = fleet.iter().collect();
    let before = score(&others);
    others.remove(platform);
    let better = best_beside(&others, candidates).filter(|best| best.0 > before + 1e-9);
    better.map(|best| fleet[platform] = best.1.clone()).is_some()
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
        let ends = |values: &[f64]| {
            values.iter().fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)])
        };
        let [x, y] = [ends(&people.x_m), ends(&people.y_m)];
        let steps_m = [x, y]
            .map(|[low, high]| ((high - low) / (GRID_SIDE - 1) as f64).max(1.01 * LEAST_GAP_M));
        let along = |[low, high]: [f64; 2], step_m: f64, index: usize| {
            low.midpoint(high) + step_m * (index as f64 - (GRID_SIDE / 2) as f64)
        };
        let nodes = (0..GRID_SIDE * GRID_SIDE).map(|node| {
            [along(x, steps_m[0], node % GRID_SIDE), along(y, steps_m[1], node / GRID_SIDE)]
        });
        let (uplink, grid_step_m) = (settings.uplink(), steps_m[0].max(steps_m[1]));
        let mut placer =
            Self { prepared, uplink, channel, people, beam_gains, grid_step_m, grid: Vec::new() };
        placer.grid = placer.candidates(nodes.collect());
        Ok(placer)
    }

    fn candidates(&self, positions_m: Vec<[f64; 2]>) -> Vec<Candidate> {
        // To the 10 m that plan.toml shows.
        let rounded = |at_m: [f64; 2]| at_m.map(|metres| (metres / 10.0).round() * 10.0);
        positions_m.into_par_iter().map(|at_m| self.candidate(rounded(at_m))).collect()
    }

    fn candidate(&self, at_m: [f64; 2]) -> Candidate {
        let settings = &self.prepared.case.settings;
        let pose =
            [Pose { at_m, altitude_m: settings.platform.altitude_km * 1e3, ..Pose::default() }];
        let channel = self.channel.posed(&pose, &pose);
        let channel = Targets::users(settings, &channel, 0, &self.people).linked();
        let sharing = (self.prepared.site.sizes().users as f64 / USUAL_SLOTS).max(1.0);
        let quality = |person: usize| {
            let efficiency = |settings: &Settings, share: f64| {
                let targets = Targets::users(settings, &channel, 0, &self.people);
                let ray = targets.ray(person);
                let from_nadir_deg = (-ray.direction[2]).clamp(0.0, 1.0).acos().to_degrees();
                let [coherent, incoherent] = self.beam_gains[from_nadir_deg.round() as usize];
                let power_w = share * settings.total_power_w(1) * f64::from(ray.is_visible());
                settings.efficiency(
                    targets.reception(person, &ray).lone_sinr(coherent, incoherent, power_w),
                )
            };
            let reaches = |settings: &Settings| {
                settings.link.bandwidth_mhz * efficiency(settings, 1.0)
                    >= settings.service.target_mbps.unwrap_or(0.0)
            };
            let is_served = reaches(settings) && self.uplink.iter().all(reaches);
            // An SINR of 30 dB is as good as any.
            is_served.then(|| {
                (efficiency(settings, sharing.recip()) / settings.efficiency(1e3)).min(1.0)
            })
        };
        Candidate { at_m, quality: (0..self.people.len()).map(quality).collect() }
    }

    /// The positions of so many `platforms`, from west to east.
    pub fn place(&self, platforms: usize) -> Vec<[f64; 2]> {
        let mut grouped = self.prepared.case.settings.clone();
        grouped.platform.count = Some(platforms);
        let centres = self.prepared.site.under(&grouped).positions_m().unwrap_or_default();
        let candidates = [self.grid.clone(), self.candidates(centres)].concat();
        let mut fleet: Vec<Candidate> = Vec::new();
        for _ in 0..platforms {
            let others: Vec<&Candidate> = fleet.iter().collect();
            let next = best_beside(&others, &candidates).map(|best| best.1.clone());
            fleet.extend(next);
        }
        while (0..fleet.len())
            .filter(|&platform| improve(&mut fleet, platform, &candidates))
            .count()
            > 0
        {}
        for step_m in (1..=HALVINGS).map(|halving| self.grid_step_m / 2f64.powi(halving)) {
            for platform in 0..fleet.len() {
                let ([x, y], bearings) =
                    (fleet[platform].at_m, (0..8).map(|eighth| f64::from(eighth) * FRAC_PI_4));
                let around = bearings
                    .map(|bearing| [x + step_m * bearing.cos(), y + step_m * bearing.sin()]);
                improve(&mut fleet, platform, &self.candidates(around.collect()));
            }
        }
        let mut positions_m: Vec<[f64; 2]> = fleet.iter().map(|candidate| candidate.at_m).collect();
        positions_m.sort_by(|a, b| a[0].total_cmp(&b[0]));
        positions_m
    }
}
