//! Where a raster's cells lie.

use crate::Window;
use crate::regions::system::System;

/// A cause, and its cure. In that, `FILE` stands for the file's name and `RESAMPLING` for the way
/// to resample its kind of values.
pub(crate) type Fault = (String, &'static str);

/// The corners that no cell reaches get no data, and not 0.
pub(crate) const WARP: &str = "put it in latitude and longitude: gdalwarp -t_srs EPSG:4326 -ot Float32 -dstnodata nan -r RESAMPLING FILE out.tif";
const NAME_SYSTEM: &str =
    "put its .prj beside it, or name its system: gdal_translate -a_srs EPSG:CODE FILE out.tif";
/// The steps along each side of a box, to find its bounds in another system.
const ALONG: usize = 48;

/// A grid along the axes of a coordinate system.
#[derive(Clone, Debug)]
pub(crate) struct Georeference {
    /// The x and y, or the longitude and latitude, of the first cell's centre.
    pub first: [f64; 2],
    /// The steps from one column, and from one row, to the next.
    pub step: [f64; 2],
    pub system: System,
}

/// Points all over the box from `low` to `high`, with its edges.
pub(crate) fn lattice(low: [f64; 2], high: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    let at = move |axis: usize, step: usize| {
        low[axis] + (high[axis] - low[axis]) * step as f64 / ALONG as f64
    };
    (0..=ALONG).flat_map(move |row| (0..=ALONG).map(move |column| [at(0, column), at(1, row)]))
}

/// The least and the greatest of `points` along each axis.
pub(crate) fn bounds(points: impl Iterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    points.fold([[f64::MAX, f64::MIN]; 2], |ends, point| {
        [0, 1].map(|axis| [ends[axis][0].min(point[axis]), ends[axis][1].max(point[axis])])
    })
}

impl Georeference {
    /// A grid of `size` columns and rows, if it lies on the Earth.
    pub fn new(
        first: [f64; 2],
        step: [f64; 2],
        size: [usize; 2],
        system: System,
    ) -> Result<Self, Fault> {
        let grid = Self { first, step, system };
        let is_in_degrees = |axis: usize| {
            let ends = [0, size[axis] - 1].map(|index| grid.along(axis, index as f64));
            ends.iter().all(|end| end.abs() <= [360.0, 90.0][axis] + 1e-6)
        };
        let is_on_earth = match grid.system.unit_m() {
            Some(_) => grid.samples(size).next().is_some(),
            None => is_in_degrees(0) && is_in_degrees(1),
        };
        if !is_on_earth || !step.iter().all(|step| step.is_normal()) {
            let cause = "this raster's coordinates are off the Earth, so it is projected and does not say how, or it is damaged";
            return Err((cause.into(), NAME_SYSTEM));
        }
        Ok(grid)
    }

    /// The `[longitude, latitude]` of a column and a row, with their fractions.
    pub fn on_map(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        self.system.to_map([0, 1].map(|axis| self.along(axis, at[axis])))
    }

    /// Columns and rows all over a grid of `size`, each with its position on the map.
    fn samples(&self, size: [usize; 2]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        lattice([0.0; 2], size.map(|count| (count - 1) as f64))
            .filter_map(|at| Some((at, self.on_map(at)?)))
    }

    /// The least and the greatest longitude, and latitude, of the samples of a converted grid of `size`. The
    /// longitudes run on across the 180° meridian.
    pub fn span_deg(&self, size: [usize; 2]) -> [[f64; 2]; 2] {
        let middle =
            self.on_map(size.map(|count| (count - 1) as f64 / 2.0)).map_or(0.0, |at| at[0]);
        let unwrapped = |[east, north]: [f64; 2]| {
            [middle + (east - middle + 180.0).rem_euclid(360.0) - 180.0, north]
        };
        bounds(self.samples(size).map(|sample| unwrapped(sample.1)))
    }

    /// For each column and each row of a converted grid of `size`, whether it may lie in `window`.
    pub fn may_lie_in(&self, window: &Window, size: [usize; 2]) -> [Vec<bool>; 2] {
        let [south, north] = window.latitudes_deg.map(|end| end.clamp(-90.0, 90.0));
        let inward = lattice([window.west_deg, south], [window.west_deg + window.width_deg, north])
            .filter_map(|position| {
                // A projection may fold the far side of the Earth onto its own area.
                let at = self.indices(position)?;
                self.on_map(at).filter(|back| (back[1] - position[1]).abs() < 1e-3).map(|_| at)
            });
        let own = self.samples(size).filter(|sample| window.holds(sample.1)).map(|sample| sample.0);
        let ends = bounds(inward.chain(own));
        [0, 1].map(|axis| {
            let ([low, high], all) = (ends[axis], size[axis] as f64);
            let margin = 1.0 + (high.min(all) - low.max(0.0)).max(0.0) / ALONG as f64;
            (0..size[axis])
                .map(|index| (low - margin..=high + margin).contains(&(index as f64)))
                .collect()
        })
    }

    /// The column and the row, with their fractions, whose centre is at `[longitude, latitude]`. On a grid in
    /// degrees, the column is the one within a turn east of its edge.
    #[inline]
    pub fn indices(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        let own = self.system.of_map(position)?;
        let [column, row] = [0, 1].map(|axis| (own[axis] - self.first[axis]) / self.step[axis]);
        Some(match self.system.unit_m() {
            Some(_) => [column, row],
            None => [(column + 1.0).rem_euclid(360.0 / self.step[0].abs()) - 1.0, row],
        })
    }

    /// The x or the longitude of a column's centres, or the y or the latitude of a row's.
    pub fn along(&self, axis: usize, index: f64) -> f64 {
        self.first[axis] + index * self.step[axis]
    }

    /// The degrees of longitude and of latitude of a box with the height and the area of the cell `at`.
    pub fn cell_deg(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        if !self.system.converts() {
            return Some(self.step.map(f64::abs));
        }
        // A short step stays on the Earth, even from a cell at the edge of a map of the world.
        const SHARE: f64 = 1e-2;
        let centre = self.on_map(at)?;
        let side =
            |[across, down]: [f64; 2]| {
                let end = self.on_map([at[0] + across, at[1] + down])?;
                Some([0, 1].map(|axis| {
                    ((end[axis] - centre[axis] + 180.0).rem_euclid(360.0) - 180.0) / SHARE
                }))
            };
        let (across, down) = (side([SHARE, 0.0])?, side([0.0, SHARE])?);
        let height = across[1].hypot(down[1]);
        Some([(across[0] * down[1] - across[1] * down[0]).abs() / height, height])
            .filter(|_| height > 0.0)
    }

    /// The area of the cell `at`, on WGS 84.
    pub fn area_km2(&self, at: [f64; 2]) -> Option<f64> {
        Some(box_km2(self.on_map(at)?[1], self.cell_deg(at)?))
    }
}

/// The area on WGS 84 of a small box at `latitude_deg` that spans so many degrees east and north.
pub fn box_km2(latitude_deg: f64, [east, north]: [f64; 2]) -> f64 {
    const EQUATOR_KM: f64 = 6378.137;
    const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
    let (sin, cos) = latitude_deg.to_radians().sin_cos();
    let radii = EQUATOR_KM.powi(2) * (1.0 - ECCENTRICITY_SQUARED)
        / (1.0 - ECCENTRICITY_SQUARED * sin * sin).powi(2);
    (radii * cos * east.to_radians() * north.to_radians()).abs()
}
