//! The frequency that an antenna pattern was made for.

use crate::sheet::number::parse_decimal;

/// Some text in lower case, cut into numbers and runs of letters: `9.85dBd` gives `9.85` and `dbd`.
/// A dash is a sign, unless it follows a digit.
pub(crate) fn tokens(text: &str) -> Vec<String> {
    let letters: Vec<char> = text.to_lowercase().replace('−', "-").chars().collect();
    let digit_at = |at: usize| letters.get(at).is_some_and(char::is_ascii_digit);
    let mut tokens: Vec<String> = Vec::new();
    let (mut in_number, mut in_word) = (false, false);
    for (at, &letter) in letters.iter().enumerate() {
        let next_is = |marks: &str| letters.get(at + 1).is_some_and(|next| marks.contains(*next));
        let numeric = match letter {
            '.' | ',' => digit_at(at + 1),
            'e' => in_number && (digit_at(at + 1) || (next_is("+-") && digit_at(at + 2))),
            '+' | '-' if in_number => letters[at - 1] == 'e',
            '-' => digit_at(at + 1) || next_is(".,"),
            _ => digit_at(at),
        };
        let alphabetic = !numeric && letter.is_alphabetic();
        match tokens.last_mut() {
            Some(last) if (numeric && in_number) || (alphabetic && in_word) => last.push(letter),
            _ if numeric || alphabetic => tokens.push(letter.into()),
            _ => {}
        }
        (in_number, in_word) = (numeric, alphabetic);
    }
    tokens
}

/// How many of a unit make one GHz.
pub(crate) fn per_ghz(unit: &str) -> Option<f64> {
    match unit {
        "hz" => Some(1e9),
        "khz" => Some(1e6),
        "mhz" => Some(1e3),
        "ghz" => Some(1.0),
        "thz" => Some(1e-3),
        _ => None,
    }
}

/// A frequency that has no unit, in GHz. It is taken as GHz, MHz or Hz, whichever is plausible for an
/// antenna.
fn likely_ghz(number: f64) -> f64 {
    match number {
        ..80.0 => number,
        ..1e6 => number / 1e3,
        _ => number / 1e9,
    }
}

/// One frequency, or a range of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    pub low_ghz: f64,
    pub high_ghz: f64,
}

impl Band {
    pub fn at(ghz: f64) -> Self {
        Self { low_ghz: ghz, high_ghz: ghz }
    }

    /// Reads `2GHz`, `1845` or `1710-2170 MHz`.
    pub fn parse(text: &str) -> Option<Self> {
        let tokens = tokens(text);
        let unit = tokens.iter().find_map(|token| per_ghz(token));
        let numbers = tokens.iter().filter_map(|token| parse_decimal(token)).map(f64::abs);
        let ghz: Vec<f64> = numbers
            .filter(|&number| number > 0.0)
            .map(|number| unit.map_or(likely_ghz(number), |unit| number / unit))
            .collect();
        let low_ghz = ghz.iter().copied().reduce(f64::min)?;
        Some(Self { low_ghz, high_ghz: ghz.into_iter().fold(low_ghz, f64::max) })
    }

    /// The frequency in a line such as `FREQUENCY 1845` or `# Freq: 2 GHz` near the top of a file.
    pub fn stated_in(body: &str) -> Option<Self> {
        body.lines().take(100).filter(|line| line.len() < 80).find_map(|line| {
            let tokens = tokens(line);
            let (first, rest) = tokens.split_first()?;
            let is_value =
                |token: &String| per_ghz(token).is_some() || parse_decimal(token).is_some();
            let states =
                matches!(first.as_str(), "freq" | "frequency") && rest.iter().all(is_value);
            Self::parse(line).filter(|_| states)
        })
    }

    /// How far the carrier lies outside the band, as a share of the carrier.
    pub fn distance(self, carrier_ghz: f64) -> f64 {
        (self.low_ghz - carrier_ghz).max(carrier_ghz - self.high_ghz).max(0.0) / carrier_ghz
    }
}

impl std::fmt::Display for Band {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [low, high] = [self.low_ghz, self.high_ghz].map(|ghz| (ghz * 1e6).round() / 1e6);
        if low == high { write!(f, "{low} GHz") } else { write!(f, "{low} to {high} GHz") }
    }
}
