//! The precoder of one array with one budget, through any number of analog beams.

use faer::Mat;
use num_complex::{Complex, Complex64};

use crate::dual::Dual;
use crate::precision::{Precision, single_will_do};
use crate::problem::{Problem, UserChannels};
use crate::sparse::Lists;

/// The alternation ends with the filters that move no SINR of the uplink by more than this share.
/// It converges quadratically, and those filters are then within about 10⁻⁶ of the optimum.
const TOLERANCE: f64 = 1e-2;
const MOST_ROUNDS: usize = 100;
/// From so many users the first rounds are in single precision.
pub const MANY_USERS: usize = 64;
/// The rounds in single precision end after one that moves no SINR by more than this share, since the next
/// is then likely to be the last.
const NEAR: f64 = 0.25;
const MOST_SINGLE_ROUNDS: usize = 8;

/// A precoder, and what it reaches.
pub struct Precoder {
    /// D, at unit norm: chains × users.
    pub mix: Mat<Complex64>,
    /// Its dual uplink, whose SINR it reaches or passes a little. `None` if it leaves a user with no signal.
    pub dual: Option<Dual>,
}

impl Precoder {
    fn sinr(&self) -> f64 {
        self.dual.as_ref().map_or(0.0, |dual| dual.sinr)
    }
}

/// Regularised zero forcing: the best filters of the dual uplink when its K users share `budget_w` equally,
///
/// d_j ∝ (Aᴴ (I + Σ_k λ_k V_k) A + Σ_k λ_k f_kᴴ f_k)⁻¹ f_jᴴ, with λ_k = `budget_w` / (K n_k).
///
/// `analog` has a list for each column of A. `None` if the equations are singular.
pub fn regularised(channels: &UserChannels, analog: &Lists, budget_w: f64) -> Option<Precoder> {
    let (problem, users) = (Problem::new(channels, analog), &channels.users);
    let mut mix = problem.filters(&users.interferers(&users.equal_prices(budget_w)))?;
    let dual = Dual::balance(&problem.radiate(&mut mix), budget_w);
    Some(Precoder { mix, dual })
}

/// The precoder with the highest least SINR within `budget_w`. It alternates the filters of [`regularised`]
/// with the λ that give every user of the dual uplink the same SINR (Schubert and Boche, IEEE Trans. Veh.
/// Technol. 53(1), 2004). If it `starts_single`, its first rounds are in single precision.
pub fn max_min(
    channels: &UserChannels,
    analog: &Lists,
    budget_w: f64,
    starts_single: bool,
) -> Option<Precoder> {
    max_min_of(&Problem::new(channels, analog), channels, analog, budget_w, starts_single)
}

/// What [`max_min`] gives, for a caller that has the `problem` of those `channels` and `analog` beams.
pub(crate) fn max_min_of(
    problem: &Problem,
    channels: &UserChannels,
    analog: &Lists,
    budget_w: f64,
    starts_single: bool,
) -> Option<Precoder> {
    let mut prices = channels.users.equal_prices(budget_w);
    let approached = || approach(&Problem::new(&channels.single(), analog), &prices, budget_w);
    let (mut reached, mut best) = (starts_single.then(approached).flatten(), None::<Precoder>);
    for _ in 0..MOST_ROUNDS {
        reached.iter().for_each(|dual| prices.clone_from(&dual.prices));
        let Some(mut mix) = problem.filters(&channels.users.interferers(&prices)) else { break };
        if reached.as_ref().is_some_and(|dual| spread(problem, &mix, dual) < TOLERANCE) {
            problem.normalise(&mut mix);
            return Some(Precoder { mix, dual: reached });
        }
        reached = Dual::balance(&problem.radiate(&mut mix), budget_w);
        let next = Precoder { mix, dual: reached.clone() };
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

/// The greatest share by which `filters`, which are the best at the dual variables of `uplink`, move a user's SINR.
fn spread<T: Precision>(problem: &Problem<T>, filters: &Mat<Complex<T>>, uplink: &Dual) -> f64 {
    let sinr = problem.uplink_sinr(filters, &uplink.prices);
    let moved = sinr.iter().map(|sinr| (sinr / uplink.sinr - 1.0).abs());
    moved.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The uplink after the first rounds from `prices`. `None` if single precision will not do.
fn approach(problem: &Problem<f32>, prices: &[f64], budget_w: f64) -> Option<Dual> {
    let mut reached: Option<Dual> = None;
    for _ in 0..MOST_SINGLE_ROUNDS {
        let prices = reached.as_ref().map_or(prices, |uplink| &uplink.prices);
        let mut mix = problem.filters(&problem.users.interferers(prices))?;
        let is_near = reached.is_some_and(|uplink| spread(problem, &mix, &uplink) < NEAR);
        let balanced = Dual::balance(&problem.radiate(&mut mix), budget_w);
        reached = Some(balanced.filter(|uplink| single_will_do(uplink.sinr))?);
        if is_near {
            break;
        }
    }
    reached
}
