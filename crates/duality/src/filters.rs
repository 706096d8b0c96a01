//! The precoder of beams that are on together.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use num_complex::Complex64;

use crate::Uplink;
use crate::problem::{Air, Problem};

/// The alternation stops when a round gains less than this share of the SINR.
const TOLERANCE: f64 = 1e-6;
const MOST_ROUNDS: usize = 100;

/// A precoder, and what it reaches.
pub struct Precoded {
    /// D, with a column for each beam.
    pub mix: Mat<Complex64>,
    /// `None` if it leaves a user with no signal.
    pub uplink: Option<Uplink>,
}

impl Precoded {
    /// `weights` has the analog beam of each of `members`. `None` if the equations are singular.
    pub fn design(targets: &Targets, members: &[usize], weights: &Weights) -> Option<Self> {
        let (used, place) = weights.support(targets.channel.len());
        let air = Air::new(targets, members, &used);
        let problem =
            Problem::new(&air, &weights.0.map(|&(m, weight)| (place[m as usize], weight)));
        let budget_w = targets.settings.total_power_w(members.len());
        let at = |prices: &[f64]| {
            let mut mix = problem.filters(&air.traffic(prices))?;
            Some(Self { uplink: Uplink::balance(&problem.radiate(&mut mix), budget_w), mix })
        };
        let mut best = at(&air.equal_prices(budget_w))?;
        let rounds = match targets.settings.precoding.method {
            PrecodingMethod::None | PrecodingMethod::Rzf => 0,
            PrecodingMethod::MaxMin => MOST_ROUNDS,
        };
        for _ in 0..rounds {
            match best.uplink.as_ref().and_then(|uplink| at(&uplink.prices)) {
                Some(next) if next.sinr() > best.sinr() * (1.0 + TOLERANCE) => best = next,
                _ => break,
            }
        }
        Some(best)
    }

    fn sinr(&self) -> f64 {
        self.uplink.as_ref().map_or(0.0, |uplink| uplink.sinr)
    }
}
