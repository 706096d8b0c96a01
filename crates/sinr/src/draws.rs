//! The paper's Ricean channel, drawn at random: h_km = β_k (√P_k b_km + √(1 − P_k) CN(0, 1)).
//!
//! Nothing here uses the SINR formulas, so it can check them.

use std::f64::consts::LN_2;

use faer::Mat;
use haps_gain::Targets;
use haps_numerics::{Purpose, from_db, normal, stream};
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OnAir;

/// Draws that are in memory at once.
const BATCH: usize = 250;

/// One user's measurements, each with its standard error.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Drawn {
    /// The use-and-forget SINR: the mean field's power over all other power.
    pub sinr: f64,
    pub sinr_error: f64,
    /// The mean of log2(1 + SINR) for a receiver that knows each draw, in bit/s/Hz.
    pub ergodic: f64,
    pub ergodic_error: f64,
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (
        mean,
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count)
            .sqrt(),
    )
}

/// Measures the user of each beam in `slot`, over two or more `draws`.
pub fn draw_channels(users: &Targets, slot: &OnAir, draws: usize) -> Vec<Drawn> {
    let single = |value: Complex64| Complex32::new(value.re as f32, value.im as f32);
    let (used, place) = slot.weights.support(users.channel.len());
    let mut weights = Mat::<Complex32>::zeros(slot.beams.len(), used.len());
    for (beam, (taps, power_w)) in slot.weights.0.iter().zip(&slot.power_w).enumerate() {
        taps.iter().for_each(|&(m, weight)| {
            weights[(beam, place[m as usize] as usize)] = single(weight * power_w.sqrt())
        });
    }
    let measure = |(own, &user): (usize, &usize)| {
        let link = users.link(user, &users.ray(user));
        let noise_w = users.settings.link.noise_w() / from_db(link.path_gain_db);
        let steering = users.steering(user);
        let (steady, spread) =
            (link.los_probability.sqrt(), ((1.0 - link.los_probability) / 2.0).sqrt());
        let paths: Vec<(Complex64, f64)> = used
            .iter()
            .map(|&m| (steering[m as usize] * steady, steering[m as usize].norm() * spread))
            .collect();
        let rng =
            &mut stream(users.settings.seed, Purpose::Scattering, users.drop, [user as u64, 0]);
        // The own beam's field and the other beams' power, in each draw.
        let mut samples: Vec<(Complex64, f64)> = Vec::with_capacity(draws);
        while samples.len() < draws {
            let drawn = |at: usize, _| {
                single(paths[at].0 + Complex64::new(normal(rng), normal(rng)) * paths[at].1)
            };
            let fields =
                &weights * Mat::from_fn(used.len(), BATCH.min(draws - samples.len()), drawn);
            samples.extend((0..fields.ncols()).map(|draw| {
                let fields = fields.col_as_slice(draw);
                let others = fields
                    .iter()
                    .enumerate()
                    .filter(|(beam, _)| *beam != own)
                    .map(|(_, f)| f64::from(f.norm_sqr()));
                (Complex64::new(fields[own].re.into(), fields[own].im.into()), others.sum())
            }));
        }
        summarise(&samples, noise_w)
    };
    slot.beams.par_iter().enumerate().map(measure).collect()
}

fn summarise(samples: &[(Complex64, f64)], noise_w: f64) -> Drawn {
    let each = |of: &dyn Fn(Complex64, f64) -> f64| {
        mean_and_error(&samples.iter().map(|&(own, others)| of(own, others)).collect::<Vec<_>>())
    };
    let mean = samples.iter().map(|sample| sample.0).sum::<Complex64>() / samples.len() as f64;
    let disturbance = |own: Complex64, others: f64| (own - mean).norm_sqr() + others + noise_w;
    let mean_disturbance = each(&disturbance).0;
    let sinr = mean.norm_sqr() / mean_disturbance;
    // The delta method: each draw's first-order effect on the ratio.
    let effect = |own: Complex64, others| {
        (2.0 * (mean.conj() * own).re - sinr * disturbance(own, others)) / mean_disturbance
    };
    let (ergodic, ergodic_error) =
        each(&|own, others| (own.norm_sqr() / (others + noise_w)).ln_1p() / LN_2);
    Drawn { sinr, sinr_error: each(&effect).1, ergodic, ergodic_error }
}
