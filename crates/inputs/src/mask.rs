//! A limit on power flux density against elevation.

use haps_source::Result;

use crate::Curve;
use crate::columns::{Names, matching};
use crate::sheet::Sheet;

const ELEVATION: Names = &["elevation", "angle", "el"];
const LIMIT: Names = &["pfd", "mask", "limit", "max", "flux"];

/// The limit in dBW/m²/MHz, by elevation in degrees.
pub fn read_mask(name: &str, bytes: &[u8]) -> Result<Curve> {
    let is_header = |header: &[String]| {
        !matching(header, ELEVATION, true).is_empty() && !matching(header, LIMIT, true).is_empty()
    };
    let sheet = Sheet::read(name, bytes, None, &is_header)?;
    let cure = "give two columns, elevation_deg and pfd_dbw_m2_mhz";
    let (Some(elevation), Some(limit)) =
        (sheet.find(ELEVATION, true, cure)?, sheet.find(LIMIT, true, cure)?)
    else {
        return Err(sheet
            .header_error(format!("{} are not the columns of a mask", sheet.column_list()))
            .help(cure));
    };
    let unit = sheet.header[limit].to_lowercase();
    if unit.contains("dbm") || unit.contains("khz") {
        return Err(sheet
            .header_error(format!("`{}` is not in dBW/m²/MHz", sheet.header[limit]))
            .help(cure));
    }
    let samples =
        sheet.degrees(elevation, 0.0, 90.0)?.into_iter().zip(sheet.decimals(limit, -400.0, 100.0)?);
    Ok(Curve::new(samples.collect()))
}
