//! Power flux density on the ground: Σⱼ pⱼ |F_j|² / 4πd² per MHz, in free space.

use std::f64::consts::{PI, TAU};

use haps_gain::{Channel, Ray, Targets, Weights};
use haps_inputs::Curve;
use haps_numerics::from_db;
use haps_numerics::{inner, to_db};
use haps_scenario::Settings;
use haps_scenario::settings::Earth;
use haps_tables::Flux;
use rayon::prelude::*;

use crate::Solution;
use crate::radiating::Radiating;

const STEP_DEG: f64 = 1.0;
const AZIMUTHS: usize = 720;
/// Stands for no flux at all, which has no decibels.
const FLOOR_DBW_M2_MHZ: f64 = -300.0;

/// The flux at the end of `ray` in W/m²/MHz, for each watt of EIRP: 1 / (4πd² × bandwidth in MHz).
pub fn spreading(settings: &Settings, ray: &Ray) -> f64 {
    (4.0 * PI * ray.distance_m.powi(2) * settings.link.bandwidth_mhz).recip()
}

/// The flux at a point, from each beam's flux `per_watt` there: the sum if the beams are on
/// together, and else the greatest.
pub fn total_flux(settings: &Settings, per_watt: &[f64], power_w: &[f64]) -> f64 {
    if settings.study.shares_power() {
        return inner(per_watt, power_w);
    }
    per_watt.iter().zip(power_w).map(|(flux, watts)| flux * watts).fold(0.0, f64::max)
}

/// A flux in W/m²/MHz, as the tables hold it.
pub fn flux_dbw(flux: f64) -> f64 {
    to_db(flux).max(FLOOR_DBW_M2_MHZ)
}

/// The beams that one platform has in a slot.
struct Sender<'a> {
    channel: &'a Channel,
    beams: Radiating,
    power_w: Vec<f64>,
    /// Where the beams come down, if that is on protected ground.
    spots_m: Vec<[f64; 2]>,
}

impl Sender<'_> {
    /// The flux at each of `points`, and the elevation at which that point sees the platform.
    fn flux_at(&self, actual: &Targets, points: &[[f64; 2]]) -> Vec<(f64, f64)> {
        let gains = self.beams.gains_toward(&Targets { channel: self.channel, ..*actual }, points);
        let at = |(&point, gains): (&[f64; 2], &[f64])| {
            let ray = self.channel.ray(point);
            let spreading = spreading(actual.settings, &ray);
            let per_watt: Vec<f64> = gains.iter().map(|gain| gain * spreading).collect();
            (total_flux(actual.settings, &per_watt, &self.power_w), ray.elevation_deg)
        };
        points.iter().zip(gains.iter()).map(at).collect()
    }

    /// The points that see the platform at an elevation, with the beams' spots that come nearest to it.
    fn circle(&self, elevation_deg: f64) -> impl Iterator<Item = [f64; 2]> {
        let around = (0..AZIMUTHS).map(move |step| {
            self.channel.ground_point(elevation_deg, TAU * step as f64 / AZIMUTHS as f64)
        });
        let is_near = move |at: &[f64; 2]| {
            (self.channel.ray(*at).elevation_deg - elevation_deg).abs() <= STEP_DEG / 2.0
        };
        around.chain(self.spots_m.iter().copied().filter(is_near))
    }
}

/// The greatest flux of the beams `members`, which are on together, around each circle of equal elevation, where the mask `protects`
/// the ground. Each beam's target counts at the nearest elevation, so that no main lobe falls
/// between the samples.
///
/// In a fleet, a point counts at its elevation toward the platform that loads it most. The flux of each other
/// platform is scaled by the mask there over the mask at its own elevation, so the margin is that of their sum.
pub(crate) fn flux(
    believed: &Targets,
    actual: &Targets,
    (solution, analog): (&Solution, &Weights),
    members: &[usize],
    mask: Option<&Curve>,
    protects: &(dyn Fn([f64; 2]) -> bool + Sync),
) -> Flux {
    let groups = believed.assignment().by_platform(members);
    let channels: Vec<_> = groups.iter().map(|group| actual.channel.alone(group.0)).collect();
    let mut senders = Vec::new();
    for ((_, places), channel) in groups.iter().zip(&channels) {
        let beams: Vec<usize> = places.iter().map(|&place| members[place]).collect();
        senders.push(Sender {
            channel,
            beams: Radiating::new(actual, &beams, analog, solution.precoder.as_deref()),
            power_w: beams.iter().map(|&beam| solution.power.power_w[beam]).collect(),
            spots_m: beams.iter().map(|&beam| channel.spot_of(believed.points.xy(beam))).collect(),
        });
    }
    // A flat Earth has no point at 0°.
    let first = usize::from(actual.channel.ground.earth == Earth::Flat);
    let elevation_deg: Vec<f64> =
        (first..=(90.0 / STEP_DEG) as usize).map(|step| step as f64 * STEP_DEG).collect();
    let allowed = |elevation_deg: f64| mask.map_or(1.0, |mask| from_db(mask.at(elevation_deg)));
    let greatest = |&elevation_deg: &f64| {
        let mut most = 0.0_f64;
        for (own, sender) in senders.iter().enumerate() {
            let points: Vec<[f64; 2]> =
                sender.circle(elevation_deg).filter(|&at| protects(at)).collect();
            let all: Vec<_> =
                senders.iter().map(|sender| sender.flux_at(actual, &points)).collect();
            for (point, &(own_flux, own_deg)) in all[own].iter().enumerate() {
                let others = all
                    .iter()
                    .enumerate()
                    .filter(|other| other.0 != own)
                    .map(|other| other.1[point]);
                let mut scaled =
                    others.map(|(flux, seen_deg)| flux * allowed(own_deg) / allowed(seen_deg));
                let sum =
                    scaled.try_fold(own_flux, |sum, flux| (flux <= own_flux).then_some(sum + flux));
                most = most.max(sum.unwrap_or(0.0));
            }
        }
        flux_dbw(most)
    };
    Flux {
        pfd_dbw_m2_mhz: elevation_deg.par_iter().map(greatest).collect(),
        mask_dbw_m2_mhz: mask
            .map(|mask| elevation_deg.iter().map(|&elevation| mask.at(elevation)).collect()),
        elevation_deg,
    }
}
