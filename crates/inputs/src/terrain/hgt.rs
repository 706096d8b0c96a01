//! SRTM's `.hgt`: a square degree of big-endian 16-bit heights, in rows from the north.

use std::io::{Cursor, Read};

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result};
use zip::ZipArchive;

use crate::raster::georeference::Georeference;

const VOID: i16 = i16::MIN;
/// Columns and rows: 3″, 1″, and 1″ by 2″ as it is beyond 50° of latitude.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];
const MOST_BYTES: u64 = 2 * 3601 * 3601;
const FETCH: &str = "fetch the tile again";

/// The longitude and latitude of the south-west corner that a file's name gives, as `S14W173` does.
pub(super) fn corner_deg(path: &str) -> Option<[f64; 2]> {
    let name = path.rsplit(['/', '\\']).next()?.to_ascii_lowercase();
    let degrees = |part: &[u8], [plus, minus]: [u8; 2]| {
        let sign = [(plus, 1.0), (minus, -1.0)].into_iter().find(|side| side.0 == part[0])?.1;
        let digit = |sum: u32, byte: &u8| Some(10 * sum + char::from(*byte).to_digit(10)?);
        Some(sign * f64::from(part[1..].iter().try_fold(0, digit)?) + 0.0)
    };
    let corner = |word: &[u8]| Some([degrees(&word[3..], *b"ew")?, degrees(&word[..3], *b"ns")?]);
    let is_on_earth =
        |[east, north]: &[f64; 2]| east.abs() <= 180.0 && (-90.0..90.0).contains(north);
    name.as_bytes().windows(7).find_map(corner).filter(is_on_earth)
}

/// The grid, and its columns and rows.
pub(super) fn locate(name: &str, bytes: &[u8]) -> Result<(Georeference, [usize; 2])> {
    let fault = |cause: String, cure: &str| Error::input(cause).at(Place::named(name)).help(cure);
    let size = SIZES.into_iter().find(|[columns, rows]| 2 * columns * rows == bytes.len());
    let (size, [west_deg, south_deg]) = match (size, corner_deg(name)) {
        (Some(size), Some(corner)) => (size, corner),
        (Some(_), None) => {
            let cause = "only its name says where an SRTM tile lies, and this name does not";
            return Err(fault(cause.into(), "name it after its south-west corner, as N46E007.hgt"));
        }
        (None, _) if name.to_lowercase().contains(".hgt") => {
            let cause = format!(
                "this tile is damaged or cut short: it has {} bytes, which are not 1201 or 3601 samples on a side, nor 3601 rows of 1801",
                bytes.len()
            );
            return Err(fault(cause, FETCH));
        }
        (None, _) => {
            let cure = "convert it: gdalwarp -t_srs EPSG:4326 -r bilinear IN out.tif";
            return Err(fault("this is neither GeoTIFF nor an SRTM tile".into(), cure));
        }
    };
    let step = [1.0 / (size[0] - 1) as f64, -1.0 / (size[1] - 1) as f64];
    Ok((Georeference { first: [west_deg, south_deg + 1.0], step }, size))
}

/// The heights, with NaN for a void.
pub(super) fn heights_m(bytes: &[u8]) -> Vec<f32> {
    let height = |pair: &[u8; 2]| match i16::from_be_bytes(*pair) {
        VOID => f32::NAN,
        height_m => f32::from(height_m),
    };
    bytes.as_chunks().0.iter().map(height).collect()
}

/// Visits the name and the bytes of each tile in a zip archive whose name is `wanted`.
pub(super) fn unzip(
    name: &str,
    bytes: &[u8],
    wanted: &dyn Fn(&str) -> bool,
    visit: &mut dyn FnMut(&str, &[u8]) -> Result<()>,
) -> Result<()> {
    let fault = |cause: String, cure: &str| Error::input(cause).at(Place::named(name)).help(cure);
    let damaged =
        |cause: String| fault(format!("this zip archive is damaged or cut short: {cause}"), FETCH);
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(cause.to_string()))?;
    let mut tiles = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(|cause| damaged(cause.to_string()))?;
        let inner = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let inner = inner.rsplit(['/', '\\']).next().unwrap_or_default();
        // macOS adds a hidden twin of every file.
        if !inner.to_lowercase().ends_with(".hgt") || inner.starts_with('.') {
            continue;
        }
        tiles += 1;
        let own_name = match (corner_deg(name), corner_deg(inner)) {
            (Some(outer), Some(own)) if outer != own => {
                let cause = format!(
                    "this archive is named after another tile than the {inner} that it holds"
                );
                return Err(fault(cause, "give it the name of its tile, or unzip it"));
            }
            (Some(_), _) => name.to_owned(),
            (None, _) => format!("{name}/{inner}"),
        };
        if wanted(&own_name) {
            let size = entry.size().min(MOST_BYTES) as usize;
            check_reading(name, size)?;
            let mut contents = Vec::with_capacity(size);
            entry
                .take(MOST_BYTES + 1)
                .read_to_end(&mut contents)
                .map_err(|cause| damaged(cause.to_string()))?;
            if contents.len() as u64 > MOST_BYTES {
                let cause =
                    format!("unpacked, {inner} is larger than any tile: over {MOST_BYTES} bytes");
                return Err(fault(cause, FETCH));
            }
            visit(&own_name, &contents)?;
        }
    }
    if tiles == 0 {
        return Err(fault(
            "this zip archive holds no .hgt".into(),
            "unzip it, and name the file inside",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::corner_deg;

    #[test]
    fn a_name_gives_the_south_west_corner() {
        assert_eq!(corner_deg("N1/S14W173.hgt"), Some([-173.0, -14.0]));
        assert_eq!(corner_deg("srtm_n46e007.SRTMGL3.HGT.zip"), Some([7.0, 46.0]));
        assert_eq!(corner_deg("N46E007/tile.hgt"), None);
        assert_eq!(corner_deg("N96E007.hgt"), None);
    }
}
