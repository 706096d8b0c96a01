//! What a column's name says beside the usual name in it: nothing, or another quantity.

use crate::sheet::columns::Names;
use crate::sheet::words::{is_among, words};

/// Words that make a column hold something about a quantity, and not the quantity.
#[rustfmt::skip]
const OTHER_QUANTITY: Names = &[
    "err", "error", "errors", "sigma", "std", "stdev", "stddev", "sd", "var", "variance", "unc",
    "uncertainty", "acc", "accuracy", "precision", "moe", "delta", "diff", "difference", "offset",
    "range", "span", "rank", "ranking", "index", "idx", "bin", "class", "category", "code", "id",
    "name", "source", "type", "flag", "date", "ratio", "rate", "share", "percent", "percentage",
    "pct", "perc", "change", "chg", "growth", "density", "dens", "densidad", "densite", "dichte",
    "log", "ln", "norm", "normalized", "normalised", "scaled",
];

/// The words of a name, split also at a capital and between letters and digits:
/// `decimalLatitude`, `POP2020`. Signs that carry a meaning become words.
pub(crate) fn terms(name: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for c in name.chars() {
        if (before.is_lowercase() && c.is_uppercase()) || before.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        match c {
            '%' => spaced.push_str(" percent "),
            'º' => spaced.push(' '),
            _ => spaced.push(c),
        }
        before = c;
    }
    words(&spaced)
}

pub(crate) fn is_other_quantity(word: &str) -> bool {
    is_among(word, OTHER_QUANTITY)
}

/// The terms of `name` other than one of `names`, if it has one. A slip of the shift key, as in
/// `LAtiTude`, does not split a usual name.
pub(crate) fn beside(name: &str, names: Names) -> Option<Vec<String>> {
    [terms(name), terms(&name.to_lowercase())].into_iter().find_map(|mut terms| {
        let at = terms.iter().position(|term| is_among(term, names))?;
        terms.remove(at);
        Some(terms)
    })
}

/// The columns to which `doubt` gives the least value.
pub(crate) fn likeliest(header: &[String], doubt: impl Fn(&str) -> Option<u8>) -> Vec<usize> {
    let doubts: Vec<Option<u8>> = header.iter().map(|name| doubt(name)).collect();
    let least = doubts.iter().flatten().min().copied();
    (0..header.len()).filter(|&at| least.is_some() && doubts[at] == least).collect()
}
