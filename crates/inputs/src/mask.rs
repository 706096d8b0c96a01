//! A limit on power flux density against elevation.

use haps_source::Result;

use crate::sheet::columns::{Names, in_radians};
use crate::sheet::heading::{beside, is_other_quantity, likeliest, terms};
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, is_digits, words};
use crate::{Curve, Findings};

const ELEVATION: Names = &["elevation", "angle", "el", "elev"];
const LIMIT: Names = &["pfd", "mask", "limit", "max", "flux"];
/// Words that mark a column of another angle, or of a limit on another quantity.
const NOT_A_MASK: Names = &["zenith", "nadir", "off", "azimuth", "az", "eirp", "gain", "margin"];
const CURE: &str = "give two columns, elevation_deg and pfd_dbw_m2_mhz";

/// A mask as a file gives it.
#[derive(Clone, Debug)]
pub struct Mask {
    /// The limit in dBW/m²/MHz, by elevation in degrees.
    pub curve: Curve,
    /// Which columns were taken, and how they were converted.
    pub columns: String,
}

/// The limit in dBW/m²/MHz, by elevation in degrees.
pub fn read_mask(name: &str, bytes: &[u8]) -> Result<Curve> {
    Ok(Mask::read(name, bytes)?.curve)
}

fn candidates(header: &[String], names: Names) -> Vec<usize> {
    likeliest(header, |name| {
        let others = beside(name, names)?;
        let is_other = |word: &String| {
            (is_other_quantity(word) && word != "density") || is_among(word, NOT_A_MASK)
        };
        let is_angle = names == LIMIT && beside(name, ELEVATION).is_some();
        let is_bare = others.iter().all(|word| is_among(word, &["deg", "degrees", "rad"]));
        (!is_angle && !others.iter().any(is_other)).then_some(u8::from(!is_bare))
    })
}

pub(crate) fn is_header(header: &[String]) -> bool {
    [ELEVATION, LIMIT].iter().all(|names| !candidates(header, names).is_empty())
}

/// What some words say of a flux density's unit.
#[derive(Default)]
struct Unit {
    is_dbm: Option<bool>,
    bandwidth_hz: Option<f64>,
}

impl Unit {
    /// The unit that `text` gives, or `None` if it is in doubt.
    fn of(text: &str) -> Option<Self> {
        let mut text = text.to_lowercase();
        if ["cm2", "cm²", "cm^", "km2", "km²", "v/m", "dbu", "dbµ", "dbμ"]
            .iter()
            .any(|unit| text.contains(unit))
        {
            return None;
        }
        for area in ["m2", "m²", "m^2", "m**2", "m-2", "m^-2", "m⁻²"] {
            text = text.replace(area, " ");
        }
        let (words, mut unit) = (terms(&text), Self::default());
        let has = |names: &[&str]| words.iter().any(|word| is_among(word, names));
        if has(&["dbm", "dbmw"]) || (has(&["db"]) && has(&["mw"])) {
            unit.is_dbm = Some(true);
        } else if has(&["dbw"]) || (has(&["db"]) && has(&["w"])) {
            unit.is_dbm = Some(false);
        } else if has(&["w", "mw", "uw", "watts", "linear"]) {
            return None;
        }
        for (at, word) in words.iter().enumerate() {
            let Some(prefix) = word.strip_suffix("hz") else { continue };
            let digits = words[..at].iter().rev().take_while(|word| is_digits(word));
            let digits: Vec<&str> = digits.map(String::as_str).collect();
            // The reference bandwidths of the Radio Regulations. Any other may be the carrier.
            let bandwidth_hz = match (&digits[..], prefix) {
                ([] | ["1"], "") => 1.0,
                ([] | ["1"], "k") => 1e3,
                (["4"], "k") => 4e3,
                (["40"], "k") => 4e4,
                ([] | ["1"], "m") => 1e6,
                ([_, ..], "g") => continue,
                _ => return None,
            };
            if unit.bandwidth_hz.replace(bandwidth_hz).is_some_and(|other| other != bandwidth_hz) {
                return None;
            }
        }
        Some(unit)
    }
}

