//! The path from the platform to a ground point, and what it loses.

use std::f64::consts::PI;
use std::sync::Arc;

use haps_numerics::item_at;
use haps_numerics::{Purpose, stream};
use haps_scenario::EARTH_RADIUS_M;
use haps_scenario::Settings;
use haps_scenario::settings::{self, Earth, LinkModel};

use crate::path::terrain::Obstruction;
use crate::path::tr38811::Tables;
use crate::path::walls::Walls;
use crate::path::weather::Weather;

/// Nothing is heard through more, and the noise that it stands for stays a number.
const LEAST_PATH_GAIN_DB: f64 = -400.0;

/// The shape of the ground, and the platform's height above it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ground {
    /// Whether the ground is a plane or a sphere.
    pub earth: Earth,
    /// The platform's height above the ground's level.
    pub altitude_m: f64,
}

impl Ground {
    /// The ground of `link.earth`, under a platform at `platform.altitude_km`.
    pub fn new(settings: &Settings) -> Self {
        Self { earth: settings.link.earth, altitude_m: settings.platform.altitude_km * 1e3 }
    }

    /// The vector from the platform to a point, and the platform's elevation in degrees as seen
    /// from there. On the sphere, x and y are distances along the ground.
    pub fn sight(&self, xy_m: [f64; 2]) -> ([f64; 3], f64) {
        self.sight_at(xy_m, 0.0)
    }

    /// As [`sight`](Self::sight), for a point that is `z_m` above the sea.
    #[inline]
    pub fn sight_at(&self, [x, y]: [f64; 2], z_m: f64) -> ([f64; 3], f64) {
        let (height, ground) = (self.altitude_m - z_m, (x * x + y * y).sqrt());
        if self.earth == Earth::Flat || ground == 0.0 {
            return ([x, y, -height], height.atan2(ground).to_degrees());
        }
        let arc = (ground / EARTH_RADIUS_M).min(PI);
        let radius = EARTH_RADIUS_M + z_m;
        let (outward, fall) = (radius * arc.sin(), 2.0 * radius * (arc / 2.0).sin().powi(2));
        let elevation = (height + fall).atan2(outward) - arc;
        ([x / ground * outward, y / ground * outward, -height - fall], elevation.to_degrees())
    }

    /// How far along the ground the platform stands at `elevation_deg`.
    pub fn distance_at_m(&self, elevation_deg: f64) -> f64 {
        let elevation = elevation_deg.to_radians();
        match self.earth {
            Earth::Flat => self.altitude_m / elevation.tan(),
            Earth::Sphere => {
                let ratio = EARTH_RADIUS_M / (EARTH_RADIUS_M + self.altitude_m);
                EARTH_RADIUS_M * ((ratio * elevation.cos()).acos() - elevation)
            }
        }
    }
}

/// What the path to one point does to a signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathGain {
    /// The probability P of a line of sight.
    pub los_probability: f64,
    /// β² in dB.
    pub path_gain_db: f64,
    /// The linear K factor of a fade that is common to all elements, if the model has one.
    pub rician_k: Option<f64>,
}

/// The parts of a path's loss, in dB.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Losses {
    /// The loss of spreading, 20 log₁₀(4πd/λ).
    pub free_space_db: f64,
    /// To buildings and clutter, by the link's model.
    pub excess_db: f64,
    /// The loss to rain.
    pub rain_db: f64,
    /// The loss to oxygen and water vapour.
    pub gas_db: f64,
    /// The loss of entering a building.
    pub wall_db: f64,
    /// The loss of diffraction over the ground.
    pub terrain_db: f64,
    /// What they make of the path, with the terminal's gain and the further loss.
    pub link: PathGain,
}

/// A model of the loss beyond free space.
#[derive(Clone, Debug)]
pub struct Propagation {
    link: settings::Link,
    tables: Option<Tables>,
    seed: u64,
    weather: Option<Arc<Weather>>,
    walls: Option<Walls>,
    /// The terminal's gain, less the losses that every path has.
    fixed_gain_db: f64,
}

