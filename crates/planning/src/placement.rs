//! Positions that are worth running, for a fleet of each size.
//!
//! A proposal knows only the links that a sample of the people would have alone. It cannot know who is crowded
//! out, so there are several, each with another [`Aim`], and the engine judges between them. Platforms are chosen
//! from the people's own positions and from a grid, swapped while that helps, and then moved in small steps.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use haps_numerics::to_db;
use haps_source::{Error, Result};
use haps_tables::{Points, Pose};
use rayon::prelude::*;

use crate::reach::Reach;

const SAMPLE: usize = 1500;
const GRID_SIDE: usize = 11;
/// The grid is at least this coarse, so that a small town's platforms can stand well apart.
const LEAST_GRID_STEP_M: f64 = 4000.0;
/// The most positions of people that are candidates, and the least distance between them.
const MOST_HOMES: usize = 160;
const LEAST_HOME_GAP_M: f64 = 3000.0;
/// The steps by which a platform then moves, each on so many bearings, in a fleet of up to so many.
const STEPS_M: [f64; 2] = [5000.0, 2000.0];
const BEARINGS: u32 = 6;
const MOST_MOVED: usize = 8;
/// The SNR of a lone link whose quality counts as 1.
const BEST_SNR_DB: f64 = 50.0;

/// What a proposal seeks.
#[derive(Clone, Copy)]
pub(crate) struct Aim {
    /// What a person who is reached is worth, beside the quality of the link.
    reached: f32,
    /// Whether a platform's people are worth less as they pass an even share of all.
    is_balanced: bool,
    /// Platforms stay this far apart. Close ones see the people alike, and only disturb each other.
    gap_m: f64,
}

/// To reach the most people; to give them the best links; and to share them evenly.
pub(crate) const AIMS: [Aim; 3] = [
    Aim { reached: 10.0, is_balanced: false, gap_m: 2000.0 },
    Aim { reached: 0.1, is_balanced: false, gap_m: 10_000.0 },
    Aim { reached: 0.3, is_balanced: true, gap_m: 15_000.0 },
];

/// A position, and the quality of each sampled person's link from there. It is 0 for one who is not reached.
struct Candidate {
    at_m: [f64; 2],
    quality: Vec<f32>,
}

type Placed = Vec<Arc<Candidate>>;

pub(crate) struct Placer<'a> {
    reach: &'a Reach<'a>,
    altitude_m: f64,
    sample: Points,
    pool: Placed,
    known: Mutex<HashMap<[i64; 2], Arc<Candidate>>>,
}

