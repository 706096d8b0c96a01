//! Columns of population and demand: their names, units and scales.

use crate::sheet::columns::Names;
use crate::sheet::heading::{beside, is_other_quantity, likeliest, terms};
use crate::sheet::words::{is_among, is_digits, words};

#[rustfmt::skip]
const POPULATION: Names = &[
    "population", "pop", "poblacion", "populacao", "popolazione", "einwohner", "einwohnerzahl",
    "bevolkerung", "habitantes", "habitants", "abitanti", "inwoners", "inhabitants", "residents",
    "totpop", "poptotal", "popest", "popestimate", "население", "人口",
];
/// Words that mark a column of densities, or of only a part of the people.
#[rustfmt::skip]
const NOT_EVERYONE: Names = &[
    "per", "pro", "je", "por", "km", "sq", "sqkm", "sqmi", "ha", "area", "year", "male", "males",
    "female", "females", "men", "women", "age", "aged", "under", "over",
];
#[rustfmt::skip]
const THOUSANDS: Names = &[
    "thousand", "thousands", "thous", "ths", "k", "1000", "tsd", "tausend", "miles", "milliers",
    "milhares", "migliaia", "тыс",
];
const MILLIONS: Names =
    &["million", "millions", "mn", "mln", "mio", "millionen", "millones", "млн"];
/// `mil` is a thousand in Spanish, and `m` may be millions or males.
const DOUBTFUL_SCALES: Names = &[
    "m", "mil", "mill", "hundreds", "lakh", "lakhs", "crore", "bn", "billions", "10000", "100000",
    "万", "万人", "千人",
];
const DEMAND: Names = &["demand"];
const PLAIN_DEMAND: Names =
    &["in", "peak", "mean", "average", "avg", "user", "dl", "downlink", "total"];
#[rustfmt::skip]
const NOT_A_BIT_RATE: Names = &[
    "byte", "bytes", "kb", "mb", "gb", "tb", "kib", "mib", "gib", "hz", "khz", "mhz", "kw", "mw",
    "kwh", "mwh", "km", "km2", "hour", "h", "day", "month", "year", "erlang", "k", "thousands",
];

/// What a place may have beside its position.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Amount {
    Population,
    Demand,
}

/// What turns a column's values into people or Mbit/s.
pub(crate) struct Scale {
    pub factor: f64,
    /// The conversion in words, for the note. It is empty if nothing is converted.
    pub conversion: String,
}

impl Amount {
    pub fn role(self) -> &'static str {
        if self == Self::Population { "population" } else { "demand" }
    }

    /// The least and the greatest value.
    pub fn range(self) -> [f64; 2] {
        if self == Self::Population { [0.0, 1e12] } else { [1e-6, 1e6] }
    }

    /// The columns that are likeliest to hold it.
    pub fn candidates(self, header: &[String]) -> Vec<usize> {
        likeliest(header, |name| {
            let is_population = self == Self::Population;
            let others = beside(name, if is_population { POPULATION } else { DEMAND })?;
            let is_other = |word: &String| match is_population {
                true => is_other_quantity(word) || is_among(word, NOT_EVERYONE),
                false => is_other_quantity(word) && word != "rate",
            };
            let is_bare = others.is_empty() || others == ["mbps"];
            (!others.iter().any(is_other)).then_some(u8::from(!is_bare))
        })
    }

    /// The scale that a column's name gives. `None` if it is in doubt. Unknown words are let
    /// pass in a column of demands only if the user chose it.
    pub fn scale(self, name: &str, is_chosen: bool) -> Option<Scale> {
        match self {
            Self::Population => population_scale(name),
            Self::Demand => demand_scale(name, is_chosen),
        }
    }

    pub fn cure(self) -> &'static str {
        match self {
            Self::Population => {
                "call the column population, population_thousands or population_millions"
            }
            Self::Demand => "call the column demand_bps, demand_kbps, demand_mbps or demand_gbps",
        }
    }
}

fn population_scale(name: &str) -> Option<Scale> {
    let terms = terms(name);
    let mut thousands = 0;
    for (at, term) in terms.iter().enumerate() {
        let before = at.checked_sub(1).map_or("", |at| terms[at].as_str());
        let step = match term.as_str() {
            "000" => 1,
            "1000000" => 2,
            term if is_among(term, THOUSANDS) => 1,
            term if is_among(term, MILLIONS) => 2,
            term if is_among(term, DOUBTFUL_SCALES) || (before == "e" && is_digits(term)) => {
                return None;
            }
            _ => continue,
        };
        // As in `10,000` and `100k`; a year may stand there.
        if is_digits(before) && before.len() != 4 && !is_among(before, &["1", "000"]) {
            return None;
        }
        thousands += step;
    }
    let conversion = ["", " in thousands", " in millions"].get(thousands)?;
    Some(Scale { factor: 1000f64.powi(thousands as i32), conversion: (*conversion).to_owned() })
}

/// Whether a title says that the numbers below it are thousands or millions.
pub(crate) fn mentions_scale(remark: &str) -> bool {
    let scales = ["thousands", "millions", "tausend", "milliers", "000s"];
    words(remark).iter().any(|word| is_among(word, &scales))
}

/// The Mbit/s in a unit such as `kbps` or `gbit`, and its name.
fn bit_rate(word: &str) -> Option<(f64, &'static str)> {
    let endings = ["bps", "bit", "bits", "bitps"];
    match endings.iter().find_map(|ending| word.strip_suffix(ending))? {
        "" => Some((1e-6, "bit/s")),
        "k" | "kilo" => Some((1e-3, "kbit/s")),
        "m" | "mega" => Some((1.0, "Mbit/s")),
        "g" | "giga" => Some((1e3, "Gbit/s")),
        "t" | "tera" => Some((1e6, "Tbit/s")),
        _ => None,
    }
}

fn demand_scale(name: &str, is_chosen: bool) -> Option<Scale> {
    // A capital B is a byte.
    if name.contains("Bps") || name.contains("B/s") {
        return None;
    }
    let spelt = name.replace("b/s", "bps").replace("_b_s", "_bps");
    let split =
        if words(&spelt).iter().any(|word| bit_rate(word).is_some()) { words } else { terms };
    let words = split(&spelt);
    let rates: Vec<_> = words.iter().filter_map(|word| bit_rate(word)).collect();
    let is_plain =
        |word: &String| is_among(word, DEMAND) || is_among(word, PLAIN_DEMAND) || is_digits(word);
    let (factor, unit) = match rates[..] {
        _ if words.iter().any(|word| is_among(word, NOT_A_BIT_RATE)) => return None,
        [rate] => rate,
        [] if is_chosen || words.iter().all(is_plain) => {
            return Some(Scale { factor: 1.0, conversion: " as Mbit/s".into() });
        }
        _ => return None,
    };
    let conversion = if factor == 1.0 { String::new() } else { format!(" in {unit}") };
    Some(Scale { factor, conversion })
}
