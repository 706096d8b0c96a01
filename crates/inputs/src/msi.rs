//! MSI/Planet antenna files: a peak gain, and the loss below it along two cuts.

use haps_source::{Error, Place, Result, Text};

use crate::Curve;
use crate::number::parse_decimal;

const CUTS: [&str; 2] = ["HORIZONTAL", "VERTICAL"];
/// A half-wave dipole's gain.
const DBD_TO_DBI: f64 = 2.15;

/// Gains in dBi, by azimuth clockwise from above and by angle below the horizon.
#[derive(Clone, Debug)]
pub(crate) struct Cuts {
    pub horizontal: Curve,
    pub vertical: Curve,
}

fn fields(line: &str) -> Vec<&str> {
    let on = |separator: fn(char) -> bool| -> Vec<&str> {
        let parts = line.split(separator).map(|field| field.trim_matches(['"', ',']));
        parts.filter(|field| !field.is_empty()).collect()
    };
    // A comma is a decimal mark unless nothing else parts the fields.
    match on(|c| c.is_whitespace() || c == ';') {
        parts if parts.len() == 1 || line.contains('.') => {
            on(|c| c.is_whitespace() || c == ';' || c == ',')
        }
        parts => parts,
    }
}

fn cut_named(fields: &[&str]) -> Option<usize> {
    let counted = fields.len() == 1 || (fields.len() == 2 && parse_decimal(fields[1]).is_some());
    CUTS.iter().position(|cut| counted && cut.eq_ignore_ascii_case(fields[0]))
}

pub(crate) fn is_msi(text: &Text) -> bool {
    text.body.lines().take(2000).any(|line| cut_named(&fields(line)).is_some())
}

/// The gain of a `GAIN` line, in dBi. With no unit it is in dBd.
fn header_gain(fields: &[&str]) -> Option<f64> {
    let joined = fields.concat().to_lowercase().replace(['(', ')', '[', ']'], "");
    let offset = if joined.contains("dbi") { 0.0 } else { DBD_TO_DBI };
    let number = joined.replace("dbi", "").replace("dbd", "").replace("db", "");
    parse_decimal(&number).filter(|gain| gain.abs() <= 100.0).map(|gain| gain + offset)
}

/// One cut as it is read: its line, the count that it announces, and its samples.
struct Section {
    line: usize,
    announced: Option<f64>,
    samples: Vec<(f64, f64)>,
}

pub(crate) fn read(text: &Text) -> Result<Cuts> {
    let mut gain_dbi = None;
    let mut sections: [Option<Section>; 2] = [None, None];
    let mut current = None;
    for (index, line) in text.body.lines().enumerate() {
        let fault =
            |cause: &str, cure: &str| Error::input(cause).at(text.line(index + 1)).help(cure);
        let fields = fields(line);
        let Some(first) = fields.first() else { continue };
        if let Some(cut) = cut_named(&fields) {
            let announced = fields.get(1).and_then(|count| parse_decimal(count));
            if sections[cut]
                .replace(Section { line: index + 1, announced, samples: Vec::new() })
                .is_some()
            {
                return Err(fault("this cut stands twice", "keep one pattern in a file"));
            }
            current = Some(cut);
        } else if first.eq_ignore_ascii_case("GAIN") {
            gain_dbi = Some(header_gain(&fields[1..]).ok_or_else(|| {
                fault(
                    "the gain is not a number within ±100 dB",
                    "write, for example, GAIN 15.5 dBi",
                )
            })?);
        } else if let Some(section) = current.and_then(|cut| sections[cut].as_mut()) {
            let numbers: Option<Vec<f64>> =
                fields.iter().map(|field| parse_decimal(field)).collect();
            match numbers.as_deref() {
                Some(&[angle, loss]) if angle.abs() <= 360.0 && (-3.0..=1000.0).contains(&loss) => {
                    section.samples.push((angle, loss))
                }
                None if first.starts_with(char::is_alphabetic) || first.starts_with('#') => {}
                _ => {
                    return Err(fault(
                        "this is not an angle and a loss",
                        "give degrees, then the dB below the peak as a positive number",
                    ));
                }
            }
        }
    }
    let lacks = |what: &str| {
        Error::input(format!("this MSI file has no {what} line"))
            .at(Place::named(&text.name))
            .help("is it cut short?")
    };
    let gain_dbi = gain_dbi.ok_or_else(|| lacks("GAIN"))?;
    let curve = |cut: usize| {
        let Section { line, announced, samples } =
            sections[cut].as_ref().ok_or_else(|| lacks(CUTS[cut]))?;
        let wanted = announced.unwrap_or(360.0);
        // Some files close the circle with one more line, at 360°.
        let closed = samples.len() as f64 == wanted + 1.0
            && samples[samples.len() - 1].0 - samples[0].0 == 360.0;
        if samples.len() < 4 || (samples.len() as f64 != wanted && !closed) {
            let cause =
                format!("the {} cut has {} of its {wanted} values", CUTS[cut], samples.len());
            return Err(Error::input(cause).at(text.line(*line)).help("is the file cut short?"));
        }
        Ok(Curve::periodic(samples.iter().map(|&(angle, loss)| (angle, gain_dbi - loss))))
    };
    Ok(Cuts { horizontal: curve(0)?, vertical: curve(1)? })
}
