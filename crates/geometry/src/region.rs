//! A service area on the plane.

use haps_inputs::Polygon;

use crate::Projection;

/// An edge is straight on the map, so it is followed in steps of at most this many degrees.
const STEP_DEG: f64 = 0.02;
/// Horizontal bands, each with the edges that cross it, so that a test of a point sees only a few.
const BANDS: usize = 1024;

#[derive(Clone, Copy, Debug)]
struct Edge {
    polygon: usize,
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
    bands: Vec<Vec<Edge>>,
}

/// An edge that seems to span over half the globe crosses the 180° meridian.
fn project_ring(ring: &[[f64; 2]], projection: &Projection) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        let span = [(to[0] - from[0] + 180.0).rem_euclid(360.0) - 180.0, to[1] - from[1]];
        let steps = (span[0].hypot(span[1]) / STEP_DEG).ceil().min(200.0) as usize;
        let at = |step: usize| [0, 1].map(|i| from[i] + span[i] * step as f64 / steps as f64);
        points.extend((0..steps).map(|step| projection.to_plane(at(step))));
    }
    points.extend(points.first().copied());
    points
}

impl Region {
    pub fn project(polygons: &[Polygon], projection: &Projection) -> Self {
        let (mut rings, mut edges) = (Vec::new(), Vec::new());
        let (mut area_m2, mut moment) = (0.0, [0.0; 2]);
        for (polygon, outline_and_holes) in polygons.iter().enumerate() {
            for (index, ring) in outline_and_holes.iter().enumerate() {
                let ring = project_ring(ring, projection);
                let own =
                    || ring.windows(2).map(|pair| Edge { polygon, from: pair[0], to: pair[1] });
                let swept =
                    |edge: &Edge| (edge.from[0] * edge.to[1] - edge.to[0] * edge.from[1]) / 2.0;
                let signed: f64 = own().map(|edge| swept(&edge)).sum();
                let sign = if index == 0 { signed.signum() } else { -signed.signum() };
                area_m2 += sign * signed;
                for (axis, moment) in moment.iter_mut().enumerate() {
                    *moment += sign
                        * own().map(|e| swept(&e) * (e.from[axis] + e.to[axis]) / 3.0).sum::<f64>();
                }
                edges.extend(own());
                rings.push(ring);
            }
        }
        let corner = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| edges.iter().map(|edge| edge.from[axis]).reduce(pick).unwrap_or(0.0))
        };
        let centroid = moment.map(|moment| if area_m2 > 0.0 { moment / area_m2 } else { 0.0 });
        let (low, high) = (corner(f64::min), corner(f64::max));
        let mut region =
            Self { rings, low, high, area_m2, centroid, bands: vec![Vec::new(); BANDS] };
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

    /// Whether a ray from the point crosses the rings of some polygon an odd number of times.
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        let crosses = |Edge { from, to, .. }: &&Edge| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        let mut polygons = self.bands[self.band(y)].chunk_by(|a, b| a.polygon == b.polygon);
        polygons.any(|edges| edges.iter().filter(crosses).count() % 2 == 1)
    }

    /// The share of its bounding box that it fills.
    pub(crate) fn fill(&self) -> f64 {
        self.area_m2 / ((self.high[0] - self.low[0]) * (self.high[1] - self.low[1])).max(1.0)
    }
}
