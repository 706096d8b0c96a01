//! Esri's ASCII grid: a few named numbers, and then the rows from the north.

use std::collections::HashMap;

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, Text, printable};

use crate::sheet::number::parse_decimal;

pub(crate) struct AsciiGrid {
    /// Columns and rows.
    pub size: [usize; 2],
    /// The longitude and latitude of the first cell's centre, and the steps.
    pub first: [f64; 2],
    pub step: [f64; 2],
    pub no_data: Option<f64>,
    pub values: Vec<f64>,
}

pub(crate) fn is_ascii_grid(bytes: &[u8]) -> bool {
    // Without zeros and marks, the ASCII of UTF-16 reads as that of UTF-8.
    let letters = bytes.iter().take(200).filter(|byte| byte.is_ascii_alphabetic());
    letters.map(u8::to_ascii_lowercase).take(10).eq(*b"ncolsnrows")
}

impl AsciiGrid {
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        let text = Text::decode(name, bytes, None)?;
        let fault = |cause: String| {
            Error::input(cause).at(Place::named(name)).help("export the grid again")
        };
        let mut words = text.body.split_whitespace().peekable();
        let mut named = HashMap::new();
        while let Some(name) = words.next_if(|word| {
            word.starts_with(char::is_alphabetic) && !word.eq_ignore_ascii_case("nan")
        }) {
            named.insert(name.to_lowercase(), words.next().and_then(parse_decimal));
        }
        let any = |name: &str| named.get(name).copied().flatten();
        let number = |name: &str| {
            any(name).ok_or_else(|| fault(format!("this ASCII grid gives no `{name}`")))
        };
        let size = [number("ncols")?, number("nrows")?].map(|count| count as usize);
        let step = [
            number("dx").or_else(|_| number("cellsize"))?,
            number("dy").or_else(|_| number("cellsize"))?,
        ];
        let centre = |axis: usize| {
            let start = ["xll", "yll"][axis];
            number(&format!("{start}center"))
                .or_else(|_| Ok(number(&format!("{start}corner"))? + step[axis] / 2.0))
        };
        let first = [centre(0)?, centre(1)? + step[1] * (size[1] as f64 - 1.0)];
        let held = words.clone().count();
        if held != size[0].saturating_mul(size[1]) || held == 0 {
            return Err(fault(format!(
                "this ASCII grid has {held} values for {} by {} cells",
                size[0], size[1]
            )));
        }
        check_reading(name, 3 * text.body.len() + 16 * held)?;
        let value = |word: &str| {
            parse_decimal(word).or(word.eq_ignore_ascii_case("nan").then_some(f64::NAN)).ok_or_else(
                || {
                    let offset = word.as_ptr().addr() - text.body.as_ptr().addr();
                    Error::input(format!("`{}` is not a number", printable(word, 40)))
                        .at(text.place(offset))
                        .help("correct it")
                },
            )
        };
        let values = words.map(value).collect::<Result<_>>()?;
        Ok(Self { size, first, step: [step[0], -step[1]], no_data: any("nodata_value"), values })
    }
}
