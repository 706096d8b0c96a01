//! A case's platforms: where each stands, and where it is in each drop.

use std::borrow::Cow;

use haps_inputs::Track;
use haps_numerics::{Purpose, stream};
use haps_scenario::Settings;
use haps_scenario::settings::UserLayout;
use haps_source::{Error, Result, count};
use haps_tables::{PerDrop, Platforms, Points, Pose};

use super::Site;
use crate::cluster::centres;
use crate::flight::Path;

/// The number of sample points that represent users who are drawn at random.
const SAMPLES: usize = 10_000;

impl Site {
    /// Points that represent where the people are: the listed places, or else a sample with the users'
    /// distribution. They are the same under every seed.
    #[doc(hidden)]
    pub fn people(&self) -> Result<Points> {
        let users = &self.settings.users;
        match &self.places {
            Some(places) if users.layout == UserLayout::Population => {
                let (count, rng) = (
                    SAMPLES.max(4 * self.settings.beams.count),
                    &mut stream(0, Purpose::Search, 0, [0; 2]),
                );
                Ok(self.around_places(count, places, rng))
            }
            Some(places) => Ok(Points::clone(places)),
            None => match self.filled_lattice() {
                Some((lattice, cells)) => {
                    Ok(lattice.users(SAMPLES, cells, &mut stream(0, Purpose::Search, 0, [0; 2])))
                }
                None => self.grid(SAMPLES),
            },
        }
    }

    /// The number of platforms, whether they are listed or counted.
    pub fn platform_count(&self) -> usize {
        let platform = &self.settings.platform;
        let listed =
            platform.positions_km.as_ref().map(Vec::len).or(self.fleet.as_ref().map(Points::len));
        listed.or(platform.count).unwrap_or(1)
    }

    /// The point that each platform stands over, or flies about.
    pub fn positions_m(&self) -> Result<Vec<[f64; 2]>> {
        let platform = &self.settings.platform;
        match (&platform.positions_km, &self.fleet, platform.count) {
            (Some(positions), ..) => Ok(positions.iter().map(|at| at.map(|km| km * 1e3)).collect()),
            (_, Some(fleet), _) => {
                Ok((0..fleet.len()).map(|platform| fleet.xy(platform)).collect())
            }
            (.., Some(wanted)) => match centres(&self.people()?, wanted) {
                found if found.len() == wanted => Ok(found),
                found => Err(Error::input(format!(
                    "the people stand in {}, too few for {wanted} platforms",
                    count(found.len(), "place")
                ))
                .help("lower platform.count, or give platform.positions_km")),
            },
            _ => Ok(vec![[0.0; 2]]),
        }
    }

    /// The track as each platform flies it. In a fleet, a track in latitude and longitude is measured
    /// from its own centre, so that the choice of origin does not move the platforms.
    pub(super) fn flown_track(&self) -> Option<Cow<'_, Track>> {
        let track = self.track.as_deref()?;
        let Some(centre) = self.track_centre.as_ref().filter(|_| self.settings.has_fleet()) else {
            return Some(Cow::Borrowed(track));
        };
        let mut centred = track.clone();

        centre.complete(&mut centred.points);
        Some(Cow::Owned(centred))
    }

    /// The least altitude of a platform in any drop.
    pub fn lowest_altitude_m(&self) -> f64 {
        if let Some(own_m) = &self.altitudes_m {
            return own_m.iter().copied().fold(f64::MAX, f64::min);
        }
        let Settings { flight, platform, .. } = &self.settings;
        let path = Path::new(flight, self.track.as_deref(), platform.altitude_km * 1e3);
        let steps = flight.steps.unwrap_or(1);
        (0..steps)
            .map(|step| path.pose(path.time_s(step, steps)).altitude_m)
            .fold(f64::MAX, f64::min)
    }

    /// The platforms in every drop.
    pub fn platforms(&self) -> Result<PerDrop<Platforms>> {
        self.platforms_in(self.settings.users.drops)
    }

    /// The platforms in so many `drops`, which span the whole of any flight.
    pub fn platforms_in(&self, drops: usize) -> Result<PerDrop<Platforms>> {
        let (settings, positions_m) = (&self.settings, self.positions_m()?);
        let track = self.flown_track();
        let path =
            Path::new(&settings.flight, track.as_deref(), settings.platform.altitude_km * 1e3);
        // A logged heading counts from the platform's own north, and a yaw from that of the origin.
        let logs_headings = self.track_centre.is_some()
            && track.as_ref().is_some_and(|track| track.heading_deg.is_some());
        let compass = self.projection.as_ref().filter(|_| logs_headings);
        let poses = |time_s: f64| {
            let flown = path.pose(time_s);
            let moved = |(platform, [x, y]): (usize, &[f64; 2])| {
                let mut pose = Pose { at_m: [x + flown.at_m[0], y + flown.at_m[1]], ..flown };
                pose.altitude_m =
                    self.altitudes_m.as_ref().map_or(flown.altitude_m, |own| own[platform]);
                if let Some(projection) = compass {
                    pose.attitude_deg[2] =
                        (pose.attitude_deg[2] + projection.north_deg(pose.at_m)).rem_euclid(360.0);
                }
                pose
            };
            positions_m.iter().enumerate().map(moved).collect()
        };
        let in_drop = |drop: usize| {
            let time_s = path.time_s(drop, drops);
            Platforms {
                time_s,
                actual: poses(time_s),
                aimed: poses(time_s - settings.flight.lag_s),
            }
        };
        Ok(PerDrop::new(0, (0..drops).map(in_drop).collect()))
    }

    /// The mean altitude of the rows of `flight.file`, or else of `platform.file`.
    pub fn track_altitude_km(&self) -> Option<f64> {
        let altitudes_m =
            self.track.as_ref().map(|track| &track.altitude_m).or(self.altitudes_m.as_ref())?;
        Some(altitudes_m.iter().sum::<f64>() / altitudes_m.len() as f64 / 1e3)
    }

    /// How far from the nearest of its platforms a user can stand, in any of `drops`.
    pub fn farthest_from_m(&self, drops: &[Platforms]) -> Result<f64> {
        let people = self.people()?;
        let mut most: f64 = 0.0;
        for Platforms { actual, .. } in drops {
            for [x, y] in (0..people.len()).map(|place| people.xy(place)) {
                let [below_x, below_y] = actual[Pose::nearest(actual, [x, y])].at_m;
                most = most.max((x - below_x).hypot(y - below_y));
            }
        }
        Ok(most)
    }
}
