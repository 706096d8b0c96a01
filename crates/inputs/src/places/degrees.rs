//! Columns of latitude and longitude: their names, units and hemispheres, and the columns of
//! minutes, seconds and compass letters that may go with them.

use haps_source::Result;

use crate::regions::coordinate::{Axis, parse_coordinate};
use crate::sheet::columns::{NAME, Names, matching};
use crate::sheet::heading::{beside, is_other_quantity, likeliest, terms};
use crate::sheet::number::parse_decimal;
use crate::sheet::table::Sheet;
use crate::sheet::words::{is_among, is_digits, words};

#[rustfmt::skip]
const LATITUDE: Names = &[
    "latitude", "lat", "latitud", "latitudine", "lattitude", "breite", "breitengrad",
    "breedtegraad", "szerokosc", "enlem", "широта", "緯度", "纬度",
];
#[rustfmt::skip]
const LONGITUDE: Names = &[
    "longitude", "lon", "lng", "long", "longitud", "longitudine", "longtitude", "lange", "laenge",
    "langengrad", "laengengrad", "lengtegraad", "dlugosc", "boylam", "долгота", "経度", "经度",
];
const DEGREES: Names =
    &["deg", "degs", "degree", "degrees", "d", "grad", "grados", "graus", "gradi"];
const MINUTES: Names = &["min", "mins", "minute", "minutes", "minuten", "minutos", "m", "mm"];
const SECONDS: Names =
    &["sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos", "ss"];
const RADIANS: Names = &["rad", "rads", "radian", "radians"];
const COMPASS: Names = &["ns", "ew", "dir", "direction", "hem", "hemi", "hemisphere", "ref", "h"];
/// Words that change nothing. They may also be run together with the name, as in `INTPTLAT`.
#[rustfmt::skip]
const PLAIN: Names = &[
    "dd", "dec", "decimal", "dms", "geo", "gps", "intpt", "wgs", "etrs", "nad", "epsg", "coord",
    "coordinate", "in", "x", "y",
];
/// Words that change the values in a way that is not applied.
#[rustfmt::skip]
const DOUBTFUL: Names = &[
    "gon", "grads", "gradians", "arcmin", "arcsec", "mas", "semicircles", "micro", "microdegrees",
    "ddmm", "dddmm", "ddmmss", "dddmmss", "nmea", "utm", "km", "metres", "meters", "ft", "o",
];

/// A name and what its other words say.
struct Heading {
    others: Vec<String>,
    axis: Axis,
}

impl Axis {
    fn usual_names(self) -> Names {
        if self == Self::Latitude { LATITUDE } else { LONGITUDE }
    }

    /// 1 or −1, if `word` is one of this axis's hemispheres.
    fn sign_of(self, word: &str) -> Option<f64> {
        let [positive, negative]: [Names; 2] = match self {
            Self::Latitude => {
                [&["n", "north", "norte", "nord"], &["s", "south", "sur", "sul", "sud"]]
            }
            Self::Longitude => {
                [&["e", "east", "este", "ost"], &["w", "west", "oeste", "ouest", "ovest"]]
            }
        };
        is_among(word, positive).then_some(1.0).or(is_among(word, negative).then_some(-1.0))
    }

    fn negative_name(self) -> &'static str {
        if self == Self::Latitude { "south" } else { "west" }
    }
}

impl Heading {
    /// `None` if `name` holds no usual name of `axis`.
    fn of(name: &str, axis: Axis) -> Option<Self> {
        if let Some(others) = beside(name, axis.usual_names()) {
            return Some(Self { others, axis });
        }
        let mut others = terms(name);
        let known = [DEGREES, MINUTES, SECONDS, RADIANS, COMPASS, PLAIN, &["s"]];
        for at in 0..others.len() {
            for usual in axis.usual_names() {
                let rest = others[at].strip_prefix(usual);
                // One letter in front makes another word: `dlat` is a difference.
                let rest = rest.or(others[at].strip_suffix(usual).filter(|front| front.len() > 1));
                if let Some(rest) = rest.filter(|rest| known.iter().any(|set| is_among(rest, set)))
                {
                    others[at] = rest.to_owned();
                    return Some(Self { others, axis });
                }
            }
        }
        None
    }

