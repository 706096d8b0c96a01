//! What the name of a pattern's column says, such as `dB20(GainTheta) [] - Freq='2GHz' Phi='0deg'`.

use crate::NO_GAIN_DBI;
use crate::patterns::frequency::{Band, per_ghz, tokens};
use crate::sheet::number::parse_decimal;

/// A half-wave dipole's gain.
pub(crate) const DBD_TO_DBI: f64 = 2.15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Gain,
    RealisedGain,
    Directivity,
    /// A field strength or a power density, which depends on how the antenna was fed.
    Field,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    Dbi,
    Dbd,
    /// 20 log₁₀ of the gain: twice its value in dB.
    Db20,
    Ratio,
}

impl Scale {
    pub fn to_dbi(self, value: f64) -> f64 {
        let dbi = match self {
            Self::Dbi => value,
            Self::Dbd => value + DBD_TO_DBI,
            Self::Db20 => value / 2.0,
            Self::Ratio => 10.0 * value.log10(),
        };
        dbi.max(NO_GAIN_DBI)
    }
}

/// Sets of orthogonal polarisations, whose gains add up to the total.
pub(crate) const POLARISATIONS: &[&[&str]] =
    &[&["theta", "phi"], &["lhcp", "rhcp"], &["co", "cross"], &["lx", "ly"], &["x", "y", "z"]];

/// Words that make a column something other than the gain in a direction.
const NOT_GAIN: &[&str] = &[
    "err",
    "error",
    "std",
    "stdev",
    "sigma",
    "uncertainty",
    "diff",
    "difference",
    "delta",
    "phase",
    "ang",
    "cang",
    "arg",
    "re",
    "im",
    "real",
    "imag",
    "peak",
    "max",
    "min",
    "loss",
    "log",
    "sqrt",
    "dbm",
    "dbw",
    "percent",
    "axial",
    "amplitude",
    "voltage",
];
const FIELDS: &[&str] = &["e", "h", "v", "p", "field", "efield", "etheta", "ephi", "etotal"];
/// Words that may be run together, each before any that it starts with.
const KNOWN: &[&str] = &[
    "normalized",
    "normalised",
    "normalize",
    "normalise",
    "norm",
    "relative",
    "rel",
    "realized",
    "realised",
    "grlz",
    "gain",
    "directivity",
    "dir",
    "total",
    "tot",
    "theta",
    "phi",
    "lhcp",
    "rhcp",
    "polarization",
    "polarisation",
    "polar",
    "pol",
    "cross",
    "co",
    "cx",
    "xp",
    "dbic",
    "dbil",
    "dbi",
    "dbd",
    "db",
    "absolute",
    "abs",
    "magnitude",
    "mag",
    "linear",
    "lin",
    "ratio",
    "antenna",
    "element",
    "measured",
    "simulated",
    "power",
    "ieee",
    "deg",
    "in",
    "lx",
    "ly",
    "x",
    "y",
    "z",
];

/// `realizedgaintotal` as its known words, if it is made of nothing else.
fn known_words(mut run: &str) -> Option<Vec<&'static str>> {
    let mut found = Vec::new();
    while !run.is_empty() {
        let word = KNOWN.iter().find(|word| run.starts_with(**word))?;
        run = &run[word.len()..];
        found.push(*word);
    }
    Some(found)
}

#[derive(Clone, Debug)]
pub(crate) struct Heading {
    pub quantity: Quantity,
    pub scale: Option<Scale>,
    /// The scale follows from a solver's habit, and is not written.
    pub scale_is_assumed: bool,
    pub is_normalised: bool,
    /// One of [`POLARISATIONS`], or none for the total.
    pub polarisation: Option<&'static str>,
    pub setting: Setting,
    pub unknown_words: Vec<String>,
}

/// The variables that are fixed for a whole column.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Setting {
    pub frequency_ghz: Option<f64>,
    pub theta_deg: Option<f64>,
    pub phi_deg: Option<f64>,
    /// Any others, as `name=value`.
    pub design: Vec<String>,
}

fn angle_deg(value: &str) -> Option<f64> {
    let tokens = tokens(value);
    let number = parse_decimal(tokens.first()?)?;
    let degrees = match tokens.get(1).map(String::as_str) {
        None | Some("deg" | "degrees") => number,
        Some("rad") => number.to_degrees(),
        Some(_) => return None,
    };
    (degrees.abs() <= 360.01).then_some(degrees)
}

impl Setting {
    /// Takes every `name='value'` out of a column's name, and returns what is left.
    fn take_variables(&mut self, mut rest: &str) -> String {
        let mut left = String::new();
        while let Some((before, after)) = rest.split_once('=') {
            let (before, after) = (before.trim_end(), after.trim_start());
            let kept = before.trim_end_matches(|c: char| c.is_alphanumeric() || "_$".contains(c));
            let (value, tail) = match after.strip_prefix('\'') {
                Some(quoted) => quoted.split_once('\'').unwrap_or((quoted, "")),
                None => after.split_at(after.find([' ', ')', ']', '_']).unwrap_or(after.len())),
            };
            // A unit may stand apart from its number.
            let unit = tokens(tail).into_iter().next().filter(|word| per_ghz(word).is_some());
            self.set(&before[kept.len()..], &format!("{value}{}", unit.unwrap_or_default()));
            left += kept;
            rest = tail;
        }
        left + rest
    }

