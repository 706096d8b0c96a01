//! Well-known binary (OGC 06-103r4, section 8), with ISO's and PostGIS's extra dimensions. PostGIS exports it
//! in hexadecimal, and a binary column of Parquet reads as such text.

use crate::regions::shapes::{MAX_DEPTH, Shape};

type Parsed<T> = Result<T, &'static str>;

const CUT_SHORT: &str = "is WKB that is cut short";
/// PostGIS's flags on a geometry's type.
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

fn digits(text: &str) -> &str {
    text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text)
}

fn bytes_of(digits: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let pairs = digits.as_bytes().as_chunks().0.iter();
    pairs.map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8)).collect()
}

/// Whether it is hexadecimal, and starts with a byte order and a type of geometry.
pub(crate) fn is_hex(text: &str) -> bool {
    let digits = digits(text);
    let is_known = |code: u32| (1..=17).contains(&((code & 0xffff) % 1000)) && code << 3 >> 15 == 0;
    let opens =
        |start: Vec<u8>| Reader { rest: &start, little_endian: true }.header().is_ok_and(is_known);
    digits.get(..18).and_then(bytes_of).is_some_and(opens)
        && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(crate) fn parse_hex(text: &str) -> Parsed<Shape> {
    let digits = Some(digits(text)).filter(|digits| digits.len() % 2 == 0);
    parse(&bytes_of(digits.ok_or(CUT_SHORT)?).ok_or("is not hexadecimal")?)
}

pub(crate) fn parse(bytes: &[u8]) -> Parsed<Shape> {
    let mut reader = Reader { rest: bytes, little_endian: true };
    let mut shape = Shape::default();
    reader.geometry(&mut shape, 0)?;
    if reader.rest.is_empty() { Ok(shape) } else { Err("is WKB with bytes after its end") }
}

struct Reader<'a> {
    rest: &'a [u8],
    little_endian: bool,
}

impl Reader<'_> {
    /// The next `N` bytes, the most significant first.
    fn take<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk::<N>().ok_or(CUT_SHORT)?;
        self.rest = rest;
        if self.little_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer(&mut self) -> Parsed<u32> {
        self.take().map(u32::from_be_bytes)
    }

    /// Sets the byte order, and gives the type.
    fn header(&mut self) -> Parsed<u32> {
        let [order @ (0 | 1)] = self.take()? else { return Err("is not valid WKB") };
        self.little_endian = order == 1;
        self.integer()
    }

    fn position(&mut self, extra_axes: u32) -> Parsed<[f64; 2]> {
        let position = [self.take()?, self.take()?].map(f64::from_be_bytes);
        for _ in 0..extra_axes {
            self.take::<8>()?;
        }
        Ok(position)
    }

    fn line(&mut self, extra_axes: u32) -> Parsed<Vec<[f64; 2]>> {
        (0..self.integer()?).map(|_| self.position(extra_axes)).collect()
    }

    fn geometry(&mut self, shape: &mut Shape, depth: usize) -> Parsed<()> {
        let code = self.header()?;
        if code & HAS_SRID != 0 {
            shape.srid = Some(self.integer()?).filter(|&srid| srid != 0);
        }
        // ISO adds 1000 for Z, 2000 for M and 3000 for both.
        let iso = code & 0xffff;
        let extra_axes = (code & (HAS_Z | HAS_M)).count_ones() + (iso / 1000).div_ceil(2);
        match iso % 1000 {
            1 => {
                let point = self.position(extra_axes)?;
                // An empty point is written as NaN.
                shape.points.extend(Some(point).filter(|[x, y]| !(x.is_nan() && y.is_nan())));
            }
            2 => shape.lines += usize::from(!self.line(extra_axes)?.is_empty()),
            3 => {
                let rings = (0..self.integer()?).map(|_| self.line(extra_axes));
                shape.add_polygon(rings.collect::<Parsed<_>>()?);
            }
            4..=7 if depth == MAX_DEPTH => return Err("is nested too deeply"),
            4..=7 => {
                for _ in 0..self.integer()? {
                    self.geometry(shape, depth + 1)?;
                }
            }
            _ => return Err("is a curve or a surface: export it with straight edges"),
        }
        Ok(())
    }
}
