//! Where a raster's cells lie.

use crate::regions::crs::check_system;

/// A cause, and its cure. In that, `FILE` stands for the file's name and `RESAMPLING` for the way
/// to resample its kind of values.
pub(crate) type Fault = (String, &'static str);

pub(crate) const WARP: &str =
    "put it in latitude and longitude: gdalwarp -t_srs EPSG:4326 -r RESAMPLING FILE out.tif";
pub(crate) const UNNAMED: &str = "it names no system, and is taken as WGS 84";

/// A grid along the meridians and parallels.
#[derive(Clone, Debug)]
pub(crate) struct Georeference {
    /// The longitude and latitude of the first cell's centre.
    pub first: [f64; 2],
    /// Degrees from one column, and from one row, to the next.
    pub step: [f64; 2],
}

pub(crate) fn projected(code: Option<u16>) -> Fault {
    let system = code.map_or(String::new(), |code| format!(" (EPSG:{code})"));
    (format!("this raster is projected{system}, and haps reads latitude and longitude"), WARP)
}

/// Checks a system in WKT, also in ESRI's spelling, which has no codes. Gives a remark unless it is
/// WGS 84 itself.
pub(crate) fn check_wkt(wkt: &str) -> Result<Option<String>, Fault> {
    let packed = wkt.to_uppercase().replace([' ', '_', '"', '\n'], "");
    let has = |part: &str| packed.contains(part);
    if has("PROJCS[") || has("PROJCRS[") {
        return Err(projected(None));
    }
    let is_plain = has("GREENWICH") && has("DEGREE");
    if is_plain
        && ["WGS1984", "WORLDGEODETICSYSTEM1984"]
            .iter()
            .any(|name| has(&format!("[{name}")) || has(&format!("[D{name}")))
    {
        return Ok(None);
    }
    let name = wkt.split('"').nth(1).unwrap_or(wkt);
    let near = ["ETRS", "NORTHAMERICAN1983", "NAD83", "SIRGAS", "GDA", "JGD", "ITRF"];
    if is_plain && near.iter().any(|datum| has(datum)) {
        return Ok(Some(format!("{} is taken as WGS 84", haps_source::printable(name, 60))));
    }
    check_system(wkt).or_else(|_| check_system(name)).map_err(|cause| (cause, WARP))
}

impl Georeference {
    /// A grid of `size` columns and rows, if it lies on the Earth.
    pub fn new(first: [f64; 2], step: [f64; 2], size: [usize; 2]) -> Result<Self, Fault> {
        let is_on_earth = |axis: usize| {
            let ends = [first[axis], first[axis] + step[axis] * (size[axis] - 1) as f64];
            step[axis] != 0.0 && ends.iter().all(|end| end.abs() <= [360.0, 90.0][axis] + 1e-6)
        };
        if !(is_on_earth(0) && is_on_earth(1)) {
            return Err((
                "this raster's coordinates are not degrees, so it is projected or damaged".into(),
                WARP,
            ));
        }
        Ok(Self { first, step })
    }

    /// The column and the row, with their fractions, whose centre is at `[longitude, latitude]`. The
    /// column is the one within a turn east of the grid's edge.
    pub fn indices(&self, position: [f64; 2]) -> [f64; 2] {
        let [column, row] =
            [0, 1].map(|axis| (position[axis] - self.first[axis]) / self.step[axis]);
        [(column + 0.5).rem_euclid(360.0 / self.step[0].abs()) - 0.5, row]
    }

    /// The longitude of a column's centres, or the latitude of a row's.
    pub fn degrees(&self, axis: usize, index: f64) -> f64 {
        self.first[axis] + index * self.step[axis]
    }

    /// The area of a cell of `row`, on WGS 84.
    pub fn area_km2(&self, row: usize) -> f64 {
        const EQUATOR_KM: f64 = 6378.137;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
        let (sin, cos) = self.degrees(1, row as f64).to_radians().sin_cos();
        let radii = EQUATOR_KM.powi(2) * (1.0 - ECCENTRICITY_SQUARED)
            / (1.0 - ECCENTRICITY_SQUARED * sin * sin).powi(2);
        (radii * cos * self.step[0].to_radians() * self.step[1].to_radians()).abs()
    }
}
