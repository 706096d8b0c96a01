//! The polygons of a region, from a file of features, WKT, or a table with a column of geometries.

use haps_source::{Error, Place, Result, Text, count, printable, unpacked};
use haps_tables::Table;

use crate::regions::checks::{check_corners, tangle};
use crate::regions::crs::check_geoparquet;
use crate::regions::features::{Features, Part, feature_place};
use crate::regions::geojson;
use crate::regions::shapes::{Polygon, Shape, Systems, is_shape, split_wkt};
use crate::regions::system::System;
use crate::sheet::delimited::{Separator, take_record, unclosed_quote};
use crate::sheet::foreign::refuse_foreign;
use crate::sheet::workbook::is_workbook;

/// How databases and data frames write a missing geometry.
const MISSING: [&str; 6] = ["", "null", "none", "na", "nan", "\\n"];

/// A region as its file gives it.
#[derive(Clone, Debug)]
pub struct Boundary {
    /// The polygons, in longitude and latitude on WGS 84.
    pub polygons: Vec<Polygon>,
    /// The column that was taken, what was left out, and what was assumed.
    pub notes: Vec<String>,
}

/// Every polygon of a file. [`Boundary::read`] also says what else the file held.
pub fn read_polygons(name: &str, bytes: &[u8]) -> Result<Vec<Polygon>> {
    Ok(Boundary::read(name, bytes)?.polygons)
}

/// The cells of one line of delimited text.
struct Record {
    line: usize,
    cells: Vec<String>,
}

/// Gives the place of an entry, by its index.
type Locate<'a> = &'a dyn Fn(usize) -> Place;

impl Boundary {
    /// Reads every polygon of a file, which must have only one layer. Any warnings are among the notes.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        let (mut found, warnings) =
            Self::read_part(name, bytes, &Part { keys: "users.region_", ..Part::default() })?;
        found.notes.extend(warnings);
        Ok(found)
    }

    /// The number of features with polygons in a `part` of a file, and the names of their attributes.
    #[doc(hidden)]
    pub fn contents(name: &str, bytes: &[u8], part: &Part) -> Result<(usize, Vec<String>)> {
        let Features { shapes, names, .. } = Features::areas(name, bytes, part)?;
        Ok((shapes.iter().filter(|shape| !shape.polygons.is_empty()).count(), names))
    }

    /// The polygons in a `part` of a file, and the warnings about them.
    #[doc(hidden)]
    pub fn read_part(name: &str, bytes: &[u8], part: &Part) -> Result<(Self, Vec<String>)> {
        let Features { shapes, notes, warnings, .. } = Features::areas(name, bytes, part)?;
        let polygons = shapes.into_iter().flat_map(|shape| shape.polygons).collect();
        Ok((Self { polygons, notes }, warnings))
    }
}

impl Features {
    /// The geometries in a `part` of a file, of which some must be polygons.
    pub fn areas(name: &str, bytes: &[u8], part: &Part) -> Result<Self> {
        let (bytes, of_feature) =
            (&*unpacked(name, bytes)?, |feature| feature_place(name, feature));
        if let Some(features) = Self::open(name, bytes, None, part)? {
            return features.checked(name, part, &of_feature);
        }
        refuse_foreign(name, bytes)?;
        part.check_no_layer(name)?;
        if bytes.starts_with(b"PAR1") {
            return Self::from_parquet(&Table::from_bytes(name, bytes.to_vec())?, part);
        }
        if is_workbook(bytes) {
            return Err(Error::input("this is a workbook, whose cells cut long geometries short")
                .at(Place::named(name))
                .help("export the region from its source as GeoJSON, or as CSV with WKT"));
        }
        let text = Text::decode(name, bytes, None)?;
        let body = skip_remarks(&text.body);
        if body.starts_with(['{', '[', '\u{1e}']) {
            geojson::read(&text)?.checked(name, part, &of_feature)
        } else if is_shape(body) {
            Self::from_wkt(&text, part)
        } else {
            Self::from_delimited(&text, part)
        }
    }

    /// Geometries one after another, each on any number of lines.
    fn from_wkt(text: &Text, part: &Part) -> Result<Self> {
        let (mut cells, mut starts) = (Vec::new(), Vec::new());
        let mut rest = skip_remarks(&text.body);
        while !rest.is_empty() {
            let line = rest.split('\n').next().unwrap_or_default();
            let (cell, after) = match split_wkt(rest) {
                Ok(split) if !crate::regions::wkb::is_hex(line.trim()) => split,
                _ => rest.split_at(line.len()),
            };
            starts.push(text.body.len() - rest.len());
            cells.push(cell);
            rest = skip_remarks(after.trim_start_matches([';', ',']));
        }
        let locate = |index: usize| text.place(starts[index]);
        Self::from_cells(&text.name, &cells, System::default(), &locate)?
            .checked(&text.name, part, &locate)
    }

