//! Lists of places, from delimited text, Parquet, a workbook or a file of features.

use haps_source::{Error, Result, Text, printable, unpacked};
use haps_tables::Points;
use unicode_normalization::UnicodeNormalization;

use crate::places::amounts::{Amount, Scale, mentions_scale};
use crate::places::degrees::{self, Coordinate};
use crate::places::{checks, geonames, pairs, point_column};
use crate::regions::coordinate::Axis;
use crate::regions::features::Features;
use crate::regions::geojson;
use crate::regions::system::System;
use crate::sheet::columns::{NAME, Names, matching};
use crate::sheet::lengths::Length;
use crate::sheet::lines::count_values;
use crate::sheet::number::{Marks, doubtful_mark};
use crate::sheet::table::{Sheet, within};
use crate::sheet::words::{is_digits, words};
use crate::{Findings, Part, Polygon};

const EAST: Names = &["x", "east"];
const NORTH: Names = &["y", "north"];
const TOTAL: Names = &["total", "totals", "grandtotal", "totale", "sum", "summe", "gesamt"];
/// Half way round the Earth.
const FARTHEST_M: f64 = 2e7;

/// What the pipeline says about a file of places. A column that is not named is found by its
/// usual names.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlaceOptions<'a> {
    /// The section of the keys that messages name: `users`, `beams`, `platform` or `victims`.
    pub section: &'a str,
    /// The encoding of a text file, if it is not to be guessed.
    pub encoding: Option<&'a str>,
    /// The column of names.
    pub name: Option<&'a str>,
    /// The column of latitudes.
    pub latitude: Option<&'a str>,
    /// The column of longitudes.
    pub longitude: Option<&'a str>,
    /// The column of distances to the east.
    pub x: Option<&'a str>,
    /// The column of distances to the north.
    pub y: Option<&'a str>,
    /// The metres in the unit of x and y.
    pub unit_m: Option<f64>,
    /// The column of populations.
    pub population: Option<&'a str>,
    /// Whether a file without populations is refused.
    pub needs_population: bool,
    /// The column of demands.
    pub demand: Option<&'a str>,
    /// Whether a file without demands is refused.
    pub needs_demand: bool,
}

/// Places as the file gives them.
#[derive(Clone, Debug)]
pub struct Places {
    /// With latitudes and longitudes, `x_m` and `y_m` are zero until a projection fills them.
    pub points: Points,
    /// Which columns were taken, and the encoding if it was inferred.
    pub columns: String,
}

/// The populations and demands that could not be read. They matter only in places that are used.
pub struct BadCells {
    pub(crate) sheet: Sheet,
    cells: Vec<BadCell>,
    /// What was noticed while the file was read.
    pub findings: Findings,
}

struct BadCell {
    row: usize,
    column: usize,
    /// The part of the message that follows the cell's text.
    cause: String,
}

impl BadCells {
    /// Takes the polygons of each place, which a point lacks. It is empty if all the places are points.
    #[doc(hidden)]
    pub fn take_outlines(&mut self) -> Vec<Vec<Polygon>> {
        let mut all = std::mem::take(&mut self.sheet.outlines);
        let rows = if all.is_empty() { &[][..] } else { &self.sheet.rows };
        rows.iter().map(|row| all.remove(&row.number).unwrap_or_default()).collect()
    }

    /// Refuses the first bad cell of a place that `is_used`.
    pub fn check(&self, is_used: impl Fn(usize) -> bool) -> Result<()> {
        match self.cells.iter().find(|cell| is_used(cell.row)) {
            Some(cell) => Err(self.sheet.cell_error(cell.row, cell.column, &cell.cause)),
            None => Ok(()),
        }
    }
}

struct Reader<'a> {
    sheet: Sheet,
    options: &'a PlaceOptions<'a>,
    taken: Vec<String>,
    bad_cells: Vec<BadCell>,
}

