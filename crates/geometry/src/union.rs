//! The union of polygons on the plane, as one valid shape, with faulty rings repaired.

use geo::bool_ops::FillRule;
use geo::{Area, BooleanOps, LineString, MultiPolygon, OpType, Polygon};

use crate::bands::Bands;

/// Areas that differ by a smaller share are equal: an overlay rounds to a grid of about a
/// billionth of the extent.
const SAME_AREA: f64 = 1e-6;

/// The ground that some polygons cover.
pub(crate) struct Union {
    pub shape: MultiPolygon,
    /// The polygons whose rings had to be repaired, by index.
    pub repaired: Vec<usize>,
    /// By how much the sum of the polygons' own areas exceeds the area of their union.
    pub overlap_m2: f64,
}

impl Union {
    pub fn of(polygons: &[Polygon]) -> Self {
        let (mut parts, mut repaired) = (Vec::new(), Vec::new());
        for (index, polygon) in polygons.iter().enumerate() {
            let given = MultiPolygon(vec![polygon.clone()]);
            let drawn = filled(&given, FillRule::EvenOdd);
            if !has_area(polygon, drawn.unsigned_area()) {
                repaired.push(index);
                parts.extend(repair(polygon));
            } else if polygons.len() == 1 {
                // A lone valid polygon is kept as it is, since an overlay would round its corners.
                return Self { shape: given, repaired, overlap_m2: 0.0 };
            } else {
                parts.extend(drawn);
            }
        }
        let parts = MultiPolygon(parts);
        let shape = filled(&parts, FillRule::NonZero);
        Self { overlap_m2: parts.unsigned_area() - shape.unsigned_area(), shape, repaired }
    }
}

/// Every outline and hole, closed.
pub(crate) fn corners_of(shape: &MultiPolygon) -> Vec<Vec<[f64; 2]>> {
    shape.rings().map(|ring| ring.coords().map(|&corner| corner.into()).collect()).collect()
}

/// The ground that `rule` counts as inside. Its outlines all wind one way, and its holes the other.
fn filled(rings: &MultiPolygon, rule: FillRule) -> MultiPolygon {
    rings.boolean_op_with_fill_rule(&MultiPolygon(Vec::new()), OpType::Union, rule)
}

fn solid(ring: &LineString) -> MultiPolygon {
    MultiPolygon(vec![Polygon::new(ring.clone(), Vec::new())])
}

/// Whether the outline less the holes has this area, as it has unless rings cross or a hole is
/// astray. A ring that only touches itself, as at the seam of a cap, is sound.
fn has_area(polygon: &Polygon, area_m2: f64) -> bool {
    let outline_m2 = solid(polygon.exterior()).unsigned_area();
    let holes_m2: f64 = polygon.interiors().iter().map(|ring| solid(ring).unsigned_area()).sum();
    (outline_m2 - holes_m2 - area_m2).abs() <= SAME_AREA * outline_m2 + 1.0
}

/// The ground inside the polygon's largest ring, less that inside its other rings. A ring that lies
/// wholly outside the largest is an island, and is added.
fn repair(polygon: &Polygon) -> MultiPolygon {
    let rings = polygon.rings().map(|ring| filled(&solid(ring), FillRule::NonZero));
    let mut rings: Vec<MultiPolygon> = rings.collect();
    rings.sort_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()));
    let Some(outline) = rings.pop() else { return MultiPolygon(Vec::new()) };
    let (mut land, mut holes) = (outline.clone(), MultiPolygon(Vec::new()));
    let bands = Bands::new(&corners_of(&outline));
    // An overlay takes as long as the outline, so only a ring with corners on both sides gets one.
    let is_island = |ring: &MultiPolygon| {
        let corners = corners_of(ring).concat();
        match corners.iter().filter(|&&corner| bands.contains(corner)).count() {
            0 => true,
            inside if inside == corners.len() => false,
            _ => outline.intersection(ring).unsigned_area() <= 1e-3 * ring.unsigned_area(),
        }
    };
    for ring in rings {
        if is_island(&ring) {
            land.0.extend(ring);
        } else {
            holes.0.extend(ring);
        }
    }
    land.difference_with_fill_rule(&holes, FillRule::NonZero)
}
