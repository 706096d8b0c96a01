//! The flux that some beams put on a territory, and the search for its peaks.

use std::collections::HashMap;

use haps_duality::Mixed;
use haps_gain::Targets;
use haps_numerics::dot;
use haps_sinr::{spreading, total_flux};
use haps_source::Result;
use haps_tables::Ragged;

use crate::territory::{Spot, Territory, step_rad};

/// A peak may be this many times as high as the samples beside it.
const HIDDEN: f64 = 2.0;
/// A climb ends when its stride is this share of the samples' step, and then misses under 0.01 dB.
const FINEST: f64 = 1.0 / 24.0;
const MOST_MOVES: usize = 30;

/// A place at which the flux comes nearest to the mask. Both are in W/m²/MHz.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Peak {
    pub at_m: [f64; 2],
    pub elevation_deg: f64,
    pub flux: f64,
    pub mask: f64,
    /// The flux for each watt of each beam.
    pub row: Vec<f64>,
}

/// For each of `points`, the flux in W/m²/MHz for each watt of each of `beams`.
pub fn flux_rows(targets: &Targets, beams: &Mixed, points: &[[f64; 2]]) -> Ragged<f64> {
    let gains = beams.gains_toward(targets, points);
    let row = |(at, &point)| {
        let spreading = spreading(targets.settings, &targets.channel.ray(point));
        gains[at].iter().map(move |gain| gain * spreading)
    };
    points.iter().enumerate().map(row).collect()
}

/// A climb toward one peak.
struct Climber {
    spot: Spot,
    at_m: [f64; 2],
    /// The flux over the mask.
    height: f64,
    /// In steps of the samples.
    stride: f64,
}

/// Some beams over a territory, sampled once for any powers.
pub struct Exposure<'a> {
    territory: Territory<'a>,
    targets: &'a Targets<'a>,
    beams: &'a Mixed,
    step_rad: f64,
    samples: Vec<(Spot, [f64; 2])>,
    rows: Ragged<f64>,
}

impl<'a> Exposure<'a> {
    /// `targets` gives the channel.
    pub fn new(
        territory: Territory<'a>,
        targets: &'a Targets<'a>,
        beams: &'a Mixed,
    ) -> Result<Self> {
        let step_rad = step_rad(targets.channel);
        let samples = territory.samples(targets.channel, step_rad, targets.points.len())?;
        let points: Vec<[f64; 2]> = samples.iter().map(|sample| sample.1).collect();
        Ok(Self {
            territory,
            targets,
            beams,
            step_rad,
            samples,
            rows: flux_rows(targets, beams, &points),
        })
    }

    /// The flux of a row: the sum of beams that are on together, and else the greatest.
    pub fn flux(&self, row: &[f64], power_w: &[f64]) -> f64 {
        total_flux(self.targets.settings, row, power_w)
    }

    fn height(&self, at_m: [f64; 2], row: &[f64], power_w: &[f64]) -> f64 {
        self.flux(row, power_w) / self.territory.allowed(&self.targets.channel.ray(at_m))
    }

    /// The samples that are higher than their neighbours, and near the highest or over the mask.
    fn starts(&self, power_w: &[f64]) -> Vec<Climber> {
        let climber = |(&(spot, at_m), row): (&(Spot, [f64; 2]), &[f64])| Climber {
            spot,
            at_m,
            height: self.height(at_m, row, power_w),
            stride: 0.5,
        };
        let mut all: Vec<Climber> =
            self.samples.iter().zip(self.rows.iter()).map(climber).collect();
        keep_hopeful(&mut all);
        all.sort_by(|a, b| b.height.total_cmp(&a.height));
        // Those on the border are compared only with each other.
        let mut higher: HashMap<(bool, [i64; 2]), Vec<[f64; 3]>> = HashMap::new();
        all.retain(|climber| {
            let on_border = matches!(climber.spot, Spot::Border { .. });
            let reach = self.step_rad * if on_border { 0.6 } else { 1.2 };
            let direction = self.targets.channel.ray(climber.at_m).direction;
            let [x, y] = [0, 1].map(|axis| (direction[axis] / reach).floor() as i64);
            let cells =
                (0..9).filter_map(|at| higher.get(&(on_border, [x + at % 3 - 1, y + at / 3 - 1])));
            let is_top = cells.flatten().all(|&other| dot(other, direction) < reach.cos());
            higher.entry((on_border, [x, y])).or_default().push(direction);
            is_top
        });
        all
    }

