//! Array layouts: a position and a boresight for each element.

use std::collections::BTreeSet;

use haps_source::Result;
use haps_tables::Elements;

use crate::Findings;
use crate::sheet::columns::{Names, in_radians, matching};
use crate::sheet::heading::{beside, terms};
use crate::sheet::lengths::{Length, WAVELENGTHS};
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, words};

const POSITION: [Names; 3] = [
    &["x", "east", "e", "posx", "xpos", "positionx", "xposition"],
    &["y", "north", "n", "posy", "ypos", "positiony", "yposition"],
    &["z", "up", "u", "height", "posz", "zpos", "positionz", "zposition"],
];
/// Words of a column that may hold the third coordinate.
const HEIGHT: Names = &["z", "up", "u", "h", "height", "alt", "altitude", "depth"];
/// Words of a column that may say where an element faces.
const FACING: Names = &[
    "theta",
    "phi",
    "azimuth",
    "az",
    "elevation",
    "el",
    "tilt",
    "downtilt",
    "boresight",
    "normal",
];
const VECTOR: [Names; 3] = [
    &["boresightx", "boresighteast", "normalx", "nx", "bx"],
    &["boresighty", "boresightnorth", "normaly", "ny", "by"],
    &["boresightz", "boresightup", "normalz", "nz", "bz"],
];
const POLAR: [Names; 2] = [&["theta", "boresighttheta"], &["phi", "boresightphi"]];
const COMPASS: [Names; 2] =
    [&["elevation", "el", "boresightelevation"], &["azimuth", "az", "boresightazimuth"]];
const CHAIN: Names = &["chain", "rfchain", "subarray"];
const ASSUMED: &str = "m (assumed)";
const FARTHEST_M: f64 = 1e5;

/// An array as a file gives it.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The positions in metres, and the boresights.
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

fn boresights(sheet: &Sheet) -> Result<(Vec<[f64; 3]>, String)> {
    let from = |columns: &[usize]| {
        let has_radians = columns.iter().any(|&column| in_radians(&sheet.header[column]));
        let conversion = if has_radians { " (from radians)" } else { "" };
        format!("boresights from {}{conversion}", sheet.listed(columns))
    };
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
    let may_face = |name: &&String| terms(name).iter().any(|term| is_among(term, FACING));
    if let Some(name) = sheet.header.iter().find(may_face) {
        return Err(sheet
            .header_error(format!(
                "`{name}` may say where the elements face, and is not understood"
            ))
            .help("give theta_deg and phi_deg, or azimuth_deg and elevation_deg; or remove it"));
    }
    Ok((
        vec![[0.0, 0.0, -1.0]; sheet.rows.len()],
        "no boresights, so every element faces down (nadir)".into(),
    ))
}

/// The columns of x, y and, unless the array is flat, z.
fn position_columns(sheet: &Sheet) -> Result<Vec<usize>> {
    let cure = "call them x, y and z, or east, north and up, in metres";
    if !sheet.has_header {
        let counts_rows = |first: usize| {
            sheet.cells(0).enumerate().all(|(row, cell)| cell == (row + first).to_string())
        };
        let may_be_index =
            sheet.header.len() == 3 && sheet.rows.len() > 2 && (counts_rows(0) || counts_rows(1));
        if sheet.header.len() > 3 || may_be_index {
            return Err(sheet
                .header_error("there is no header, and the columns may be other than x, y and z")
                .help(format!("add a line of names: {cure}")));
        }
        return Ok((0..sheet.header.len()).collect());
    }
    let Some(flat) = whole_set(sheet, [POSITION[0], POSITION[1]])? else {
        let cause = format!("no columns hold positions, among {}", sheet.column_list());
        return Err(sheet.header_error(cause).help(cure));
    };
    if let Some([z]) = whole_set(sheet, [POSITION[2]])? {
        return Ok(vec![flat[0], flat[1], z]);
    }
    let facing = matching(&sheet.header, VECTOR[2], false);
    for (at, name) in sheet.header.iter().enumerate() {
        if beside(name, HEIGHT).is_some() && facing.iter().all(|found| found.1 != at) {
            let cause = format!("`{name}` may hold the elements' heights, and is not understood");
            return Err(sheet.header_error(cause).help(cure));
        }
    }
    Ok(flat.to_vec())
}