    fn from_delimited(text: &Text, part: &Part) -> Result<Self> {
        let records = split_records(text)?;
        let width = records.iter().map(|record| record.cells.len()).max().unwrap_or(0);
        let mut with_polygons = vec![false; width];
        for record in &records {
            for (cell, found) in record.cells.iter().zip(&mut with_polygons) {
                *found = *found || may_be_polygon(cell);
            }
        }
        let columns = (0..width).filter(|&column| with_polygons[column]);
        let column = only_column(&text.name, columns.map(|at| (at, (at + 1).to_string())))?;
        let cells: Vec<&str> =
            records.iter().map(|row| row.cells.get(column).map_or("", String::as_str)).collect();
        // Titles may stand above the header, which is the first name in a full row.
        let first_shape = cells.iter().position(|cell| is_shape(cell)).unwrap_or(0);
        let is_full = |row: usize| records[row].cells.len() >= records[first_shape].cells.len();
        let mut above = (0..first_shape).filter(|&row| !cells[row].is_empty());
        let header = above.clone().find(|&row| is_full(row) && width > 1).or(above.next_back());
        let first = header.map_or(0, |row| row + 1);
        let locate = |index: usize| text.line(records[first + index].line);
        let mut found = Self::from_cells(&text.name, &cells[first..], System::default(), &locate)?;
        found.notes.splice(..0, header.map(|row| taken_from(cells[row])));
        let others = |record: &Record| {
            let cells = record.cells.iter().enumerate().filter(|cell| cell.0 != column);
            cells.map(|cell| cell.1.clone()).collect()
        };
        let names = header.map(|row| others(&records[row])).unwrap_or_default();
        let attributes = records[first..].iter().map(others).collect();
        Self { names, attributes, ..found }.checked(&text.name, part, &locate)
    }

    fn from_parquet(table: &Table, part: &Part) -> Result<Self> {
        let (column, system) = match check_geoparquet(table)? {
            Some(geometry) => (geometry.name, geometry.system),
            None => {
                let mut columns = Vec::new();
                for (name, kind) in table.columns() {
                    let is_text = ["text", "utf8", "binary"].iter().any(|word| kind.contains(word));
                    if is_text && table.texts(&name)?.iter().any(|cell| may_be_polygon(cell)) {
                        columns.push((name.clone(), format!("`{name}`")));
                    }
                }
                (only_column(table.name(), columns.into_iter())?, System::default())
            }
        };
        let texts = table.texts(&column)?;
        let cells: Vec<&str> = texts.iter().map(String::as_str).collect();
        let locate = |row: usize| Place::named(format!("{}, row {row}", table.name()));
        let mut found = Self::from_cells(table.name(), &cells, system, &locate)?;
        found.notes.insert(0, taken_from(&column));
        for (name, _) in table.columns().into_iter().filter(|other| other.0 != column) {
            // A list or a structure is no attribute.
            let Ok(values) = table.texts(&name) else { continue };
            found.attributes.iter_mut().zip(values).for_each(|(row, value)| row.push(value));
            found.names.push(name);
        }
        found.checked(table.name(), part, &locate)
    }

    /// The geometries in `cells`, which are in `system` unless they name their own.
    fn from_cells(name: &str, cells: &[&str], system: System, at: Locate) -> Result<Self> {
        // A corner follows a comma in WKT, and takes 32 digits in WKB.
        let corners = |cell: &&str| {
            if cell.contains('(') { cell.matches(',').count() } else { cell.len() / 32 }
        };
        check_corners(name, cells.iter().map(corners).sum())?;
        let (mut shapes, mut systems) = (Vec::new(), Systems::of_file(system));
        for (index, cell) in cells.iter().enumerate() {
            let is_missing = MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word));
            let shape = Shape::placed(if is_missing { "" } else { cell }, &mut systems).map_err(
                |cause| {
                    Error::input(format!("`{}` {cause}", printable(cell, 40))).at(at(index)).help(
                        "give whole geometries, longitude before latitude, in WGS 84 (EPSG:4326)",
                    )
                },
            )?;
            shapes.push(shape);
        }
        let ([notes, warnings], attributes) = (systems.remarks(), vec![Vec::new(); cells.len()]);
        Ok(Self { shapes, names: Vec::new(), attributes, notes, warnings })
    }

    /// Keeps the features of `part`, checks their polygons, and counts their other geometries.
    fn checked(mut self, name: &str, part: &Part, at: Locate) -> Result<Self> {
        let empty = self.keep(name, part)?;
        let shapes = &self.shapes;
        if shapes.iter().all(|shape| shape.polygons.is_empty()) {
            let error = match shapes.iter().position(|shape| !shape.is_empty()) {
                Some(index) => {
                    let kind = shapes[index].kind();
                    Error::input(format!("a polygon is needed, and this is {kind}")).at(at(index))
                }
                None => Error::input("there is no polygon").at(Place::named(name)),
            };
            return Err(error.help(
                "users.region takes polygons, and users.file takes points too; a GIS turns closed lines into polygons",
            ));
        }
        let is_short = |shape: &Shape| shape.polygons.iter().flatten().any(|ring| ring.len() < 3);
        if let Some(index) = shapes.iter().position(is_short) {
            return Err(Error::input("a ring has fewer than three positions")
                .at(at(index))
                .help("complete the ring, or remove it"));
        }
        let rings = || {
            shapes.iter().enumerate().flat_map(|(index, shape)| {
                shape.polygons.iter().flatten().map(move |ring| (index, ring))
            })
        };
        check_corners(name, rings().map(|(_, ring)| ring.len()).sum())?;
        if let Some((index, crossings)) =
            rings().find_map(|(index, ring)| Some((index, tangle(ring)?)))
        {
            return Err(Error::input(format!(
                "a ring crosses itself about {crossings:.0} times, so its corners are out of order"
            ))
            .at(at(index))
            .help("list them as they follow each other along the border"));
        }
        let others = [
            (shapes.iter().map(|shape| shape.points.len()).sum(), "point"),
            (shapes.iter().map(|shape| shape.lines).sum(), "line"),
            (empty, "empty feature"),
        ];
        let others = others.into_iter().filter(|&(number, _)| number > 0);
        let others: Vec<String> = others.map(|(number, noun)| count(number, noun)).collect();
        if !others.is_empty() {
            self.notes.push(format!("left out {}", others.join(" and ")));
        }
        Ok(self)
    }
}

