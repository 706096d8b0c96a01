//! What the formats of research aircraft say of their columns: ICARTT 2.0, and IWG1.

use haps_source::{Result, printable};

use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;

/// The names of IWG1's first columns, which stand in a fixed order under no header.
#[rustfmt::skip]
pub(crate) const IWG1: &[&str] = &[
    "IWG1", "time", "latitude", "longitude", "altitude_m", "above_ellipsoid", "by_pressure", "by_radar",
    "ground_speed", "true_airspeed", "indicated_airspeed", "mach", "climb", "heading_deg", "course",
    "drift", "pitch_deg", "roll_deg",
];
/// IWG1's altitudes, the best first: the column, its name as the altitude, and what it counts from.
const IWG1_ALTITUDES: [(usize, &str, &str); 3] = [
    (4, "altitude_m", "the sea"),
    (5, "altitude_m", "the ellipsoid of WGS 84"),
    (6, "altitude_ft", "the standard pressure"),
];
/// ICARTT's lines of scale factors and of flags for a missing value, counted from 0. Each has an entry for
/// every column but the first.
const SCALES_AT: usize = 10;
const FLAGS_AT: usize = 11;

impl Sheet {
    /// Makes the cells and the header of an ICARTT or IWG1 file say what they mean.
    pub fn apply_airborne_format(&mut self) -> Result<()> {
        let is_icartt =
            |line: &String| line.split(',').nth(1).is_some_and(|cell| cell.trim() == "1001");
        if self.remarks.len() > FLAGS_AT && is_icartt(&self.remarks[0]) {
            let lines = &self.remarks[SCALES_AT..=FLAGS_AT];
            if lines.iter().any(|line| line.contains(|c: char| c.is_ascii_digit())) {
                return self.scale_icartt();
            }
            self.notes.push("its ICARTT header gives no scale factors, so none is applied".into());
        }
        if self.header.len() > 6 && self.header[..7] == IWG1[..7] {
            let is_filled = |column: usize| {
                self.cells(column).any(|cell| parse_decimal(cell).is_some_and(|x| x > -999.0))
            };
            if let Some(&(column @ 5.., name, base)) =
                IWG1_ALTITUDES.iter().find(|own| is_filled(own.0))
            {
                (self.header[4], self.header[column]) = ("above_sea".to_owned(), name.to_owned());
                self.notes.push(format!(
                    "it has no altitude above the sea, so this one counts from {base}"
                ));
            }
        }
        Ok(())
    }

    fn scale_icartt(&mut self) -> Result<()> {
        let numbers = |at: usize, what: &str| {
            let entries = self.remarks[at].trim_end_matches([',', ' ']).split(',');
            let found: Option<Vec<f64>> =
                entries.map(|entry| parse_decimal(entry.trim())).collect();
            found.filter(|found| found.len() + 1 == self.header.len()).ok_or_else(|| {
                let cause = format!("line {} of this ICARTT file, `{}`, does not give the {what} of each column after the first", at + 1, printable(&self.remarks[at], 60));
                self.header_error(cause).help("correct that line, or keep only the header and the rows")
            })
        };
        let (scales, flags) =
            (numbers(SCALES_AT, "scale factor")?, numbers(FLAGS_AT, "missing value")?);
        for row in &mut self.rows {
            for (cell, (&scale, &flag)) in
                row.cells.iter_mut().skip(1).zip(scales.iter().zip(&flags))
            {
                match parse_decimal(cell) {
                    // Values beyond the limits of detection are sevens or eights, as many as the flag has nines.
                    Some(value) if value == flag || is_beyond_limits(cell) => cell.clear(),
                    Some(value) if scale != 1.0 => *cell = (value * scale).to_string(),
                    _ => {}
                }
            }
        }
        let scaled: Vec<usize> =
            (1..self.header.len()).filter(|column| scales[column - 1] != 1.0).collect();
        if !scaled.is_empty() {
            self.notes.push(format!("line 11 scales {}", self.listed(&scaled).replace('`', "")));
        }
        Ok(())
    }
}

fn is_beyond_limits(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').and_then(|rest| rest.split('.').next()).unwrap_or_default();
    digits.len() >= 4 && b"78".iter().any(|digit| digits.bytes().all(|own| own == *digit))
}
