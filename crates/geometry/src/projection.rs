//! Between the map and the plane under the platform.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use haps_tables::Points;
use rayon::prelude::*;

/// The azimuthal equidistant projection on WGS 84: a place keeps its geodesic distance and azimuth
/// from the platform's ground point. It has no trouble at the poles or the 180° meridian.
#[derive(Clone, Debug)]
pub struct Projection {
    /// The latitude of the plane's origin.
    pub latitude_deg: f64,
    /// The longitude of the plane's origin.
    pub longitude_deg: f64,
    geodesic: Geodesic,
}

impl Projection {
    /// The projection whose origin is this point of the map.
    pub fn about(latitude_deg: f64, longitude_deg: f64) -> Self {
        Self { latitude_deg, longitude_deg, geodesic: Geodesic::wgs84() }
    }

    /// The projection about the mean of some `[longitude, latitude]`, taken as directions from the
    /// Earth's centre.
    pub fn about_mean(positions: impl Iterator<Item = [f64; 2]>) -> Self {
        let [x, y, z] = positions.fold([0.0; 3], |[x, y, z], position| {
            let [longitude, latitude] = position.map(f64::to_radians);
            [
                x + latitude.cos() * longitude.cos(),
                y + latitude.cos() * longitude.sin(),
                z + latitude.sin(),
            ]
        });
        Self::about(z.atan2(x.hypot(y)).to_degrees(), y.atan2(x).to_degrees())
    }

    /// The metres east and north of the origin at which a `[longitude, latitude]` lies.
    pub fn to_plane(&self, [longitude_deg, latitude_deg]: [f64; 2]) -> [f64; 2] {
        let (distance_m, azimuth_deg, _, _): (f64, f64, f64, f64) = self.geodesic.inverse(
            self.latitude_deg,
            self.longitude_deg,
            latitude_deg,
            longitude_deg,
        );
        let (sin, cos) = azimuth_deg.to_radians().sin_cos();
        [distance_m * sin, distance_m * cos]
    }

    /// The `[longitude, latitude]` of a point on the plane.
    pub fn to_map(&self, [x_m, y_m]: [f64; 2]) -> [f64; 2] {
        let (latitude_deg, longitude_deg) = self.geodesic.direct(
            self.latitude_deg,
            self.longitude_deg,
            x_m.atan2(y_m).to_degrees(),
            x_m.hypot(y_m),
        );
        [longitude_deg, latitude_deg]
    }

    /// The direction of true north at a point, clockwise from the y axis.
    pub(crate) fn north_deg(&self, [x_m, y_m]: [f64; 2]) -> f64 {
        let leaving_deg = x_m.atan2(y_m).to_degrees();
        let (_, _, arriving_deg): (f64, f64, f64) = self.geodesic.direct(
            self.latitude_deg,
            self.longitude_deg,
            leaving_deg,
            x_m.hypot(y_m),
        );
        leaving_deg - arriving_deg
    }

    /// Fills in whichever pair of coordinates `points` lack.
    pub(crate) fn complete(&self, points: &mut Points) {
        let indices = (0..points.len()).into_par_iter();
        if let (Some(longitudes), Some(latitudes)) = (&points.longitude_deg, &points.latitude_deg) {
            (points.x_m, points.y_m) = indices
                .map(|i| self.to_plane([longitudes[i], latitudes[i]]).into())
                .unzip::<f64, f64, _, _>();
        } else {
            let (longitudes, latitudes) =
                indices.map(|i| self.to_map(points.xy(i)).into()).unzip::<f64, f64, _, _>();
            (points.longitude_deg, points.latitude_deg) = (Some(longitudes), Some(latitudes));
        }
    }
}
