//! Geometries in a cell or a line of text: WKT, PostGIS's EWKT, and WKB in hexadecimal.
//!
//! An error here is the part of a message that follows the quoted geometry, such as "is not valid WKT".

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::str::FromStr;

use wkt::Wkt;
use wkt::types::Coord;

use crate::regions::coordinate::Axis;
use crate::regions::system::System;
use crate::regions::wkb;

/// Rings of `[longitude, latitude]` in degrees: the outline, then any holes.
pub type Polygon = Vec<Vec<[f64; 2]>>;

/// The deepest nesting of collections. It is limited because they are read by recursion.
pub(crate) const MAX_DEPTH: usize = 32;

/// An edge that is straight in a projection is curved on the map. Over this length the two are under a metre
/// apart, up to 60° of latitude.
const LONGEST_EDGE_M: f64 = 5000.0;
const MOST_PARTS: usize = 400;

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

/// Puts geometries on the map, each from its own system or else from that of its file.
#[derive(Default)]
pub(crate) struct Systems {
    of_file: System,
    by_code: BTreeMap<u32, System>,
}

impl Systems {
    pub fn of_file(of_file: System) -> Self {
        Self { of_file, ..Self::default() }
    }

    /// Gives `shape` longitudes and latitudes, and checks those.
    pub fn place(&mut self, shape: &mut Shape) -> Result<(), String> {
        let system = match shape.srid.map(|code| (code, self.by_code.entry(code))) {
            None => &self.of_file,
            Some((_, Entry::Occupied(known))) => known.into_mut(),
            Some((code, Entry::Vacant(new))) => new.insert(
                System::named(&format!("EPSG:{code}"))
                    .map_err(|cause| format!("is refused: {cause}"))?,
            ),
        };
        if let Some(unit_m) = system.unit_m() {
            let rings = shape.polygons.iter_mut().flatten();
            rings.for_each(|ring| divide_edges(ring, LONGEST_EDGE_M / unit_m));
        }
        for position in shape.points.iter_mut().chain(shape.polygons.iter_mut().flatten().flatten())
        {
            let [x, y] = *position;
            if !(x.is_finite() && y.is_finite()) {
                return Err("has a coordinate that is not a finite number".into());
            }
            *position = system
                .to_map(*position)
                .ok_or_else(|| format!("has ({x} {y}), which in its system is off the Earth"))?;
            let checked = Axis::Longitude.check(position[0]).and(Axis::Latitude.check(position[1]));
            checked.map_err(|cause| format!("has ({x} {y}), of which one {cause}"))?;
        }
        Ok(())
    }

    /// The notes and the warnings of the systems that have been met.
    pub fn remarks(&self) -> [Vec<String>; 2] {
        let all = || [&self.of_file].into_iter().chain(self.by_code.values());
        [
            all().filter_map(|system| system.note.clone()).collect(),
            all().filter_map(|system| system.warning.clone()).collect(),
        ]
    }
}

/// Adds corners to `ring`, so that no edge passes `longest`.
fn divide_edges(ring: &mut Vec<[f64; 2]>, longest: f64) {
    let parts = |edge: &[[f64; 2]]| {
        let length = (edge[1][0] - edge[0][0]).hypot(edge[1][1] - edge[0][1]);
        ((length / longest).ceil() as usize).clamp(1, MOST_PARTS)
    };
    if ring.windows(2).any(|edge| parts(edge) > 1) {
        let corners = ring.windows(2).flat_map(|edge| {
            let (parts, [from, to]) = (parts(edge), [edge[0], edge[1]]);
            (0..parts).map(move |part| {
                [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * part as f64 / parts as f64)
            })
        });
        *ring = corners.chain(ring.last().copied()).collect();
    }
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
    /// The geometry in `text`, in the coordinates that it is written in.
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.trim() {
            "" => Ok(Self::default()),
            text if wkb::is_hex(text) => Ok(wkb::parse_hex(text)?),
            text => Self::from_wkt(text),
        }
    }

    /// The geometry in `text`, on the map.
    pub fn placed(text: &str, systems: &mut Systems) -> Result<Self, String> {
        let mut shape = Self::parse(text)?;
        systems.place(&mut shape).map(|()| shape)
    }

    /// The number of its points and corners.
    pub fn positions(&self) -> usize {
        self.points.len() + self.polygons.iter().flatten().map(Vec::len).sum::<usize>()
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

/// Whether `point` is inside an odd number of `rings`, which need not be closed.
pub fn encloses(rings: &[Vec<[f64; 2]>], [x, y]: [f64; 2]) -> bool {
    let edges = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    let is_to_the_right = |(from, to): &(&[f64; 2], &[f64; 2])| {
        (from[1] > y) != (to[1] > y)
            && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
    };
    edges.filter(is_to_the_right).count() % 2 == 1
}
