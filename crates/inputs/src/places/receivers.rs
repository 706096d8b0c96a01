//! Receivers to protect: places that may each have a gain, a noise figure and a limit of their own.

use haps_source::Result;
use haps_tables::Points;

use crate::sheet::table::{Sheet, within};
use crate::sheet::words::words;
use crate::{Findings, Part, PlaceOptions, Places};

/// A number that a receiver may have.
struct Quantity {
    /// The names of its column, the usual one first, each with what is added to the values under it.
    names: &'static [(&'static str, f64)],
    range: [f64; 2],
    /// Words that mark a column which may be meant for it.
    hints: &'static [&'static str],
}

/// A half-wave dipole's gain, from which dBd count.
const DIPOLE_DBI: f64 = 2.15;
const GAIN: Quantity = Quantity {
    names: &[("gain_dbi", 0.0), ("gain_dbd", DIPOLE_DBI)],
    range: [-100.0, 100.0],
    hints: &["gain", "dbi", "dbd"],
};
const NOISE_FIGURE: Quantity =
    Quantity { names: &[("noise_figure_db", 0.0)], range: [0.0, 100.0], hints: &["noise", "nf"] };
const LIMIT: Quantity = Quantity {
    names: &[("limit_db", 0.0)],
    range: [-100.0, 100.0],
    hints: &["limit", "threshold", "criterion", "protection", "inr"],
};

/// The rows of a file of receivers. A value is `None` where the file gives none.
#[derive(Clone, Debug)]
pub struct Receivers {
    /// The receivers' positions and names.
    pub points: Points,
    /// The gain of each receiver's antenna.
    pub gain_dbi: Vec<Option<f64>>,
    /// The noise figure of each receiver.
    pub noise_figure_db: Vec<Option<f64>>,
    /// Which columns were taken.
    pub columns: String,
}

impl Quantity {
    /// This quantity's value in each row. The name of its column is added to the note `taken`.
    fn read(&self, sheet: &mut Sheet, taken: &mut String) -> Result<Vec<Option<f64>>> {
        let with = |test: &dyn Fn(Vec<String>) -> bool| -> Vec<usize> {
            (0..sheet.header.len()).filter(|&column| test(words(&sheet.header[column]))).collect()
        };
        let added = |own: &[String]| {
            self.names.iter().find(|name| own.concat() == words(name.0).concat()).map(|name| name.1)
        };
        let (name, named) = (self.names[0].0, with(&|own| added(&own).is_some()));
        let Some(column) = sheet.only(&named, name, "keep one of them")? else {
            let near = with(&|own| own.iter().any(|word| self.hints.contains(&word.as_str())));
            if !near.is_empty() {
                let warning = format!(
                    "{} is passed over; to have it read, call it {}",
                    sheet.listed(&near),
                    Vec::from_iter(self.names.iter().map(|name| name.0)).join(" or ")
                );
                sheet.warnings.push(warning);
            }
            return Ok(vec![None; sheet.rows.len()]);
        };
        let added = added(&words(&sheet.header[column])).unwrap_or(0.0);
        *taken += &format!(", {name} from {}", sheet.listed(&[column]));
        taken.extend((added != 0.0).then(|| format!(" (+ {added} dB)")));
        let (marks, [low, high]) = (sheet.marks(column), self.range);
        sheet.column(column, |cell| match cell.trim() {
            "" => Ok(None),
            number => within(marks.parse(number)?, low, high).map(|value| Some(value + added)),
        })
    }
}

impl Receivers {
    /// Reads a file of places that may have the columns `gain_dbi` or `gain_dbd`, and `noise_figure_db`.
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<(Self, Findings)> {
        let part = Part { keys: "victims.", ..Part::default() };
        Self::read_part(name, bytes, options, &part)
            .map(|(receivers, _, findings)| (receivers, findings))
    }

    /// The receivers in a `part` of a file, and the most I/N of each that has a `limit_db` of its own.
    #[doc(hidden)]
    pub fn read_part(
        name: &str,
        bytes: &[u8],
        options: &PlaceOptions,
        part: &Part,
    ) -> Result<(Self, Vec<Option<f64>>, Findings)> {
        let (Places { points, mut columns }, mut cells) =
            Places::read_part(name, bytes, options, part)?;
        let gain_dbi = GAIN.read(&mut cells.sheet, &mut columns)?;
        let noise_figure_db = NOISE_FIGURE.read(&mut cells.sheet, &mut columns)?;
        let limit_db = LIMIT.read(&mut cells.sheet, &mut columns)?;
        let findings = cells.sheet.findings(&columns);
        Ok((Self { points, gain_dbi, noise_figure_db, columns }, limit_db, findings))
    }
}