    /// The heading of a column that need not have a usual name.
    fn of_any(name: &str, axis: Axis) -> Self {
        Self::of(name, axis).unwrap_or_else(|| Self { others: terms(name), axis })
    }

    fn has(&self, names: &[&str]) -> bool {
        self.others.iter().any(|word| is_among(word, names))
    }

    /// The power of ten in `latitudeE7`.
    fn exponent(&self) -> Option<i32> {
        let pair = self.others.windows(2).find(|pair| pair[0] == "e" && pair[1].len() == 1)?;
        pair[1].parse().ok()
    }

    /// The hemispheres that it names, in order.
    fn signs(&self) -> Vec<f64> {
        self.others.iter().filter_map(|word| self.axis.sign_of(word)).collect()
    }

    fn is_part(&self) -> bool {
        !self.has(DEGREES) && (self.has(MINUTES) || self.has(SECONDS) || self.has(COMPASS))
    }

    /// The words that say which position of several this is: `site` in `site_lat_deg`.
    fn qualifiers(&self) -> Vec<&String> {
        let known = [DEGREES, MINUTES, SECONDS, RADIANS, COMPASS, PLAIN, &["s"]];
        let is_known = |word: &str| {
            known.iter().any(|set| is_among(word, set))
                || is_digits(word)
                || self.axis.sign_of(word).is_some()
        };
        self.others.iter().filter(|word| !is_known(word)).collect()
    }

    /// A rank of how doubtful it is that this column holds the coordinate: 0 for the bare usual name,
    /// and `None` if it holds something else.
    fn doubt(&self) -> Option<u8> {
        let is_other = self.others.iter().any(|word| is_other_quantity(word) || word == "max");
        let is_bare =
            |word: &String| word.len() > 1 && (is_among(word, DEGREES) || is_among(word, RADIANS));
        match self.qualifiers().len() {
            _ if is_other || self.is_part() => None,
            0 if self.others.iter().all(is_bare) => Some(0),
            // `lat_s` is seconds if there is a `lat_d`.
            0 if self.others == ["s"] || self.signs().len() > 1 => Some(2),
            0 => Some(1),
            1..=3 => Some(3 + u8::from(self.has(&["s"]))),
            _ => None,
        }
    }
}

/// The columns that are likeliest to hold `axis`.
pub(crate) fn candidates(header: &[String], axis: Axis) -> Vec<usize> {
    let other = if axis == Axis::Latitude { Axis::Longitude } else { Axis::Latitude };
    likeliest(header, |name| {
        Heading::of(name, axis).filter(|_| Heading::of(name, other).is_none())?.doubt()
    })
}

/// The columns that hold one coordinate, and how to read them.
pub(crate) struct Coordinate<'a> {
    sheet: &'a Sheet,
    axis: Axis,
    degrees: usize,
    /// Minutes, and then seconds.
    sixtieths: Vec<usize>,
    letters: Option<usize>,
    /// The degrees in the column's unit, and a word on it.
    unit: Option<(f64, String)>,
    /// Whether the name says south or west.
    is_reversed: bool,
}

impl<'a> Coordinate<'a> {
    pub fn new(sheet: &'a Sheet, degrees: usize, axis: Axis) -> Result<Self> {
        let name = &sheet.header[degrees];
        let heading = Heading::of_any(name, axis);
        let signs = heading.signs();
        let is_reversed = signs.first() == Some(&-1.0);
        let compact = name.to_lowercase().replace(' ', "");
        let says_sign =
            heading.has(&["negative", "neg"]) || compact.contains("+w") || compact.contains("+s");
        if heading.has(DOUBTFUL)
            || (heading.is_part() && !heading.has(COMPASS))
            || (signs.contains(&-1.0) && says_sign)
            || (is_reversed && signs.len() > 1)
        {
            return Err(sheet
                .header_error(format!("the unit or sign of `{name}` is not understood"))
                .help("give degrees north and east, in columns called latitude and longitude"));
        }
        let unit = match heading.exponent() {
            Some(power) => Some((10f64.powi(-power), format!("divided by 1e{power}"))),
            None => heading.has(RADIANS).then(|| (1f64.to_degrees(), "from radians".to_owned())),
        };
        let mut this =
            Self { sheet, axis, degrees, sixtieths: Vec::new(), letters: None, unit, is_reversed };
        this.find_sixtieths(&heading)?;
        this.find_letters(&heading)?;
        Ok(this)
    }

