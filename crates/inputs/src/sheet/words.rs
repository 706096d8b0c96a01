//! The words of a header, whatever their case, accents and separators.

use unicode_normalization::UnicodeNormalization;

/// The words of a header: `Población (2020)` gives `poblacion` and `2020`.
pub(crate) fn words(header: &str) -> Vec<String> {
    let is_accent = unicode_normalization::char::is_combining_mark;
    let plain: String =
        header.nfd().filter(|&c| !is_accent(c)).flat_map(char::to_lowercase).collect();
    plain
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(Into::into)
        .collect()
}

pub(crate) fn is_among(word: &str, names: &[&str]) -> bool {
    names.contains(&word)
}

pub(crate) fn is_digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}
