//! Finding a column by its usual names.

use crate::sheet::lengths::{Length, WAVELENGTHS};
use crate::sheet::words::words;

/// The usual names of a column, the likeliest first, in lower case without accents or separators.
pub(crate) type Names = &'static [&'static str];

/// The column of a place's name.
#[rustfmt::skip]
pub(crate) const NAME: Names = &[
    "name", "nombre", "nom", "nome", "naam", "название", "town", "city", "город", "place",
    "placename", "municipality", "municipio", "commune", "locality", "ort", "site", "label", "id", "platform",
];

/// Whether a header says that its angles are in radians.
pub(crate) fn in_radians(header: &str) -> bool {
    let words = words(header);
    let is_unit = |word: &String| ["rad", "rads", "radian", "radians"].contains(&word.as_str());
    words.iter().any(is_unit)
        || words.last().is_some_and(|word| word.ends_with("rad") && word != "grad")
}

/// The columns with one of `names`, the likeliest first, each with its name's rank. A unit may
/// follow the name. If `loosely`, and none has such a name, any other words may follow it.
pub(crate) fn matching(header: &[String], names: Names, loosely: bool) -> Vec<(usize, usize)> {
    let is_unit = |word: &str| {
        Length::called(word).is_some()
            || WAVELENGTHS.contains(&word)
            || ["", "deg", "degree", "degrees", "rad", "radians"].contains(&word)
    };
    let header: Vec<_> = header.iter().map(|cell| words(cell)).collect();
    let search = |fits: &dyn Fn(&[String], &str) -> bool| {
        let rank = |words: &Vec<String>| names.iter().position(|name| fits(words, name));
        let mut found: Vec<_> =
            header.iter().enumerate().filter_map(|(at, words)| Some((rank(words)?, at))).collect();
        found.sort_unstable();
        found
    };
    // One letter and a unit run together only for x, y and z: `nm` is not north in metres.
    let exact = search(&|words, name| {
        let glued = name.len() == 1
            && !"xyz".contains(name)
            && words.first().is_some_and(|word| word != name);
        !glued && words.concat().strip_prefix(name).is_some_and(is_unit)
    });
    if exact.is_empty() && loosely {
        return search(&|words, name| words.first().is_some_and(|word| word == name));
    }
    exact
}
