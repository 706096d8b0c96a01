//! MSI/Planet antenna files: a peak gain, and the loss below it along two cuts.

use haps_source::{Error, Place, Remarks, Result, Text};

use crate::Curve;
use crate::patterns::frequency::tokens;
use crate::patterns::gain_heading::DBD_TO_DBI;
use crate::sheet::number::parse_decimal;

const CUTS: [&str; 2] = ["HORIZONTAL", "VERTICAL"];
/// How far a gain in dBd may be from the same in dBi, when each is rounded.
const ROUNDING_DB: f64 = 0.2;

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

/// The gain of a `GAIN` line in dBi, or why there is none. It may stand in both units, and is in
/// dBd if it has neither.
fn header_gain(fields: &[&str], remarks: &mut Remarks) -> std::result::Result<f64, &'static str> {
    let (mut numbers, mut offsets) = (Vec::new(), Vec::new());
    for token in tokens(&fields.join(" ")) {
        match (token.as_str(), parse_decimal(&token)) {
            ("dbi" | "dbic" | "dbil", _) => offsets.push(0.0),
            ("dbd", _) => offsets.push(DBD_TO_DBI),
            ("db", _) => {}
            (_, Some(number)) if number.abs() <= 100.0 => numbers.push(number),
            _ => return Err("the gain is not a number within ±100 dB"),
        }
    }
    match (&numbers[..], &offsets[..]) {
        ([gain], []) => {
            remarks.note(format!("GAIN says neither dBi nor dBd, so dBd was assumed and 2.15 added; write GAIN {gain} dBi if that is meant"));
            Ok(gain + DBD_TO_DBI)
        }
        ([gain], [offset]) => {
            if *offset != 0.0 {
                remarks.note("dBd became dBi by adding 2.15");
            }
            Ok(gain + offset)
        }
        ([dbi, dbd], [0.0, DBD_TO_DBI]) | ([dbd, dbi], [DBD_TO_DBI, 0.0]) => {
            let agree = (dbd + DBD_TO_DBI - dbi).abs() <= ROUNDING_DB;
            agree.then_some(*dbi).ok_or("the gains in dBd and dBi are not 2.15 dB apart")
        }
        _ => Err("the gain is not one number with its unit"),
    }
}

/// One cut as it is read: its line, the count that it announces, and its samples.
struct Section {
    line: usize,
    announced: Option<f64>,
    samples: Vec<(f64, f64)>,
}

pub(crate) fn read(text: &Text, remarks: &mut Remarks) -> Result<Cuts> {
    let mut gain_dbi: Option<f64> = None;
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
            let gain = header_gain(&fields[1..], remarks)
                .map_err(|cause| fault(cause, "write, for example, GAIN 15.5 dBi"))?;
            if gain_dbi.replace(gain).is_some_and(|earlier| (earlier - gain).abs() > ROUNDING_DB) {
                return Err(fault("this is a second, different gain", "keep one GAIN line"));
            }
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
        let closed = !samples.is_empty()
            && samples.len() as f64 == wanted + 1.0
            && samples[samples.len() - 1].0 - samples[0].0 == 360.0;
        if samples.len() as f64 > wanted && !closed {
            let (name, held) = (CUTS[cut], samples.len());
            let cause =
                format!("the {name} cut has more rows than it declares: {held}, not {wanted}");
            let cure = format!("write {name} {held}, if they all belong to it");
            return Err(Error::input(cause).at(text.line(*line)).help(cure));
        }
        if samples.len() < 4 || (samples.len() as f64) < wanted {
            let cause =
                format!("the {} cut has {} of its {wanted} values", CUTS[cut], samples.len());
            return Err(Error::input(cause).at(text.line(*line)).help("is the file cut short?"));
        }
        Ok(Curve::periodic(samples.iter().map(|&(angle, loss)| (angle, gain_dbi - loss))))
    };
    Ok(Cuts { horizontal: curve(0)?, vertical: curve(1)? })
}
