//! Power flux density on the ground: Σⱼ pⱼ |F_j|² / 4πd² per MHz, in free space.

use std::f64::consts::{PI, TAU};

use haps_gain::{Field, LANES, Ray, Targets, Workspace};
use haps_inputs::Curve;
use haps_numerics::{inner, to_db};
use haps_scenario::Settings;
use haps_scenario::settings::Earth;
use haps_tables::Flux;
use rayon::prelude::*;

use crate::OnAir;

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

/// The greatest flux of one slot around each circle of equal elevation, where the mask `protects`
/// the ground. Each beam's target counts at the nearest elevation, so that no main lobe falls
/// between the samples.
pub(crate) fn flux(
    believed: &Targets,
    actual: &Targets,
    slot: &OnAir,
    mask: Option<&Curve>,
    protects: &(dyn Fn([f64; 2]) -> bool + Sync),
) -> Flux {
    let (channel, settings) = (actual.channel, actual.settings);
    let field = Field::<f64>::new(channel, &slot.weights, true);
    let targets: Vec<Ray> = slot
        .beams
        .iter()
        .map(|&beam| channel.spot_of(believed.points.xy(beam)))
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
        let (mut most, mut per_watt) = (0.0_f64, Vec::new());
        for rays in rays.chunks(LANES) {
            field.evaluate(rays, None, work);
            for (lane, ray) in rays.iter().enumerate() {
                let spreading = spreading(settings, ray);
                per_watt.clear();
                per_watt.extend(work.arrivals.iter().map(|beam| beam.coherent[lane] * spreading));
                most = most.max(total_flux(settings, &per_watt, &slot.power_w));
            }
        }
        flux_dbw(most)
    };
    Flux {
        pfd_dbw_m2_mhz: elevation_deg.par_iter().map_init(Workspace::default, greatest).collect(),
        mask_dbw_m2_mhz: mask
            .map(|mask| elevation_deg.iter().map(|&elevation| mask.at(elevation)).collect()),
        elevation_deg,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beams_that_are_on_together_add_up_and_others_do_not() {
        let flux = |study| total_flux(&Settings::with(&[study]).unwrap(), &[1.0, 2.0], &[3.0, 2.0]);
        assert_eq!([flux("study=cells"), flux("study=footprint")], [7.0, 4.0]);
    }

    #[test]
    fn a_watt_from_20_km_over_20_mhz_gives_minus_110_dbw() {
        let ray = Ray { direction: [0.0, 0.0, -1.0], distance_m: 2e4, elevation_deg: 90.0 };
        assert!((flux_dbw(spreading(&Settings::with(&[]).unwrap(), &ray)) + 110.023).abs() < 1e-3);
        assert_eq!(flux_dbw(0.0), -300.0);
    }
}
