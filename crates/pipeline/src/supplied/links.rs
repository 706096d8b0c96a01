//! A drop's channel as plain matrices, which a caller may read, or replace.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use haps_evaluate::DropModel;
use haps_gain::{Channel, Matrices, Targets};
use haps_scenario::Settings;
use haps_source::{Error, ErrorKind, Result, memory};
use haps_tables::{Assignment, Gains, Points};

/// An entry of both matrices, here and in two copies on their way to the caller.
const ENTRY_BYTES: usize = 3 * 24;

/// The channel from P platforms of M elements to K users, and where they all are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkMatrices {
    /// K × (P M), over the root of the noise.
    pub channel: Matrices,
    /// Each platform's budget, and each user's platform.
    pub budget_w: Vec<f64>,
    /// The platform that serves each user.
    pub serving: Vec<usize>,
    /// East and north on the plane, and the height above the sea.
    pub users_m: Vec<[f64; 3]>,
    /// Each platform's metres east and north on the plane, and its height above the sea.
    pub platforms_m: Vec<[f64; 3]>,
    /// The array, in its own frame.
    pub elements_m: Vec<[f64; 3]>,
    /// The unit vector along which each element points, in the array's frame.
    pub boresights: Vec<[f64; 3]>,
    /// P × K unit vectors, from each array toward each user, in the array's frame.
    pub directions: Vec<[f64; 3]>,
}

impl LinkMatrices {
    /// The links to `targets`, each of which is served by its platform in `serving`.
    pub(crate) fn of(targets: &Targets, serving: Vec<usize>) -> Result<Self> {
        let Targets { settings, channel, points, .. } = *targets;
        let (users, platforms) = (0..points.len(), 0..channel.platforms());
        let columns = platforms.len() * channel.len();
        if let Some(shortage) = memory::shortage(ENTRY_BYTES * users.len() * columns) {
            let cause = format!(
                "the channel of {} users × {columns} elements needs {shortage}",
                users.len()
            );
            return Err(Error::input(cause).of_kind(ErrorKind::TooLarge).help("take fewer users"));
        }
        let budget_w = |platform: usize| {
            settings.total_power_w(serving.iter().filter(|&&own| own == platform).count().max(1))
        };
        let toward = |platform| {
            users.clone().map(move |user| channel.ray_to(platform, points.xy(user)).direction)
        };
        Ok(Self {
            channel: targets.matrices(),
            budget_w: platforms.clone().map(budget_w).collect(),
            users_m: users.clone().map(|user| channel.terminal_m(points.xy(user))).collect(),
            platforms_m: platforms.clone().map(|platform| channel.platform_m(platform)).collect(),
            elements_m: (0..channel.len()).map(|m| channel.elements.position_of(m)).collect(),
            boresights: (0..channel.len()).map(|m| channel.elements.boresight_of(m)).collect(),
            directions: platforms.flat_map(toward).collect(),
            serving,
        })
    }
}

/// Each of `targets`' platform, by `beams.association`.
pub(crate) fn associated(targets: &Targets) -> Result<Vec<usize>> {
    if !targets.channel.is_fleet() {
        return Ok(targets.platforms());
    }
    Ok(haps_scheduling::associate(&DropModel::new(*targets))?.platforms().to_vec())
}

/// All that gives some targets' links. Few callbacks read those, and in a fleet they are large.
#[derive(Clone)]
pub(crate) struct LinkSource(Arc<AssertUnwindSafe<Held>>);

struct Held {
    settings: Settings,
    channel: Channel,
    drop: usize,
    points: Points,
    are_users: bool,
    stored: Option<Gains>,
    serving: Vec<usize>,
}

impl fmt::Debug for LinkSource {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("LinkSource")
    }
}

impl LinkSource {
    /// The source of the links to the `beams` among `targets`. `assignment` is of the whole drop.
    pub fn of(targets: &Targets, assignment: &Assignment, beams: &[usize]) -> Self {
        targets.among(beams, |some| {
            Self(Arc::new(AssertUnwindSafe(Held {
                settings: some.settings.clone(),
                channel: some.channel.clone(),
                drop: some.drop,
                points: some.points.clone(),
                are_users: some.are_users,
                stored: some.stored.cloned(),
                serving: beams.iter().map(|&beam| assignment.platforms()[beam]).collect(),
            })))
        })
    }

    pub fn links(&self) -> Result<LinkMatrices> {
        let Held { settings, channel, drop, points, are_users, stored, serving } = &**self.0;
        let targets = Targets {
            settings,
            channel,
            drop: *drop,
            points,
            are_users: *are_users,
            stored: stored.as_ref(),
        };
        LinkMatrices::of(&targets, serving.clone())
    }
}
