//! A channel to the users that is not the model's: one that the caller gives, or one draw of the Ricean
//! channel. It holds for the users alone, so the flux, receivers and lobes keep the array's own pattern.

use std::sync::Arc;

use haps_numerics::{Draw, item_at, normal};
use haps_scenario::Settings;
use haps_scenario::settings::SinrModel;
use num_complex::Complex64;
use rayon::prelude::*;

use super::Channel;
use crate::{Reception, Targets};

/// The channel from every element of every platform to some users. Both matrices are users × (platforms ×
/// elements), by rows, platform after platform.
#[derive(Clone, Debug, Default)]
pub struct Matrices {
    /// The direct paths.
    pub mean: Vec<Complex64>,
    /// The scattered powers. It is empty if there are none.
    pub scattered: Vec<f64>,
}

/// What stands in for the model's channel. The default is nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Own {
    /// The caller's matrices, in the units of an element's gain, and their count of columns.
    given: Option<(Arc<Matrices>, usize)>,
    /// Under `instantaneous`, the seed of the draw.
    seed: Option<u64>,
}

impl Own {
    pub fn of(settings: &Settings) -> Self {
        let draws = settings.sinr.model == SinrModel::Instantaneous;
        Self { given: None, seed: draws.then_some(settings.seed) }
    }
}

impl Channel {
    /// This channel, with `given` for the paths to the users that it is [linked](Targets::linked) to. They
    /// are in the units that [`Targets::in_gains`] gives.
    #[doc(hidden)]
    pub fn with_own(mut self, given: Arc<Matrices>) -> Self {
        self.own.given = Some((given, self.platforms() * self.len()));
        self
    }

    /// The caller's paths to the users, if it has them.
    #[doc(hidden)]
    pub fn given(&self) -> Option<&Arc<Matrices>> {
        self.own.given.as_ref().map(|given| &given.0)
    }

    /// Whether its paths to the users are not the model's.
    #[doc(hidden)]
    pub fn has_own_paths(&self) -> bool {
        self.own.given.is_some() || self.own.seed.is_some()
    }

    /// The channel as the model has it, with no error of the estimate and no draw.
    #[doc(hidden)]
    pub fn as_modelled(&self) -> Self {
        let mut channel = Self { own: Own::default(), ..self.clone() };
        channel.knowledge.error = 0.0;
        channel
    }
}

/// The paths from some elements to one user, before the elements' failures and errors of gain.
pub(crate) struct OwnPaths {
    /// What stands for √g b.
    pub mean: Vec<Complex64>,
    /// The scattered power, in the units of g.
    pub scattered: Vec<f64>,
}

impl OwnPaths {
    /// |mean|², to ten digits. Gains that are equal but for rounding then tie, as the model's do.
    pub fn gains(&self) -> impl Iterator<Item = f64> {
        const DROPPED: u64 = (1 << 18) - 1;
        self.mean
            .iter()
            .map(|wave| f64::from_bits((wave.norm_sqr().to_bits() + DROPPED / 2) & !DROPPED))
    }
}

