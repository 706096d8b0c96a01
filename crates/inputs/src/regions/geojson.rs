//! GeoJSON (RFC 7946): one document, or several in a row (RFC 8142). Rings may run either way round.

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, Text, count, printable, some_of};
use serde_json::Value;

use crate::regions::coordinate::Axis;
use crate::regions::crs::check_member;
use crate::regions::json_stream::{self, Piece};
use crate::regions::shapes::{Polygon, Shape};
use crate::sheet::number::parse_decimal;
use crate::sheet::rows::{MAX_COLUMNS, Row, Tally};
use crate::sheet::table::Sheet;

const MAX_BYTES: usize = 64 << 20;
/// What a position takes while its feature is parsed.
const POSITION_BYTES: usize = 400;

/// What the rows of a sheet from GeoJSON are called.
pub(crate) const FEATURE: &str = "feature";

/// The features of a file, in its order.
#[derive(Default)]
pub(crate) struct Features {
    pub shapes: Vec<Shape>,
    /// The names of the properties, and each feature's as text under them. A row may end early.
    pub names: Vec<String>,
    pub properties: Vec<Vec<String>>,
    /// A note, if the file's coordinate system is near WGS 84 and not WGS 84 itself.
    pub remark: Option<String>,
}

fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

pub(crate) fn feature_place(file: &str, feature: usize) -> Place {
    Place::named(format!("{file}, feature {feature}"))
}

fn check_size(text: &Text) -> Result<()> {
    if text.body.len() > MAX_BYTES {
        return Err(Error::input("a GeoJSON file may not pass 64 MiB")
            .at(Place::named(&text.name))
            .help("simplify its shapes"));
    }
    // A geometry's positions have no brace between them.
    let positions = text.body.split('{').map(|part| part.matches('[').count());
    check_reading(&text.name, 4 * text.body.len() + POSITION_BYTES * positions.max().unwrap_or(0))
}

impl Features {
    pub fn read(text: &Text) -> Result<Self> {
        check_size(text)?;
        let (file, mut features) = (&text.name, Self::default());
        let mut tally = Tally::new(file, 4 * text.body.len());
        // The system may be named after the features, and would explain a fault in them.
        let (mut fault, mut fatal) = (None, None);
        let parsed = json_stream::read(&text.body.replace('\u{1e}', " "), &mut |piece| {
            let object = match piece {
                Piece::Item(object) => object,
                Piece::Rest(root) => {
                    fatal = features.check_root(file, &root).err();
                    if root.is_array() || member(&root, "features").is_array() {
                        return fatal.is_none();
                    }
                    root
                }
            };
            if fault.is_none() {
                fault = features.push(file, &object, &mut tally).err();
            }
            fatal.is_none()
        });
        fatal.map_or(Ok(()), Err)?;
        parsed.map_err(|cause| {
            Error::input(format!("this is not valid JSON: {cause}"))
                .at(Place { column: Some(cause.column()), ..text.line(cause.line()) })
                .help("export it again as GeoJSON")
        })?;
        fault.map_or(Ok(features), Err)
    }

