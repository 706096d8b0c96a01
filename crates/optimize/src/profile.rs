//! Convex profiles within a cylinder, from seven numbers between 0 and 1.
//!
//! From the axis outward a profile has a flat floor, two slopes that meet at a knee, and an upright
//! wall. Any of them may have no length. The numbers are the shares of the cylinder's radius and
//! depth that it takes, the floor's share of the radius, the wall's share of the depth, the knee's
//! place along the chord from floor to wall, how far it bulges toward the corner, and the share of
//! the floor that is left open.

type Point = [f64; 2];

pub const DIMENSIONS: usize = 7;
/// The disc, the cone, the drum, a bowl close to a hemisphere, and a tube with no floor.
pub const PLAIN: [[f64; DIMENSIONS]; 5] = [
    [1.0, 0.0, 0.5, 0.5, 0.5, 0.0, 0.0],
    [1.0, 1.0, 0.0, 0.0, 0.5, 0.0, 0.0],
    [1.0, 1.0, 1.0, 0.5, 0.5, 0.0, 0.0],
    [1.0, 1.0, 0.25, 0.25, 0.5, 0.25, 0.0],
    [1.0, 1.0, 1.0, 0.0, 0.5, 0.0, 1.0],
];
/// The narrowest profile's share of the radius, which leaves it a surface.
const NARROWEST: f64 = 0.05;
/// A corner that cuts off less than this share of the radius squared is left out, since rounding
/// could make it concave.
const LEAST_CORNER: f64 = 1e-7;

pub fn profile_m(at: &[f64], radius_m: f64, depth_m: f64) -> Vec<Point> {
    let radius_m = radius_m * (1.0 - (1.0 - NARROWEST) * (1.0 - at[0]));
    let (depth_m, floor, wall, along, bulge) = (depth_m * at[1], at[2], at[3], at[4], at[5]);
    // Each point is in from the rim, and up from the floor.
    let knee = [(1.0 - floor) * (1.0 - along), (1.0 - wall) * along].map(|x| x * (1.0 - bulge));
    // A flat profile keeps a ring.
    let open = floor * at[6] * (1.0 - NARROWEST * (1.0 - at[1]));
    let shape = [[1.0 - open, 0.0], [1.0 - floor, 0.0], knee, [0.0, 1.0 - wall], [0.0, 1.0]];

    let mut points: Vec<Point> = Vec::new();
    for [inward, up] in shape {
        let next = [radius_m * (1.0 - inward), depth_m * (up - 1.0) + 0.0];
        while let [.., a, b] = points[..]
            && turn(a, b, next) <= LEAST_CORNER * radius_m * radius_m
        {
            points.pop();
        }
        points.push(next);
    }
    points
}

/// Twice the area of a triangle, positive if the path turns upward at `b`.
fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0])
}

/// The radius and depth of a profile.
pub fn extent_m(profile_m: &[Point]) -> Option<[f64; 2]> {
    let (bottom, top) = (profile_m.first()?, profile_m.last()?);
    Some([top[0], top[1] - bottom[1]])
}

/// The numbers of a profile with the same size, floor and wall as this one.
pub fn nearest(profile_m: &[Point], radius_m: f64, depth_m: f64) -> Option<Vec<f64>> {
    let [own_radius_m, own_depth_m] = extent_m(profile_m)?;
    let (bottom, top) = (profile_m.first()?, profile_m.last()?);
    let floor_m = profile_m.iter().rfind(|point| point[1] == bottom[1])?[0];
    let wall_m = top[1] - profile_m.iter().find(|point| point[0] == top[0])?[1];
    let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
    Some(vec![
        (own_radius_m / radius_m - NARROWEST) / (1.0 - NARROWEST),
        share(own_depth_m, depth_m),
        share(floor_m, own_radius_m),
        share(wall_m, own_depth_m),
        0.5,
        0.0,
        share(bottom[0], floor_m),
    ])
}

#[cfg(test)]
mod tests {
    use haps_scenario::Pipeline;
    use serde_json::json;

    use super::*;

    #[test]
    fn the_plain_shapes_are_exact() {
        assert_eq!(profile_m(&PLAIN[0], 3.0, 2.0), [[0.0, 0.0], [3.0, 0.0]]);
        assert_eq!(profile_m(&PLAIN[1], 3.0, 2.0), [[0.0, -2.0], [3.0, 0.0]]);
        assert_eq!(profile_m(&PLAIN[2], 3.0, 2.0), [[0.0, -2.0], [3.0, -2.0], [3.0, 0.0]]);
        assert_eq!(profile_m(&PLAIN[4], 3.0, 2.0), [[3.0, -2.0], [3.0, 0.0]]);
    }

    #[test]
    fn every_profile_is_valid_and_inside() {
        let pipeline = Pipeline::from_text("any", "", &[]).unwrap();
        for index in 0..4_usize.pow(7) {
            let at =
                [0, 2, 4, 6, 8, 10, 12].map(|shift| [0.0, 1e-7, 0.37, 1.0][index >> shift & 3]);
            let points = profile_m(&at, 3.0, 2.0);
            assert!(
                points.iter().all(|[r, z]| (0.0..=3.0).contains(r) && (-2.0..=0.0).contains(z))
            );
            pipeline.candidate(&[("array.profile_m", json!(points))].into()).unwrap();
        }
    }
}
