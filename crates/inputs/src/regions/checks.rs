//! Checks that refuse implausible regions, which would take too long to put on the plane.

use haps_source::memory::check_reading;
use haps_source::{Error, Place, Result};

/// The most corners of a region. A country's coast at 1:10,000 has some hundred thousand.
const MOST_CORNERS: usize = 2_000_000;
/// What a corner takes on the plane, in the union and in the bands.
const CORNER_BYTES: usize = 300;
const MOST_CROSSINGS: f64 = 20_000.0;
/// The most edges of a ring that are set against each other.
const SAMPLED: usize = 1500;

/// Refuses a region of too many `corners`.
pub(crate) fn check_corners(name: &str, corners: usize) -> Result<()> {
    if corners > MOST_CORNERS {
        return Err(Error::input(format!(
            "this region has about {corners} corners, and the limit is {MOST_CORNERS}"
        ))
        .at(Place::named(name))
        .help(format!("simplify it to 10 m: ogr2ogr -simplify 0.0001 out.geojson {name}")));
    }
    check_reading(name, CORNER_BYTES * corners)
}

fn cross([a, b]: [[f64; 2]; 2], [c, d]: [[f64; 2]; 2]) -> bool {
    let side = |from: [f64; 2], to: [f64; 2], point: [f64; 2]| {
        (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
    };
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

/// About how often `ring` crosses itself, if that is too often for a repair to mean anything.
pub(crate) fn tangle(ring: &[[f64; 2]]) -> Option<f64> {
    let extent = |axis: usize| {
        let all = || ring.iter().map(|corner| corner[axis]);
        all().fold(f64::MIN, f64::max) - all().fold(f64::MAX, f64::min)
    };
    let length: f64 =
        ring.windows(2).map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1])).sum();
    // Only a ring that goes to and fro many times can cross itself all over.
    if length < 30.0 * extent(0).hypot(extent(1)) {
        return None;
    }
    let stride = ring.len().div_ceil(SAMPLED);
    let edges: Vec<_> = ring.windows(2).step_by(stride).map(|pair| [pair[0], pair[1]]).collect();
    let crossed = |at: usize| edges[..at].iter().filter(|&&other| cross(edges[at], other)).count();
    let seen: usize = (0..edges.len()).map(crossed).sum();
    Some((seen * stride * stride) as f64).filter(|&all| seen > 20 && all > MOST_CROSSINGS)
}
