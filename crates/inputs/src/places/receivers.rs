//! Receivers to protect: places that may each have a gain and a noise figure of their own.

use haps_source::Result;
use haps_tables::Points;

use crate::sheet::table::{Sheet, within};
use crate::sheet::words::words;
use crate::{Findings, PlaceOptions, Places};

/// A number that a receiver may have.
struct Quantity {
    /// The name of its column.
    name: &'static str,
    range: [f64; 2],
    /// Words that mark a column which may be meant for it.
    hints: &'static [&'static str],
}

const GAIN: Quantity =
    Quantity { name: "gain_dbi", range: [-100.0, 100.0], hints: &["gain", "dbi", "dbd"] };
const NOISE_FIGURE: Quantity =
    Quantity { name: "noise_figure_db", range: [0.0, 100.0], hints: &["noise", "nf"] };

/// The rows of a file of receivers. A value is `None` where the file gives none.
#[derive(Clone, Debug)]
pub struct Receivers {
    pub points: Points,
    pub gain_dbi: Vec<Option<f64>>,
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
        let named = with(&|own| own.concat() == words(self.name).concat());
        let Some(column) = sheet.only(&named, self.name, "keep one of them")? else {
            let near = with(&|own| own.iter().any(|word| self.hints.contains(&word.as_str())));
            if !near.is_empty() {
                let warning = format!(
                    "{} is passed over; to have it read, call it {}",
                    sheet.listed(&near),
                    self.name
                );
                sheet.warnings.push(warning);
            }
            return Ok(vec![None; sheet.rows.len()]);
        };
        *taken += &format!(", {} from {}", self.name, sheet.listed(&[column]));
        let (marks, [low, high]) = (sheet.marks(column), self.range);
        sheet.column(column, |cell| match cell.trim() {
            "" => Ok(None),
            number => within(marks.parse(number)?, low, high).map(Some),
        })
    }
}

impl Receivers {
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<(Self, Findings)> {
        let (Places { points, mut columns }, mut cells) =
            Places::read_unchecked(name, bytes, options)?;
        let gain_dbi = GAIN.read(&mut cells.sheet, &mut columns)?;
        let noise_figure_db = NOISE_FIGURE.read(&mut cells.sheet, &mut columns)?;
        let findings = cells.sheet.findings(&columns);
        Ok((Self { points, gain_dbi, noise_figure_db, columns }, findings))
    }
}
