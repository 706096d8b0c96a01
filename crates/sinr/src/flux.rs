//! Power flux density on the ground: Σⱼ pⱼ |F_j|² / 4πd² per MHz, in free space.

use std::f64::consts::{PI, TAU};

use haps_gain::{Field, LANES, Ray, Targets, Workspace};
use haps_inputs::Curve;
use haps_numerics::to_db;
use haps_scenario::settings::Earth;
use haps_tables::Flux;
use rayon::prelude::*;

use crate::OnAir;

const STEP_DEG: f64 = 1.0;
const AZIMUTHS: usize = 720;
/// Stands for no flux at all, which has no decibels.
const FLOOR_DBW_M2_MHZ: f64 = -300.0;

/// The greatest flux of one slot around each circle of equal elevation, where the mask `protects`
/// the ground. Each beam's target counts at the nearest elevation, so that no main lobe falls
/// between the samples.
pub(crate) fn flux(
    aimed: &Targets,
    heard: &Targets,
    slot: &OnAir,
    mask: Option<&Curve>,
    protects: &(dyn Fn([f64; 2]) -> bool + Sync),
) -> Flux {
    let (channel, together) = (heard.channel, heard.settings.study.shares_power());
    let field = Field::<f64>::new(channel, &slot.weights, true);
    let targets: Vec<Ray> = slot
        .beams
        .iter()
        .map(|&beam| aimed.points.xy(beam))
        .filter(|&at| protects(at))
        .map(|at| channel.ray(at))
        .collect();
    // A flat Earth has no point at 0°.
    let first = usize::from(channel.ground.earth == Earth::Flat);
    let elevation_deg: Vec<f64> =
        (first..=(90.0 / STEP_DEG) as usize).map(|step| step as f64 * STEP_DEG).collect();
    let greatest = |work: &mut Workspace<f64>, &elevation_deg: &f64| {
        let around = (0..AZIMUTHS)
            .map(|step| channel.ground_point(elevation_deg, TAU * step as f64 / AZIMUTHS as f64));
        let mut rays: Vec<Ray> =
            around.filter(|&at| protects(at)).map(|at| channel.ray(at)).collect();
        rays.extend(
            targets
                .iter()
                .filter(|ray| (ray.elevation_deg - elevation_deg).abs() <= STEP_DEG / 2.0),
        );
        let mut most_w_m2: f64 = 0.0;
        for rays in rays.chunks(LANES) {
            field.evaluate(rays, None, work);
            for (lane, ray) in rays.iter().enumerate() {
                let beams = work
                    .arrivals
                    .iter()
                    .zip(&slot.power_w)
                    .map(|(arrival, power_w)| power_w * arrival.coherent[lane]);
                let radiated_w = if together { beams.sum() } else { beams.fold(0.0, f64::max) };
                most_w_m2 = most_w_m2.max(radiated_w / (4.0 * PI * ray.distance_m.powi(2)));
            }
        }
        to_db(most_w_m2 / heard.settings.link.bandwidth_mhz).max(FLOOR_DBW_M2_MHZ)
    };
    Flux {
        pfd_dbw_m2_mhz: elevation_deg.par_iter().map_init(Workspace::default, greatest).collect(),
        mask_dbw_m2_mhz: mask
            .map(|mask| elevation_deg.iter().map(|&elevation| mask.at(elevation)).collect()),
        elevation_deg,
    }
}
