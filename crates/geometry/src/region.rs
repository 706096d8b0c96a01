//! A service area on the plane.

use geo::{Area, Centroid, LineString};
use haps_inputs::Polygon;
use rayon::prelude::*;

use crate::Projection;
use crate::bands::Bands;
use crate::union::{Union, corners_of};

/// An edge is straight on the map, so it is followed in steps of at most this many degrees.
const STEP_DEG: f64 = 0.02;
/// A long edge takes this many steps, or more if they would pass [`LONG_STEP_DEG`].
const LONG_STEPS: f64 = 200.0;
const LONG_STEP_DEG: f64 = 0.25;
/// A hole whose mean width is less than this share of a region's diagonal is too thin to draw.
const SLIVER: f64 = 5e-4;
/// A centroid is found again on a plane about itself, if it is this far from the plane's middle.
const RECENTRE_M: f64 = 50e3;

/// The union of some polygons with holes, in metres.
#[derive(Clone, Debug)]
pub struct Region {
    /// Every outline and hole, closed.
    pub rings: Vec<Vec<[f64; 2]>>,
    /// The corners of its bounding box.
    pub low: [f64; 2],
    /// The north-eastern corner of its bounding box.
    pub high: [f64; 2],
    /// Its area on the plane, without the holes.
    pub area_m2: f64,
    /// The centre of that area.
    pub centroid: [f64; 2],
    /// The polygons whose rings had to be repaired, by index.
    pub(crate) repaired: Vec<usize>,
    /// By how much the sum of the polygons' own areas exceeds the area of their union.
    pub(crate) overlap_m2: f64,
    bands: Bands,
    /// The rings less any slivers, if there are some.
    outline: Option<Vec<Vec<[f64; 2]>>>,
}

/// How many degrees east the edge between the longitudes `from` and `to` runs. An edge that seems to
/// span over half the globe crosses the 180° meridian. But an edge from one side of the map to the
/// other, whose neighbours run along those sides, goes all the way round the Earth: files draw a polar
/// cap or a belt in that way.
fn eastward_deg([before, from, to, after]: [f64; 4]) -> f64 {
    let span = to - from;
    let goes_round = (span.abs() - 360.0).abs() < 1e-3 && before == from && after == to;
    if goes_round || span.abs() == 180.0 { span } else { (span + 180.0).rem_euclid(360.0) - 180.0 }
}

pub(crate) fn project_ring(ring: &[[f64; 2]], projection: &Projection) -> LineString {
    let mut ring = ring.to_vec();
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    let mut points: Vec<[f64; 2]> = Vec::new();
    for index in 0..ring.len() {
        let corners = [ring.len() - 1, 0, 1, 2].map(|ahead| ring[(index + ahead) % ring.len()]);
        let [_, from, to, _] = corners;
        let span = [eastward_deg(corners.map(|corner| corner[0])), to[1] - from[1]];
        let length_deg = span[0].hypot(span[1]);
        let most = LONG_STEPS.max(length_deg / LONG_STEP_DEG);
        let steps = (length_deg / STEP_DEG).ceil().min(most) as usize;
        let at = |step: usize| [0, 1].map(|i| from[i] + span[i] * step as f64 / steps as f64);
        points.extend((0..steps).map(at));
    }
    points.par_iter_mut().with_min_len(1000).for_each(|point| *point = projection.to_plane(*point));
    points.into()
}

fn project_union(polygons: &[Polygon], projection: &Projection) -> Union {
    let mut projected = Vec::new();
    for polygon in polygons {
        let mut rings = polygon.iter().map(|ring| project_ring(ring, projection));
        projected.extend(rings.next().map(|outline| geo::Polygon::new(outline, rings.collect())));
    }
    Union::of(&projected)
}

fn centroid_of(union: &Union) -> [f64; 2] {
    union.shape.centroid().map_or([0.0; 2], Into::into)
}

/// The projection about the centroid of the polygons' union.
pub(crate) fn about_centroid(polygons: &[Polygon]) -> Projection {
    let mut projection = Projection::about_mean(polygons.iter().flatten().flatten().copied());
    for _ in 0..4 {
        let [x_m, y_m] = centroid_of(&project_union(polygons, &projection));
        let [longitude, latitude] = projection.to_map([x_m, y_m]);
        projection = Projection::about(latitude, longitude);
        if x_m.hypot(y_m) < RECENTRE_M {
            break;
        }
    }
    projection
}

impl Region {
    /// The union of `polygons` on the plane. Overlaps count once, and rings that cross are repaired.
    pub fn project(polygons: &[Polygon], projection: &Projection) -> Self {
        let union = project_union(polygons, projection);
        let rings = corners_of(&union.shape);
        let bands = Bands::new(&rings);
        let extent_m = (bands.high[0] - bands.low[0]).hypot(bands.high[1] - bands.low[1]);
        let is_wide = |hole: &&LineString| {
            let length_m: f64 = hole.lines().map(|edge| edge.dx().hypot(edge.dy())).sum();
            2.0 * geo::Polygon::new((*hole).clone(), Vec::new()).unsigned_area()
                > SLIVER * extent_m * length_m
        };
        let without_slivers = |part: &geo::Polygon| {
            geo::Polygon::new(
                part.exterior().clone(),
                part.interiors().iter().filter(is_wide).cloned().collect(),
            )
        };
        let has_slivers =
            !union.shape.iter().flat_map(|part| part.interiors()).all(|hole| is_wide(&hole));
        Self {
            outline: has_slivers
                .then(|| corners_of(&union.shape.iter().map(without_slivers).collect())),
            rings,
            low: bands.low,
            high: bands.high,
            area_m2: union.shape.unsigned_area(),
            centroid: centroid_of(&union),
            repaired: union.repaired,
            overlap_m2: union.overlap_m2,
            bands,
        }
    }

    /// Whether a point of the plane is inside the region.
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        self.bands.contains([x, y])
    }

    /// The rings that a map shows: all but the slivers that adjoining polygons leave between them.
    #[doc(hidden)]
    pub fn outline(&self) -> &[Vec<[f64; 2]>] {
        self.outline.as_deref().unwrap_or(&self.rings)
    }

    /// The share of its bounding box that it fills.
    pub(crate) fn fill(&self) -> f64 {
        self.area_m2 / ((self.high[0] - self.low[0]) * (self.high[1] - self.low[1])).max(1.0)
    }
}
