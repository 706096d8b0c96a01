//! Where a GeoTIFF's cells lie, and which value means no data (OGC 19-008r4, and GDAL's tags).

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::regions::crs::check_system;

pub(crate) type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

/// A cause, and its cure.
pub(crate) type Fault = (String, &'static str);

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;
const USER_DEFINED: u16 = 32767;
const GDAL_METADATA: Tag = Tag::Unknown(42112);
const WARP: &str =
    "put it in latitude and longitude: gdalwarp -t_srs EPSG:4326 -r sum FILE out.tif";

/// A grid along the meridians and parallels.
#[derive(Clone, Debug)]
pub(crate) struct Georeference {
    /// The longitude and latitude of the first cell's centre.
    first: [f64; 2],
    /// Degrees from one column, and from one row, to the next.
    pub step: [f64; 2],
    pub no_data: Option<f64>,
    /// Present if its system is only near WGS 84, or is not named.
    pub remark: Option<String>,
}

fn text(tiff: &mut Tiff, tag: Tag) -> Option<String> {
    tiff.get_tag_ascii_string(tag).ok()
}

/// The corner of the first cell, and the steps.
fn placement(tiff: &mut Tiff) -> Result<[[f64; 2]; 2], Fault> {
    let mut numbers = |tag| tiff.get_tag_f64_vec(tag).unwrap_or_default();
    let (tie, scale) = (numbers(Tag::ModelTiepointTag), numbers(Tag::ModelPixelScaleTag));
    match (&tie[..], &scale[..], &numbers(Tag::ModelTransformationTag)[..]) {
        ([column, row, _, x, y, _], [east, south, ..], _) => {
            Ok([[x - column * east, y + row * south], [*east, -south]])
        }
        (_, _, &[east, 0.0, _, x, 0.0, north, _, y, ..]) => Ok([[x, y], [east, north]]),
        ([], _, []) => Err((
            "this TIFF does not say where on the map it lies".into(),
            "export it as GeoTIFF, as with gdal_translate FILE out.tif",
        )),
        _ => Err(("this raster is rotated or warped".into(), WARP)),
    }
}

/// Whether GDAL's metadata gives a scale or an offset that changes the values.
fn is_rescaled(metadata: &str) -> bool {
    [("role=\"scale\"", 1.0), ("role=\"offset\"", 0.0)].iter().any(|(role, plain)| {
        let value = metadata.split_once(role).and_then(|(_, rest)| rest.split(['>', '<']).nth(1));
        value.is_some_and(|value| value.trim().parse() != Ok(*plain))
    })
}

impl Georeference {
    pub fn read(tiff: &mut Tiff, size: [usize; 2]) -> Result<Self, Fault> {
        let directory = tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
        let entries = directory.as_chunks::<4>().0.iter().skip(1);
        let key =
            |id: u16| entries.clone().find(|entry| entry[..2] == [id, 0]).map(|entry| entry[3]);
        if key(MODEL_TYPE).map_or(key(PROJECTED_SYSTEM).is_some(), |model| model != 2) {
            let code = key(PROJECTED_SYSTEM).filter(|&code| code != USER_DEFINED);
            let system = code.map_or(String::new(), |code| format!(" (EPSG:{code})"));
            return Err((
                format!("this raster is projected{system}, and haps reads latitude and longitude"),
                WARP,
            ));
        }
        let remark = match key(GEOGRAPHIC_SYSTEM).filter(|&code| code != USER_DEFINED) {
            Some(code) => check_system(&format!("EPSG:{code}")).map_err(|cause| (cause, WARP))?,
            None => Some("it names no system, and is taken as WGS 84".to_owned()),
        };
        let [corner, step] = placement(tiff)?;
        // A value stands for a cell that starts at its coordinates, unless it is said to be a point.
        let inset = if key(RASTER_TYPE) == Some(2) { 0.0 } else { 0.5 };
        let first = [0, 1].map(|axis| corner[axis] + inset * step[axis]);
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
        if text(tiff, GDAL_METADATA).is_some_and(|metadata| is_rescaled(&metadata)) {
            return Err((
                "this raster's values are stored with a scale or an offset".into(),
                "apply them: gdal_translate -unscale -ot Float32 FILE out.tif",
            ));
        }
        let no_data = text(tiff, Tag::GdalNodata)
            .and_then(|text| text.trim_matches(['\0', ' ']).parse().ok());
        Ok(Self { first, step, no_data, remark })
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