impl PlaceOptions<'_> {
    fn is_header(&self, header: &[String]) -> bool {
        let has = |named: Option<&str>, usual: bool| match named {
            Some(name) if !is_digits(name) => header.iter().any(|cell| words(cell) == words(name)),
            _ => usual,
        };
        let has_axis = |named, axis| has(named, !degrees::candidates(header, axis).is_empty());
        let has_length = |named, names| has(named, !matching(header, names, false).is_empty());
        (has_axis(self.latitude, Axis::Latitude) && has_axis(self.longitude, Axis::Longitude))
            || (has_length(self.x, EAST) && has_length(self.y, NORTH))
            || header.iter().any(|name| point_column::has_usual_name(name))
            || (header.iter().any(|name| pairs::order(name).is_some()) && count_values(header) == 0)
    }

    /// The table in `bytes`, which are unpacked, with any column of pairs split in two.
    pub(crate) fn open(&self, name: &str, bytes: &[u8], part: &Part) -> Result<Sheet> {
        let mut sheet = self.sheet(name, bytes, part)?;
        match part.rows {
            Some(rule) => sheet.filter(rule, &part.rows_key())?,
            None if self.needs_population => geonames::keep_populated_places(&mut sheet),
            None => {}
        }
        if sheet.is_features() {
            point_column::spread_features(&mut sheet, self.takes_polygons())?;
        }
        if [self.latitude, self.longitude, self.x, self.y] == [None; 4] {
            pairs::split(&mut sheet);
        }
        Ok(sheet)
    }

    /// Whether a place may be an area, over which its people are spread.
    fn takes_polygons(&self) -> bool {
        self.section == "users"
    }

    fn sheet(&self, name: &str, bytes: &[u8], part: &Part) -> Result<Sheet> {
        if let Some(features) = Features::open(name, bytes, self.encoding, part)? {
            return features.into_sheet(name);
        }
        part.check_no_layer(name)?;
        let is_header = |header: &[String]| self.is_header(header);
        if let Some(sheet) = Sheet::from_binary(name, bytes, &is_header)? {
            return Ok(sheet);
        }
        let text = Text::decode(name, bytes, self.encoding)?;
        if text.body.trim_start().starts_with(['{', '\u{1e}']) {
            return geojson::read(&text)?.into_sheet(name);
        }
        let named = [self.name, self.latitude, self.longitude, self.population, self.demand];
        if !named.into_iter().flatten().any(is_digits)
            && let Some(sheet) = geonames::read(&text)?
        {
            return Ok(sheet);
        }
        Sheet::from_any_text(text, &is_header)
    }
}

impl Places {
    /// Reads the bytes of a file of places, which messages call `name`. Any bad cell is an error.
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<Self> {
        let (places, bad_cells) = Self::read_unchecked(name, bytes, options)?;
        bad_cells.check(|_| true)?;
        Ok(places)
    }

    /// Reads places for a caller that will leave some out. A population or demand that cannot be read
    /// is 0, and the caller must [check](BadCells::check) the places that it keeps.
    pub fn read_unchecked(
        name: &str,
        bytes: &[u8],
        options: &PlaceOptions,
    ) -> Result<(Self, BadCells)> {
        Self::read_rows(name, bytes, options, None)
    }

    /// As [`read_unchecked`](Self::read_unchecked), of the `rows` that a rule such as
    /// `type=city,town` or `type!=district` keeps.
    pub fn read_rows(
        name: &str,
        bytes: &[u8],
        options: &PlaceOptions,
        rows: Option<&str>,
    ) -> Result<(Self, BadCells)> {
        let keys = &format!("{}.", options.section);
        Self::read_part(name, bytes, options, &Part { keys, layer: None, rows })
    }

    /// As [`read_unchecked`](Self::read_unchecked), of a `part` of the file.
    #[doc(hidden)]
    pub fn read_part(
        name: &str,
        bytes: &[u8],
        options: &PlaceOptions,
        part: &Part,
    ) -> Result<(Self, BadCells)> {
        let bytes = &*unpacked(name, bytes)?;
        Self::of_sheet(options.open(name, bytes, part)?, bytes, options)
    }

    /// The places in an open `sheet`. `bytes` are the sheet's file, unpacked.
    pub(crate) fn of_sheet(
        sheet: Sheet,
        bytes: &[u8],
        options: &PlaceOptions,
    ) -> Result<(Self, BadCells)> {
        let mut reader = Reader { sheet, options, taken: Vec::new(), bad_cells: Vec::new() };
        let mut points = reader.positions(bytes)?;
        points.name = reader.names()?;
        if let Some([above @ .., last]) = points.name.as_deref()
            && TOTAL.contains(&words(last).concat().as_str())
        {
            let error = reader.sheet.row_error(
                above.len(),
                format!("the last row, `{last}`, looks like a sum and not a place"),
            );
            return Err(error.help("remove the row, or rename the place"));
        }
        if options.needs_population {
            points.population = Some(reader.amounts(Amount::Population, options.population)?);
        }
        if options.needs_demand {
            points.demand_mbps = Some(reader.amounts(Amount::Demand, options.demand)?);
        }
        let Reader { mut sheet, taken, bad_cells, .. } = reader;
        sheet.warnings.extend(checks::doubts(&sheet, &points, options.section));
        let columns = taken.join(", ") + &sheet.encoding_remark(options.section) + &sheet.note();
        let findings = sheet.findings(&columns);
        Ok((Self { points, columns }, BadCells { sheet, cells: bad_cells, findings }))
    }
}

