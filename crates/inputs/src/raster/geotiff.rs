//! What a GeoTIFF's tags say: where its cells lie, and which other images it has (OGC 19-008r4).

use std::io::Cursor;

use haps_tables::guarded;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::raster::chunks::{Image, STORE_PLAINLY, Tiff, damaged};
use crate::raster::georeference::{Fault, Georeference, UNNAMED, WARP, check_wkt, projected};
use crate::raster::metadata::Meaning;
use crate::regions::crs::check_system;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const MERIDIAN_LONGITUDE: u16 = 2061;
const PROJECTED_SYSTEM: u16 = 3072;
const USER_DEFINED: u16 = 32767;
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Bits of an image's type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
const MOST_IMAGES: usize = 1000;

/// The first image of a TIFF, and what goes with it.
pub(crate) struct GeoTiff<'a> {
    pub image: Image<'a>,
    pub grid: Georeference,
    pub meaning: Meaning,
    /// Zero where the image has no data.
    pub mask: Option<Image<'a>>,
    /// A note, if the image's coordinate system is only near WGS 84, or is not named.
    pub remark: Option<String>,
    /// The other images that are neither overviews nor masks.
    pub further_pages: usize,
}

pub(crate) fn open(bytes: &[u8]) -> Result<Tiff<'_>, Fault> {
    match guarded(|| Decoder::new(Cursor::new(bytes))) {
        Some(Ok(tiff)) => Ok(tiff),
        Some(Err(tiff::TiffError::UnsupportedError(cause))) => Err((
            format!("this TIFF is stored in a way that haps does not read: {cause}"),
            STORE_PLAINLY,
        )),
        Some(Err(cause)) => Err(damaged(cause)),
        None => Err(damaged("its tags are inconsistent")),
    }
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

/// The directory of GeoKeys, with the numbers and the text that it points into.
struct Keys {
    directory: Vec<u16>,
    numbers: Vec<f64>,
    text: String,
}

impl Keys {
    fn read(tiff: &mut Tiff) -> Self {
        Self {
            directory: tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
            numbers: tiff.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
            text: text(tiff, Tag::GeoAsciiParamsTag).unwrap_or_default(),
        }
    }

    /// The value of the key `id`, or its place in the tag `home`.
    fn entry(&self, id: u16, home: u16) -> Option<u16> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [id, home]).map(|entry| entry[3])
    }

    fn code(&self, id: u16) -> Option<u16> {
        self.entry(id, 0).filter(|&code| code != USER_DEFINED)
    }

    fn number(&self, id: u16) -> Option<f64> {
        self.numbers.get(usize::from(self.entry(id, Tag::GeoDoubleParamsTag.to_u16())?)).copied()
    }

    /// A system that is given by its parts, and has no code of its own.
    fn check_parts(&self) -> Result<Option<String>, Fault> {
        let is_shifted = self.code(PRIME_MERIDIAN).is_some_and(|code| code != 8901)
            || self.number(MERIDIAN_LONGITUDE).is_some_and(|east| east != 0.0);
        let is_in_degrees = self
            .entry(ANGULAR_UNIT, 0)
            .is_none_or(|code| [9102, 9122, USER_DEFINED].contains(&code));
        let is_older = self.code(ELLIPSOID).is_some_and(|code| ![7019, 7030].contains(&code))
            || self
                .number(SEMI_MAJOR_AXIS)
                .is_some_and(|metres| (metres - 6_378_137.0).abs() > 1.0);
        if is_shifted || !is_in_degrees || is_older {
            return Err(("this raster has a system of its own, whose meridian, unit or ellipsoid is not that of WGS 84".into(), WARP));
        }
        match self.code(DATUM) {
            // A datum's code is 2000 above that of its system.
            Some(datum @ 6001..=6999) => {
                check_system(&format!("EPSG:{}", datum - 2000)).map_err(|cause| (cause, WARP))
            }
            _ => Ok(Some(UNNAMED.to_owned())),
        }
    }

    /// Gives a remark unless the system is WGS 84 itself.
    fn check(&self) -> Result<Option<String>, Fault> {
        let wkt = self.text.split_once("ESRI PE String = ").map(|found| found.1);
        match (
            self.code(MODEL_TYPE),
            self.entry(PROJECTED_SYSTEM, 0),
            self.code(GEOGRAPHIC_SYSTEM),
            wkt,
        ) {
            (None, None, _, Some(wkt)) => check_wkt(wkt),
            (Some(2), _, Some(code), _) | (None, None, Some(code), _) => {
                check_system(&format!("EPSG:{code}")).map_err(|cause| (cause, WARP))
            }
            (Some(2), _, None, Some(wkt)) => check_wkt(wkt),
            (Some(2), ..) | (None, None, ..) => self.check_parts(),
            _ => Err(projected(self.code(PROJECTED_SYSTEM))),
        }
    }
}

impl<'a> GeoTiff<'a> {
    /// Reads the tags of a GeoTIFF. `band` counts from 0, and may be `None` if there is only one.
    pub fn read(bytes: &'a [u8], band: Option<usize>) -> Result<Self, Fault> {
        let tiff = &mut open(bytes)?;
        let bands = tiff.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1) as usize;
        if band.map_or(bands != 1, |band| band >= bands) {
            let cure = "keep one band: gdal_translate -b 1 FILE out.tif; for people, users.band chooses one";
            return Err((
                format!(
                    "this raster has {}, and one of them is needed",
                    haps_source::count(bands, "band")
                ),
                cure,
            ));
        }
        if bands == 1
            && tiff.get_tag_u32(Tag::PhotometricInterpretation).is_ok_and(|meaning| meaning != 1)
        {
            let cure =
                "store it as plain values: gdal_translate -co PHOTOMETRIC=MINISBLACK FILE out.tif";
            return Err((
                "this raster is stored as a picture, inverted or with a palette".into(),
                cure,
            ));
        }
        let (keys, band) = (Keys::read(tiff), band.unwrap_or(0));
        let (image, remark) = (Image::read(tiff, bytes, band)?, keys.check()?);
        let [corner, step] = placement(tiff)?;
        // A value stands for a cell that starts at its coordinates, unless it is said to be a point.
        let inset = if keys.code(RASTER_TYPE) == Some(2) { 0.0 } else { 0.5 };
        let grid = Georeference::new(
            [0, 1].map(|axis| corner[axis] + inset * step[axis]),
            step,
            image.size,
        )?;
        let mut meaning = Meaning::default();
        meaning.no_data.extend(
            text(tiff, Tag::GdalNodata)
                .and_then(|text| text.trim_matches(['\0', ' ']).parse::<f64>().ok()),
        );
        meaning.take_tag(&text(tiff, GDAL_METADATA).unwrap_or_default(), band);
        let mut found = Self { image, grid, meaning, mask: None, remark, further_pages: 0 };
        for _ in 0..MOST_IMAGES {
            if !tiff.more_images() {
                break;
            }
            guarded(|| tiff.next_image())
                .ok_or_else(|| damaged("its tags are inconsistent"))?
                .map_err(damaged)?;
            match tiff.get_tag_u32(Tag::NewSubfileType).unwrap_or(0) & (OVERVIEW | MASK) {
                0 => found.further_pages += 1,
                MASK if found.further_pages == 0 => found.mask = Some(Image::read(tiff, bytes, 0)?),
                _ => {}
            }
        }
        Ok(found)
    }
}
