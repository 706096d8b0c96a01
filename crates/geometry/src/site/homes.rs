//! Users who are drawn from the people of places, of polygons or of a raster's cells.

use std::f64::consts::PI;

use haps_scenario::Case;
use haps_source::{Error, Result};
use haps_tables::Points;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use super::Site;
use super::pieces::Piece;
use crate::disc;
use crate::drops::collect;

/// No degree of latitude or longitude is longer.
const DEGREE_M: f64 = 111_700.0;
/// The most positions near its place that are drawn for a user, to find one inside the region.
const TRIES: usize = 1000;
/// A piece of a polygon may fill little of its box, so a census tries this many points for each that it wants.
const SPARE_TRIES: usize = 20;

/// The steps of Roberts's R2 sequence, whose points fill the unit square evenly however many are taken.
const EVEN_STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// A census has up to so many points for a home with few people, where it can afford them.
const LEAST_POINTS: usize = 4;

/// The point of that sequence at `step`. The first is the middle of the square.
pub(super) fn even_point(step: usize) -> [f64; 2] {
    EVEN_STEPS.map(|size| (0.5 + size * step as f64).fract())
}

/// All the people, at points that spread them evenly over their homes. A home is a place, a piece of a polygon or
/// a raster's cell.
#[derive(Clone, Debug, Default)]
pub struct Census {
    /// The points, each with its people and any demand.
    pub points: Points,
    /// The home of each point, in rising order.
    pub home: Vec<usize>,
    /// The radius of a disc that has the area of each point's share of its home.
    pub radius_m: Vec<f64>,
}

impl Site {
    /// A census of about so many `points`, with at least one for each home that has people. No seed changes it.
    #[doc(hidden)]
    pub fn census(&self, points: usize) -> Census {
        let Some((places, people)) =
            self.places.as_ref().and_then(|places| Some((places, places.population.as_ref()?)))
        else {
            return Census::default();
        };
        let (all, least) =
            (people.iter().sum::<f64>(), (points / places.len()).clamp(1, LEAST_POINTS));
        let of_home = |home: usize| {
            let count = ((points as f64 * people[home] / all).round() as usize).max(least);
            let tries = 0..count * if self.has_polygons() { SPARE_TRIES } else { 1 } + TRIES;
            let inside =
                tries.filter_map(|step| self.near(places, home, even_point(step + 7 * home)));
            let mut found: Vec<_> = inside.take(count).collect();
            found.extend(found.is_empty().then(|| places.xy(home)));
            let share = (found.len() as f64).recip();
            let radius_m = (share * self.home_m2(places, home) / PI).sqrt();
            Vec::from_iter(
                found.into_iter().map(|point| (point, home, share * people[home], radius_m)),
            )
        };
        let homes = (0..places.len()).into_par_iter().filter(|&home| people[home] > 0.0);
        let found: Vec<_> = homes.flat_map_iter(of_home).collect();
        let points = Points {
            population: Some(found.iter().map(|point| point.2).collect()),
            demand_mbps: places
                .demand_mbps
                .as_ref()
                .map(|all| found.iter().map(|point| all[point.1]).collect()),
            ..collect(found.iter().map(|point| point.0))
        };
        let (home, radius_m) = found.iter().map(|point| (point.1, point.3)).unzip();
        Census { points, home, radius_m }
    }

    /// About the area in which the people of `home` stand.
    fn home_m2(&self, places: &Points, home: usize) -> f64 {
        match self.cell_deg().zip(places.latitude_deg.as_ref()) {
            _ if self.piece(home).is_some() => self.pieces[home].area_m2,
            Some(([east, north], all)) => {
                east * north * all[home].to_radians().cos() * DEGREE_M.powi(2)
            }
            None => {
                PI * self.spread_m(places.population.as_ref().map_or(0.0, |all| all[home])).powi(2)
            }
        }
    }

    /// The people of all the places, if those have any.
    pub fn population(&self) -> Option<f64> {
        Some(self.places.as_ref()?.population.as_ref()?.iter().sum())
    }

    /// Whether the places are points, whose people have no ground of their own to stand on.
    #[doc(hidden)]
    pub fn has_towns(&self) -> bool {
        self.cell_size.is_none()
            && (!self.has_polygons() || self.pieces.iter().any(Piece::is_point))
    }

    /// The ground of the place `home`, if it is a piece of a polygon.
    fn piece(&self, home: usize) -> Option<&Piece> {
        self.pieces.get(home).filter(|piece| !piece.is_point())
    }

    /// The users that a drop has, unless each place is one.
    pub(super) fn user_count(&self) -> usize {
        match self.settings.drawn_share().zip(self.population()) {
            Some((share, people)) => (share * people).round() as usize,
            None => self.settings.users.count,
        }
    }

    /// The degrees that a raster's cell spans, if users stand anywhere in theirs.
    fn cell_deg(&self) -> Option<[f64; 2]> {
        self.settings.drawn_share().and(self.cell_size).map(|size| size.span_deg)
    }