/// The decibels to add to the column `limit` to give dBW/m²/MHz, and a note on that conversion.
fn conversion(sheet: &Sheet, limit: usize) -> Result<(f64, String)> {
    let gives_unit = |remark: &&String| {
        let words = words(remark);
        words.iter().any(|word| word.starts_with("db") || is_among(word, &["per", "bandwidth"]))
    };
    let mut unit = Unit::default();
    for text in [&sheet.header[limit]].into_iter().chain(sheet.remarks.iter().filter(gives_unit)) {
        if unit.is_dbm.is_some() && unit.bandwidth_hz.is_some() {
            break;
        }
        let said = Unit::of(text).ok_or_else(|| {
            let text = haps_source::printable(text, 80);
            sheet.header_error(format!("the unit in `{text}` is not understood")).help(CURE)
        })?;
        unit.is_dbm = unit.is_dbm.or(said.is_dbm);
        unit.bandwidth_hz = unit.bandwidth_hz.or(said.bandwidth_hz);
    }
    let (mut offset_db, mut remark) = (0.0, String::new());
    match unit.is_dbm {
        Some(true) => (offset_db, remark) = (-30.0, ", in dBm (−30 dB)".into()),
        Some(false) => {}
        None => remark += ", taken as dBW/m²",
    }
    match unit.bandwidth_hz {
        Some(1e6) => {}
        Some(bandwidth_hz) => {
            let wider_db = 10.0 * (1e6 / bandwidth_hz).log10();
            offset_db += wider_db;
            remark += &format!(
                ", per {bandwidth_hz} Hz (+{wider_db:.2} dB per MHz, for a flat spectrum)"
            );
        }
        None => remark += ", taken as per MHz",
    }
    Ok((offset_db, remark))
}

impl Mask {
    /// Reads the bytes of a mask's file, which messages call `name`.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        Ok(Self::read_checked(name, bytes)?.0)
    }

    /// Reads a mask, and says what is doubtful in it.
    pub fn read_checked(name: &str, bytes: &[u8]) -> Result<(Self, Findings)> {
        let sheet = Sheet::open(name, bytes, None, &is_header)?;
        let find = |names: Names| sheet.only(&candidates(&sheet.header, names), names[0], CURE);
        let (elevation, limit) = match (find(ELEVATION)?, find(LIMIT)?) {
            (Some(elevation), Some(limit)) => (elevation, limit),
            _ if !sheet.has_header && sheet.header.len() == 2 => (0, 1),
            _ => {
                let cause = format!("{} are not the columns of a mask", sheet.column_list());
                return Err(sheet.header_error(cause).help(CURE));
            }
        };
        let (offset_db, conversion) = conversion(&sheet, limit)?;
        let limits = sheet.decimals(limit, -400.0, 100.0)?.into_iter().map(|db| db + offset_db);
        let mut samples: Vec<_> =
            sheet.degrees(elevation, 0.0, 90.0)?.into_iter().zip(limits).collect();
        // The two rows of a step stand in the order in which the file passes it.
        if samples.is_sorted_by(|a, b| a.0 >= b.0) {
            samples.reverse();
        }
        let sorted = Curve::new(samples.clone());
        let has_step = sorted
            .samples()
            .windows(2)
            .any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1);
        if !samples.is_sorted_by(|a, b| a.0 <= b.0) && has_step {
            return Err(sheet
                .header_error(
                    "the elevations neither rise nor fall, so the sides of a step are in doubt",
                )
                .help("sort the rows by elevation, with each step's lower side first"));
        }
        let radians = if in_radians(&sheet.header[elevation]) { " (from radians)" } else { "" };
        let [elevation, limit] = [elevation, limit].map(|column| sheet.listed(&[column]));
        let mask = Self {
            curve: sorted,
            columns: format!(
                "elevation from {elevation}{radians}, limit from {limit}{conversion}{}",
                sheet.note()
            ),
        };
        let mut findings = sheet.findings(&mask.columns);
        let (least, most) = mask.curve.extremes();
        if least < -220.0 || most > -30.0 {
            findings.warnings.push(format!("its limits run from {least:.0} to {most:.0} dBW/m²/MHz, and regulations lie from about −200 to −60; check the sign and the unit"));
        }
        if samples.len() > 2 && samples.iter().all(|sample| sample.0 < 1.58) {
            findings.warnings.push("its elevations end below 1.58°, so they may be radians; if so, call the column elevation_rad".into());
        }
        Ok((mask, findings))
    }
}
