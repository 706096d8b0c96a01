//! Lines of text into cells.
//!
//! Stricter and more lenient than a CSV library in one way each: a quote that never closes is an
//! error and not a very long cell, and spaces may stand before an opening quote.

use haps_source::{Error, Text};

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Separator {
    Character(char),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const ALL: [Self; 5] = [
        Self::Character('\t'),
        Self::Character(';'),
        Self::Character(','),
        Self::Character('|'),
        Self::Blanks,
    ];

    fn ends_cell(self, c: char) -> bool {
        c == '\n' || self == Self::Character(c) || (self == Self::Blanks && is_padding(c))
    }
}

fn is_padding(c: char) -> bool {
    (c.is_whitespace() && c != '\n') || c == '\u{200b}' || c == '\u{feff}'
}

/// Takes one record from the front of `rest`. `None` if a quote is not closed where its cell ends.
pub(crate) fn take_record(rest: &mut &str, separator: Separator) -> Option<Vec<String>> {
    let padding = |c| is_padding(c) && separator != Separator::Character(c);
    let mut cells = Vec::new();
    loop {
        *rest = rest.trim_start_matches(padding);
        let quoted = rest.strip_prefix('"').map(split_quoted);
        let closed = |after: &str| {
            let next = after.chars().find(|&c| separator.ends_cell(c) || !padding(c));
            next.is_none_or(|c| separator.ends_cell(c))
        };
        let cell = match quoted {
            Some(Some((cell, after))) if closed(after) => {
                *rest = after.trim_start_matches(|c| padding(c) && !separator.ends_cell(c));
                cell.replace("\"\"", "\"")
            }
            // `"Old" Town` is a plain cell that happens to start with a quote.
            Some(Some((cell, _))) if cell.contains(|c| separator.ends_cell(c)) => return None,
            Some(None) => return None,
            _ => {
                let (cell, after) =
                    rest.split_at(rest.find(|c| separator.ends_cell(c)).unwrap_or(rest.len()));
                *rest = after;
                cell.to_owned()
            }
        };
        cells.push(cell.trim_matches(|c: char| c == '\n' || is_padding(c)).to_owned());
        let mut after = rest.chars();
        let ended = after.next().is_none_or(|c| c == '\n');
        *rest = after.as_str();
        if ended {
            return Some(cells);
        }
    }
}

/// The error for a record that starts on this `line`, and that [`take_record`] cannot read.
pub(crate) fn unclosed_quote(text: &Text, line: usize) -> Error {
    Error::input("a quote opens here and does not close where its field ends")
        .at(text.line(line))
        .help("close it, and double any quote inside the field")
}

/// The text before the closing quote, and the text after it.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    loop {
        let quote = from + text[from..].find('"')?;
        if !text[quote + 1..].starts_with('"') {
            return Some((&text[..quote], &text[quote + 1..]));
        }
        from = quote + 2;
    }
}
