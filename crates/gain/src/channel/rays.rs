//! From a channel's platforms to the ground: the rays, and what any terrain does to them.

use haps_source::{Error, Result};

use super::{Channel, Ray};
use crate::path::station;
use crate::path::terrain::Obstruction;

impl Channel {
    /// The ray to the point `xy_m` at the level of the sea, from the nearest platform.
    pub fn ray(&self, xy_m: [f64; 2]) -> Ray {
        self.ray_from(self.platform_at(xy_m), xy_m)
    }

    /// The ray from one platform to the point `xy_m` at the level of the sea.
    #[inline]
    pub fn ray_from(&self, platform: usize, xy_m: [f64; 2]) -> Ray {
        self.ray_at(platform, xy_m, 0.0)
    }

    /// The ray from one platform to a terminal at `xy_m`, which stands on any terrain.
    #[inline]
    pub fn ray_to(&self, platform: usize, xy_m: [f64; 2]) -> Ray {
        self.ray_at(platform, xy_m, self.z_m(xy_m))
    }

    #[inline]
    fn ray_at(&self, platform: usize, xy_m: [f64; 2], z_m: f64) -> Ray {
        match self.stations.get(platform) {
            Some(station) => station.ray(xy_m, z_m),
            None => station::ray(&self.ground, &self.frame, xy_m, z_m),
        }
    }

    #[inline]
    fn z_m(&self, xy_m: [f64; 2]) -> f64 {
        self.terrain.as_ref().map_or(0.0, |terrain| terrain.z_m(xy_m))
    }

    /// East, north and the height above the sea of a terminal at `xy_m`.
    #[doc(hidden)]
    pub fn terminal_m(&self, xy_m: [f64; 2]) -> [f64; 3] {
        [xy_m[0], xy_m[1], self.z_m(xy_m)]
    }

    /// East, north and the height above the sea of a platform.
    #[doc(hidden)]
    pub fn platform_m(&self, platform: usize) -> [f64; 3] {
        let [x_m, y_m] = self.below_m(platform);
        [x_m, y_m, self.stations.get(platform).map_or(self.ground, |own| own.ground).altitude_m]
    }

    /// Whether it has terrain, which makes its paths slow to find.
    #[doc(hidden)]
    pub fn has_terrain(&self) -> bool {
        self.terrain.is_some()
    }

    fn below_m(&self, platform: usize) -> [f64; 2] {
        self.stations.get(platform).map_or([0.0; 2], |station| station.at_m)
    }

    /// How any terrain bears on the path along `ray`, from `platform` to a terminal at `xy_m`.
    #[inline]
    pub(crate) fn obstruction(
        &self,
        platform: usize,
        xy_m: [f64; 2],
        ray: &Ray,
    ) -> Option<Obstruction> {
        Some(self.terrain.as_ref()?.obstruction(xy_m, self.below_m(platform), ray.elevation_deg))
    }

    /// What the terrain takes from the path between `platform` and a terminal at `xy_m`; `None` if there is none.
    pub fn terrain_loss_db(&self, platform: usize, xy_m: [f64; 2]) -> Option<f64> {
        self.obstruction(platform, xy_m, &self.ray_to(platform, xy_m)).map(Obstruction::loss_db)
    }

    /// Whether neither the horizon nor any terrain hides `platform` from a terminal at `xy_m`.
    pub fn is_in_sight(&self, platform: usize, xy_m: [f64; 2]) -> bool {
        let ray = self.ray_to(platform, xy_m);
        ray.is_visible() && !self.obstruction(platform, xy_m, &ray).is_some_and(Obstruction::hides)
    }

    /// Refuses a platform that is no higher than a terminal on the ground below it.
    #[doc(hidden)]
    pub fn check_clearance(&self) -> Result<()> {
        for platform in (0..self.platforms()).filter(|_| self.terrain.is_some()) {
            let [.., altitude_m] = self.platform_m(platform);
            let z_m = self.z_m(self.below_m(platform));
            if altitude_m <= z_m {
                return Err(Error::input(format!("platform {platform} is {altitude_m:.0} m above the sea, and a terminal on the ground below it {z_m:.0} m")).help("with terrain, give altitudes above the sea"));
            }
        }
        Ok(())
    }

    /// This channel without its terrain; `None` if it has none.
    pub(crate) fn without_terrain(&self) -> Option<Self> {
        self.terrain.is_some().then(|| Self { terrain: None, linked: None, ..self.clone() })
    }

    /// Where a beam that aims at a terminal at `xy_m` comes down to the level of the sea.
    #[doc(hidden)]
    pub fn spot_of(&self, xy_m: [f64; 2]) -> [f64; 2] {
        let (z_m, below_m) = (self.z_m(xy_m), self.below_m(self.platform_at(xy_m)));
        let beyond = z_m / (self.ground.altitude_m - z_m).max(1.0);
        [0, 1].map(|axis| xy_m[axis] + beyond * (xy_m[axis] - below_m[axis]))
    }

    /// The ground point that sees the first platform at an elevation, on a bearing from east to north.
    pub fn ground_point(&self, elevation_deg: f64, bearing_rad: f64) -> [f64; 2] {
        let (distance_m, (sin, cos)) =
            (self.ground.distance_at_m(elevation_deg), bearing_rad.sin_cos());
        let offset_m = [distance_m * cos, distance_m * sin];
        self.stations.first().map_or(offset_m, |first| first.point_at(offset_m))
    }
}
