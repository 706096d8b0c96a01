//! SRTM's `.hgt`: a square degree of big-endian 16-bit heights, in rows from the north.

use haps_source::{Error, Place, Result};

use crate::raster::georeference::Georeference;
use crate::regions::system::System;
use crate::sheet::foreign::refuse_foreign;

const VOID: i16 = i16::MIN;
/// Columns and rows: 3″, 1″, and 1″ by 2″ as it is beyond 50° of latitude.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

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
        (None, _) if name.to_lowercase().contains(".hgts") => {
            let cause = "this is NASADEM's .hgts, whose heights count from the ellipsoid and not from the sea";
            return Err(fault(
                cause.into(),
                "download NASADEM_HGT, which has the same tile as .hgt",
            ));
        }
        (None, _) if name.to_lowercase().contains(".hgt") => {
            let cause = format!(
                "this tile is damaged or cut short: it has {} bytes, which are not 1201 or 3601 samples on a side, nor 3601 rows of 1801",
                bytes.len()
            );
            return Err(fault(cause, "fetch the tile again"));
        }
        (None, _) => {
            refuse_foreign(name, bytes)?;
            let cure = format!("convert it: gdal_translate {name} out.tif");
            return Err(fault("this is neither GeoTIFF nor an SRTM tile".into(), &cure));
        }
    };
    let step = [1.0 / (size[0] - 1) as f64, -1.0 / (size[1] - 1) as f64];
    Ok((Georeference { first: [west_deg, south_deg + 1.0], step, system: System::default() }, size))
}

/// The heights, with NaN for a void.
pub(super) fn heights_m(bytes: &[u8]) -> Vec<f32> {
    let height = |pair: &[u8; 2]| match i16::from_be_bytes(*pair) {
        VOID => f32::NAN,
        height_m => f32::from(height_m),
    };
    bytes.as_chunks().0.iter().map(height).collect()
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