    fn last_column(&self) -> usize {
        self.sixtieths.last().copied().unwrap_or(self.degrees)
    }

    /// Whether most of the degrees are whole numbers.
    fn is_whole(&self) -> bool {
        let is_whole = |cell: &&str| degrees_in(cell).is_some_and(|value| value.fract() == 0.0);
        2 * self.sheet.cells(self.degrees).filter(is_whole).count() >= self.sheet.rows.len()
    }

    /// The column of the same position with one of `names`, or the next one if that is its name.
    fn companion(&self, own: &Heading, names: &[&str]) -> Option<usize> {
        let header = &self.sheet.header;
        let fits = |heading: Heading| {
            heading.has(names) && !heading.has(DEGREES) && heading.qualifiers() == own.qualifiers()
        };
        let next = self.last_column() + 1;
        let is_next = header.get(next).is_some_and(|name| {
            // pandas numbers a repeated name: `min.1`.
            let bare = terms(name).into_iter().filter(|word| !is_digits(word)).collect::<String>();
            is_among(&bare, names) || Heading::of(name, self.axis).is_some_and(fits)
        });
        let is_named = |&at: &usize| {
            at != self.degrees && Heading::of(&header[at], self.axis).is_some_and(fits)
        };
        is_next.then_some(next).or_else(|| (0..header.len()).find(is_named))
    }

    fn find_sixtieths(&mut self, own: &Heading) -> Result<()> {
        // Beside `lat_max`, `lat_min` is the edge of a box.
        let is_max = |name: &String| Heading::of(name, self.axis).is_some_and(|h| h.has(&["max"]));
        if self.sheet.header.iter().any(is_max) || !self.is_whole() {
            return Ok(());
        }
        if let Some(minutes) = self.companion(own, MINUTES) {
            self.sixtieths.push(minutes);
            self.sixtieths.extend(self.companion(own, &[SECONDS, &["s"]].concat()));
        } else if let Some(seconds) = self.companion(own, SECONDS) {
            let name = &self.sheet.header[seconds];
            return Err(self
                .sheet
                .header_error(format!("there are seconds in `{name}`, but no column of minutes"))
                .help("add it, or give decimal degrees"));
        }
        Ok(())
    }

    /// Whether most of a column's cells are this axis's hemispheres.
    fn holds_letters(&self, column: usize) -> bool {
        let is_letter = |cell: &&str| self.axis.sign_of(&words(cell).concat()).is_some();
        let sample = self.sheet.cells(column).filter(|cell| !cell.is_empty()).take(1000);
        let count = sample.clone().filter(is_letter).count();
        count > 0 && 2 * count >= sample.count()
    }

    fn find_letters(&mut self, own: &Heading) -> Result<()> {
        let header = &self.sheet.header;
        let is_beside = |at: usize| at == self.last_column() + 1 || at + 1 == self.degrees;
        let mut unexplained = None;
        for at in (0..header.len()).filter(|&at| at != self.degrees) {
            let heading = Heading::of_any(&header[at], self.axis);
            let is_own = Heading::of(&header[at], self.axis).is_some();
            let names_both = heading.signs().len() > 1 || heading.has(&["ns", "ew", "we"]);
            let is_named = match is_own {
                true => {
                    heading.is_part()
                        && heading.has(COMPASS)
                        && heading.qualifiers() == own.qualifiers()
                }
                false => names_both || heading.has(&["hem", "hemi", "hemisphere"]),
            };
            let may_be = is_own || heading.qualifiers().is_empty();
            let must_be = is_own && is_named && self.holds_words(at);
            if !must_be && !self.holds_letters(at) {
                continue;
            }
            if is_named || (may_be && is_beside(at)) || (is_own && names_both) {
                self.letters = Some(at);
                return Ok(());
            }
            if is_own || (is_beside(at) && matching(&header[at..=at], NAME, true).is_empty()) {
                unexplained = Some(at);
            }
        }
        unexplained.map_or(Ok(()), |at| self.refuse_if_it_matters(at))
    }

    fn holds_words(&self, column: usize) -> bool {
        self.sheet.cells(column).any(|cell| cell.starts_with(|c: char| c.is_alphabetic()))
    }