    /// The radius of the disc in which the users of a place with so many `people` stand.
    fn spread_m(&self, people: f64) -> f64 {
        let users = &self.settings.users;
        1e3 * users.people_per_km2.map_or(users.spread_km, |density| (people / density / PI).sqrt())
    }

    /// How far from its place a user can stand.
    pub(super) fn farthest_from_home_m(&self) -> f64 {
        let people = self.places.iter().flat_map(|places| places.population.iter().flatten());
        match self.cell_deg() {
            _ if !self.settings.users_are_drawn() => 0.0,
            // A projected cell may lie askew.
            Some([east, north]) => {
                DEGREE_M * east.max(north) * if self.square.is_some() { 1.0 } else { 0.5 }
            }
            None => {
                let of_towns_m = self.spread_m(people.copied().fold(0.0, f64::max))
                    * f64::from(self.has_towns());
                self.pieces.iter().map(Piece::side_m).fold(of_towns_m, f64::max)
            }
        }
    }

    /// Refuses an active share that gives no user, and keys that have no effect on a raster's cells.
    pub(super) fn check_homes(&mut self, case: &Case) -> Result<()> {
        let users = &self.settings.users;
        let (key, cause, cure) = match self.population().filter(|_| self.settings.drawn_share().is_some()) {
            _ if self.has_polygons() && !self.has_towns() && (users.people_per_km2.is_some() || case.was_given("users.spread_km")) => (
                if users.people_per_km2.is_some() { "users.people_per_km2" } else { "users.spread_km" },
                "the people of a polygon are spread over all of it, and fill no disc".to_owned(),
                "remove the key",
            ),
            _ if users.people_per_km2.is_some() && self.cell_size.is_some() => (
                "users.people_per_km2",
                "users.people_per_km2 is for places, and a raster's cells have their own densities".to_owned(),
                "remove it",
            ),
            Some(people) if self.user_count() == 0 => (
                "users.active_fraction",
                format!("that share of {people:.0} {} is not one user", if people.round() == 1.0 { "person" } else { "people" }),
                "raise users.active_fraction",
            ),
            Some(_) if self.cell_size.is_some() && case.was_given("users.spread_km") => (
                "users.spread_km",
                "with users.active_fraction, a user stands anywhere in its cell of the raster, and in no disc".to_owned(),
                "remove users.spread_km",
            ),
            Some(_) if self.cell_size.is_some() && users.max_cells.is_some() => {
                self.remarks.note("users.max_cells merges nothing here: with users.active_fraction, users are drawn from the raster's own cells");
                return Ok(());
            }
            _ => return Ok(()),
        };
        Err(case.blame(&[key], Error::input(cause).help(cure)))
    }

    /// The position in the piece of the place `home`, in its cell or else in its disc, for a point of the `unit`
    /// square. `None` if nobody may stand there.
    fn near(&self, places: &Points, home: usize, unit: [f64; 2]) -> Option<[f64; 2]> {
        let on_map = places.longitude_deg.as_ref().zip(places.latitude_deg.as_ref());
        let point =
            match (self.piece(home), self.cell_deg().zip(on_map).zip(self.projection.as_ref())) {
                (Some(piece), _) => piece.at(unit).filter(|&point| self.bounds(point))?,
                (_, Some(((span_deg, (east, north)), projection))) => {
                    let [across, along] = [0, 1].map(|axis| span_deg[axis] * (unit[axis] - 0.5));
                    projection.to_plane(match &self.square {
                        Some(square) => square.at([east[home], north[home]], unit),
                        None => [east[home] + across, (north[home] + along).clamp(-90.0, 90.0)],
                    })
                }
                _ => {
                    let spread_m =
                        self.spread_m(places.population.as_ref().map_or(0.0, |all| all[home]));
                    let ([x, y], [east_m, north_m]) =
                        (places.xy(home), disc::point(spread_m, unit));
                    [x + east_m, y + north_m]
                }
            };
        Some(point).filter(|&point| self.admits(point))
    }

    /// Users who each pick a place by its population, and stand near it and inside the region. They take
    /// the place's name and demand.
    pub(super) fn around_places(
        &self,
        count: usize,
        places: &Points,
        rng: &mut ChaCha8Rng,
    ) -> Points {
        let mut total = 0.0;
        let running = |people: &f64| {
            total += people;
            total
        };
        let below: Vec<f64> = places.population.iter().flatten().map(running).collect();
        let mut homes = Vec::with_capacity(count);
        let positions = collect((0..count).map(|_| {
            let person = rng.random::<f64>() * total;
            let home = below.partition_point(|&people| people <= person).min(places.len() - 1);
            homes.push(home);
            (0..TRIES)
                .find_map(|_| self.near(places, home, [rng.random(), rng.random()]))
                .unwrap_or(places.xy(home))
        }));
        let Points { name, demand_mbps, .. } = places.subset(homes.into_iter());
        Points { name, demand_mbps, ..positions }
    }
}