impl Reader<'_> {
    fn key(&self, role: &str) -> String {
        format!("{}.{role}_column", self.options.section)
    }

    /// The column that the user named, or else the only one of `candidates`.
    fn required(&self, role: &str, named: Option<&str>, candidates: &[usize]) -> Result<usize> {
        let key = self.key(role);
        let found = match named {
            Some(name) => Some(self.sheet.named(name, &key)?),
            None => self.sheet.only(candidates, role, &format!("set {key} to one of them"))?,
        };
        found.ok_or_else(|| self.missing(role))
    }

    fn missing(&self, role: &str) -> Error {
        let (sheet, key) = (&self.sheet, self.key(role));
        if !sheet.has_header {
            return sheet
                .header_error(format!("there is no header to say which column holds the {role}"))
                .help(format!("set {key} to the column's number, counted from 1"));
        }
        let mut cure = format!("name it with {key}");
        if !["population", "demand"].contains(&role) {
            cure += "; positions need latitude and longitude, or x_m and y_m, or x_km and y_km";
        }
        let (columns, encoding) =
            (sheet.column_list(), sheet.encoding_remark(self.options.section));
        sheet
            .header_error(format!("no column holds the {role}, among {columns}{encoding}"))
            .help(cure)
    }

    fn take(&mut self, role: &str, column: usize, conversion: &str) {
        self.taken.push(format!("{role} from {}{conversion}", self.sheet.listed(&[column])));
    }

    fn positions(&mut self, bytes: &[u8]) -> Result<Points> {
        let options = self.options;
        let found = |names| !matching(&self.sheet.header, names, false).is_empty();
        let on_plane = found(EAST) || found(NORTH);
        let wants_plane = options.x.is_some() || options.y.is_some() || options.unit_m.is_some();
        let wants_map = options.latitude.is_some() || options.longitude.is_some();
        if wants_plane && wants_map {
            return Err(self
                .sheet
                .header_error("the pipeline names both x and y, and latitude and longitude")
                .help("keep one pair"));
        }
        if self.sheet.is_features() && !wants_plane && !wants_map {
            return self.feature_positions();
        }
        self.sheet.outlines.clear();
        let has = |axis| !degrees::candidates(&self.sheet.header, axis).is_empty();
        let on_map = wants_map || (has(Axis::Latitude) && has(Axis::Longitude));
        let east = matching(&self.sheet.header, EAST, false);
        let has_unit =
            east.iter().any(|&(_, at)| Length::of_column(&self.sheet.header[at]).is_some());
        if !(wants_plane || on_map || has_unit)
            && let Some((column, system)) = point_column::find(&self.sheet, bytes)?
        {
            return self.points(column, system);
        }
        if wants_plane || (!on_map && on_plane) {
            return Ok(Points::at(
                self.lengths("x", options.x, EAST)?,
                self.lengths("y", options.y, NORTH)?,
            ));
        }
        let zeros = vec![0.0; self.sheet.rows.len()];
        Ok(Points {
            longitude_deg: Some(self.degrees("longitude", options.longitude, Axis::Longitude)?),
            latitude_deg: Some(self.degrees("latitude", options.latitude, Axis::Latitude)?),
            ..Points::at(zeros.clone(), zeros)
        })
    }

    /// The geometry is the position, whatever the properties say.
    fn feature_positions(&mut self) -> Result<Points> {
        self.taken.push("positions from the geometry".to_owned());
        let zeros = vec![0.0; self.sheet.rows.len()];
        Ok(Points {
            longitude_deg: Some(self.sheet.decimals(0, -180.0, 360.0)?),
            latitude_deg: Some(self.sheet.decimals(1, -90.0, 90.0)?),
            ..Points::at(zeros.clone(), zeros)
        })
    }

    fn points(&mut self, column: usize, system: System) -> Result<Points> {
        self.take("positions", column, "");
        let points = point_column::spread_column(
            &mut self.sheet,
            column,
            system,
            self.options.takes_polygons(),
        )?;
        let [longitude_deg, latitude_deg] =
            [0, 1].map(|axis| Some(points.iter().map(|point| point[axis]).collect()));
        let zeros = vec![0.0; points.len()];
        Ok(Points { longitude_deg, latitude_deg, ..Points::at(zeros.clone(), zeros) })
    }

    fn degrees(&mut self, role: &str, named: Option<&str>, axis: Axis) -> Result<Vec<f64>> {
        let column = self.required(role, named, &degrees::candidates(&self.sheet.header, axis))?;
        let coordinate = Coordinate::new(&self.sheet, column, axis)?;
        self.taken.push(format!("{role} from {}", coordinate.source()));
        coordinate.read()
    }

    fn lengths(&mut self, role: &str, named: Option<&str>, names: Names) -> Result<Vec<f64>> {
        let usual = matching(&self.sheet.header, names, false);
        let usual: Vec<usize> = usual.into_iter().map(|found| found.1).collect();
        let column = self.required(role, named, &usual)?;
        let (header, key) = (&self.sheet.header[column], format!("{}.unit", self.options.section));
        let unit_m = match (Length::of_column(header).map(|unit| unit.metres), self.options.unit_m)
        {
            (Some(written), Some(set)) if written != set => {
                return Err(self
                    .sheet
                    .header_error(format!("`{header}` and {key} give different units"))
                    .help(format!("remove {key}")));
            }
            (Some(unit_m), _) | (_, Some(unit_m)) => unit_m,
            (None, None) => {
                return Err(self
                    .sheet
                    .header_error(format!(
                        "column `{header}` does not say whether it is in metres or km"
                    ))
                    .help(format!("call it {role}_m or {role}_km, or set {key} to m or km; if it holds degrees, set {} and {}", self.key("longitude"), self.key("latitude"))));
            }
        };
        self.take(
            role,
            column,
            &if unit_m == 1.0 { String::new() } else { format!(" (× {unit_m} m)") },
        );
        let bound = FARTHEST_M / unit_m;
        Ok(self
            .sheet
            .numbers(column, -bound, bound)?
            .into_iter()
            .map(|value| value * unit_m)
            .collect())
    }

    fn scale(&self, amount: Amount, column: usize, is_chosen: bool) -> Result<Scale> {
        let name = &self.sheet.header[column];
        let doubt = |text: &str| {
            let cause =
                format!("`{}` leaves the unit of {} in doubt", printable(text, 80), amount.role());
            self.sheet.header_error(cause)
        };
        let scale = amount.scale(name, is_chosen).ok_or_else(|| doubt(name).help(amount.cure()))?;
        match self.sheet.remarks.iter().find(|remark| mentions_scale(remark)) {
            Some(remark) if amount == Amount::Population && scale.factor == 1.0 => Err(doubt(remark)
                .help("put the scale in the column's name, as in population_thousands, or remove that line")),
            _ => Ok(scale),
        }
    }

    /// Each place's population in people, or its demand in Mbit/s.
    fn amounts(&mut self, amount: Amount, named: Option<&str>) -> Result<Vec<f64>> {
        let column = self.required(amount.role(), named, &amount.candidates(&self.sheet.header))?;
        let Scale { factor, conversion } = self.scale(amount, column, named.is_some())?;
        self.take(amount.role(), column, &conversion);
        let (marks, [low, high]) = (self.sheet.marks(column), amount.range());
        // People come whole, unless the column itself shows otherwise.
        let is_count = amount == Amount::Population
            && factor == 1.0
            && Marks::shown_by(self.sheet.cells(column)) == Marks::default();
        let parse = |cell: &str| {
            // A stored number is printed with no zero at its end.
            let is_typed = self.sheet.is_text() || cell.ends_with('0');
            if is_count
                && is_typed
                && doubtful_mark(cell).is_some_and(|m| marks.takes_as_decimal(m))
            {
                return Err("could have a decimal mark or a thousands separator".to_owned());
            }
            within(marks.parse(cell)?, low / factor, high / factor)
        };
        let mut values = Vec::with_capacity(self.sheet.rows.len());
        for (row, cell) in self.sheet.cells(column).enumerate() {
            values.push(
                factor
                    * parse(cell).unwrap_or_else(|cause| {
                        self.bad_cells.push(BadCell { row, column, cause });
                        0.0
                    }),
            );
        }
        self.share_among_points(amount, &mut values);
        Ok(values)
    }

    /// Divides a feature's amount equally among its points, which are the rows that share a number.
    fn share_among_points(&mut self, amount: Amount, values: &mut [f64]) {
        let (mut start, mut shared) = (0, 0);
        for points in self.sheet.rows.chunk_by(|a, b| a.number == b.number).map(<[_]>::len) {
            values[start..start + points].iter_mut().for_each(|value| *value /= points as f64);
            start += points;
            shared += usize::from(points > 1);
        }
        if shared > 0 {
            let (role, features) = (amount.role(), haps_source::count(shared, "multipoint"));
            self.sheet
                .notes
                .push(format!("the {role} of {features} is shared equally among the points"));
        }
    }

    /// A wrong choice of names changes no number, so the likeliest column is taken.
    fn names(&mut self) -> Result<Option<Vec<String>>> {
        let column = match self.options.name {
            Some(name) => Some(self.sheet.named(name, &self.key("name"))?),
            None => matching(&self.sheet.header, NAME, true).first().map(|found| found.1),
        };
        let Some(column) = column else { return Ok(None) };
        self.take("name", column, "");
        self.sheet.column(column, |cell| Ok(cell.nfc().collect())).map(Some)
    }
}
