//! The flux that some beams put on a territory, and the search for its peaks.

use std::borrow::Cow;
use std::collections::HashMap;

use haps_duality::Mixed;
use haps_gain::Targets;
use haps_gain::{Channel, Ray};
use haps_numerics::dot;
use haps_sinr::{spreading, total_flux};
use haps_source::Result;
use haps_tables::Ragged;

use crate::rows::SlotBeams;
use crate::territory::{Spot, Territory, step_rad};

/// A peak may be this many times as high as the samples beside it.
const HIDDEN: f64 = 2.0;
/// A climb ends when its stride is this share of the samples' step, and then misses under 0.01 dB.
const FINEST: f64 = 1.0 / 24.0;
const MOST_MOVES: usize = 30;

/// A local maximum of the flux over the mask. `flux` and `mask` are in W/m²/MHz.
///
/// In a fleet, `flux` is the sum over the platforms, and `flux` / `mask` the sum of their shares of the
/// mask, each at its own elevation. The elevation is that of the platform with the greatest share.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Peak {
    /// The metres east and north of the peak.
    pub at_m: [f64; 2],
    /// The elevation at which the peak sees the platform.
    pub elevation_deg: f64,
    /// The power flux density at the peak.
    pub flux: f64,
    /// The limit on that flux density.
    pub mask: f64,
    /// What each watt of each beam counts toward `flux`, against `mask`.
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

/// The beams that one platform has on.
struct Sender<'a> {
    channel: Cow<'a, Channel>,
    beams: &'a Mixed,
}

/// A point of the territory, laid out as one sender sees it.
#[derive(Clone, Copy)]
struct Sample {
    sender: usize,
    spot: Spot,
    at_m: [f64; 2],
}

/// Gives each beam's |F|² at some points. The search takes it roughly, and what it reports exactly.
type Gains = fn(&Mixed, &Targets, &[[f64; 2]]) -> Ragged<f64>;

/// A climb toward one peak.
#[derive(Clone, Copy)]
struct Climber {
    at: Sample,
    /// The ratio of the flux to the mask.
    height: f64,
    /// The length of the next move, as a share of the angle between samples.
    stride: f64,
}

/// Some beams over a territory, sampled once for any powers. A row has the beams of one sender after
/// those of another.
pub struct Exposure<'a> {
    territory: Territory<'a>,
    targets: &'a Targets<'a>,
    senders: Vec<Sender<'a>>,
    step_rad: f64,
    samples: Vec<Sample>,
    /// For each sample, the share of the mask that each watt of each beam takes.
    rows: Ragged<f64>,
}

impl<'a> Exposure<'a> {
    /// Samples the flux of one platform's `beams`. `targets` gives the channel.
    pub fn new(
        territory: Territory<'a>,
        targets: &'a Targets<'a>,
        beams: &'a Mixed,
    ) -> Result<Self> {
        Self::of_senders(
            territory,
            targets,
            vec![Sender { channel: Cow::Borrowed(targets.channel), beams }],
        )
    }

    /// Samples the flux of the beams that all platforms have on in one slot. `targets` gives the channel.
    pub(crate) fn of_slot(
        territory: Territory<'a>,
        targets: &'a Targets<'a>,
        slot: &'a SlotBeams,
    ) -> Result<Self> {
        let senders = slot
            .platforms
            .iter()
            .map(|(platform, beams)| Sender { channel: targets.channel.alone(*platform), beams });
        Self::of_senders(territory, targets, senders.collect())
    }

    /// Each sender's lobes are narrowest on the ground below it, so each lays out samples of its own.
    fn of_senders(
        territory: Territory<'a>,
        targets: &'a Targets<'a>,
        senders: Vec<Sender<'a>>,
    ) -> Result<Self> {
        let (step_rad, mut samples) = (step_rad(targets.channel), Vec::new());
        for (sender, Sender { channel, .. }) in senders.iter().enumerate() {
            let own = territory.samples(channel, step_rad, targets.points.len() * senders.len())?;
            samples.extend(own.into_iter().map(|(spot, at_m)| Sample { sender, spot, at_m }));
        }
        let mut exposure =
            Self { territory, targets, senders, step_rad, samples, rows: Ragged::default() };
        exposure.rows = exposure.mask_rows(&exposure.samples, Mixed::rough_gains_toward);
        Ok(exposure)
    }

    /// For each of `points`, each beam's flux for a watt, times what `scale` gives for its platform's ray.
    fn scaled_rows(
        &self,
        points: &[[f64; 2]],
        gains: Gains,
        scale: impl Fn(&Ray) -> f64,
    ) -> Ragged<f64> {
        let gains = |sender: &Sender| {
            gains(sender.beams, &Targets { channel: &sender.channel, ..*self.targets }, points)
        };
        let (gains, mut rows): (Vec<_>, _) =
            (self.senders.iter().map(gains).collect(), Ragged::default());
        for (at, &point) in points.iter().enumerate() {
            rows.push(self.senders.iter().zip(&gains).flat_map(|(sender, gains)| {
                let ray = sender.channel.ray(point);
                let factor = spreading(self.targets.settings, &ray) * scale(&ray);
                gains[at].iter().map(move |gain| gain * factor)
            }));
        }
        rows
    }

