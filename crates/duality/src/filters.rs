//! The precoder of beams that are on together.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use num_complex::{Complex, Complex64};

use crate::Uplink;
use crate::precision::{Precision, single_will_do};
use crate::problem::{Problem, UserChannels};
use crate::sparse::lay_out;

/// The alternation ends with the filters that move no SINR of the uplink by more than this share.
/// It converges quadratically, and those filters are then within about 10⁻⁶ of the optimum.
const TOLERANCE: f64 = 1e-2;
const MOST_ROUNDS: usize = 100;
/// From so many users the first rounds are in single precision. They end after one that moves no SINR by
/// more than `NEAR`, since the next is then likely to be the last.
const MANY_USERS: usize = 64;
const NEAR: f64 = 0.25;
const MOST_SINGLE_ROUNDS: usize = 8;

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
        Self::alternate(targets, members, weights, members.len() >= MANY_USERS)
    }

    /// The precoder of [`design`](Self::design). If it `starts_single`, its first rounds are in single precision.
    pub(crate) fn alternate(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        starts_single: bool,
    ) -> Option<Self> {
        let (used, by_beam) = lay_out(weights, targets.channel.len());
        let channels = UserChannels::new(targets, members, &used);
        let problem = Problem::new(&channels, &by_beam);
        let budget_w = targets.settings.total_power_w(members.len());
        let mut prices = channels.users.equal_prices(budget_w);
        // In the uplink, terminals at full power are the start.
        let alternates = targets.settings.precoding.method == PrecodingMethod::MaxMin
            && !targets.settings.is_uplink();
        let mut reached = None;
        if alternates && starts_single {
            reached = approach(&Problem::new(&channels.single(), &by_beam), &prices, budget_w);
        }
        let mut best: Option<Self> = None;
        for _ in 0..if alternates { MOST_ROUNDS } else { 1 } {
            reached.iter().for_each(|uplink| prices.clone_from(&uplink.prices));
            let Some(mut mix) = problem.filters(&channels.users.interferers(&prices)) else {
                break;
            };
            if reached.as_ref().is_some_and(|uplink| spread(&problem, &mix, uplink) < TOLERANCE) {
                problem.normalise(&mut mix);
                return Some(Self { mix, uplink: reached });
            }
            reached = Uplink::balance(&problem.radiate(&mut mix), budget_w);
            let next = Self { mix, uplink: reached.clone() };
            if best.as_ref().is_some_and(|best| next.sinr() <= best.sinr() * (1.0 + 1e-8)) {
                break;
            }
            best = Some(next);
            if reached.is_none() {
                break;
            }
        }
        best
    }

    fn sinr(&self) -> f64 {
        self.uplink.as_ref().map_or(0.0, |uplink| uplink.sinr)
    }
}

/// The greatest share by which `filters`, which are the best at the prices of `uplink`, move a user's SINR.
fn spread<T: Precision>(problem: &Problem<T>, filters: &Mat<Complex<T>>, uplink: &Uplink) -> f64 {
    let sinr = problem.uplink_sinr(filters, &uplink.prices);
    let moved = sinr.iter().map(|sinr| (sinr / uplink.sinr - 1.0).abs());
    moved.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The uplink after the first rounds from `prices`. `None` if single precision will not do.
fn approach(problem: &Problem<f32>, prices: &[f64], budget_w: f64) -> Option<Uplink> {
    let mut reached: Option<Uplink> = None;
    for _ in 0..MOST_SINGLE_ROUNDS {
        let prices = reached.as_ref().map_or(prices, |uplink| &uplink.prices);
        let mut mix = problem.filters(&problem.users.interferers(prices))?;
        let is_near = reached.is_some_and(|uplink| spread(problem, &mix, &uplink) < NEAR);
        let balanced = Uplink::balance(&problem.radiate(&mut mix), budget_w);
        reached = Some(balanced.filter(|uplink| single_will_do(uplink.sinr))?);
        if is_near {
            break;
        }
    }
    reached
}