impl Targets<'_> {
    /// Whether the paths to these points are not the model's.
    #[inline]
    pub(crate) fn are_own(&self) -> bool {
        self.are_users && self.channel.has_own_paths()
    }

    /// Whether any power reaches these points by paths that the platform does not know.
    pub(crate) fn own_paths_scatter(&self) -> bool {
        let is_given = self.channel.given().is_some_and(|given| !given.scattered.is_empty());
        self.channel.is_estimate() || (is_given && self.channel.own.seed.is_none())
    }

    /// The true paths from the `chosen` elements to a point, unless they are the model's.
    pub(crate) fn own_paths(&self, point: usize, chosen: &[u32]) -> Option<OwnPaths> {
        if !self.are_own() {
            return None;
        }
        let (Own { given, seed }, elements) = (&self.channel.own, self.channel.len());
        let (platform, link) = (
            self.channel.first_platform + self.platform(point),
            self.link(point, &self.ray(point)),
        );
        let mut paths = match given {
            Some((given, columns)) => {
                let start = self.number_of(point) * columns + platform * elements;
                let at = |&m: &u32| start + m as usize;
                OwnPaths {
                    mean: chosen.iter().map(|m| given.mean[at(m)]).collect(),
                    scattered: chosen
                        .iter()
                        .map(|m| given.scattered.get(at(m)).map_or(0.0, |power| *power))
                        .collect(),
                }
            }
            None => {
                let shares = Reception::new(SinrModel::Instantaneous, 1.0, &link);
                let waves = self.nominal_steering_of(point, chosen);
                OwnPaths {
                    scattered: waves
                        .iter()
                        .map(|wave| shares.incoherent * wave.norm_sqr())
                        .collect(),
                    mean: waves.iter().map(|wave| shares.coherent.sqrt() * wave).collect(),
                }
            }
        };
        if let Some(seed) = *seed {
            let rng =
                &mut Draw::Fading(platform).stream(seed, self.drop, item_at(self.points.xy(point)));
            let mut unit = || Complex64::new(normal(rng), normal(rng)) * 0.5_f64.sqrt();
            // TR 38.811 has its scattering around the user, so it fades all the elements alike.
            let (around, steady) = (unit(), |k: f64| 1.0 / (1.0 + k.recip()));
            let fade = link
                .rician_k
                .map_or(Complex64::ONE, |k| steady(k).sqrt() + (1.0 - steady(k)).sqrt() * around);
            let draws: Vec<Complex64> = (0..elements).map(|_| unit()).collect();
            for ((wave, power), &m) in paths.mean.iter_mut().zip(&mut paths.scattered).zip(chosen) {
                *wave = fade * (*wave + std::mem::take(power).sqrt() * draws[m as usize]);
            }
        }
        Some(paths)
    }

    /// What the platform knows of the paths from the `chosen` elements to a point, unless they are the
    /// model's. The share of a direct path that its estimate misses counts as scattered.
    pub(crate) fn known_own_paths(&self, point: usize, chosen: &[u32]) -> Option<OwnPaths> {
        let mut paths = self.own_paths(point, chosen)?;
        let factors = self.estimate_factors(point, chosen).into_iter().flatten();
        for ((wave, power), factor) in paths.mean.iter_mut().zip(&mut paths.scattered).zip(factors)
        {
            *power += self.channel.knowledge.error * wave.norm_sqr();
            *wave *= factor;
        }
        Some(paths)
    }

    /// Calls `fill` with each user as each platform sees it, and with that pair's stretch of both `matrices`.
    fn for_each_pair(
        &self,
        matrices: &mut Matrices,
        fill: impl Fn(&Targets, usize, &mut [Complex64], &mut [f64]) + Sync,
    ) {
        let (platforms, elements) = (self.channel.platforms(), self.channel.len());
        let channels: Vec<_> =
            (0..platforms).map(|platform| self.channel.alone(platform)).collect();
        matrices.scattered.resize(matrices.mean.len(), 0.0);
        let stretches =
            matrices.mean.par_chunks_mut(elements).zip(matrices.scattered.par_chunks_mut(elements));
        stretches.enumerate().with_min_len(1 + 4096 / elements).for_each(
            |(pair, (mean, scattered))| {
                let (user, platform) = (pair / platforms, pair % platforms);
                let stored = self.stored.filter(|_| self.platform(user) == platform);
                fill(
                    &Targets { channel: &channels[platform], stored, ..*self },
                    user,
                    mean,
                    scattered,
                );
            },
        );
    }

    /// The channel to these users as the platforms know it, over the root of the noise. Under `closed-form`,
    /// which has no phases, it is that of `ricean`.
    #[doc(hidden)]
    pub fn matrices(&self) -> Matrices {
        let entries = self.points.len() * self.channel.platforms() * self.channel.len();
        let mut matrices = Matrices { mean: vec![Complex64::ZERO; entries], scattered: Vec::new() };
        let all: Vec<u32> = (0..self.channel.len() as u32).collect();
        self.for_each_pair(&mut matrices, |seen, user, mean, scattered| {
            let ray = seen.ray(user);
            let reception = seen.reception(user, &ray);
            let shares = match seen.settings.sinr.model {
                SinrModel::ClosedForm => {
                    Reception::new(SinrModel::Ricean, 1.0, &seen.link(user, &ray))
                }
                _ => reception,
            };
            let waves = seen.steering_of(user, &all);
            let gains = seen.scattering_gains(user, &all, &waves);
            let amplitude = (shares.coherent / reception.noise_w).sqrt();
            mean.iter_mut().zip(waves).for_each(|(entry, wave)| *entry = amplitude * wave);
            let share = shares.incoherent / reception.noise_w;
            scattered.iter_mut().zip(gains).for_each(|(entry, gain)| *entry = share * gain);
        });
        matrices
    }

    /// The `matrices` of these users, which are over the root of the noise, in the units of an element's
    /// gain. They then hold under any noise, and in both directions.
    #[doc(hidden)]
    pub fn in_gains(&self, mut matrices: Matrices) -> Matrices {
        self.for_each_pair(&mut matrices, |seen, user, mean, scattered| {
            let noise_w = seen.reception(user, &seen.ray(user)).noise_w;
            // A path with no gain at all has an endless noise, and so carries nothing.
            let noise_w = if noise_w.is_finite() { noise_w } else { 0.0 };
            mean.iter_mut().for_each(|entry| *entry *= noise_w.sqrt());
            scattered.iter_mut().for_each(|entry| *entry *= noise_w);
        });
        if matrices.scattered.iter().all(|&power| power == 0.0) {
            matrices.scattered = Vec::new();
        }
        matrices
    }
}
