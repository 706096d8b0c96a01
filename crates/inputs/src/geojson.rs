//! GeoJSON (RFC 7946): points as a table, and polygons. Rings may run either way round.

use haps_source::{Error, Place, Result, Text};
use serde_json::Value;

use crate::coordinate::Axis;
use crate::number::parse_decimal;
use crate::sheet::{MAX_COLUMNS, Row, Sheet};

/// Rings of `[longitude, latitude]` in degrees: the outline, then any holes.
pub type Polygon = Vec<Vec<[f64; 2]>>;

/// A parsed document takes some ten times its text in memory.
const MAX_BYTES: usize = 64 << 20;

/// One geometry, with the number and properties of its feature.
struct Shape<'a> {
    file: &'a str,
    feature: usize,
    kind: String,
    coordinates: &'a Value,
    properties: &'a Value,
}

fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Nesting is bounded by serde_json, at 128.
fn parse(text: &Text) -> Result<Value> {
    if text.body.len() > MAX_BYTES {
        return Err(Error::input("a GeoJSON file may not pass 64 MiB")
            .at(Place::named(&text.name))
            .help("simplify its shapes"));
    }
    let root: Value = serde_json::from_str(&text.body).map_err(|cause| {
        Error::input(format!("this is not valid JSON: {cause}"))
            .at(Place { column: Some(cause.column()), ..text.line(cause.line()) })
            .help("export it again as GeoJSON")
    })?;
    match member(member(member(&root, "crs"), "properties"), "name").as_str() {
        Some(crs)
            if !["CRS84", "4326", "4258", "4269"]
                .iter()
                .any(|code| crs.to_uppercase().ends_with(code)) =>
        {
            Err(Error::input(format!("its coordinates are in {crs}"))
                .at(Place::named(&text.name))
                .help("export it in WGS 84 (EPSG:4326)"))
        }
        _ => Ok(root),
    }
}

fn shapes<'a>(file: &'a str, root: &'a Value) -> Vec<Shape<'a>> {
    let features =
        member(root, "features").as_array().map_or(std::slice::from_ref(root), Vec::as_slice);
    let mut shapes = Vec::new();
    for (feature, object) in features.iter().enumerate() {
        let mut open = vec![object];
        while let Some(node) = open.pop() {
            match member(node, "type").as_str().unwrap_or("nothing").to_lowercase() {
                kind if kind == "feature" => open.push(member(node, "geometry")),
                kind if kind == "geometrycollection" => {
                    open.extend(items(member(node, "geometries")).iter().rev())
                }
                kind => {
                    let (coordinates, properties) =
                        (member(node, "coordinates"), member(object, "properties"));
                    shapes.push(Shape { file, feature, kind, coordinates, properties });
                }
            }
        }
    }
    shapes
}

impl Shape<'_> {
    fn fault(&self, cause: String) -> Error {
        Error::input(cause).at(Place::named(format!("{}, feature {}", self.file, self.feature)))
    }

    /// The coordinates of each `single` that this is or holds.
    fn parts(&self, single: &str) -> Result<&[Value]> {
        match self.kind.strip_prefix("multi") {
            Some(kind) if kind == single => Ok(items(self.coordinates)),
            None if self.kind == single => Ok(std::slice::from_ref(self.coordinates)),
            _ => Err(self
                .fault(format!("a {single} is needed, and this geometry is {}", self.kind))
                .help("users.file takes points, and users.region polygons; remove other features")),
        }
    }

    fn position(&self, value: &Value) -> Result<[f64; 2]> {
        let read = |index: usize, axis: Axis| {
            let number = value[index].as_f64().or_else(|| parse_decimal(value[index].as_str()?));
            let checked = number.ok_or("is not a position").and_then(|degrees| axis.check(degrees));
            checked.map_err(|cause| {
                self.fault(format!("{} {cause}", haps_source::printable(&value.to_string(), 60)))
                    .help("GeoJSON positions are [longitude, latitude], in degrees")
            })
        };
        Ok([read(0, Axis::Longitude)?, read(1, Axis::Latitude)?])
    }
}

/// Every polygon of a geometry, feature or collection.
pub fn read_polygons(name: &str, bytes: &[u8]) -> Result<Vec<Polygon>> {
    let root = parse(&Text::decode(name, bytes, None)?)?;
    let mut polygons = Vec::new();
    for shape in shapes(name, &root) {
        for rings in shape.parts("polygon")? {
            let ring = |ring| items(ring).iter().map(|value| shape.position(value)).collect();
            let polygon: Polygon = items(rings).iter().map(ring).collect::<Result<_>>()?;
            if polygon.is_empty() || polygon.iter().any(|ring| ring.len() < 3) {
                return Err(shape.fault("a ring has fewer than three positions".into()));
            }
            polygons.push(polygon);
        }
    }
    if polygons.is_empty() {
        return Err(Error::input("there is no polygon").at(Place::named(name)));
    }
    Ok(polygons)
}

/// A row for each point: its longitude, its latitude, and its feature's properties.
pub(crate) fn read_points(text: &Text) -> Result<Sheet> {
    let root = parse(text)?;
    let shapes = shapes(&text.name, &root);
    let mut header = vec!["longitude".to_owned(), "latitude".to_owned()];
    // The geometry is the position, whatever the properties say.
    let is_position =
        |key: &str| ["lat", "lon", "lng"].iter().any(|start| key.to_lowercase().starts_with(start));
    for (key, _) in
        shapes.iter().flat_map(|shape| shape.properties.as_object().into_iter().flatten())
    {
        if header.len() < MAX_COLUMNS && !is_position(key) && !header.contains(key) {
            header.push(key.clone());
        }
    }
    let mut rows = Vec::new();
    for shape in &shapes {
        let property = |key: &String| match &shape.properties[key] {
            Value::Null => String::new(),
            Value::String(text) => text.trim().to_owned(),
            other => other.to_string(),
        };
        for point in shape.parts("point")? {
            let position = shape.position(point)?.map(|degrees| degrees.to_string());
            let cells = position.into_iter().chain(header[2..].iter().map(property)).collect();
            rows.push(Row { number: shape.feature, cells });
        }
    }
    Sheet::typed(&text.name, "feature", header, rows)
}
