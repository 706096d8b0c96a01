//! The paper's Ricean channel, drawn at random: h_km = β_k (√P_k b_km + √(1 − P_k) CN(0, 1)).
//!
//! Nothing here uses the SINR formulas, so it can check them.

use std::f64::consts::LN_2;

use faer::Mat;
use haps_gain::{Channel, Targets};
use haps_numerics::{Purpose, from_db, normal, stream};
use num_complex::{Complex32, Complex64};
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::OnAir;

/// Draws that are in memory at once.
const BATCH: usize = 250;
/// Terminals whose fields are in memory at once.
const SENDERS: usize = 32;

/// One user's measurements, each with its standard error.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Drawn {
    /// The use-and-forget SINR: the mean field's power over all other power.
    pub sinr: f64,
    /// The standard error of `sinr`.
    pub sinr_error: f64,
    /// The mean of log2(1 + SINR) for a receiver that knows each draw, in bit/s/Hz.
    pub ergodic: f64,
    /// The standard error of `ergodic`.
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

fn single(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// A beam's own field and the power of all else that comes with it, in one draw.
type Sample = (Complex64, f64);

/// The beams that one platform has in a slot.
struct Array {
    /// `None` for a lone platform, whose channel is that of the users.
    channel: Option<Channel>,
    /// The beams' places in the slot.
    places: Vec<usize>,
    used: Vec<u32>,
    /// Beams × elements, with the beams' powers in the downlink.
    weights: Mat<Complex32>,
}

/// The beams of a slot, ready to meet drawn channels.
struct Drawer<'a> {
    users: &'a Targets<'a>,
    slot: &'a OnAir,
    arrays: Vec<Array>,
}

impl<'a> Drawer<'a> {
    fn new(users: &'a Targets<'a>, slot: &'a OnAir) -> Self {
        let array = |(platform, places): (usize, Vec<usize>)| {
            let own = slot.weights.radiated(&places, None, users.channel.len());
            let (used, place) = own.support(users.channel.len());
            let mut weights = Mat::zeros(places.len(), used.len());
            for (beam, taps) in own.0.iter().enumerate() {
                let amplitude = if users.settings.is_uplink() {
                    1.0
                } else {
                    slot.power_w[places[beam]].sqrt()
                };
                for &(m, weight) in taps {
                    weights[(beam, place[m as usize] as usize)] = single(weight * amplitude);
                }
            }
            Array { channel: users.channel.of_platform(platform), places, used, weights }
        };
        let arrays = users.assignment().by_platform(&slot.beams).into_iter().map(array).collect();
        Self { users, slot, arrays }
    }

    /// β² over σ², from the user's own platform.
    fn strength(&self, user: usize) -> f64 {
        from_db(self.users.link(user, &self.users.ray(user)).path_gain_db)
            / self.users.settings.noise_w()
    }

    fn generator(&self, user: usize) -> ChaCha8Rng {
        stream(self.users.settings.seed, Purpose::Scattering, self.users.drop, [user as u64, 0])
    }

    /// Each beam's field over a user's channel, in units of the β from its own platform: beams × `draws`.
    /// The channel to each platform is drawn apart.
    fn fields(&self, user: usize, draws: usize, rng: &mut ChaCha8Rng) -> Mat<Complex32> {
        let own_db = self.users.link(user, &self.users.ray(user)).path_gain_db;
        let mut fields = Mat::zeros(self.slot.beams.len(), draws);
        for Array { channel, places, used, weights } in &self.arrays {
            let is_own = places.iter().any(|&place| self.slot.beams[place] == user);
            let channel = channel.as_ref().unwrap_or(self.users.channel);
            let users =
                Targets { channel, stored: self.users.stored.filter(|_| is_own), ..*self.users };
            let link = users.link(user, &users.ray(user));
            let (los, relative) = (link.los_probability, from_db(link.path_gain_db - own_db));
            let (steady, spread) = ((relative * los).sqrt(), (relative * (1.0 - los) / 2.0).sqrt());
            let steering = users.steering_of(user, used);
            let paths: Vec<_> =
                steering.iter().map(|wave| (wave * steady, wave.norm() * spread)).collect();
            let drawn = |at: usize, _| {
                single(paths[at].0 + Complex64::new(normal(rng), normal(rng)) * paths[at].1)
            };
            let own = weights * Mat::from_fn(used.len(), draws, drawn);
            places
                .iter()
                .enumerate()
                .for_each(|(beam, &place)| fields.row_mut(place).copy_from(own.row(beam)));
        }
        fields
    }

    /// A user hears every beam over its own channel.
    fn downlink(&self, own: usize, draws: usize) -> Drawn {
        let user = self.slot.beams[own];
        let (rng, mut samples) = (&mut self.generator(user), Vec::<Sample>::new());
        while samples.len() < draws {
            for fields in self.fields(user, BATCH.min(draws - samples.len()), rng).col_iter() {
                let others = fields.iter().enumerate().filter(|(beam, _)| *beam != own);
                let others = others.map(|(_, field)| f64::from(field.norm_sqr())).sum();
                samples
                    .push((Complex64::new(fields[own].re.into(), fields[own].im.into()), others));
            }
        }
        summarise(&samples, self.strength(user).recip())
    }

    /// A beam hears every terminal, each over that terminal's channel.
    fn uplink(&self, draws: usize) -> Vec<Drawn> {
        let users = &self.slot.beams;
        let mut generators: Vec<ChaCha8Rng> =
            users.iter().map(|&user| self.generator(user)).collect();
        let mut samples = vec![vec![Sample::default(); draws]; users.len()];
        for start in (0..draws).step_by(BATCH) {
            for (first, generators) in (0..).step_by(SENDERS).zip(generators.chunks_mut(SENDERS)) {
                let draw = |(at, rng): (usize, _)| {
                    self.fields(users[first + at], BATCH.min(draws - start), rng)
                };
                let actual: Vec<_> = generators.par_iter_mut().enumerate().map(draw).collect();
                for (sender, fields) in (first..).zip(actual) {
                    let amplitude =
                        (self.slot.power_w[sender] * self.strength(users[sender])).sqrt();
                    for (beam, (samples, fields)) in
                        samples.iter_mut().zip(fields.row_iter()).enumerate()
                    {
                        for (sample, field) in samples[start..].iter_mut().zip(fields.iter()) {
                            let field =
                                amplitude * Complex64::new(field.re.into(), field.im.into());
                            if beam == sender {
                                sample.0 = field
                            } else {
                                sample.1 += field.norm_sqr()
                            }
                        }
                    }
                }
            }
        }
        samples.iter().map(|samples| summarise(samples, 1.0)).collect()
    }
}

/// Measures the user of each beam in `slot`, over two or more `draws`.
pub fn draw_channels(users: &Targets, slot: &OnAir, draws: usize) -> Vec<Drawn> {
    let drawer = Drawer::new(users, slot);
    if users.settings.is_uplink() {
        return drawer.uplink(draws);
    }
    (0..slot.beams.len()).into_par_iter().map(|own| drawer.downlink(own, draws)).collect()
}

fn summarise(samples: &[Sample], noise_w: f64) -> Drawn {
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
