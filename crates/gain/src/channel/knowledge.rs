//! What the platform knows of the channel: the estimate b̂ = √(1 − ε) b + √ε e of each element's path,
//! with e ~ CN(0, 1).
//!
//! b has size 1, so e may as well be drawn in the phase of b. Then b̂ is b times a factor that does not
//! depend on the geometry.

use std::sync::Arc;

use haps_numerics::{Draw, item_at};
use haps_scenario::Settings;
use haps_tables::{PerDrop, Points};
use num_complex::Complex64;
use rand::RngExt;

use super::Channel;
use crate::Targets;
use crate::weights::phasor;

/// The default knows everything.
#[derive(Clone, Debug, Default)]
pub(crate) struct Knowledge {
    /// ε.
    pub error: f64,
    seed: u64,
    /// The beams' targets and then their users, where the two stand apart.
    misplaced: Option<[Arc<PerDrop<Points>>; 2]>,
}

impl Knowledge {
    pub fn of(settings: &Settings) -> Self {
        Self { error: settings.csi.error, seed: settings.seed, misplaced: None }
    }
}

impl Channel {
    /// Whether it is an estimate with the errors of `csi.error`.
    #[doc(hidden)]
    pub fn is_estimate(&self) -> bool {
        self.knowledge.error > 0.0
    }

    /// This channel, on which each of the `targets` has the shadowing and the wall of its own of the
    /// `users`. Those are drawn for a place, and a target a metre away would otherwise have others.
    #[doc(hidden)]
    pub fn aimed_off(mut self, targets: Arc<PerDrop<Points>>, users: Arc<PerDrop<Points>>) -> Self {
        self.knowledge.misplaced = Some([targets, users]);
        self
    }
}

impl Targets<'_> {
    /// Where the user stands that a point is the target for.
    #[inline]
    pub(crate) fn user_at(&self, point: usize) -> [f64; 2] {
        let at_m = self.points.xy(point);
        let Some([targets, users]) = &self.channel.knowledge.misplaced else { return at_m };
        let (targets, users, beam) =
            (&targets[self.drop], &users[self.drop], self.number_of(point));
        // Some of a drop's points that have no links have other numbers.
        let mut beams =
            [beam].into_iter().filter(|&beam| beam < targets.len()).chain(0..targets.len());
        beams.find(|&beam| targets.xy(beam) == at_m).map_or(at_m, |beam| users.xy(beam))
    }

    /// b̂ / b for the `chosen` elements toward a point; `None` if the channel is known exactly. The errors
    /// belong to the point's place and platform, so every method meets the same ones.
    #[doc(hidden)]
    pub fn estimate_factors(&self, point: usize, chosen: &[u32]) -> Option<Vec<Complex64>> {
        if !self.channel.is_estimate() {
            return None;
        }
        let Knowledge { error, seed, .. } = self.channel.knowledge;
        let draw = Draw::EstimateErrors(self.channel.first_platform + self.platform(point));
        let mut words = vec![0_u32; 2 * self.channel.len()];
        draw.stream(seed, self.drop, item_at(self.points.xy(point))).fill(&mut words[..]);
        let uniform = |at: usize| (f64::from(words[at]) + 0.5) / (f64::from(u32::MAX) + 1.0);
        // Box and Muller's method takes two words for each element, whichever others are chosen.
        let factor = |&m: &u32| {
            let size = (-error * uniform(2 * m as usize).ln()).sqrt();
            (1.0 - error).sqrt() + size * phasor(uniform(2 * m as usize + 1) - 0.5)
        };
        Some(chosen.iter().map(factor).collect())
    }
}
