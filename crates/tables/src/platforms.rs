//! Where the platforms are, and how they are turned.

use haps_source::{Error, ErrorKind, Result};

use crate::assignment::nearest;
use crate::{Batch, Block, Bounds, Keyed, PerDrop, Rows, Table};

/// Each column of a pose, and its bounds.
const COLUMNS: [(&str, f64, f64); 6] = [
    ("x_m", -2.1e7, 2.1e7),
    ("y_m", -2.1e7, 2.1e7),
    ("altitude_m", 100.0, 2e6),
    ("roll_deg", -180.0, 180.0),
    ("pitch_deg", -90.0, 90.0),
    ("yaw_deg", -720.0, 720.0),
];
const AIMED: &str = "aimed_";

/// One platform at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// The point below it.
    pub at_m: [f64; 2],
    /// The height above the sea.
    pub altitude_m: f64,
    /// Roll, pitch and yaw, as `[hardware]` has them.
    pub attitude_deg: [f64; 3],
}

impl Pose {
    fn values(&self) -> [f64; 6] {
        let ([x, y], [roll, pitch, yaw]) = (self.at_m, self.attitude_deg);
        [x, y, self.altitude_m, roll, pitch, yaw]
    }

    fn of([x, y, altitude_m, roll, pitch, yaw]: [f64; 6]) -> Self {
        Self { at_m: [x, y], altitude_m, attitude_deg: [roll, pitch, yaw] }
    }

    /// The number of the one among `poses` that stands nearest a point, ties to the lowest.
    pub fn nearest(poses: &[Self], xy_m: [f64; 2]) -> usize {
        nearest(poses.iter().map(|pose| pose.at_m), xy_m)
    }
}

/// Every platform in one drop.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Platforms {
    /// The instant of the flight; 0 without one.
    pub time_s: f64,
    /// Where the platforms really are, and how they lie.
    pub actual: Vec<Pose>,
    /// The poses that the beams are made for.
    pub aimed: Vec<Pose>,
}

impl Platforms {
    /// Those of `drop` among `all`, which were read from the table called `name`.
    #[doc(hidden)]
    pub fn in_drop<'a>(all: &'a PerDrop<Self>, drop: usize, name: &str) -> Result<&'a Self> {
        if !all.drops().contains(&drop) {
            return Err(Error::input(format!("{name} has no drop {drop}"))
                .help("give the platforms in every drop that has users")
                .of_kind(ErrorKind::Table));
        }
        Ok(&all[drop])
    }

    /// The most platforms that any of `all` drops has.
    #[doc(hidden)]
    pub fn most(all: &PerDrop<Self>) -> usize {
        all.items().iter().map(|of| of.actual.len()).max().unwrap_or(1)
    }

    /// Two platforms that are less than `within_m` apart, if there are any.
    pub fn too_near(&self, within_m: f64) -> Option<[usize; 2]> {
        let pairs = (0..self.actual.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        pairs.into_iter().find(|pair| {
            let [[ax, ay], [bx, by]] = pair.map(|platform| self.actual[platform].at_m);
            (ax - bx).hypot(ay - by) < within_m
        })
    }

    /// How the platforms of `all` drops are cut into blocks.
    #[doc(hidden)]
    pub fn rows(all: &PerDrop<Self>) -> Rows {
        Rows::by_drop(all.drops(), |drop| all[drop].actual.len(), 16)
    }

    /// The rows of `platforms.parquet`, with the poses that the beams are made for if the flight `lags`.
    pub fn batch(&self, block: &Block, lags: bool) -> Batch {
        let mut batch =
            Batch::keyed(block, "platform").numbers("time_s", vec![self.time_s; self.actual.len()]);
        for (prefix, poses) in
            [("", &self.actual), (AIMED, &self.aimed)].into_iter().take(1 + usize::from(lags))
        {
            for (at, (name, ..)) in COLUMNS.iter().enumerate() {
                let values: Vec<f64> = poses.iter().map(|pose| pose.values()[at]).collect();
                batch = batch.numbers(&format!("{prefix}{name}"), values);
            }
        }
        batch
    }

    /// A missing angle or time is 0, and a missing part of the aimed pose is the actual one's.
    pub fn of(table: Table) -> Result<PerDrop<Self>> {
        let keyed = Keyed::of(table, "platform")?;
        let (mut actual, mut aimed) = (Vec::new(), Vec::new());
        for (at, (name, low, high)) in COLUMNS.into_iter().enumerate() {
            let bounds = Bounds::between(low, high);
            actual.push(match at {
                ..3 => keyed.numbers(name, bounds)?.into_iter().map(Some).collect(),
                _ => keyed.optional(name, bounds)?,
            });
            aimed.push(keyed.optional(&format!("{AIMED}{name}"), bounds)?);
        }
        let (times, counts) = (keyed.optional("time_s", Bounds::ANY)?, keyed.counts());
        Ok(keyed.assemble(|drop| {
            let poses = |first: &[Vec<Option<Vec<f64>>>]| -> Vec<Pose> {
                let column = |at: usize| first[at][drop].as_ref().or(actual[at][drop].as_ref());
                let pose = |platform: usize| {
                    Pose::of(std::array::from_fn(|at| column(at).map_or(0.0, |all| all[platform])))
                };
                (0..counts.items()[drop]).map(pose).collect()
            };
            let time_s = times[drop].as_ref().and_then(|all| all.first().copied()).unwrap_or(0.0);
            Self { time_s, actual: poses(&actual), aimed: poses(&aimed) }
        }))
    }
}
