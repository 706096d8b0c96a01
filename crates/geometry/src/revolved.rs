//! An array on a surface of revolution, with the same area for every element.

use std::f64::consts::PI;

use haps_inputs::direction;
use haps_scenario::Segment;
use haps_scenario::settings::Array;
use haps_tables::Elements;

/// `[r, z]` where the share `swept` of a segment's area lies behind.
fn point_m(segment: Segment, swept: f64) -> [f64; 2] {
    let ([r0, z0], [r1, z1]) = (segment.from_m, segment.to_m);
    let r = (r0 * r0 + swept * (r1 * r1 - r0 * r0)).sqrt();
    [r, z0 + (z1 - z0) * swept * (r0 + r1) / (r0 + r).max(f64::MIN_POSITIVE)]
}

/// Element i lies where (i + ½)/M of the surface has been swept, a golden angle on from the last.
pub(crate) fn fill(elements: &mut Elements, array: &Array) {
    let profile_m = array.profile_m.as_deref().unwrap_or_default();
    let segments: Vec<Segment> = Segment::all(profile_m).filter(|s| s.area_m2() > 0.0).collect();
    let total_m2: f64 = segments.iter().map(|segment| segment.area_m2()).sum();
    let (mut index, mut behind_m2) = (0, 0.0);
    for segment in segments {
        while index < array.elements {
            let swept_m2 = (index as f64 + 0.5) / array.elements as f64 * total_m2;
            let swept = (swept_m2 - behind_m2) / segment.area_m2();
            if swept > 1.0 {
                break;
            }
            let ([r, z], phi) = (point_m(segment, swept), index as f64 * PI * (3.0 - 5f64.sqrt()));
            elements.push([r * phi.cos(), r * phi.sin(), z], direction(segment.slope_rad(), phi));
            index += 1;
        }
        behind_m2 += segment.area_m2();
    }
}
