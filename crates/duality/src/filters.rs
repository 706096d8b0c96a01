//! The precoder of beams that are on together.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use num_complex::Complex64;

use crate::Uplink;
use crate::problem::{Problem, UserChannels};
use crate::sparse::lay_out;

/// The alternation ends with the filters that move no SINR of the uplink by more than this share.
/// It converges quadratically, and those filters are then within about 10⁻⁶ of the optimum.
const TOLERANCE: f64 = 1e-2;
const MOST_ROUNDS: usize = 100;

/// A precoder, and what it reaches.
pub struct Precoded {
    /// D, with a column for each beam.
    pub mix: Mat<Complex64>,
    /// Or a little less. `None` if it leaves a user with no signal.
    pub uplink: Option<Uplink>,
}

impl Precoded {
    /// `weights` has the analog beam of each of `members`. `None` if the equations are singular.
    pub fn design(targets: &Targets, members: &[usize], weights: &Weights) -> Option<Self> {
        let (used, by_beam) = lay_out(weights, targets.channel.len());
        let channels = UserChannels::new(targets, members, &used);
        let problem = Problem::new(&channels, &by_beam);
        let budget_w = targets.settings.total_power_w(members.len());
        let balanced =
            |mut mix| Self { uplink: Uplink::balance(&problem.radiate(&mut mix), budget_w), mix };
        let mut best =
            balanced(problem.filters(&channels.interferers(&channels.equal_prices(budget_w)))?);
        let rounds = match targets.settings.precoding.method {
            // Terminals at full power are the start.
            _ if targets.settings.is_uplink() => 0,
            PrecodingMethod::None | PrecodingMethod::Rzf => 0,
            PrecodingMethod::MaxMin => MOST_ROUNDS,
        };
        for _ in 0..rounds {
            let Some(Uplink { prices, .. }) = &best.uplink else { break };
            let Some(mut mix) = problem.filters(&channels.interferers(prices)) else { break };
            let sinr = problem.uplink_sinr(&mix, prices);
            let mut spread = sinr.iter().map(|sinr| (sinr / best.sinr() - 1.0).abs());
            if spread.all(|spread| spread < TOLERANCE) {
                problem.normalise(&mut mix);
                return Some(Self { mix, ..best });
            }
            match balanced(mix) {
                next if next.sinr() > best.sinr() * (1.0 + 1e-8) => best = next,
                _ => break,
            }
        }
        Some(best)
    }

    /// The best combiner of the uplink, when the terminal of each of `members` sends `power_w`. It
    /// has no `uplink`.
    pub fn combiner(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        power_w: &[f64],
    ) -> Option<Self> {
        let (used, by_beam) = lay_out(weights, targets.channel.len());
        let channels = UserChannels::new(targets, members, &used);
        let problem = Problem::new(&channels, &by_beam);
        let prices: Vec<f64> = power_w
            .iter()
            .zip(&channels.receptions)
            .map(|(watts, user)| watts / user.noise_w)
            .collect();
        let mut mix = problem.filters(&channels.interferers(&prices))?;
        problem.normalise(&mut mix);
        Some(Self { mix, uplink: None })
    }

    fn sinr(&self) -> f64 {
        self.uplink.as_ref().map_or(0.0, |uplink| uplink.sinr)
    }
}