/// Metres along each axis, and their source. `chosen` is the unit that the key gives.
fn positions(sheet: &Sheet, chosen: Option<Length>) -> Result<([Vec<f64>; 3], String)> {
    let columns = position_columns(sheet)?;
    let written: Vec<_> =
        columns.iter().map(|&at| chosen.or(Length::of_column(&sheet.header[at]))).collect();
    let names = columns.iter().map(|&at| &sheet.header[at]);
    if let Some(name) = names
        .clone()
        .find(|name| chosen.is_none() && words(name).iter().any(|word| is_among(word, WAVELENGTHS)))
    {
        return Err(sheet
            .header_error(format!("`{name}` is in wavelengths"))
            .help("set array.unit = \"wavelengths\", to take those of link.carrier_ghz"));
    }
    let declared = if written.contains(&None) { sheet.declared_unit()? } else { None };
    let mut position_m = [(); 3].map(|()| vec![0.0; sheet.rows.len()]);
    let mut units = Vec::new();
    for (axis, &column) in columns.iter().enumerate() {
        let unit = written[axis].or(declared);
        let metres = unit.unwrap_or(Length::METRE).metres;
        let bound = FARTHEST_M / metres;
        // Only a small unit makes `1,250` as likely a thousand as a decimal.
        let values = match metres < 1.0 {
            true => sheet.numbers(column, -bound, bound)?,
            false => sheet.decimals(column, -bound, bound)?,
        };
        let others_differ = written.iter().flatten().any(|&other| other != Length::METRE);
        if unit.is_none() && others_differ && values.iter().any(|&value| value != 0.0) {
            return Err(sheet
                .header_error(format!("`{}` has no unit, and the others do", sheet.header[column]))
                .help("end each name with its unit, as in z_mm"));
        }
        position_m[axis] = values.into_iter().map(|value| value * metres).collect();
        units.push(unit.map_or(ASSUMED, |unit| unit.symbol));
    }
    if units.iter().all(|unit| *unit == units[0]) {
        units.truncate(1);
    }
    let flat = if columns.len() == 2 { ", with z = 0" } else { "" };
    let source = format!("positions from {} in {}{flat}", sheet.listed(&columns), units.join(", "));
    Ok((position_m, source))
}

/// The chain of each element and its source, if the sheet has one. The chains are numbered from 0 in the
/// order of their labels, which are numbers or names.
fn chains(sheet: &Sheet) -> Result<Option<(Vec<u32>, String)>> {
    let Some([column]) = whole_set(sheet, [CHAIN])? else { return Ok(None) };
    let labels = sheet.column(column, |cell| match cell.trim() {
        "" => Err("names no chain".to_owned()),
        label => Ok(match label.replace(',', ".").parse::<f64>() {
            Ok(number) if number.fract() == 0.0 => Ok(number as i64),
            _ => Err(label.to_lowercase()),
        }),
    })?;
    let all = Vec::from_iter(BTreeSet::from_iter(&labels));
    let number = |label| all.partition_point(|&other| other < label) as u32;
    let source = format!("; chains from {}", sheet.listed(&[column]));
    Ok(Some((labels.iter().map(number).collect(), source)))
}

/// A doubt about positions that were taken as metres because nothing says otherwise.
fn doubt_of_metres(elements: &Elements) -> Option<String> {
    let from_first = |element: usize| {
        elements.position_m.iter().map(|all| (all[element] - all[0]).powi(2)).sum::<f64>().sqrt()
    };
    let distances = || (1..elements.len()).map(from_first);
    let (nearest, farthest) =
        (distances().fold(f64::MAX, f64::min), distances().fold(0.0, f64::max));
    let cause = if (nearest - 0.5).abs() < 1e-6 && elements.len() > 3 {
        "neighbours are 0.5 apart, as they often are in wavelengths".to_owned()
    } else if farthest > 30.0 {
        format!("the array spans over {farthest:.0} m")
    } else {
        return None;
    };
    Some(format!("the positions have no unit and are read as metres, and {cause}; set array.unit"))
}

impl Layout {
    /// Reads the bytes of a layout's file, which messages call `name`.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        Ok(Self::read_in(name, bytes, None, 1.0)?.0)
    }

    /// Reads a layout, and says what is doubtful in it. The `unit` of `array.unit` overrides the file's own.
    pub fn read_in(
        name: &str,
        bytes: &[u8],
        unit: Option<&str>,
        wavelength_m: f64,
    ) -> Result<(Self, Findings)> {
        let (layout, _, findings) = Self::read_wired(name, bytes, unit, wavelength_m, false)?;
        Ok((layout, findings))
    }

    /// What [`read_in`](Self::read_in) gives. If the array `has_subarrays`, it also gives the chain of each
    /// element, where the file has that.
    #[doc(hidden)]
    pub fn read_wired(
        name: &str,
        bytes: &[u8],
        unit: Option<&str>,
        wavelength_m: f64,
        has_subarrays: bool,
    ) -> Result<(Self, Option<Vec<u32>>, Findings)> {
        let is_header = |header: &[String]| {
            POSITION[..2].iter().all(|names| !matching(header, names, false).is_empty())
        };
        let sheet = Sheet::open(name, bytes, None, &is_header)?;
        let chosen = unit.map(|unit| {
            Length::called(unit).unwrap_or(Length { metres: wavelength_m, symbol: "wavelengths" })
        });
        let (position_m, placed) = positions(&sheet, chosen)?;
        let (facing, source) = boresights(&sheet)?;
        let boresight = [0, 1, 2].map(|axis| facing.iter().map(|vector| vector[axis]).collect());
        let (wiring, wired) = has_subarrays.then(|| chains(&sheet)).transpose()?.flatten().unzip();
        let columns = format!("{placed}; {source}{}{}", wired.unwrap_or_default(), sheet.note());
        let elements = Elements { position_m, boresight };
        let mut findings = sheet.findings(&columns);
        findings.warnings.extend(doubt_of_metres(&elements).filter(|_| placed.contains(ASSUMED)));
        Ok((Self { elements, columns }, wiring, findings))
    }
}
