//! Latitudes and longitudes, in decimal degrees or in degrees, minutes and seconds.

use crate::sheet::number::parse_decimal;

/// One of the two coordinates of a position on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    /// Degrees north of the equator.
    Latitude,
    /// Degrees east of Greenwich.
    Longitude,
}

/// Reads `-5.57`, `5,57 W`, `W 5°34'01.5"` or `5:34:01.5W` as degrees north or east. The error is
/// the cause, to follow the text.
pub fn parse_coordinate(text: &str, axis: Axis) -> Result<f64, &'static str> {
    let text = text.trim();
    let is_letter = |c: char| "NSEW".contains(c.to_ascii_uppercase());
    let letter = text
        .chars()
        .next_back()
        .filter(|&c| is_letter(c))
        .or(text.chars().next().filter(|&c| is_letter(c)));
    let body = text.strip_suffix(is_letter).or(text.strip_prefix(is_letter)).unwrap_or(text).trim();
    let parts = body.split(|c: char| c.is_whitespace() || "°º˚'′’´\"″”:".contains(c));
    let parts: Option<Vec<f64>> =
        parts.filter(|part| !part.is_empty()).map(parse_decimal).collect();
    let parts =
        parts.filter(|parts| (1..=3).contains(&parts.len())).ok_or("is not a coordinate")?;

    let (leading, sixtieths) = (&parts[..parts.len() - 1], &parts[1..]);
    if leading.iter().any(|part| part.fract() != 0.0)
        || sixtieths.iter().any(|part| part.is_sign_negative() || *part >= 60.0)
    {
        return Err("is not degrees, minutes and seconds");
    }
    let size: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per)| part.abs() / per).sum();
    let sign = match (letter.map(|c| c.to_ascii_uppercase()), axis) {
        (None, _) => parts[0].signum(),
        _ if parts[0].is_sign_negative() => {
            return Err("has both a minus sign and a compass letter");
        }
        (Some('N'), Axis::Latitude) | (Some('E'), Axis::Longitude) => 1.0,
        (Some('S'), Axis::Latitude) | (Some('W'), Axis::Longitude) => -1.0,
        _ => {
            return Err("has the other axis's compass letter; are latitude and longitude swapped?");
        }
    };
    axis.check(sign * size)
}

impl Axis {
    /// Gives `degrees` back if it lies within this axis's range. Longitudes may run from −180° to 360°.
    pub(crate) fn check(self, degrees: f64) -> Result<f64, &'static str> {
        match self {
            Self::Latitude if degrees.abs() > 90.0 => {
                Err("is a latitude beyond 90°; are latitude and longitude swapped?")
            }
            Self::Longitude if !(-180.0..=360.0).contains(&degrees) => {
                Err("is not a longitude from −180° to 360°")
            }
            _ => Ok(degrees),
        }
    }
}