    fn set(&mut self, name: &str, value: &str) {
        let (slot, number) = match name.to_lowercase().as_str() {
            "freq" | "frequency" | "f" if self.frequency_ghz.is_none() => {
                (&mut self.frequency_ghz, Band::parse(value).map(|band| band.low_ghz))
            }
            "theta" | "θ" => (&mut self.theta_deg, angle_deg(value)),
            "phi" | "φ" => (&mut self.phi_deg, angle_deg(value)),
            _ => (&mut None, None),
        };
        *slot = number;
        if number.is_none() {
            self.design.push(format!("{name}={value}"));
        }
    }
}

impl Heading {
    pub fn parse(name: &str) -> Self {
        let mut setting = Setting::default();
        let formula = setting.take_variables(name).to_lowercase();
        // Ludwig's third definition.
        let tokens = tokens(&formula.replace("l3x", "lx").replace("l3y", "ly"));
        let (mut words, mut unknown_words) = (Vec::new(), Vec::new());
        let (mut doubled, mut has_arithmetic) =
            (false, formula.contains(['*', '/', '+', '^', '%']));
        for (at, token) in tokens.iter().enumerate() {
            let unit = tokens.get(at + 1).and_then(|next| per_ghz(next));
            match (parse_decimal(token), unit, words.last().copied()) {
                (Some(number), Some(unit), _) => setting.frequency_ghz = Some(number.abs() / unit),
                (Some(20.0), _, Some("db")) => doubled = true,
                (Some(_), _, Some("phi")) if setting.phi_deg.is_none() => {
                    words.pop();
                    setting.set("phi", token);
                }
                (Some(number), ..) => has_arithmetic |= number < 0.0 && formula.contains(")-"),
                _ if per_ghz(token).is_some() => {}
                _ => match known_words(token) {
                    Some(known) => words.extend(known),
                    None => unknown_words.push(token.clone()),
                },
            }
        }
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let has_unknown = |list: &[&str]| unknown_words.iter().any(|word| list.contains(&&**word));
        let mentions_gain =
            has(&["gain"]) || unknown_words.iter().any(|word| word.contains("gain"));
        let is_field = has_unknown(FIELDS)
            || unknown_words
                .iter()
                .any(|word| word.strip_prefix("re").and_then(known_words).is_some());
        let is_derived = has_arithmetic
            || has_unknown(NOT_GAIN)
            || formula.starts_with("abs(db")
            || (mentions_gain && !has(&["gain"]));
        let is_bare_level = unknown_words.is_empty()
            && has(&["dbi", "dbic", "dbd"])
            && words.iter().all(|word| word.starts_with("db") || *word == "deg");
        let quantity = match () {
            // POSTFEKO names a trace by its cut and its unit alone.
            () if is_bare_level && !is_derived => Quantity::Gain,
            () if !mentions_gain && !has(&["grlz", "dir", "directivity"]) => {
                if is_field {
                    Quantity::Field
                } else {
                    Quantity::Other
                }
            }
            () if is_derived => Quantity::Other,
            () if has(&["grlz", "realized", "realised"]) => Quantity::RealisedGain,
            () if mentions_gain => Quantity::Gain,
            () => Quantity::Directivity,
        };

        let is_normalised =
            words.iter().any(|word| word.starts_with("norm") || word.starts_with("rel"));
        // CST and HFSS leave the brackets empty for a ratio, and HFSS may leave them out.
        let packed = formula.replace(' ', "");
        let says_ratio = has(&["linear", "lin", "ratio"])
            || ["[]", "[1]", "[-]"].iter().any(|unit| packed.contains(unit));
        let is_hfss_name = |run: &String| {
            let is_part = |word: &&str| *word == "total" || POLARISATIONS.concat().contains(word);
            known_words(run).is_some_and(|run| run.len() > 1 && run[1..].iter().any(is_part))
        };
        let is_solvers =
            has(&["abs", "mag", "normalize"]) || tokens.first().is_some_and(is_hfss_name);
        let scale = match () {
            () if doubled => Some(Scale::Db20),
            () if has(&["dbd"]) => Some(Scale::Dbd),
            () if has(&["db", "dbi", "dbic", "dbil"]) => Some(Scale::Dbi),
            () => (says_ratio || is_solvers).then_some(Scale::Ratio),
        };
        let is_cross = has(&["cx", "xp"]) || (has(&["x"]) && has(&["pol", "polar"]));
        let named = POLARISATIONS.concat().into_iter().find(|part| has(&[part]));
        Self {
            quantity,
            scale,
            scale_is_assumed: scale == Some(Scale::Ratio) && !says_ratio,
            is_normalised,
            polarisation: if is_cross { Some("cross") } else { named },
            setting,
            unknown_words,
        }
    }

    pub fn is_gain(&self) -> bool {
        !matches!(self.quantity, Quantity::Field | Quantity::Other)
    }
}
