//! A service area on the plane.

use geo::{Area, BooleanOps, Centroid, LineString};
use haps_inputs::Polygon;

use crate::Projection;
use crate::union::Union;

/// An edge is straight on the map, so it is followed in steps of at most this many degrees.
const STEP_DEG: f64 = 0.02;
/// A long edge takes this many steps, or more if they would pass [`LONG_STEP_DEG`].
const LONG_STEPS: f64 = 200.0;
const LONG_STEP_DEG: f64 = 0.25;
/// A centroid is found again on a plane about itself, if it is this far from the plane's middle.
const RECENTRE_M: f64 = 50e3;
/// Horizontal bands, each with the edges that cross it, so that a test of a point sees only a few.
const BANDS: usize = 1024;

#[derive(Clone, Copy, Debug)]
struct Edge {
    from: [f64; 2],
    to: [f64; 2],
}

/// The union of some polygons with holes, in metres.
#[derive(Clone, Debug)]
pub struct Region {
    /// Every outline and hole, closed.
    pub rings: Vec<Vec<[f64; 2]>>,
    /// The corners of its bounding box.
    pub low: [f64; 2],
    pub high: [f64; 2],
    pub area_m2: f64,
    pub centroid: [f64; 2],
    /// The polygons whose rings had to be repaired, by index.
    pub(crate) repaired: Vec<usize>,
    /// By how much the polygons' own areas add up to more.
    pub(crate) overlap_m2: f64,
    bands: Vec<Vec<Edge>>,
}

/// The degrees east that the edge between the middle two of four longitudes runs. One that seems
/// to span over half the globe crosses the 180° meridian. But one that joins the two sides of the
/// map, between edges along them, goes all the way round: so a cap or a belt is drawn.
fn eastward_deg([before, from, to, after]: [f64; 4]) -> f64 {
    let span = to - from;
    let goes_round = (span.abs() - 360.0).abs() < 1e-3 && before == from && after == to;
    if goes_round || span.abs() == 180.0 { span } else { (span + 180.0).rem_euclid(360.0) - 180.0 }
}

fn project_ring(ring: &[[f64; 2]], projection: &Projection) -> LineString {
    let mut ring = ring.to_vec();
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    let mut points = Vec::new();
    for index in 0..ring.len() {
        let corners = [ring.len() - 1, 0, 1, 2].map(|ahead| ring[(index + ahead) % ring.len()]);
        let [_, from, to, _] = corners;
        let span = [eastward_deg(corners.map(|corner| corner[0])), to[1] - from[1]];
        let length_deg = span[0].hypot(span[1]);
        let most = LONG_STEPS.max(length_deg / LONG_STEP_DEG);
        let steps = (length_deg / STEP_DEG).ceil().min(most) as usize;
        let at = |step: usize| [0, 1].map(|i| from[i] + span[i] * step as f64 / steps as f64);
        points.extend((0..steps).map(|step| projection.to_plane(at(step))));
    }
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
    /// Overlaps count once, and rings that cross are repaired.
    pub fn project(polygons: &[Polygon], projection: &Projection) -> Self {
        let union = project_union(polygons, projection);
        let (mut rings, mut edges) = (Vec::new(), Vec::new());
        for ring in union.shape.rings() {
            let ring: Vec<[f64; 2]> = ring.coords().map(|&corner| corner.into()).collect();
            edges.extend(ring.windows(2).map(|pair| Edge { from: pair[0], to: pair[1] }));
            rings.push(ring);
        }
        let corner = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| edges.iter().map(|edge| edge.from[axis]).reduce(pick).unwrap_or(0.0))
        };
        let mut region = Self {
            rings,
            low: corner(f64::min),
            high: corner(f64::max),
            area_m2: union.shape.unsigned_area(),
            centroid: centroid_of(&union),
            repaired: union.repaired,
            overlap_m2: union.overlap_m2,
            bands: vec![Vec::new(); BANDS],
        };
        for edge in edges {
            let (a, b) = (region.band(edge.from[1]), region.band(edge.to[1]));
            region.bands[a.min(b)..=a.max(b)].iter_mut().for_each(|band| band.push(edge));
        }
        region
    }

    fn band(&self, y_m: f64) -> usize {
        (((y_m - self.low[1]) / (self.high[1] - self.low[1]) * BANDS as f64) as usize)
            .min(BANDS - 1)
    }

    /// Whether a ray from the point crosses the rings an odd number of times.
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        let crosses = |Edge { from, to }: &&Edge| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        self.bands[self.band(y)].iter().filter(crosses).count() % 2 == 1
    }

    /// The share of its bounding box that it fills.
    pub(crate) fn fill(&self) -> f64 {
        self.area_m2 / ((self.high[0] - self.low[0]) * (self.high[1] - self.low[1])).max(1.0)
    }
}
