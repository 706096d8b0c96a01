//! Lists of places, from delimited text, Parquet or GeoJSON points.

use haps_source::{Result, Text};
use haps_tables::Points;
use unicode_normalization::UnicodeNormalization;

use crate::columns::{Names, in_radians, length_unit, matching, words};
use crate::coordinate::{Axis, parse_coordinate};
use crate::geojson;
use crate::sheet::Sheet;

const LATITUDE: Names = &["latitude", "lat", "latitud", "latitudine", "breite", "breitengrad"];
const LONGITUDE: Names =
    &["longitude", "lon", "lng", "long", "longitud", "longitudine", "lange", "langengrad"];
const EAST: Names = &["x", "east"];
const NORTH: Names = &["y", "north"];
const NAME: Names = &[
    "name",
    "nombre",
    "nom",
    "nome",
    "naam",
    "town",
    "city",
    "place",
    "placename",
    "municipality",
    "municipio",
    "commune",
    "ort",
    "site",
    "label",
    "id",
];
const POPULATION: Names = &[
    "population",
    "pop",
    "poblacion",
    "populacao",
    "popolazione",
    "einwohner",
    "habitantes",
    "inhabitants",
];
const DEMAND: Names = &["demand"];
const TOTAL: Names = &["total", "totals", "grandtotal", "totale", "sum", "summe", "gesamt"];
/// Half way round the Earth.
const FARTHEST_M: f64 = 2e7;

/// What the pipeline says about a file of places. A column that is not named is found by its
/// usual names.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlaceOptions<'a> {
    /// `users` or `beams`: where the keys named in messages are.
    pub section: &'a str,
    pub encoding: Option<&'a str>,
    pub name: Option<&'a str>,
    pub latitude: Option<&'a str>,
    pub longitude: Option<&'a str>,
    pub x: Option<&'a str>,
    pub y: Option<&'a str>,
    /// The metres in the unit of x and y.
    pub unit_m: Option<f64>,
    pub population: Option<&'a str>,
    pub needs_population: bool,
    pub demand: Option<&'a str>,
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

struct Reader<'a> {
    sheet: Sheet,
    options: &'a PlaceOptions<'a>,
    taken: Vec<String>,
}

impl Places {
    pub fn read(name: &str, bytes: &[u8], options: &PlaceOptions) -> Result<Self> {
        let is_header = |header: &[String]| {
            let has = |named: Option<&str>, names, loosely| match named {
                Some(name) => header.iter().any(|cell| words(cell) == words(name)),
                None => !matching(header, names, loosely).is_empty(),
            };
            (has(options.latitude, LATITUDE, true) && has(options.longitude, LONGITUDE, true))
                || (has(options.x, EAST, false) && has(options.y, NORTH, false))
        };
        let sheet = if bytes.starts_with(b"PAR1") {
            Sheet::read(name, bytes, None, &is_header)?
        } else {
            match Text::decode(name, bytes, options.encoding)? {
                text if text.body.trim_start().starts_with('{') => geojson::read_points(&text)?,
                text => Sheet::from_text(text, &is_header)?,
            }
        };
        let mut reader = Reader { sheet, options, taken: Vec::new() };
        let mut points = reader.positions()?;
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
            let column = reader.required("population", options.population, POPULATION)?;
            points.population = Some(reader.sheet.numbers(column, 0.0, 1e12)?);
        }
        if options.needs_demand {
            let column = reader.required("demand", options.demand, DEMAND)?;
            points.demand_mbps = Some(reader.sheet.numbers(column, 1e-6, 1e6)?);
        }
        Ok(Self {
            points,
            columns: reader.taken.join(", ") + &reader.sheet.encoding_remark(options.section),
        })
    }
}

impl Reader<'_> {
    fn key(&self, role: &str) -> String {
        format!("{}.{role}_column", self.options.section)
    }

    fn find(&self, role: &str, named: Option<&str>, names: Names) -> Result<Option<usize>> {
        match named {
            Some(name) => self.sheet.named(name, &self.key(role)).map(Some),
            None => self.sheet.find(
                names,
                role.len() > 1,
                &format!("set {} to one of them", self.key(role)),
            ),
        }
    }

    fn take(&mut self, role: &str, column: usize) -> usize {
        self.taken.push(format!("{role} from `{}`", self.sheet.header[column]));
        column
    }

    fn required(&mut self, role: &str, named: Option<&str>, names: Names) -> Result<usize> {
        let column = self.find(role, named, names)?.ok_or_else(|| {
            self.sheet
                .header_error(format!("no column holds the {role}, among {}", self.sheet.column_list()))
                .help(format!("name it with {}; positions need latitude and longitude, or x_m and y_m, or x_km and y_km", self.key(role)))
        })?;
        Ok(self.take(role, column))
    }

    fn positions(&mut self) -> Result<Points> {
        let options = self.options;
        let found = |names, loosely| !matching(&self.sheet.header, names, loosely).is_empty();
        let wants_plane = options.x.is_some() || options.y.is_some() || options.unit_m.is_some();
        let wants_map = options.latitude.is_some() || options.longitude.is_some();
        if wants_plane && wants_map {
            return Err(self
                .sheet
                .header_error("the pipeline names both x and y, and latitude and longitude")
                .help("keep one pair"));
        }
        let on_map = found(LATITUDE, true) && found(LONGITUDE, true);
        if wants_plane || (!wants_map && !on_map && (found(EAST, false) || found(NORTH, false))) {
            return Ok(Points::at(
                self.lengths("x", options.x, EAST)?,
                self.lengths("y", options.y, NORTH)?,
            ));
        }
        let longitude = self.required("longitude", options.longitude, LONGITUDE)?;
        let latitude = self.required("latitude", options.latitude, LATITUDE)?;
        let degrees = |column: usize, axis, bound: f64| match in_radians(&self.sheet.header[column])
        {
            true => self.sheet.degrees(column, -bound, bound),
            false => self.sheet.column(column, |cell| Ok(parse_coordinate(cell, axis)?)),
        };
        let zeros = vec![0.0; self.sheet.rows.len()];
        Ok(Points {
            longitude_deg: Some(degrees(longitude, Axis::Longitude, 360.0)?),
            latitude_deg: Some(degrees(latitude, Axis::Latitude, 90.0)?),
            ..Points::at(zeros.clone(), zeros)
        })
    }

    fn lengths(&mut self, role: &str, named: Option<&str>, names: Names) -> Result<Vec<f64>> {
        let column = self.required(role, named, names)?;
        let (header, key) = (&self.sheet.header[column], format!("{}.unit", self.options.section));
        let unit_m = match (length_unit(header), self.options.unit_m) {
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
                    .help(format!("call it {role}_m or {role}_km, or set {key} to m or km")));
            }
        };
        let bound = FARTHEST_M / unit_m;
        Ok(self
            .sheet
            .numbers(column, -bound, bound)?
            .into_iter()
            .map(|value| value * unit_m)
            .collect())
    }

    /// A wrong choice of names changes no number, so the likeliest column is taken.
    fn names(&mut self) -> Result<Option<Vec<String>>> {
        let column = match self.options.name {
            Some(name) => Some(self.sheet.named(name, &self.key("name"))?),
            None => matching(&self.sheet.header, NAME, true).first().map(|found| found.1),
        };
        let column = column.map(|column| self.take("name", column));
        column.map(|column| self.sheet.column(column, |cell| Ok(cell.nfc().collect()))).transpose()
    }
}
