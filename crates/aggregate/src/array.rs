//! The summary's columns on the size of the array.

use haps_numerics::{NearestNeighbours, extremes};
use haps_tables::{Elements, Record};
use rayon::prelude::*;
use serde_json::Value;

use crate::percentiles;

type Point = [f64; 2];

#[derive(Clone, Copy)]
struct Circle {
    centre: Point,
    radius: f64,
}

fn distance([ax, ay]: Point, [bx, by]: Point) -> f64 {
    (ax - bx).hypot(ay - by)
}

impl Circle {
    fn holds(&self, [x, y]: Point) -> bool {
        let squared = (x - self.centre[0]).powi(2) + (y - self.centre[1]).powi(2);
        squared <= (self.radius * (1.0 + 1e-9) + 1e-12).powi(2)
    }

    fn across(a: Point, b: Point) -> Self {
        Self { centre: [a[0].midpoint(b[0]), a[1].midpoint(b[1])], radius: distance(a, b) / 2.0 }
    }

    /// The circle through three points, or `None` if they lie on a line.
    fn through(a: Point, b: Point, c: Point) -> Option<Self> {
        let [[bx, by], [cx, cy]] = [b, c].map(|point| [point[0] - a[0], point[1] - a[1]]);
        let (twice, b2, c2) = (2.0 * (bx * cy - by * cx), bx * bx + by * by, cx * cx + cy * cy);
        let [x, y] = [(cy * b2 - by * c2) / twice, (bx * c2 - cx * b2) / twice];
        x.hypot(y).is_finite().then(|| Self { centre: [a[0] + x, a[1] + y], radius: x.hypot(y) })
    }
}

/// The diameter of the least circle that holds `points`, by Welzl's incremental method. That takes
/// linear time if the points come in no order, which a stride of the golden ratio gives them.
fn least_diameter(points: &[Point]) -> f64 {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_unstable_by_key(|&at| (at as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let points: Vec<Point> = order.into_iter().map(|at| points[at]).collect();
    let mut circle = Circle { centre: points.first().copied().unwrap_or_default(), radius: 0.0 };
    for (i, &a) in points.iter().enumerate() {
        if circle.holds(a) {
            continue;
        }
        circle = Circle { centre: a, radius: 0.0 };
        for (j, &b) in points[..i].iter().enumerate() {
            if circle.holds(b) {
                continue;
            }
            circle = Circle::across(a, b);
            for &c in &points[..j] {
                if !circle.holds(c) {
                    circle = Circle::through(a, b, c).unwrap_or(circle);
                }
            }
        }
    }
    2.0 * circle.radius
}

/// The median distance from an element to its nearest; `None` for a lone one.
fn median_spacing_m(elements: &Elements) -> Option<f64> {
    let all =
        NearestNeighbours::of((0..elements.len()).map(|element| elements.position_of(element)));
    let nearest_m = |place: usize| all.squared_distance(place, f64::INFINITY).sqrt();
    let distances = (0..elements.len()).into_par_iter().with_min_len(4096).map(nearest_m);
    (elements.len() > 1).then(|| percentiles(distances.collect(), None, &[0.5])[0])
}

/// The spacing of the elements at a carrier.
pub(crate) fn spacing_column(elements: &Elements, carrier_ghz: f64) -> (String, Value) {
    // The paper takes c = 3×10⁸ m/s.
    let spacing = median_spacing_m(elements).map(|metres| metres * carrier_ghz / 0.3);
    ("spacing_wavelengths".to_owned(), spacing.into())
}

/// The count, and the width and depth of the least upright cylinder that holds the elements' centres.
pub(crate) fn columns(elements: &Elements) -> Record {
    let [x, y, z] = &elements.position_m;
    let plan: Vec<Point> = x.iter().zip(y).map(|(&x, &y)| [x, y]).collect();
    let [bottom_m, top_m] = extremes(z.iter().copied());
    Record::from_iter([
        ("elements".to_owned(), elements.len().into()),
        ("width_m".to_owned(), least_diameter(&plan).into()),
        ("depth_m".to_owned(), (top_m - bottom_m).into()),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_circle_stands_on_two_points_or_on_three() {
        assert_eq!(least_diameter(&[[3.0, 4.0]; 3]), 0.0);
        assert!(
            (least_diameter(&[[0.0, 0.0], [1.0, 0.1], [4.0, 0.0], [2.0, 0.0]]) - 4.0).abs() < 1e-12
        );
        let triangle = [[0.0, 0.0], [2.0, 0.0], [1.0, 3f64.sqrt()], [1.0, 0.5]];
        assert!((least_diameter(&triangle) - 4.0 / 3f64.sqrt()).abs() < 1e-12);
    }
}
