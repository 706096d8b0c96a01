//! Units of length, and the words for them in the names of columns.

use crate::sheet::words::words;

pub(crate) const WAVELENGTHS: &[&str] =
    &["wavelength", "wavelengths", "lambda", "lambdas", "λ", "wl"];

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
}
