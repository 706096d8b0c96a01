//! The filters of platforms that each send their own beams from their own budget, and that all know the
//! channel to every user who is on.

use faer::Mat;
use num_complex::Complex64;

use crate::digital::Digital;
use crate::dual::Dual;
use crate::fleet::{
    Chains, Duals, Fleet, GAP, MOST_ROUNDS, Radiation, SETTLED, Serving, has_settled,
};
use crate::precision::{Precision, single_will_do};
use crate::precoder::MANY_USERS;
use crate::problem::{Problem, UserChannels};
use crate::sparse::Lists;

/// For many users the rounds end this near the optimum, or after so many in each precision.
const LARGE: (f64, usize) = (1e-3, 30);
/// The same, where the filters only serve to compare schedules.
const ROUGH: (f64, usize) = (0.03, 5);

/// One platform among those that have beams on together.
pub struct Platform<A> {
    /// Its channel to the users of all of them.
    pub array: A,
    /// Those that it serves, rising. There is at least one.
    pub users: Vec<usize>,
    /// The most that its beams may send in all.
    pub budget_w: f64,
}

/// A channel, and the analog beams on it.
pub type Hybrid = (UserChannels, Lists);

/// How the platforms' filters are sought.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// At equal dual powers and with μ = 1, as in regularised zero forcing.
    Regularised,
    /// The highest least SINR.
    MaxMin,
    /// A few rounds toward it.
    RoughMaxMin,
}

impl<A> Platform<A> {
    /// What platform `number`, which has so many `elements`, has to do.
    pub(crate) fn serving(&self, number: usize, elements: usize) -> Serving {
        Serving { users: self.users.clone(), budget_of: vec![number; elements] }
    }
}

pub(crate) fn budgets_w<A>(platforms: &[Platform<A>]) -> Vec<f64> {
    platforms.iter().map(|platform| platform.budget_w).collect()
}

fn hybrid_fleet<'a, T: Precision>(
    platforms: &'a [Platform<Hybrid>],
    channels: impl Iterator<Item = &'a UserChannels<T>>,
    budgets_w: &'a [f64],
) -> Fleet<'a> {
    let array = |(number, (platform, channels)): (_, (&Platform<Hybrid>, &'a UserChannels<T>))| {
        let chains: Box<dyn Chains> = Box::new(Problem::new(channels, &platform.array.1));
        (chains, platform.serving(number, channels.users.gains.nrows()))
    };
    Fleet { arrays: platforms.iter().zip(channels).enumerate().map(array).collect(), budgets_w }
}

/// Each platform's precoder D under coordinated beamforming, at any scale: its chains × its users. `None` if
/// the equations are singular.
pub fn coordinated(platforms: &[Platform<Hybrid>], goal: Goal) -> Option<Vec<Mat<Complex64>>> {
    let (budgets_w, channels) = (budgets_w(platforms), platforms.iter().map(|own| &own.array.0));
    let users = platforms.iter().map(|platform| platform.users.len()).sum();
    let (gap, rounds) = match goal {
        Goal::Regularised => {
            let dual_w = vec![budgets_w.iter().sum::<f64>() / users as f64; users];
            let fleet = hybrid_fleet(platforms, channels, &budgets_w);
            return Some(fleet.radiate(&dual_w, &vec![1.0; budgets_w.len()])?.mixes);
        }
        Goal::RoughMaxMin => ROUGH,
        Goal::MaxMin if users >= MANY_USERS => LARGE,
        Goal::MaxMin => (GAP, MOST_ROUNDS),
    };
    let mut duals = Duals::equal(users, budgets_w.len());
    let mut single = None;
    if users >= MANY_USERS {
        let (narrow, mut near) =
            (Vec::from_iter(channels.clone().map(UserChannels::single)), duals.clone());
        single = hybrid_fleet(platforms, narrow.iter(), &budgets_w)
            .approach(&mut near, rounds, gap)
            .filter(|found| single_will_do(found.0));
        duals = single.as_ref().map_or(duals, |_| near);
    }
    if single.is_some() && goal == Goal::RoughMaxMin {
        return single.map(|found| found.1.mixes);
    }
    let double = hybrid_fleet(platforms, channels, &budgets_w).approach(&mut duals, rounds, gap);
    let best = single.into_iter().chain(double).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|found| found.1.mixes)
}

fn digital_fleet<'a>(platforms: &'a [Platform<Digital>], budgets_w: &'a [f64]) -> Fleet<'a> {
    let array = |(number, platform): (usize, &'a Platform<Digital>)| {
        let chains: Box<dyn Chains> = Box::new(&platform.array);
        (chains, platform.serving(number, platform.array.elements()))
    };
    Fleet { arrays: platforms.iter().enumerate().map(array).collect(), budgets_w }
}

fn digital_weights(platforms: &[Platform<Digital>], found: Radiation) -> Vec<Mat<Complex64>> {
    platforms.iter().zip(found.mixes).map(|(platform, mix)| platform.array.weights(mix)).collect()
}

/// Each digital platform's max-min beams, at any scale: elements × its users, who all have a signal. `None` if
/// the equations are singular.
pub fn digital_max_min(platforms: &[Platform<Digital>], goal: Goal) -> Option<Vec<Mat<Complex64>>> {
    if let [only] = platforms
        && let Some(weights) = only.array.max_min_of_few(only.budget_w)
    {
        return Some(vec![weights]);
    }
    let budgets_w = budgets_w(platforms);
    let fleet = digital_fleet(platforms, &budgets_w);
    let (gap, rounds) = match goal {
        _ if platforms.len() == 1 => (GAP, MOST_ROUNDS),
        Goal::RoughMaxMin => ROUGH,
        _ if fleet.users() >= MANY_USERS => LARGE,
        _ => (GAP, MOST_ROUNDS),
    };
    let duals = &mut Duals::equal(fleet.users(), budgets_w.len());
    Some(digital_weights(platforms, fleet.approach(duals, rounds, gap)?.1))
}

/// Each digital platform's max-min combiner in the real uplink, where each terminal may send `most_w`, at any
/// scale: elements × its users. The filters and the terminals' powers are found in turn, from full power.
pub fn digital_combiner(
    platforms: &[Platform<Digital>],
    most_w: f64,
) -> Option<Vec<Mat<Complex64>>> {
    let ones = vec![1.0; platforms.len()];
    let (fleet, mut best) = (digital_fleet(platforms, &ones), None::<(f64, Radiation)>);
    let mut power_w = vec![most_w; fleet.users()];
    for _ in 0..MOST_ROUNDS {
        let Some(now) = fleet.radiate(&power_w, &ones) else { break };
        let Some(uplink) = Dual::balance_terminals(&now.coupling, most_w) else {
            best = best.or(Some((0.0, now)));
            break;
        };
        if best.as_ref().is_some_and(|best| uplink.sinr <= best.0 * (1.0 + 1e-10)) {
            break;
        }
        best = Some((uplink.sinr, now));
        if has_settled(&std::mem::replace(&mut power_w, uplink.prices), &power_w, SETTLED) {
            break;
        }
    }
    Some(digital_weights(platforms, best?.1))
}
