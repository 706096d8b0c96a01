//! Array layouts: a position and a boresight for each element.

use haps_source::Result;
use haps_tables::Elements;

use crate::columns::{Names, length_unit, matching};
use crate::sheet::Sheet;

const POSITION: [Names; 3] =
    [&["x", "east", "e"], &["y", "north", "n"], &["z", "up", "u", "height"]];
const VECTOR: [Names; 3] = [
    &["boresightx", "boresighteast", "normalx", "nx", "bx"],
    &["boresighty", "boresightnorth", "normaly", "ny", "by"],
    &["boresightz", "boresightup", "normalz", "nz", "bz"],
];
const POLAR: [Names; 2] = [&["theta", "boresighttheta"], &["phi", "boresightphi"]];
const COMPASS: [Names; 2] =
    [&["elevation", "el", "boresightelevation"], &["azimuth", "az", "boresightazimuth"]];
const FARTHEST_M: f64 = 1e5;

/// An array as a file gives it.
#[derive(Clone, Debug)]
pub struct Layout {
    pub elements: Elements,
    /// Which columns were taken, and what stands in for missing ones.
    pub columns: String,
}

/// The unit vector at `theta_rad` from nadir, and `phi_rad` from east toward north.
pub fn direction(theta_rad: f64, phi_rad: f64) -> [f64; 3] {
    [theta_rad.sin() * phi_rad.cos(), theta_rad.sin() * phi_rad.sin(), -theta_rad.cos()]
}

/// The columns of a set that must be there whole or not at all.
fn whole_set<const N: usize>(sheet: &Sheet, set: [Names; N]) -> Result<Option<[usize; N]>> {
    let mut found = [None; N];
    for (column, names) in found.iter_mut().zip(set) {
        *column = sheet.find(names, false, "remove or rename one of them")?;
    }
    match (found.iter().flatten().next(), found.iter().position(Option::is_none)) {
        (None, _) => Ok(None),
        (Some(&present), Some(missing)) => Err(sheet
            .header_error(format!(
                "there is a column `{}`, but none for {}",
                sheet.header[present], set[missing][0]
            ))
            .help("add it")),
        _ => Ok(Some(found.map(Option::unwrap_or_default))),
    }
}

fn listed(sheet: &Sheet, columns: &[usize]) -> String {
    columns
        .iter()
        .map(|&column| format!("`{}`", sheet.header[column]))
        .collect::<Vec<_>>()
        .join(", ")
}

fn boresights(sheet: &Sheet) -> Result<(Vec<[f64; 3]>, String)> {
    let from = |columns: &[usize]| format!("boresights from {}", listed(sheet, columns));
    if let Some(columns) = whole_set(sheet, VECTOR)? {
        let [x, y, z] = columns.map(|column| sheet.decimals(column, -1e6, 1e6));
        let (x, y, z) = (x?, y?, z?);
        let unit = |row: usize| match (x[row] * x[row] + y[row] * y[row] + z[row] * z[row]).sqrt() {
            ..1e-9 => Err(sheet
                .row_error(row, "the boresight has no length")
                .help("give the direction that the element faces")),
            // Scaling by 1 ± rounding would make a table that is fed back give other ties.
            length if (length - 1.0).abs() < 1e-12 => Ok([x[row], y[row], z[row]]),
            length => Ok([x[row] / length, y[row] / length, z[row] / length]),
        };
        return Ok(((0..x.len()).map(unit).collect::<Result<_>>()?, from(&columns)));
    }
    // θ = 90° + elevation, and φ = 90° − azimuth.
    for (set, least, offset, turn) in [(POLAR, 0.0, 0.0, 1.0), (COMPASS, -90.0, 90.0, -1.0)] {
        if let Some(columns) = whole_set(sheet, set)? {
            let angles = sheet
                .degrees(columns[0], least, least + 180.0)?
                .into_iter()
                .zip(sheet.degrees(columns[1], -360.0, 360.0)?);
            let facing = |(a, b): (f64, f64)| {
                direction((offset + a).to_radians(), (offset + turn * b).to_radians())
            };
            return Ok((angles.map(facing).collect(), from(&columns)));
        }
    }
    Ok((
        vec![[0.0, 0.0, -1.0]; sheet.rows.len()],
        "no boresights, so every element faces down (nadir)".into(),
    ))
}

impl Layout {
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        let is_header = |header: &[String]| {
            POSITION[..2].iter().all(|names| !matching(header, names, false).is_empty())
        };
        let sheet = Sheet::read(name, bytes, None, &is_header)?;
        let columns = whole_set(&sheet, POSITION)?.ok_or_else(|| {
            sheet
                .header_error(format!("no columns hold positions, among {}", sheet.column_list()))
                .help("call them x, y and z, or east, north and up, in metres")
        })?;
        let [x, y, z] = columns.map(|column| -> Result<Vec<f64>> {
            let unit_m = length_unit(&sheet.header[column]).unwrap_or(1.0);
            let values = sheet.decimals(column, -FARTHEST_M / unit_m, FARTHEST_M / unit_m)?;
            Ok(values.into_iter().map(|value| value * unit_m).collect())
        });
        let position_m = [x?, y?, z?];
        let (facing, source) = boresights(&sheet)?;
        let boresight = [0, 1, 2].map(|axis| facing.iter().map(|vector| vector[axis]).collect());
        Ok(Self {
            elements: Elements { position_m, boresight },
            columns: format!("positions from {}; {source}", listed(&sheet, &columns)),
        })
    }
}