    fn mask_rows(&self, samples: &[Sample], gains: Gains) -> Ragged<f64> {
        let points: Vec<[f64; 2]> = samples.iter().map(|sample| sample.at_m).collect();
        self.scaled_rows(&points, gains, |ray| self.territory.allowed(ray).recip())
    }

    /// The flux at each of `points`.
    pub(crate) fn flux_at(&self, points: &[[f64; 2]], power_w: &[f64]) -> Vec<f64> {
        self.scaled_rows(points, Mixed::gains_toward, |_| 1.0)
            .iter()
            .map(|row| self.flux(row, power_w))
            .collect()
    }

    /// The flux of a row: the sum of beams that are on together, and else the greatest.
    pub fn flux(&self, row: &[f64], power_w: &[f64]) -> f64 {
        total_flux(self.targets.settings, row, power_w)
    }

    /// The samples that are higher than their neighbours, and near the highest or over the mask.
    fn starts(&self, power_w: &[f64]) -> Vec<Climber> {
        let climber = |(&at, row): (&Sample, &[f64])| Climber {
            at,
            height: self.flux(row, power_w),
            stride: 0.5,
        };
        let mut all: Vec<Climber> =
            self.samples.iter().zip(self.rows.iter()).map(climber).collect();
        keep_hopeful(&mut all);
        all.sort_by(|a, b| b.height.total_cmp(&a.height));
        // Each sender's samples are compared only with each other, and so are those on the border.
        let mut higher: HashMap<_, Vec<[f64; 3]>> = HashMap::new();
        all.retain(|Climber { at, .. }| {
            let kind = (at.sender, matches!(at.spot, Spot::Border { .. }));
            let reach = self.step_rad * if kind.1 { 0.6 } else { 1.2 };
            let direction = self.senders[at.sender].channel.ray(at.at_m).direction;
            let [x, y] = [0, 1].map(|axis| (direction[axis] / reach).floor() as i64);
            let cells =
                (0..9).filter_map(|at| higher.get(&(kind, [x + at % 3 - 1, y + at / 3 - 1])));
            let is_top = cells.flatten().all(|&other| dot(other, direction) < reach.cos());
            higher.entry((kind, [x, y])).or_default().push(direction);
            is_top
        });
        all
    }

    /// The spots around a climber, a stride away.
    fn around(&self, climber: &Climber) -> Vec<Spot> {
        let stride_rad = climber.stride * self.step_rad;
        match climber.at.spot {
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
            let (mut owners, mut tries) = (Vec::new(), Vec::new());
            for (index, climber) in
                climbers.iter().enumerate().filter(|(_, one)| one.stride > FINEST)
            {
                let channel = &self.senders[climber.at.sender].channel;
                let placed = |spot| {
                    Some(Sample { spot, at_m: self.territory.place(channel, spot)?, ..climber.at })
                };
                tries.extend(self.around(climber).into_iter().filter_map(placed));
                owners.resize(tries.len(), index);
            }
            let before: Vec<f64> = climbers.iter().map(|climber| climber.height).collect();
            for ((&index, &at), row) in owners
                .iter()
                .zip(&tries)
                .zip(self.mask_rows(&tries, Mixed::rough_gains_toward).iter())
            {
                let height = self.flux(row, power_w);
                if height > climbers[index].height {
                    climbers[index] = Climber { at, height, ..climbers[index] };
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

    /// The peak at `at_m`, where each watt of each beam takes the share `shares` of the mask.
    fn peak(&self, at_m: [f64; 2], shares: &[f64], power_w: &[f64]) -> Peak {
        let (mut flux, mut first, mut greatest) = (0.0, 0, (f64::MIN, 0.0));
        for Sender { channel, beams } in &self.senders {
            let (own, ray) = (first..first + beams.count(), channel.ray(at_m));
            let share = self.flux(&shares[own.clone()], &power_w[own.clone()]);
            flux += share * self.territory.allowed(&ray);
            greatest = if share > greatest.0 { (share, ray.elevation_deg) } else { greatest };
            first = own.end;
        }
        let mask = flux / self.flux(shares, power_w);
        Peak {
            at_m,
            elevation_deg: greatest.1,
            flux,
            mask,
            row: shares.iter().map(|share| share * mask).collect(),
        }
    }

    fn described(&self, mut climbers: Vec<Climber>, power_w: &[f64]) -> Vec<Peak> {
        climbers.sort_by(|a, b| b.height.total_cmp(&a.height));
        let tops: Vec<Sample> = climbers.iter().map(|climber| climber.at).collect();
        tops.iter()
            .zip(self.mask_rows(&tops, Mixed::gains_toward).iter())
            .map(|(top, shares)| self.peak(top.at_m, shares, power_w))
            .collect()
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
