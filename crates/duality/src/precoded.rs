//! The precoder or the combiner of beams that one platform has on together.

use faer::Mat;
use haps_gain::{Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use haps_solvers::{AnalogFields, Constraints, Goal, Lists, MANY_USERS, Precoder, WATCHED};
use num_complex::Complex64;

use crate::Uplink;
use crate::cache::{AnalogBeams, FieldCache, USERS};
use crate::channels::{digital, lay_out, platforms, user_channels};
use crate::ground::GroundFields;

/// A precoder, and what it reaches.
pub struct Precoded {
    /// D, with a column for each beam.
    pub mix: Mat<Complex64>,
    /// Or a little less. `None` if it leaves a user with no signal.
    pub uplink: Option<Uplink>,
}

/// Some terminals that are on, each with its power.
#[derive(Clone, Copy, Default)]
pub struct Terminals<'a> {
    /// The users that send.
    pub users: &'a [usize],
    /// The power of each of `users`.
    pub power_w: &'a [f64],
}

/// A point on the ground at which Σ p_j |F_j|² may reach `most_w`.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// The point's metres east and north.
    pub at_m: [f64; 2],
    /// The most that the beams together may send toward it.
    pub most_w: f64,
}

/// The points that one platform's precoder must spare.
#[derive(Clone, Debug, Default)]
pub struct Guards {
    /// Those of the flux, at the level of the sea.
    pub ground: Vec<Guard>,
    /// Receivers, which stand on any terrain.
    pub receivers: Vec<Guard>,
}

impl Guards {
    /// The fields of the analog beams at each protected point, over the root of what it allows: beams × points.
    fn fields(&self, targets: &Targets, used: &[u32], by_beam: &Lists) -> Mat<Complex64> {
        let places = |guards: &[Guard]| guards.iter().map(|guard| guard.at_m).collect::<Vec<_>>();
        let is_rough = self.ground.len() > 2 * WATCHED;
        let mut fields = targets.at_sea_level(|level| {
            GroundFields::new(level, used, by_beam, is_rough).at(&places(&self.ground))
        });
        let at_receivers =
            GroundFields::new(targets, used, by_beam, false).at(&places(&self.receivers));
        fields.resize_with(by_beam.len(), self.ground.len() + self.receivers.len(), |beam, at| {
            at_receivers[(beam, at - self.ground.len())]
        });
        for (at, guard) in self.ground.iter().chain(&self.receivers).enumerate() {
            fields.col_as_slice_mut(at).iter_mut().for_each(|field| *field /= guard.most_w.sqrt());
        }
        fields
    }
}