fn taken_from(column: &str) -> String {
    format!("polygons from `{}`", printable(column, 40))
}

fn skip_remarks(mut text: &str) -> &str {
    while text.trim_start().starts_with('#') {
        text = text.trim_start().split_once('\n').map_or("", |(_, rest)| rest);
    }
    text.trim_start()
}

/// Whether a cell may hold a polygon. A damaged geometry counts, so that its fault is reported. An
/// identifier that only starts like WKB does not.
fn may_be_polygon(cell: &str) -> bool {
    // So long a one is not parsed before its corners are counted.
    if cell.len() > 1 << 20 {
        return is_shape(cell);
    }
    let is_damaged_text = |_| cell.to_uppercase().contains("POLYGON") || cell.len() > 100;
    is_shape(cell)
        && Shape::parse(cell).map_or_else(is_damaged_text, |shape| !shape.polygons.is_empty())
}

/// The one column that has polygons, of some that each come with a name for messages.
fn only_column<T>(file: &str, mut columns: impl Iterator<Item = (T, String)>) -> Result<T> {
    let error = match (columns.next(), columns.next()) {
        (Some((column, _)), None) => return Ok(column),
        (Some((_, first)), Some((_, second))) => {
            Error::input(format!("columns {first} and {second} both hold polygons"))
                .help("keep one of them, and quote any field that has the separator in it")
        }
        (None, _) => Error::input("there is no polygon")
            .help("give a shapefile, GeoPackage, KML, GeoJSON, WKT, GeoParquet, or a table with a column of WKT or WKB"),
    };
    Err(error.at(Place::named(file)))
}

/// Splits at the separator that leaves a geometry whole, or else at one that shows its start.
/// A [`Sheet`](crate::sheet::table::Sheet) would refuse these lines for their length.
fn split_records(text: &Text) -> Result<Vec<Record>> {
    let is_whole = |cell: &String| {
        let closes = cell.matches('(').count() == cell.matches(')').count();
        closes && split_wkt(cell).is_ok_and(|(_, rest)| rest.is_empty())
    };
    let (mut fallback, mut unclosed) = (None, None);
    // The semicolon is last, since EWKT has one of its own.
    for separator in ['\t', '|', ',', ';'] {
        match records_by(text, Separator::Character(separator)) {
            Ok(records) => {
                let first = records.iter().flat_map(|row| &row.cells).find(|cell| is_shape(cell));
                match first.map(is_whole) {
                    Some(true) => return Ok(records),
                    Some(false) => fallback = Some(records),
                    None => {}
                }
            }
            Err(error) => unclosed = Some(error),
        }
    }
    fallback.map(Ok).or(unclosed.map(Err)).unwrap_or(Ok(Vec::new()))
}

fn records_by(text: &Text, separator: Separator) -> Result<Vec<Record>> {
    let (mut records, mut line, mut rest) = (Vec::new(), 1, text.body.as_str());
    while !rest.is_empty() {
        let before = rest;
        let cells = take_record(&mut rest, separator).ok_or_else(|| unclosed_quote(text, line))?;
        let is_remark = before.starts_with('#') && !cells.iter().any(|cell| is_shape(cell));
        if !is_remark && cells.iter().any(|cell| !cell.is_empty()) {
            records.push(Record { line, cells });
        }
        if records.len() > crate::sheet::rows::MAX_ROWS {
            return Err(Error::input("this table has too many rows for a region")
                .at(text.line(line))
                .help("keep the polygons that one platform can serve"));
        }
        line += before[..before.len() - rest.len()].matches('\n').count();
    }
    Ok(records)
}
