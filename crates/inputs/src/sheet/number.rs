//! Numbers as people write them: decimal commas, grouped thousands, typographic minus signs.

/// Which decimal marks some cells show beyond doubt.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Marks {
    pub comma: bool,
    pub point: bool,
}

/// Whether `digits` could be an integer in groups of three, such as `1,234`.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let all_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |first: &str| {
        (1..=3).contains(&first.len()) && all_digits(first) && !first.starts_with('0')
    };
    digits.contains(mark)
        && groups.next().is_some_and(leads)
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

fn split_sign(text: &str) -> (f64, &str) {
    match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest.trim_start()),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// A finite number whose one point or comma, if it has one, is the decimal mark.
pub(crate) fn parse_decimal(text: &str) -> Option<f64> {
    let (sign, digits) = split_sign(text.trim());
    let starts_well = digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
    let value: f64 = digits.replace(',', ".").parse().ok()?;
    (starts_well && value.is_finite()).then_some(sign * value)
}

/// The mark in a number such as `12.500`, which may be twelve and a half or twelve thousand.
pub(crate) fn doubtful_mark(text: &str) -> Option<char> {
    ['.', ','].into_iter().find(|&mark| is_grouped(text, mark) && text.matches(mark).count() == 1)
}

impl Marks {
    /// The decimal mark that a grouped number implies: in `3.300.000` points part the thousands, so the
    /// decimal mark is the comma.
    pub fn left_by<'a>(mut cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let groups = |cell: &str, mark| is_grouped(cell, mark) && doubtful_mark(cell).is_none();
        cells.find_map(|cell| {
            let marks = Self { comma: groups(cell, '.'), point: groups(cell, ',') };
            (marks != Self::default()).then_some(marks)
        })
    }

    /// Whether a [doubtful](doubtful_mark) `mark` is read as the decimal one.
    pub fn takes_as_decimal(self, mark: char) -> bool {
        if mark == ',' { self.comma } else { !self.comma }
    }

    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut marks = Self::default();
        for cell in cells {
            let digits = split_sign(cell).1;
            let shows = |mark| {
                digits.contains(mark) && !is_grouped(digits, mark) && parse_decimal(cell).is_some()
            };
            marks.comma = marks.comma || shows(',');
            marks.point = marks.point || shows('.');
        }
        marks
    }

    /// A number that may have grouped thousands. The error is the cause, to follow the cell's text.
    pub fn parse(self, text: &str) -> Result<f64, &'static str> {
        let (sign, digits) = split_sign(text);
        for mark in [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'] {
            let decimal = digits.rfind(|c| c != mark && (c == '.' || c == ','));
            let (whole, fraction) = digits.split_at(decimal.unwrap_or(digits.len()));
            if !is_grouped(whole, mark) {
                continue;
            }
            // Only `1,234` and `1.234` can be read in two ways.
            let doubtful = fraction.is_empty() && whole.matches(mark).count() == 1;
            match (doubtful, mark, self.comma, self.point) {
                (true, ',', true, false) | (true, '.', false, _) => break,
                (true, ',', false, false) | (true, ',' | '.', true, true) => {
                    return Err("could have a decimal mark or a thousands separator");
                }
                _ => {}
            }
            let plain = format!("{}{fraction}", whole.replace(mark, ""));
            return parse_decimal(&plain).map(|value| sign * value).ok_or("is not a number");
        }
        parse_decimal(text).ok_or("is not a finite number")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(text: &str, neighbour: &str, expected: Option<f64>) {
        assert_eq!(Marks::shown_by([neighbour].into_iter()).parse(text).ok(), expected, "{text}");
    }

    #[test]
    fn neighbours_settle_what_a_mark_means() {
        check("1,234", "0,5", Some(1.234));
        check("1,234", "0.5", Some(1234.0));
        check("1,234", "7", None);
        check("1.234", "0,5", Some(1234.0));
        check("1.234", "7", Some(1.234));
    }

    #[test]
    fn plain_forms_need_no_neighbour() {
        check("−1.234.567,5", "", Some(-1_234_567.5));
        check("1,234.5", "", Some(1234.5));
        check("12\u{a0}000", "", Some(12_000.0));
        check("6,986e+00", "", Some(6.986));
        for bad in ["nan", "inf", "1e999", "--1", "1,2,3", "12 34", "0080-3", ""] {
            check(bad, "", None);
        }
    }
}