impl Propagation {
    /// The model that the keys of `[link]`, `[terminal]` and `[atmosphere]` describe.
    pub fn new(settings: &Settings) -> Self {
        let link = settings.link.clone();
        let band = link.band.filter(|_| link.model == LinkModel::Tr38811);
        let tables = band.map(|band| Tables::of(link.environment, band));
        Self {
            tables: if link.line_of_sight { tables.map(Tables::in_line_of_sight) } else { tables },
            weather: Weather::new(settings).map(Arc::new),
            walls: Walls::new(settings),
            fixed_gain_db: settings.terminal.gain_dbi
                - settings.terminal.loss_db
                - link.extra_loss_db,
            link,
            seed: settings.seed,
        }
    }

    /// `user` is the drop and position of a user, whose shadowing and wall depend on nothing else. A
    /// point that is no user, such as a cell's centre, gets the mean shadowing and no wall.
    pub fn link(
        &self,
        distance_m: f64,
        elevation_deg: f64,
        user: Option<(usize, [f64; 2])>,
    ) -> PathGain {
        self.losses(distance_m, elevation_deg, user).link
    }

    /// The loss of a path part by part, for a `user` as [`link`](Self::link) takes it.
    #[inline]
    pub fn losses(
        &self,
        distance_m: f64,
        elevation_deg: f64,
        user: Option<(usize, [f64; 2])>,
    ) -> Losses {
        self.losses_over(distance_m, elevation_deg, user, None)
    }

    /// The same for a path that any terrain bears on.
    #[inline]
    pub(crate) fn losses_over(
        &self,
        distance_m: f64,
        elevation_deg: f64,
        user: Option<(usize, [f64; 2])>,
        terrain: Option<Obstruction>,
    ) -> Losses {
        let link = &self.link;
        let free_space_db = -20.0 * (link.wavelength_m() / (4.0 * PI * distance_m)).log10();
        let (los_probability, excess_db, rician_k) = match &self.tables {
            None if link.model == LinkModel::FreeSpace => (1.0, 0.0, None),
            None => {
                // Al-Hourani et al. (2014), with the bracket where they put it.
                let p = 1.0 / (1.0 + link.a * (-link.b * (elevation_deg - link.a)).exp());
                (p, p * link.los_excess_db + (1.0 - p) * link.nlos_excess_db, None)
            }
            Some(tables) => {
                let row = tables.at(elevation_deg);
                let (excess_db, rician_k) = match user.filter(|_| link.shadowing) {
                    Some((drop, position)) => row.draw(&mut stream(
                        self.seed,
                        Purpose::Shadowing,
                        drop,
                        item_at(position),
                    )),
                    None => row.mean(),
                };
                (row.los_probability, excess_db, Some(rician_k))
            }
        };
        let [rain_db, gas_db] = match (&self.weather, terrain) {
            (None, _) => [0.0; 2],
            (Some(weather), None) => weather.losses_db(elevation_deg),
            (Some(weather), Some(terrain)) => weather.losses_above_db(terrain.z_m, elevation_deg),
        };
        let terrain_db = terrain.map_or(0.0, Obstruction::loss_db);
        let wall_db = self
            .walls
            .zip(user)
            .map_or(0.0, |(walls, (drop, position))| walls.loss_db(drop, position, elevation_deg));
        let gain_db = self.fixed_gain_db
            - rain_db
            - gas_db
            - free_space_db
            - excess_db
            - wall_db
            - terrain_db;
        // Not `max`, which would hide a NaN.
        let path_gain_db = if gain_db < LEAST_PATH_GAIN_DB { LEAST_PATH_GAIN_DB } else { gain_db };
        Losses {
            free_space_db,
            excess_db,
            rain_db,
            gas_db,
            wall_db,
            terrain_db,
            link: PathGain { los_probability, path_gain_db, rician_k },
        }
    }
}
