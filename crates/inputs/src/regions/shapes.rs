//! Geometries in a cell or a line of text: WKT, PostGIS's EWKT, and WKB in hexadecimal.
//!
//! An error here is the part of a message that follows the quoted geometry, such as "is not valid WKT".

use std::str::FromStr;

use wkt::Wkt;
use wkt::types::Coord;

use crate::regions::coordinate::Axis;
use crate::regions::crs::check_system;
use crate::regions::wkb;

/// Rings of `[longitude, latitude]` in degrees: the outline, then any holes.
pub type Polygon = Vec<Vec<[f64; 2]>>;

/// The deepest nesting of collections. It is limited because they are read by recursion.
pub(crate) const MAX_DEPTH: usize = 32;

const KEYWORDS: [&str; 7] = [
    "POINT",
    "MULTIPOINT",
    "LINESTRING",
    "MULTILINESTRING",
    "POLYGON",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
];

/// The parts of one geometry. A null or empty one has none.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    pub points: Vec<[f64; 2]>,
    pub lines: usize,
    pub polygons: Vec<Polygon>,
    /// The EPSG code that it gives itself.
    pub srid: Option<u32>,
}

/// The `[longitude, latitude]` of a point or multipoint: none if the cell or the geometry is empty.
pub(crate) fn points_of_wkt(text: &str) -> Result<Vec<[f64; 2]>, String> {
    let shape = Shape::parse(text)?;
    if shape.lines > 0 || !shape.polygons.is_empty() {
        return Err(format!("is {}, and a point is needed", shape.kind()));
    }
    Ok(shape.points)
}

/// Whether `text` starts as a geometry does, sound or not.
pub(crate) fn is_shape(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(40).collect::<String>().to_uppercase();
    let opens = |keyword: &&str| {
        let rest =
            start.strip_prefix(*keyword).map(|r| r.trim_start_matches([' ', '\n', 'Z', 'M']));
        rest.is_some_and(|rest| rest.starts_with('(') || rest.starts_with("EMPTY"))
    };
    start.starts_with("SRID=") || KEYWORDS.iter().any(opens) || wkb::is_hex(text.trim())
}

/// The first geometry of some WKT, and what follows it.
pub(crate) fn split_wkt(text: &str) -> Result<(&str, &str), String> {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_DEPTH => return Err("is nested too deeply".into()),
            b'(' => depth += 1,
            b')' if depth > 1 => depth -= 1,
            // Of the words of WKT, only EMPTY ends in a Y.
            b'Y' | b'y' if depth == 0 && text[..at].ends_with(['T', 't']) => {
                return Ok(text.split_at(at + 1));
            }
            b')' => return Ok(text.split_at(at + 1)),
            _ => {}
        }
    }
    Ok((text, ""))
}

impl Shape {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let shape = match text {
            "" => Self::default(),
            _ if wkb::is_hex(text) => wkb::parse(text)?,
            _ => Self::from_wkt(text)?,
        };
        if let Some(srid) = shape.srid {
            check_system(&format!("EPSG:{srid}"))
                .map_err(|cause| format!("is refused: {cause}"))?;
        }
        for &[x, y] in shape.points.iter().chain(shape.polygons.iter().flatten().flatten()) {
            if !(x.is_finite() && y.is_finite()) {
                return Err("has a coordinate that is not a finite number".into());
            }
            let checked = Axis::Longitude.check(x).and(Axis::Latitude.check(y));
            checked.map_err(|cause| format!("has ({x} {y}), of which one {cause}"))?;
        }
        Ok(shape)
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.lines == 0 && self.polygons.is_empty()
    }

    /// The kind of geometry, for messages.
    pub fn kind(&self) -> &'static str {
        match (self.polygons.len(), self.lines, self.points.len()) {
            (1.., _, _) => "a polygon",
            (_, 1.., _) => "a line",
            (_, _, 1..) => "a point",
            _ => "empty",
        }
    }

    fn from_wkt(mut text: &str) -> Result<Self, String> {
        let mut shape = Self::default();
        if let Some((prefix, body)) = text.split_once(';')
            && let Some(code) = prefix.to_uppercase().strip_prefix("SRID=")
        {
            let code = code.trim().parse().map_err(|_| "has an SRID that is not a number")?;
            // PostGIS writes 0 for a system that it was not told.
            shape.srid = Some(code).filter(|&code| code != 0);
            text = body;
        }
        let (first, rest) = split_wkt(text)?;
        if !rest.trim().is_empty() {
            return Err("has more text after its geometry".into());
        }
        // EWKT gives heights without saying Z.
        let parsed = Wkt::from_str(first)
            .or_else(|cause| Wkt::from_str(&first.replacen('(', " Z (", 1)).map_err(|_| cause));
        shape.add(&parsed.map_err(|cause| format!("is not valid WKT ({cause})"))?);
        Ok(shape)
    }

    fn add(&mut self, geometry: &Wkt<f64>) {
        match geometry {
            Wkt::Point(point) => self.points.extend(point.coord().map(position)),
            Wkt::MultiPoint(many) => {
                self.points.extend(many.points().iter().filter_map(|p| p.coord()).map(position));
            }
            Wkt::LineString(_) => self.lines += 1,
            Wkt::MultiLineString(many) => self.lines += many.line_strings().len(),
            Wkt::Polygon(polygon) => self.add_polygon(rings(polygon)),
            Wkt::MultiPolygon(many) => {
                many.polygons().iter().for_each(|polygon| self.add_polygon(rings(polygon)));
            }
            Wkt::GeometryCollection(many) => many.geometries().iter().for_each(|g| self.add(g)),
        }
    }

    /// An empty polygon adds nothing.
    pub fn add_polygon(&mut self, polygon: Polygon) {
        if polygon.iter().any(|ring| !ring.is_empty()) {
            self.polygons.push(polygon);
        }
    }
}

fn position(coord: &Coord<f64>) -> [f64; 2] {
    [coord.x, coord.y]
}

fn rings(polygon: &wkt::types::Polygon<f64>) -> Polygon {
    polygon.rings().iter().map(|ring| ring.coords().iter().map(position).collect()).collect()
}
