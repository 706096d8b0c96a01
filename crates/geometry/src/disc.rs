//! Points in a disc around the platform's ground point.

use std::f64::consts::{PI, TAU};

use haps_tables::Points;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::drops::collect;

/// A point that is drawn uniformly from the disc of `radius_m` about the origin.
pub(crate) fn random_point(radius_m: f64, rng: &mut ChaCha8Rng) -> [f64; 2] {
    point(radius_m, [rng.random(), rng.random()])
}

/// The point of that disc for a point of the unit square. Equal areas of the two correspond.
pub(crate) fn point(radius_m: f64, [inward, around]: [f64; 2]) -> [f64; 2] {
    let (distance_m, angle) = (radius_m * inward.sqrt(), TAU * around);
    [distance_m * angle.cos(), distance_m * angle.sin()]
}

pub(crate) fn uniform(count: usize, radius_m: f64, rng: &mut ChaCha8Rng) -> Points {
    collect((0..count).map(|_| random_point(radius_m, rng)))
}

/// The `count` points of a square lattice that are nearest to the centre, as (distance², y, x) in
/// half steps, and whether they are whole rings. With `odd` = 1 the centre lies between four points.
fn innermost(count: usize, odd: i64) -> (Vec<(i64, i64, i64)>, bool) {
    let reach = (count as f64 / PI).sqrt() as i64 + 3;
    let mut points = Vec::new();
    for y in (-reach..=reach).map(|row| 2 * row + odd) {
        points
            .extend((-reach..=reach).map(|column| 2 * column + odd).map(|x| (x * x + y * y, y, x)));
    }
    let first_outside = points.select_nth_unstable(count).1.0;
    points.truncate(count);
    let is_round = points.iter().all(|point| point.0 < first_outside);
    (points, is_round)
}

/// `count` points of a square grid that fill the disc evenly, x running fastest.
pub(crate) fn grid(count: usize, radius_m: f64) -> Points {
    let (mut points, is_round) = innermost(count, 0);
    if !is_round {
        points = innermost(count, 1).0;
    }
    points.sort_unstable_by_key(|&(_, y, x)| (y, x));
    let farthest = points.iter().map(|point| (point.0 as f64).sqrt()).fold(1.0, f64::max);
    // Each point has an equal share of the area, unless that would put one outside.
    let half_step_m = (radius_m * (PI / count as f64).sqrt() / 2.0).min(radius_m / farthest);
    let (x_m, y_m) =
        points.iter().map(|&(_, y, x)| (x as f64 * half_step_m, y as f64 * half_step_m)).unzip();
    Points::at(x_m, y_m)
}
