//! GeoJSON (RFC 7946): one document, or several in a row (RFC 8142). Rings may run either way round.

use haps_source::{Error, Place, Result, Text, count, printable, some_of};
use serde_json::{Deserializer, Value};

use crate::regions::coordinate::Axis;
use crate::regions::crs::check_member;
use crate::regions::shapes::{Polygon, Shape};
use crate::sheet::number::parse_decimal;
use crate::sheet::rows::{MAX_COLUMNS, Row};
use crate::sheet::table::Sheet;

/// A parsed document takes some ten times its text in memory.
const MAX_BYTES: usize = 64 << 20;

/// What the rows of a sheet from GeoJSON are called.
pub(crate) const FEATURE: &str = "feature";

/// The features of a file, in its order.
#[derive(Default)]
pub(crate) struct Features {
    pub shapes: Vec<Shape>,
    properties: Vec<Value>,
    /// Present if its system is only near WGS 84.
    pub remark: Option<String>,
}

fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

pub(crate) fn feature_place(file: &str, feature: usize) -> Place {
    Place::named(format!("{file}, feature {feature}"))
}

/// Nesting is bounded by serde_json, at 128.
fn parse(text: &Text) -> Result<Vec<Value>> {
    if text.body.len() > MAX_BYTES {
        return Err(Error::input("a GeoJSON file may not pass 64 MiB")
            .at(Place::named(&text.name))
            .help("simplify its shapes"));
    }
    let body = text.body.replace('\u{1e}', " ");
    let documents: serde_json::Result<_> = Deserializer::from_str(&body).into_iter().collect();
    documents.map_err(|cause| {
        Error::input(format!("this is not valid JSON: {cause}"))
            .at(Place { column: Some(cause.column()), ..text.line(cause.line()) })
            .help("export it again as GeoJSON")
    })
}

impl Features {
    pub fn read(text: &Text) -> Result<Self> {
        let mut features = Self::default();
        for root in parse(text)? {
            // The type may come after the part of the file by which formats are told apart.
            if member(&root, "type") == "Topology" {
                crate::sheet::foreign::refuse_foreign(&text.name, br#"{"type":"Topology"}"#)?;
            }
            features.check_system(&text.name, &root)?;
            let listed = member(&root, "features").as_array().or(root.as_array());
            for object in listed.map_or(std::slice::from_ref(&root), Vec::as_slice) {
                let mut shape = Shape::default();
                let added = features.add(&text.name, object, &mut shape);
                added
                    .map_err(|error| error.at(feature_place(&text.name, features.shapes.len())))?;
                features.shapes.push(shape);
                features.properties.push(member(object, "properties").clone());
            }
        }
        Ok(features)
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
    let Features { shapes, properties, remark } = Features::read(text)?;
    let mut header = vec!["longitude".to_owned(), "latitude".to_owned()];
    for (key, _) in properties.iter().filter_map(Value::as_object).flatten() {
        if header.len() < MAX_COLUMNS && !header.contains(key) {
            header.push(key.clone());
        }
    }
    let (mut rows, mut unlocated) = (Vec::new(), Vec::new());
    for (feature, (shape, properties)) in shapes.iter().zip(&properties).enumerate() {
        if shape.lines > 0 || !shape.polygons.is_empty() {
            return Err(Error::input(format!("a point is needed, and this is {}", shape.kind()))
                .at(feature_place(&text.name, feature))
                .help("users.file takes points, and users.region polygons; export the points alone, or the centroids"));
        }
        if shape.is_empty() {
            unlocated.push(feature.to_string());
        }
        let property = |key: &String| match &properties[key] {
            Value::Null => String::new(),
            Value::String(text) => text.trim().to_owned(),
            other => other.to_string(),
        };
        for point in &shape.points {
            let cells = point.iter().map(f64::to_string).chain(header[2..].iter().map(property));
            rows.push(Row { number: feature, cells: cells.collect() });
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