impl Precoded {
    /// `weights` has any number of analog beams for the users `members`. `None` if the equations are singular.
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
        let (settings, (used, analog)) =
            (targets.settings, lay_out(weights, targets.channel.len()));
        let (channels, budget_w) =
            (user_channels(targets, members, &used), settings.total_power_w(members.len()));
        // In the uplink, terminals at full power are the start.
        let Precoder { mix, dual } = match settings.precoding.method {
            PrecodingMethod::MaxMin if !settings.is_uplink() => {
                haps_solvers::max_min(&channels, &analog, budget_w, starts_single)
            }
            _ => haps_solvers::regularised(&channels, &analog, budget_w),
        }?;
        Some(Self { mix, uplink: dual.map(Uplink::of) })
    }

    /// The best combiner of the uplink, when the terminal of each of `members` sends `power_w` and no
    /// other is on. It has no `uplink`.
    pub fn combiner(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        power_w: &[f64],
    ) -> Option<Self> {
        let (own, cache) = (Terminals { users: members, power_w }, FieldCache::default());
        Self::combiner_among(targets, (weights, members), own, Terminals::default(), &cache)
    }

    /// The best combiner for a platform's `own` terminals, while it also hears the `others`, which send to
    /// other platforms. `weights` has its analog beams, whose `numbers` in the drop the `cache` knows them by.
    #[doc(hidden)]
    pub fn combiner_among(
        targets: &Targets,
        (weights, numbers): (&Weights, &[usize]),
        own: Terminals,
        others: Terminals,
        cache: &FieldCache,
    ) -> Option<Self> {
        let (used, by_beam) = lay_out(weights, targets.channel.len());
        let beams = AnalogBeams { numbers: numbers.to_vec(), used, by_beam };
        let served = cache.fields(targets, &beams, own.users);
        let platform = own.users.first().map_or(0, |&user| targets.platform(user));
        let hear =
            |users| targets.seen_from(platform, false, |all| cache.fields(all, &beams, users));
        let heard = others.users.chunks(USERS).map(hear).zip(others.power_w.chunks(USERS));
        Some(Self {
            mix: haps_solvers::combiner(&beams.by_beam, &served, own.power_w, heard)?,
            uplink: None,
        })
    }

    /// As [`design`](Self::design), for the highest least SINR that keeps the limit on each element
    /// and all the `guards`. It has no `uplink`.
    pub fn within_limits(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        guards: &[Guard],
    ) -> Option<Self> {
        Self::guarding(
            targets,
            members,
            weights,
            &Guards { ground: guards.to_vec(), receivers: Vec::new() },
            &[],
        )
    }

    /// The precoder of [`within_limits`](Self::within_limits), with receivers among its `guards`. It also
    /// spares the `others`, who are the users of other platforms.
    #[doc(hidden)]
    pub fn guarding(
        targets: &Targets,
        members: &[usize],
        weights: &Weights,
        guards: &Guards,
        others: &[usize],
    ) -> Option<Self> {
        let (settings, (used, analog)) =
            (targets.settings, lay_out(weights, targets.channel.len()));
        let constraints = Constraints {
            budget_w: settings.total_power_w(members.len()),
            element_w: settings.element_limit_w(),
            guarded: guards.fields(targets, &used, &analog),
            spared: (!others.is_empty()).then(|| {
                let channels = user_channels(&Targets { stored: None, ..*targets }, others, &used);
                AnalogFields::new(channels, &analog)
            }),
        };
        let balances = settings.precoding.method == PrecodingMethod::MaxMin;
        let channels = user_channels(targets, members, &used);
        Some(Self {
            mix: haps_solvers::within_constraints(&channels, &analog, constraints, balances)?,
            uplink: None,
        })
    }
}

/// The precoders of platforms that are on together and spare each other's users. Each of `groups` has one
/// platform's users, who all have a signal, and its analog beams. A `rough` search ends early.
pub fn coordinated(
    targets: &Targets,
    groups: &[(&[usize], &Weights)],
    rough: bool,
) -> Option<Vec<Mat<Complex64>>> {
    let users: Vec<&[usize]> = groups.iter().map(|group| group.0).collect();
    let platforms = platforms(targets, &users, |seen, all, number| {
        let (used, analog) = lay_out(groups[number].1, seen.channel.len());
        (user_channels(seen, all, &used), analog)
    });
    let goal = match targets.settings.precoding.method {
        PrecodingMethod::MaxMin => max_min_goal(rough),
        PrecodingMethod::None | PrecodingMethod::Rzf => Goal::Regularised,
    };
    haps_solvers::coordinated(&platforms, goal)
}

fn max_min_goal(rough: bool) -> Goal {
    if rough { Goal::RoughMaxMin } else { Goal::MaxMin }
}

/// The max-min weights of every element, at any scale, for each of `groups`: elements × its users. Each group
/// has the users of one platform, who all have a signal. The platforms are on together, and take account of
/// each other's users. A `rough` search ends early. `None` if the equations are singular.
pub fn digital_beams(
    targets: &Targets,
    groups: &[&[usize]],
    rough: bool,
) -> Option<Vec<Mat<Complex64>>> {
    let platforms = platforms(targets, groups, |seen, all, _| digital(seen, all));
    match targets.settings.power_budget().terminal_w() {
        Some(most_w) => haps_solvers::digital_combiner(&platforms, most_w),
        None => haps_solvers::digital_max_min(&platforms, max_min_goal(rough)),
    }
}
