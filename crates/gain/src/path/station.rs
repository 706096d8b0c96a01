//! One platform's view of the ground.

use haps_scenario::EARTH_RADIUS_M;
use haps_scenario::settings::{Earth, Hardware};
use haps_tables::Pose;

use crate::{Ground, Ray};

/// The array's x, y and z axes, in east, north and up.
pub(crate) type Frame = [[f64; 3]; 3];

pub(crate) fn angles_deg(hardware: &Hardware) -> [f64; 3] {
    [hardware.roll_deg, hardware.pitch_deg, hardware.yaw_deg]
}

/// Yaw, then pitch, then roll, with the nose along y.
pub(crate) fn attitude([roll_deg, pitch_deg, yaw_deg]: [f64; 3]) -> Frame {
    let turn = |mut vector: [f64; 3], (from, to): (usize, usize), angle_deg: f64| {
        let (sin, cos) = angle_deg.to_radians().sin_cos();
        (vector[from], vector[to]) =
            (cos * vector[from] - sin * vector[to], sin * vector[from] + cos * vector[to]);
        vector
    };
    let level = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    level.map(|axis| turn(turn(turn(axis, (2, 0), roll_deg), (1, 2), pitch_deg), (1, 0), yaw_deg))
}

/// The ray to the point `xy_m`, at `z_m` above the sea, from an array over the origin.
#[inline]
pub(crate) fn ray(ground: &Ground, frame: &Frame, xy_m: [f64; 2], z_m: f64) -> Ray {
    let (v, elevation_deg) = ground.sight_at(xy_m, z_m);
    let along = |axis: [f64; 3]| axis[0] * v[0] + axis[1] * v[1] + axis[2] * v[2];
    let distance_m = along(v).sqrt();
    Ray { direction: frame.map(|axis| along(axis) / distance_m), distance_m, elevation_deg }
}

/// `point` as it lies about `centre`. On the sphere, east and north are those of the origin, turned
/// along the great circle to `centre`.
fn about(earth: Earth, centre: [f64; 2], point: [f64; 2]) -> [f64; 2] {
    let [shift, reach] = [centre, point].map(|[x, y]| x.hypot(y));
    if earth == Earth::Flat || shift == 0.0 {
        return [point[0] - centre[0], point[1] - centre[1]];
    }
    let [east, north] = centre.map(|part| part / shift);
    let (outward, up) = (reach / EARTH_RADIUS_M).sin_cos();
    let [x, y] = point.map(|part| if reach > 0.0 { part / reach * outward } else { 0.0 });
    let (along, across) = (x * east + y * north, y * east - x * north);
    let (sin, cos) = (shift / EARTH_RADIUS_M).sin_cos();
    let (along, up) = (along * cos - up * sin, along * sin + up * cos);
    let aside = along.hypot(across);
    let scale = if aside > 0.0 { EARTH_RADIUS_M * aside.atan2(up) / aside } else { 0.0 };
    [scale * (along * east - across * north), scale * (along * north + across * east)]
}

/// A platform in a pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Station {
    pub at_m: [f64; 2],
    pub ground: Ground,
    frame: Frame,
}

impl Station {
    /// `mounting_deg` turns the array on the platform: its rotation is the pose's times the mount's.
    pub fn new(earth: Earth, pose: &Pose, mounting_deg: [f64; 3]) -> Self {
        let [x, y, z] = attitude(pose.attitude_deg);
        let carried = |axis: [f64; 3]| {
            [0, 1, 2].map(|at| axis[0] * x[at] + axis[1] * y[at] + axis[2] * z[at])
        };
        let frame = attitude(mounting_deg).map(carried);
        Self { at_m: pose.at_m, ground: Ground { earth, altitude_m: pose.altitude_m }, frame }
    }

    pub fn ray(&self, xy_m: [f64; 2], z_m: f64) -> Ray {
        ray(&self.ground, &self.frame, about(self.ground.earth, self.at_m, xy_m), z_m)
    }

    /// The point that lies at `offset_m` from the one below the platform.
    pub fn point_at(&self, offset_m: [f64; 2]) -> [f64; 2] {
        about(self.ground.earth, self.at_m.map(|part| -part), offset_m)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_platform_banks_about_its_own_nose_however_the_array_is_mounted() {
        let pose = Pose { at_m: [0.0; 2], altitude_m: 2e4, attitude_deg: [10.0, 0.0, 0.0] };
        // With its east side down, the platform's underside faces west.
        let west = [-2e4 * 10f64.to_radians().tan(), 0.0];
        for yaw_deg in [0.0, 37.0, 90.0] {
            let ray = Station::new(Earth::Flat, &pose, [0.0, 0.0, yaw_deg]).ray(west, 0.0);
            assert!((ray.direction[2] + 1.0).abs() < 1e-12, "{yaw_deg}: {ray:?}");
        }
    }

    #[test]
    fn a_point_comes_back_from_a_platforms_plane() {
        let pose = Pose { at_m: [3e5, -4e5], altitude_m: 2e4, attitude_deg: [0.0; 3] };
        let station = Station::new(Earth::Sphere, &pose, [0.0; 3]);
        let [x, y] = about(Earth::Sphere, pose.at_m, station.point_at([7e4, 2e4]));
        assert!((x - 7e4).hypot(y - 2e4) < 1e-6);
        assert!((station.ray(pose.at_m, 0.0).distance_m - 2e4).abs() < 1e-6);
    }
}
