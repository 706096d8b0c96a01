//! The loss on the way into a building: ITU-R P.2109.

use haps_numerics::{Draw, item_at};
use haps_numerics::{from_db, normal, to_db};
use haps_scenario::Settings;
use haps_scenario::settings::Building;
use rand::RngExt;

/// The loss to a wall that is passed with the probability of the standard normal `deviate`.
pub fn wall_loss_db(building: Building, carrier_ghz: f64, elevation_deg: f64, deviate: f64) -> f64 {
    let [r, s, t, u, v, w, x, y, z] = match building {
        Building::Traditional => [12.64, 3.72, 0.96, 9.6, 2.0, 9.1, -3.0, 4.5, -2.0],
        Building::Efficient => [28.19, -3.0, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1],
    };
    let log = carrier_ghz.log10();
    let a = r + s * log + t * log * log + 0.212 * elevation_deg.abs() + deviate * (u + v * log);
    let b = w + x * log + deviate * (y + z * log);
    to_db(from_db(a) + from_db(b) + from_db(-3.0))
}

/// The users who are indoors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Walls {
    share: f64,
    building: Building,
    carrier_ghz: f64,
    seed: u64,
}

impl Walls {
    /// The walls that the settings give, or `None` if nobody is indoors.
    pub fn new(settings: &Settings) -> Option<Self> {
        let Settings { users, link, seed, .. } = settings;
        let (share, building) = (users.indoor_fraction, users.building);
        (share > 0.0).then_some(Self {
            share,
            building,
            carrier_ghz: link.carrier_ghz,
            seed: *seed,
        })
    }

    /// Of the user at `position` in `drop`, who has the same wall toward every platform. Whoever is
    /// indoors stays so under a greater share.
    pub fn loss_db(&self, drop: usize, position: [f64; 2], elevation_deg: f64) -> f64 {
        let mut rng = Draw::Wall.stream(self.seed, drop, item_at(position));
        if rng.random::<f64>() >= self.share {
            return 0.0;
        }
        wall_loss_db(self.building, self.carrier_ghz, elevation_deg, normal(&mut rng))
    }
}