    /// The spots around a climber, a stride away.
    fn around(&self, climber: &Climber) -> Vec<Spot> {
        let stride_rad = climber.stride * self.step_rad;
        match climber.spot {
            Spot::Inside { elevation_deg, bearing_rad } => {
                let turn_rad = (stride_rad / elevation_deg.to_radians().cos().max(1e-9)).min(2.0);
                let spot = |at: i32| Spot::Inside {
                    elevation_deg: (elevation_deg
                        + f64::from(at / 3 - 1) * stride_rad.to_degrees())
                    .min(90.0),
                    bearing_rad: bearing_rad + f64::from(at % 3 - 1) * turn_rad,
                };
                (0..9).filter(|&at| at != 4).map(spot).collect()
            }
            Spot::Border { ring, along, per_rad } => {
                let moved =
                    [-1.0, -0.4, 0.4, 1.0].map(|share| along + share * stride_rad * per_rad);
                // A peak is often at a corner.
                let spots = moved.into_iter().chain([along.floor(), along.ceil()]);
                spots.map(|along| Spot::Border { ring, along, per_rad }).collect()
            }
        }
    }

    fn climb(&self, climbers: &mut Vec<Climber>, power_w: &[f64]) {
        for _ in 0..MOST_MOVES {
            let mut tries = Vec::new();
            for (index, climber) in
                climbers.iter().enumerate().filter(|(_, one)| one.stride > FINEST)
            {
                let placed =
                    |spot| Some((index, spot, self.territory.place(self.targets.channel, spot)?));
                tries.extend(self.around(climber).into_iter().filter_map(placed));
            }
            let points: Vec<[f64; 2]> = tries.iter().map(|tried| tried.2).collect();
            let before: Vec<f64> = climbers.iter().map(|climber| climber.height).collect();
            for (&(index, spot, at_m), row) in
                tries.iter().zip(flux_rows(self.targets, self.beams, &points).iter())
            {
                let height = self.height(at_m, row, power_w);
                if height > climbers[index].height {
                    climbers[index] = Climber { spot, at_m, height, ..climbers[index] };
                }
            }
            for (climber, before) in climbers.iter_mut().zip(before) {
                // One that still gains fast is on a slope, and keeps its stride.
                if climber.height <= before * (1.0 + 0.5 * climber.stride.powi(2)) {
                    climber.stride /= 2.0;
                }
            }
            keep_hopeful(climbers);
        }
    }

    fn described(&self, mut climbers: Vec<Climber>, power_w: &[f64]) -> Vec<Peak> {
        climbers.sort_by(|a, b| b.height.total_cmp(&a.height));
        let points: Vec<[f64; 2]> = climbers.iter().map(|climber| climber.at_m).collect();
        let peak = |(&at_m, row): (&[f64; 2], &[f64])| {
            let (ray, flux) = (self.targets.channel.ray(at_m), self.flux(row, power_w));
            Peak {
                at_m,
                elevation_deg: ray.elevation_deg,
                flux,
                mask: self.territory.allowed(&ray),
                row: row.to_vec(),
            }
        };
        points.iter().zip(flux_rows(self.targets, self.beams, &points).iter()).map(peak).collect()
    }

    /// The peaks that are over the mask, or else those that come nearest to it, the highest first.
    /// There are none if no flux reaches the territory.
    pub fn peaks(&self, power_w: &[f64]) -> Vec<Peak> {
        let mut climbers = self.starts(power_w);
        self.climb(&mut climbers, power_w);
        self.described(climbers, power_w)
    }

    /// The peaks among the samples alone, which are up to 3 dB lower than those of
    /// [`peaks`](Self::peaks).
    pub fn highest_samples(&self, power_w: &[f64]) -> Vec<Peak> {
        self.described(self.starts(power_w), power_w)
    }
}

/// Leaves out the climbers that can no longer reach the mask, nor the highest if that is lower.
fn keep_hopeful(climbers: &mut Vec<Climber>) {
    let bar = climbers.iter().map(|climber| climber.height).fold(0.0, f64::max).min(1.0);
    climbers.retain(|climber| {
        climber.height > 0.0 && climber.height * HIDDEN.powf(2.0 * climber.stride) >= bar
    });
}
