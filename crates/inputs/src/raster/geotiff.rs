//! What a GeoTIFF's tags say: where its cells lie, and which other images it has (OGC 19-008r4).

use std::io::Cursor;

use haps_tables::guarded;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::raster::chunks::{Image, STORE_PLAINLY, Tiff, damaged};
use crate::raster::geokeys::Keys;
use crate::raster::georeference::{Fault, WARP};
use crate::raster::metadata::Meaning;
use crate::regions::system::System;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Bits of an image's type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
const MOST_IMAGES: usize = 1000;

/// The first image of a TIFF, and what goes with it.
pub(crate) struct GeoTiff<'a> {
    pub image: Image<'a>,
    /// The coordinates of the first cell's centre, and the steps.
    pub placement: [[f64; 2]; 2],
    pub meaning: Meaning,
    /// Zero where the image has no data.
    pub mask: Option<Image<'a>>,
    /// `None` if the tags name none.
    pub system: Result<Option<System>, Fault>,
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

pub(super) fn text(tiff: &mut Tiff, tag: Tag) -> Option<String> {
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

impl<'a> GeoTiff<'a> {
    /// Reads the tags of a GeoTIFF. `band` counts from 0, and may be `None` if there is only one.
    pub fn read(bytes: &'a [u8], band: Option<usize>) -> Result<Self, Fault> {
        let tiff = &mut open(bytes)?;
        let bands = tiff.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1) as usize;
        let is_picture = bands >= 3
            && tiff.get_tag_u32_vec(Tag::BitsPerSample).is_ok_and(|bits| bits.first() == Some(&8));
        if is_picture && band.is_none() {
            return Err((
                "this raster is a picture in colours: a map, or heights coded as colours, as Terrarium's and Terrain-RGB's tiles are".into(),
                "download the values themselves, as a GeoTIFF of one band; for people, users.band chooses one band",
            ));
        }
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
        let (image, system) = (Image::read(tiff, bytes, band)?, keys.system());
        let [corner, step] = placement(tiff)?;
        // A value stands for a cell that starts at its coordinates, unless it is said to be a point.
        let inset = if keys.are_points() { 0.0 } else { 0.5 };
        let placement = [[0, 1].map(|axis| corner[axis] + inset * step[axis]), step];
        let mut meaning =
            Meaning { unit: keys.vertical_unit().map(str::to_owned), ..Meaning::default() };
        meaning.no_data.extend(
            text(tiff, Tag::GdalNodata)
                .and_then(|text| text.trim_matches(['\0', ' ']).parse::<f64>().ok()),
        );
        meaning.take_tag(&text(tiff, GDAL_METADATA).unwrap_or_default(), band);
        let mut found = Self { image, placement, meaning, mask: None, system, further_pages: 0 };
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
