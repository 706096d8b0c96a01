//! Units of length, in the names of columns and in the remarks above them.

use haps_source::{Result, printable};

use crate::columns::words;
use crate::heading::{is_among, is_digits};
use crate::sheet::Sheet;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Length {
    pub metres: f64,
    pub symbol: &'static str,
}

impl Length {
    pub const METRE: Self = Self { metres: 1.0, symbol: "m" };

    pub fn called(word: &str) -> Option<Self> {
        let singular = word.strip_suffix('s').filter(|rest| rest.len() > 3).unwrap_or(word);
        let (metres, symbol) = match singular.replace("meter", "metre").as_str() {
            "m" | "metre" => (1.0, "m"),
            "km" | "kilometre" => (1000.0, "km"),
            "cm" | "centimetre" => (0.01, "cm"),
            "mm" | "millimetre" => (0.001, "mm"),
            "ft" | "foot" | "feet" => (0.3048, "ft"),
            "inch" | "inche" => (0.0254, "inches"),
            "mi" | "mile" => (1609.344, "miles"),
            _ => return None,
        };
        Some(Self { metres, symbol })
    }

    /// The unit in a column's name.
    pub fn of_column(name: &str) -> Option<Self> {
        let words = words(name);
        let glued = || Self::called(words.concat().strip_prefix(['x', 'y', 'z'])?);
        words.iter().rev().find_map(|word| Self::called(word)).or_else(glued)
    }

    /// The unit that a sheet's remarks or its column of units declare: `# unit: mm`, `(in cm)`.
    /// One that follows a number belongs to that number.
    pub fn declared(sheet: &Sheet) -> Result<Option<Self>> {
        let is_units = |name: &String| is_among(&words(name).concat(), &["unit", "units"]);
        let cells =
            sheet.header.iter().position(is_units).into_iter().flat_map(|at| sheet.cells(at));
        let lines = sheet.remarks.iter().cloned().chain(cells.map(|cell| format!("unit {cell}")));
        let mut found = None;
        for line in lines {
            let words = words(&line);
            for (at, word) in words.iter().enumerate() {
                let before = at.checked_sub(1).map_or("", |at| words[at].as_str());
                let is_declared = is_among(before, &["unit", "units", "in"]);
                let is_foreign = is_declared
                    && is_among(
                        word,
                        &[
                            "wavelength",
                            "wavelengths",
                            "lambda",
                            "λ",
                            "wl",
                            "um",
                            "mil",
                            "mils",
                            "in",
                        ],
                    )
                    && (word != "in" || at + 1 == words.len());
                let unit = Self::called(word)
                    .filter(|_| is_declared || (word.len() > 1 && !is_digits(before)));
                if is_foreign || (unit.is_some() && found.is_some() && unit != found) {
                    let cause =
                        format!("`{}` leaves the unit of length in doubt", printable(&line, 80));
                    return Err(sheet
                        .header_error(cause)
                        .help("give metres, in columns called x_m, y_m and z_m"));
                }
                found = unit.or(found);
            }
        }
        Ok(found)
    }
}
