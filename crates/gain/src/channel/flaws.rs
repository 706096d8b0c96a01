//! How an array as built differs from its design: failed elements, and errors of gain, position and
//! attitude.

use std::sync::Arc;

use haps_numerics::{Draw, Purpose, from_db, normal, stream};
use haps_scenario::Settings;
use haps_tables::Elements;
use rand::seq::SliceRandom;

use super::Channel;
use crate::path::station::attitude;

/// The number of failed elements, the standard deviations of the errors, and the seed that draws them.
#[derive(Clone, Debug, Default)]
pub(super) struct Flaws {
    seed: u64,
    failed: usize,
    amplitude_db: f64,
    attitude_deg: f64,
    /// With the elements as they are designed, which each drop's errors start from.
    position_m: Option<(f64, Arc<Elements>)>,
}

fn failed_count(settings: &Settings, elements: &Elements) -> usize {
    (settings.hardware.failed_fraction * elements.len() as f64).round() as usize
}

impl Flaws {
    pub fn of(settings: &Settings, elements: &Elements) -> Self {
        let hardware = &settings.hardware;
        let position_m = hardware.position_error_mm / 1e3;
        Self {
            seed: settings.seed,
            failed: failed_count(settings, elements),
            amplitude_db: hardware.amplitude_error_db,
            attitude_deg: hardware.attitude_error_deg,
            position_m: (position_m > 0.0).then(|| (position_m, Arc::new(elements.clone()))),
        }
    }

    /// The flaws that the beamformer knows of, which are at most the failures.
    pub fn known(settings: &Settings, elements: &Elements) -> Self {
        let failed =
            if settings.hardware.failures_known { failed_count(settings, elements) } else { 0 };
        Self { seed: settings.seed, failed, ..Self::default() }
    }

    fn are_in_elements(&self) -> bool {
        self.failed > 0 || self.amplitude_db > 0.0 || self.position_m.is_some()
    }
}

impl Channel {
    /// The drop whose shadowing and elements `drop` has. Those of a flight last through it.
    pub(crate) fn drawn_in(&self, drop: usize) -> usize {
        if self.flies { 0 } else { drop }
    }

    /// The channel in `drop`, with that drop's flaws; `None` if it is this one.
    pub fn in_drop(&self, drop: usize) -> Option<Self> {
        let has_other_elements = self.drawn_in(drop) > 0 && self.flaws.are_in_elements();
        let has_other_attitude = drop > 0 && self.flaws.attitude_deg > 0.0;
        (has_other_elements || has_other_attitude).then(|| self.clone().drawn(drop))
    }

    /// This channel with the flaws of `drop`.
    pub(super) fn drawn(mut self, drop: usize) -> Self {
        let Flaws { seed, failed, amplitude_db, .. } = self.flaws;
        let built_in = self.drawn_in(drop);
        if failed > 0 {
            self.working.fill(1.0);
            self.working[..failed].fill(0.0);
            self.working.shuffle(&mut stream(seed, Purpose::Failures, built_in, [0; 2]));
        }
        if amplitude_db > 0.0 {
            let rng = &mut Draw::GainErrors.stream(seed, built_in, [0; 2]);
            self.gain_errors =
                Some((0..self.len()).map(|_| from_db(amplitude_db * normal(rng))).collect());
        }
        if let Some((spread_m, designed)) = &self.flaws.position_m {
            let rng = &mut Draw::PositionErrors.stream(seed, built_in, [0; 2]);
            let moved = |axis: &Vec<f64>| axis.iter().map(|x| x + spread_m * normal(rng)).collect();
            self.elements.position_m = designed.position_m.each_ref().map(moved);
        }
        self.drop = drop;
        self.frame = attitude(self.mounted_deg(0));
        self
    }

    /// The roll, pitch and yaw of the array on a platform, with that platform's errors.
    pub(super) fn mounted_deg(&self, platform: usize) -> [f64; 3] {
        let Flaws { seed, attitude_deg, .. } = self.flaws;
        if attitude_deg == 0.0 {
            return self.mounting_deg;
        }
        let rng = &mut Draw::AttitudeErrors.stream(seed, self.drop, [platform as u64, 0]);
        self.mounting_deg.map(|set_deg| set_deg + attitude_deg * normal(rng))
    }

    /// What failure and error make of an element's gain, as a factor.
    #[inline]
    pub(crate) fn gain_factor(&self, element: usize) -> f64 {
        self.working[element] * self.gain_errors.as_ref().map_or(1.0, |errors| errors[element])
    }
}