    fn check_root(&mut self, file: &str, root: &Value) -> Result<()> {
        // The type may come after the part of the file by which formats are told apart.
        if member(root, "type") == "Topology" {
            crate::sheet::foreign::refuse_foreign(file, br#"{"type":"Topology"}"#)?;
        }
        self.check_system(file, root)
    }

    fn push(&mut self, file: &str, object: &Value, tally: &mut Tally) -> Result<()> {
        let (mut shape, mut cells) = (Shape::default(), Vec::new());
        self.add(file, object, &mut shape)
            .map_err(|error| error.at(feature_place(file, self.shapes.len())))?;
        let properties = member(object, "properties").as_object().into_iter().flatten();
        for (name, value) in properties {
            let column =
                self.names.iter().position(|known| known == name).unwrap_or(self.names.len());
            if column == MAX_COLUMNS {
                continue;
            }
            if column == self.names.len() {
                self.names.push(name.clone());
            }
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = match value {
                Value::Null => String::new(),
                Value::String(text) => text.trim().to_owned(),
                other => other.to_string(),
            };
        }
        tally.add(&cells)?;
        shape.points.shrink_to_fit();
        self.shapes.push(shape);
        self.properties.push(cells);
        Ok(())
    }

    fn check_system(&mut self, file: &str, object: &Value) -> Result<()> {
        self.remark = check_member(file, member(object, "crs"))?.or(self.remark.take());
        Ok(())
    }

    /// Adds a feature or a geometry to `shape`.
    fn add(&mut self, file: &str, object: &Value, shape: &mut Shape) -> Result<()> {
        if object.is_null() || object.as_object().is_some_and(|members| members.is_empty()) {
            return Ok(());
        }
        self.check_system(file, object)?;
        let coordinates = member(object, "coordinates");
        match member(object, "type").as_str().unwrap_or_default().to_lowercase().as_str() {
            "feature" => self.add(file, member(object, "geometry"), shape)?,
            "geometrycollection" => {
                for geometry in items(member(object, "geometries"))? {
                    self.add(file, geometry, shape)?;
                }
            }
            "point" if items(coordinates)?.is_empty() => {}
            "point" => shape.points.push(position(coordinates)?),
            "multipoint" => shape.points.extend(positions(coordinates)?),
            "linestring" => shape.lines += 1,
            "multilinestring" => shape.lines += items(coordinates)?.len(),
            "polygon" => shape.add_polygon(rings(coordinates)?),
            "multipolygon" => {
                for polygon in items(coordinates)? {
                    shape.add_polygon(rings(polygon)?);
                }
            }
            _ => {
                return Err(Error::input(format!("{} is no feature or geometry", shown(object)))
                    .help("export it as GeoJSON, in which each has a `type`"));
            }
        }
        Ok(())
    }
}

fn shown(value: &Value) -> String {
    printable(&value.to_string(), 60)
}

fn items(value: &Value) -> Result<&[Value]> {
    match value {
        Value::Array(items) => Ok(items),
        Value::Null => Ok(&[]),
        _ => Err(Error::input(format!("{} stands where a list is needed", shown(value)))
            .help("check the depth of its brackets against its type")),
    }
}

fn position(value: &Value) -> Result<[f64; 2]> {
    let read = |index: usize, axis: Axis| {
        let number = value[index].as_f64().or_else(|| parse_decimal(value[index].as_str()?));
        let checked = number.ok_or("is not a position").and_then(|degrees| axis.check(degrees));
        checked.map_err(|cause| {
            Error::input(format!("{} {cause}", shown(value))).help(
                "GeoJSON positions are [longitude, latitude], in degrees: export it in WGS 84 (EPSG:4326)",
            )
        })
    };
    Ok([read(0, Axis::Longitude)?, read(1, Axis::Latitude)?])
}

fn positions(value: &Value) -> Result<Vec<[f64; 2]>> {
    items(value)?.iter().map(position).collect()
}

fn rings(value: &Value) -> Result<Polygon> {
    items(value)?.iter().map(positions).collect()
}

/// A row for each point: its longitude, its latitude, and its feature's properties. The rows of
/// one feature have one number.
pub(crate) fn read_points(text: &Text) -> Result<Sheet> {
    let Features { shapes, names, properties, remark } = Features::read(text)?;
    // A property keeps its name, so that a key can choose it.
    let axis = |name: &str| match names.iter().any(|property| property.eq_ignore_ascii_case(name)) {
        true => format!("geometry {}", if name == "longitude" { "east" } else { "north" }),
        false => name.to_owned(),
    };
    let header = [&["longitude", "latitude"].map(axis), &names[..]].concat();
    let (mut rows, mut unlocated) = (Vec::new(), Vec::new());
    let mut tally = Tally::new(&text.name, 3 * text.body.len() + size_of_val(&shapes[..]) * 2);
    for (feature, (shape, mut properties)) in shapes.into_iter().zip(properties).enumerate() {
        if shape.lines > 0 || !shape.polygons.is_empty() {
            return Err(Error::input(format!("a point is needed, and this is {}", shape.kind()))
                .at(feature_place(&text.name, feature))
                .help("users.file takes points, and users.region polygons; export the points alone, or the centroids"));
        }
        if shape.is_empty() {
            unlocated.push(feature.to_string());
        }
        properties.resize(names.len(), String::new());
        for point in &shape.points {
            let cells = [&point.map(|degrees| degrees.to_string()), &properties[..]].concat();
            tally.add(&cells)?;
            rows.push(Row { number: feature, cells });
        }
    }
    if rows.is_empty() {
        return Err(Error::input("no feature has a point")
            .at(Place::named(&text.name))
            .help("export it with its geometry; or, if the positions are properties, as CSV"));
    }
    let mut sheet = Sheet::typed(&text.name, FEATURE, header, rows)?;
    sheet.notes.extend(remark);
    if !unlocated.is_empty() {
        let (number, total) = (count(unlocated.len(), FEATURE), unlocated.len());
        let which = some_of(unlocated, total);
        sheet.notes.push(format!("left out {number} with no geometry (number {which})"));
    }
    Ok(sheet)
}
