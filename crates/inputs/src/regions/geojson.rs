//! GeoJSON (RFC 7946): one document, or several in a row (RFC 8142). Rings may run either way round.

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result, Text, printable};
use serde_json::Value;

use crate::regions::crs::of_member;
use crate::regions::features::{Features, feature_place};
use crate::regions::json_stream::{self, Piece};
use crate::regions::shapes::{Polygon, Shape, Systems};
use crate::regions::system::System;
use crate::sheet::number::parse_decimal;
use crate::sheet::rows::Tally;

const MAX_BYTES: usize = 64 << 20;
/// What a position takes while its feature is parsed.
const POSITION_BYTES: usize = 400;

const POSITIONS: &str = "GeoJSON positions are [longitude, latitude], in degrees, unless a `crs` member names another system";

/// The features of a file that is being read, in the coordinates that it has.
#[derive(Default)]
struct Document {
    features: Features,
    system: Option<System>,
}

fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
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

pub(crate) fn read(text: &Text) -> Result<Features> {
    check_size(text)?;
    let (file, mut document) = (&text.name, Document::default());
    let mut tally = Tally::new(file, 4 * text.body.len());
    // The root, which comes after its features, may explain a fault in them.
    let (mut fault, mut fatal) = (None, None);
    let parsed = json_stream::read(&text.body.replace('\u{1e}', " "), &mut |piece| {
        let object = match piece {
            Piece::Item(object) => object,
            Piece::Rest(root) => {
                fatal = document.check_root(file, &root).err();
                if root.is_array() || member(&root, "features").is_array() {
                    return fatal.is_none();
                }
                root
            }
        };
        if fault.is_none() {
            fault = document.push(file, &object, &mut tally).err();
        }
        fatal.is_none()
    });
    fatal.map_or(Ok(()), Err)?;
    parsed.map_err(|cause| {
        Error::input(format!("this is not valid JSON: {cause}"))
            .at(Place { column: Some(cause.column()), ..text.line(cause.line()) })
            .help("export it again as GeoJSON")
    })?;
    fault.map_or(Ok(()), Err)?;
    document.features.placed(file, Systems::of_file(document.system.unwrap_or_default()), POSITIONS)
}

impl Document {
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
            .map_err(|error| error.at(feature_place(file, self.features.shapes.len())))?;
        let properties = member(object, "properties").as_object().into_iter().flatten();
        for (name, value) in properties {
            let text = match value {
                Value::Null => String::new(),
                Value::String(text) => text.trim().to_owned(),
                other => other.to_string(),
            };
            self.features.set(&mut cells, name, text);
        }
        self.features.push(shape, cells, tally)
    }

    fn check_system(&mut self, file: &str, object: &Value) -> Result<()> {
        let Some(named) = of_member(file, member(object, "crs"))? else { return Ok(()) };
        let differs = |earlier: &System| {
            (earlier.converts() || named.converts()) && earlier.note != named.note
        };
        if self.system.as_ref().is_some_and(differs) {
            return Err(Error::input("its features are in different coordinate systems")
                .at(Place::named(file))
                .help("export them all in one"));
        }
        self.system = self.system.take().filter(|earlier| earlier.note.is_some()).or(Some(named));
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
    let number =
        |index: usize| value[index].as_f64().or_else(|| parse_decimal(value[index].as_str()?));
    let found = number(0).zip(number(1)).map(Into::into);
    found.ok_or_else(|| Error::input(format!("{} is not a position", shown(value))).help(POSITIONS))
}

fn positions(value: &Value) -> Result<Vec<[f64; 2]>> {
    items(value)?.iter().map(position).collect()
}

fn rings(value: &Value) -> Result<Polygon> {
    items(value)?.iter().map(positions).collect()
}