    /// Refuses an unexplained column of `letters` if it would change a sign. S and N beside a latitude
    /// may be a hemisphere, or Spanish for yes and no.
    fn refuse_if_it_matters(&self, letters: usize) -> Result<()> {
        let is_negative = |cell: &str| self.axis.sign_of(&words(cell).concat()) == Some(-1.0);
        let has_signs = self.sheet.cells(self.degrees).any(|cell| cell.starts_with(['-', '−']));
        if has_signs || !self.sheet.cells(letters).any(is_negative) {
            return Ok(());
        }
        let [letters, degrees] = [letters, self.degrees].map(|at| &self.sheet.header[at]);
        Err(self
            .sheet
            .header_error(format!("`{letters}` may hold the hemisphere of `{degrees}`"))
            .help("call it hemisphere if it does, and otherwise move or remove it"))
    }

    /// The columns and conversions, for the note.
    pub fn source(&self) -> String {
        let columns = [&[self.degrees], &self.sixtieths[..]].concat();
        let mut source = self.sheet.listed(&columns);
        match self.sixtieths.len() {
            0 => {}
            1 => source += " as degrees and minutes",
            _ => source += " as degrees, minutes and seconds",
        }
        if let Some((_, conversion)) = &self.unit {
            source += &format!(" ({conversion})");
        }
        match self.letters {
            Some(at) => source + &format!(" with the hemisphere in {}", self.sheet.listed(&[at])),
            None if self.is_reversed => {
                source + &format!(" as degrees {}", self.axis.negative_name())
            }
            None => source,
        }
    }

    /// Degrees north or east.
    pub fn read(&self) -> Result<Vec<f64>> {
        let mut values = self.sheet.column(self.degrees, |cell| self.parse(cell))?;
        for (&column, per_degree) in self.sixtieths.iter().zip([60.0, 3600.0]) {
            let parts = self.sheet.column(column, parse_sixtieths)?;
            for (value, part) in values.iter_mut().zip(parts) {
                *value += (part / per_degree).copysign(*value);
            }
        }
        if let Some(column) = self.letters {
            self.apply_letters(column, &mut values)?;
        }
        for (row, &value) in values.iter().enumerate() {
            let fault = |cause| self.sheet.row_error(row, format!("{value}° {cause}"));
            self.axis.check(value).map_err(fault)?;
        }
        Ok(values)
    }

    fn parse(&self, cell: &str) -> std::result::Result<f64, String> {
        let value = match &self.unit {
            Some((degrees, _)) => {
                self.axis.check(degrees * parse_decimal(cell).ok_or("is not a finite number")?)?
            }
            None => parse_coordinate(cell, self.axis)?,
        };
        if !self.sixtieths.is_empty() && value.fract() != 0.0 {
            return Err("is not whole degrees, though minutes follow".into());
        }
        let has_letter = cell.starts_with(char::is_alphabetic)
            || cell.ends_with(|c: char| c.is_ascii_alphabetic());
        match (self.is_reversed && !has_letter && self.letters.is_none(), value < 0.0) {
            (true, true) => {
                Err(format!("has a minus sign, though the name says {}", self.axis.negative_name()))
            }
            (true, false) => Ok(-value),
            (false, _) => Ok(value),
        }
    }

    fn apply_letters(&self, column: usize, values: &mut [f64]) -> Result<()> {
        let signs = self.sheet.column(column, |cell| {
            let sign = self.axis.sign_of(&words(cell).concat());
            sign.ok_or_else(|| "is not N or S for a latitude, or E or W for a longitude".into())
        })?;
        for (row, (value, sign)) in values.iter_mut().zip(signs).enumerate() {
            if *value < 0.0 && sign > 0.0 {
                let name = &self.sheet.header[column];
                let cause =
                    format!("{value}° is {}, and `{name}` says not", self.axis.negative_name());
                return Err(self.sheet.row_error(row, cause).help("correct one of them"));
            }
            *value = value.copysign(sign);
        }
        Ok(())
    }
}

fn degrees_in(cell: &str) -> Option<f64> {
    parse_decimal(cell.trim_matches(|c| "°ºNSEW".contains(c)))
}

fn parse_sixtieths(cell: &str) -> std::result::Result<f64, String> {
    let value = parse_decimal(cell.trim_end_matches(['\'', '"', '′', '″']));
    value.filter(|value| (0.0..=60.0).contains(value)).ok_or_else(|| "is not from 0 to 60".into())
}