fn distance_m(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The nodes of the grid over the box with these corners.
fn grid([low, high]: [[f64; 2]; 2]) -> Vec<[f64; 2]> {
    let along = |axis: usize, index: usize| {
        let step_m = ((high[axis] - low[axis]) / (GRID_SIDE - 1) as f64).max(LEAST_GRID_STEP_M);
        low[axis].midpoint(high[axis]) + step_m * (index as f64 - (GRID_SIDE / 2) as f64)
    };
    (0..GRID_SIDE * GRID_SIDE)
        .map(|node| [along(0, node % GRID_SIDE), along(1, node / GRID_SIDE)])
        .collect()
}

/// The corners of a box that holds every position that may be proposed for people within these `corners`.
pub(crate) fn bounds(corners: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let (nodes, margin_m) = (grid(corners), STEPS_M.iter().sum::<f64>());
    [nodes[0].map(|x| x - margin_m), nodes[nodes.len() - 1].map(|x| x + margin_m)]
}

/// Points that each stand for as many of the people of a `census`.
fn sample(census: &Points) -> Points {
    let people = census.population.as_deref().unwrap_or_default();
    let (each, mut so_far, mut chosen) =
        (people.iter().sum::<f64>() / SAMPLE as f64, 0.0, Vec::new());
    for (point, own) in people.iter().enumerate() {
        so_far += own;
        chosen.resize(((so_far / each + 0.5) as usize).max(chosen.len()), point);
    }
    census.subset(chosen.into_iter())
}

/// Positions of the `sample` that stand well apart, those with the most neighbours first.
fn homes(sample: &Points) -> Vec<[f64; 2]> {
    let mut all: Vec<[f64; 2]> = (0..sample.len()).map(|person| sample.xy(person)).collect();
    let others = all.clone();
    all.sort_by_cached_key(|&at| {
        others.iter().filter(|&&other| distance_m(at, other) > LEAST_HOME_GAP_M).count()
    });
    let mut gap_m = LEAST_HOME_GAP_M;
    loop {
        let mut kept: Vec<[f64; 2]> = Vec::new();
        for &at in &all {
            kept.extend(kept.iter().all(|&other| distance_m(at, other) >= gap_m).then_some(at));
        }
        if kept.len() <= MOST_HOMES {
            return kept;
        }
        gap_m *= 1.2;
    }
}

impl Aim {
    /// The one of `candidates` that adds most to the `others` and keeps clear of them, with the fleet's score.
    /// The fleet will have so many `platforms`.
    fn best_beside(
        self,
        others: &[&Candidate],
        candidates: &[Arc<Candidate>],
        platforms: usize,
    ) -> Option<(f64, Arc<Candidate>)> {
        let people = candidates.first()?.quality.len();
        let mut best = vec![(0.0, 0); people];
        for (platform, other) in others.iter().enumerate() {
            let better = best.iter_mut().zip(&other.quality).filter(|pair| *pair.1 > pair.0.0);
            better.for_each(|(best, &quality)| *best = (quality, platform));
        }
        let score = |candidate: &Candidate| {
            // The worth and the number of each platform's people.
            let mut sums = vec![[0.0_f64; 2]; others.len() + 1];
            for (&held, &own) in best.iter().zip(&candidate.quality) {
                let (quality, platform) = if own > held.0 { (own, others.len()) } else { held };
                if quality > 0.0 {
                    sums[platform][0] += f64::from(self.reached + quality);
                    sums[platform][1] += 1.0;
                }
            }
            let per_person = f64::from(self.is_balanced) * platforms as f64 / people as f64;
            sums.iter().map(|[worth, count]| worth / (count * per_person).hypot(1.0)).sum::<f64>()
        };
        let is_clear = |own: &&Arc<Candidate>| {
            others.iter().all(|other| distance_m(other.at_m, own.at_m) >= self.gap_m)
        };
        // Ties go to the first, which is where the platform stands, or else among the most people.
        let scored =
            candidates.par_iter().rev().filter(is_clear).map(|own| (score(own), Arc::clone(own)));
        scored.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Puts one platform of `fleet` at the best of `candidates`, if that is better. Returns whether it was.
    fn improve(self, fleet: &mut Placed, platform: usize, candidates: &[Arc<Candidate>]) -> bool {
        let mut others: Vec<&Candidate> = fleet.iter().map(Arc::as_ref).collect();
        others.remove(platform);
        let before = self
            .best_beside(&others, &fleet[platform..=platform], fleet.len())
            .map_or(0.0, |own| own.0);
        let better = self
            .best_beside(&others, candidates, fleet.len())
            .filter(|best| best.0 > before + 1e-6);
        better.map(|best| fleet[platform] = best.1).is_some()
    }
}

impl<'a> Placer<'a> {
    /// `census` has all the people, who stand within the box that has these `corners`.
    pub fn new(
        reach: &'a Reach<'a>,
        altitude_m: f64,
        census: &Points,
        corners: [[f64; 2]; 2],
    ) -> Result<Self> {
        let mut placer = Self {
            reach,
            altitude_m,
            sample: sample(census),
            pool: Vec::new(),
            known: Mutex::default(),
        };
        placer.pool = placer.candidates(&[homes(&placer.sample), grid(corners)].concat())?;
        Ok(placer)
    }

    fn candidates(&self, positions_m: &[[f64; 2]]) -> Result<Placed> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let candidate = |at_m: &[f64; 2]| {
            // Positions are rounded to the 10 m that plan.toml shows.
            let key = at_m.map(|metres| (metres / 10.0).round() as i64);
            if let Some(candidate) = known().get(&key) {
                return Ok(Arc::clone(candidate));
            }
            let pose = Pose {
                at_m: key.map(|tens| 10.0 * tens as f64),
                altitude_m: self.altitude_m,
                ..Pose::default()
            };
            let quality = self.reach.of_one(pose, &self.sample)?.into_iter().map(|link| match link
                .is_reached
            {
                true => (to_db(link.snr) / BEST_SNR_DB).max(0.01) as f32,
                false => 0.0,
            });
            let candidate = Arc::new(Candidate { at_m: pose.at_m, quality: quality.collect() });
            known().insert(key, Arc::clone(&candidate));
            Ok(candidate)
        };
        positions_m.par_iter().map(candidate).collect()
    }

    /// `fleet`, with the best further candidates until it has so many `platforms`. `None` if they have no room.
    fn grown(&self, mut fleet: Placed, aim: Aim, platforms: usize) -> Option<Placed> {
        while fleet.len() < platforms {
            let others: Vec<&Candidate> = fleet.iter().map(Arc::as_ref).collect();
            fleet.push(aim.best_beside(&others, &self.pool, platforms)?.1);
        }
        Some(fleet)
    }

    /// The positions of so many `platforms` for an `aim`, from west to east. `None` if they have no room.
    pub fn propose(&self, aim: Aim, platforms: usize) -> Result<Option<Vec<[f64; 2]>>> {
        let Some(mut fleet) = self.grown(Vec::new(), aim, platforms) else { return Ok(None) };
        while (0..platforms)
            .filter(|&platform| aim.improve(&mut fleet, platform, &self.pool))
            .count()
            > 0
        {}
        for step_m in STEPS_M.into_iter().filter(|_| platforms <= MOST_MOVED) {
            for platform in 0..platforms {
                let ([x, y], turn) = (fleet[platform].at_m, TAU / f64::from(BEARINGS));
                let bearings = (0..BEARINGS).map(|step| (f64::from(step) * turn).sin_cos());
                let around: Vec<_> =
                    bearings.map(|(sin, cos)| [x + step_m * cos, y + step_m * sin]).collect();
                aim.improve(&mut fleet, platform, &self.candidates(&around)?);
            }
        }
        fleet.sort_by(|a, b| a.at_m[0].total_cmp(&b.at_m[0]));
        Ok(Some(fleet.iter().map(|own| own.at_m).collect()))
    }

    /// The positions of a `smaller` fleet, and after them the best further ones for so many `platforms`.
    pub fn extend(&self, smaller: &[[f64; 2]], platforms: usize) -> Result<Vec<[f64; 2]>> {
        let fleet = self.candidates(smaller)?;
        let grown = [AIMS[1], AIMS[0]]
            .into_iter()
            .find_map(|aim| self.grown(fleet.clone(), aim, platforms));
        Ok(grown.ok_or_else(|| no_room(platforms))?.iter().map(|own| own.at_m).collect())
    }
}

pub(crate) fn no_room(platforms: usize) -> Error {
    Error::input(format!(
        "the people's ground has no room for {platforms} platforms that stay {} m apart",
        AIMS[0].gap_m
    ))
    .help("ask for fewer with --platforms")
}
