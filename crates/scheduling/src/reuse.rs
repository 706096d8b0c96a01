//! `schedule.method = "reuse"`: so many slots, with neighbouring beams in different ones.
//!
//! Beams on a lattice get the regular pattern: the cosets of the sublattice whose points lie farthest
//! apart. Any others are spread by the annealing of `fewest`.

use haps_gain::Targets;
use haps_numerics::unit;
use haps_tables::Schedule;

type Point = [f64; 2];

/// A beam is on a lattice if it is within this share of a step from a point of it.
const ON_LATTICE: f64 = 0.15;

fn squared([ax, ay]: Point, [bx, by]: Point) -> f64 {
    (ax - bx).powi(2) + (ay - by).powi(2)
}

fn mean(points: &[Point]) -> Point {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

/// The other points, the nearest to `of` first.
fn by_distance(points: &[Point], of: usize) -> Vec<usize> {
    let mut others: Vec<usize> = (0..points.len()).filter(|&other| other != of).collect();
    others.sort_by(|&a, &b| {
        squared(points[a], points[of]).total_cmp(&squared(points[b], points[of]))
    });
    others
}

/// Two steps of a lattice that holds all the `points`, and each point's whole coordinates on it.
fn lattice(points: &[Point]) -> Option<([Point; 2], Vec<[i64; 2]>)> {
    let mean = mean(points);
    let centre = (0..points.len())
        .min_by(|&a, &b| squared(points[a], mean).total_cmp(&squared(points[b], mean)))?;
    let offset = |to: usize| [0, 1].map(|axis| points[to][axis] - points[centre][axis]);
    let cross = |[ax, ay]: Point, [bx, by]: Point| ax * by - ay * bx;
    let mut steps = by_distance(points, centre).into_iter().map(offset);
    let first = steps.next()?;
    let second = steps.find(|&step| cross(first, step).abs() > 0.5 * squared(first, [0.0; 2]))?;
    let whole = |point: usize| {
        let along = [cross(offset(point), second), cross(first, offset(point))]
            .map(|area| area / cross(first, second));
        along
            .iter()
            .all(|steps| (steps - steps.round()).abs() < ON_LATTICE)
            .then(|| along.map(|steps| steps.round() as i64))
    };
    Some(([first, second], (0..points.len()).map(whole).collect::<Option<_>>()?))
}

/// Every sublattice with `slots` cosets has the steps (a, 0) and (b, c), where a c = `slots` and b < a.
fn cosets([first, second]: [Point; 2], coordinates: &[[i64; 2]], slots: i64) -> Vec<usize> {
    let shapes =
        (1..=slots).filter(|a| slots % a == 0).flat_map(|a| (0..a).map(move |b| [a, b, slots / a]));
    let reach = (slots as f64).sqrt() as i64 + 2;
    let colour = |[a, b, c]: [i64; 3], [i, j]: [i64; 2]| {
        j.rem_euclid(c) * a + (i - j.div_euclid(c) * b).rem_euclid(a)
    };
    let least_squared = |shape: &[i64; 3]| {
        let near = (-reach..=reach).flat_map(|i| (0..=reach).map(move |j| [i, j]));
        let same = near.filter(|&at| at != [0, 0] && colour(*shape, at) == 0);
        let place =
            |[i, j]: [i64; 2]| [0, 1].map(|axis| i as f64 * first[axis] + j as f64 * second[axis]);
        same.map(|at| squared(place(at), [0.0; 2])).fold(f64::MAX, f64::min)
    };
    let best =
        shapes.max_by(|a, b| least_squared(a).total_cmp(&least_squared(b))).unwrap_or([1, 0, 1]);
    coordinates.iter().map(|&at| colour(best, at) as usize).collect()
}

/// Slots for `points` on no lattice. All the platforms of a fleet share one pattern, so the points are
/// seen from one place, so high above them that angles follow distances.
fn scattered(points: &[Point], slots: usize) -> Vec<usize> {
    let [x0, y0] = mean(points);
    let height = points.iter().map(|&point| squared(point, [x0, y0])).fold(1.0, f64::max).sqrt();
    let directions: Vec<_> = points.iter().map(|[x, y]| unit([x - x0, y - y0, -height])).collect();
    haps_selection::spread_apart(&directions, &vec![1.0; points.len()], slots)
}

/// The slots of the beams toward `targets`. A lattice may lie on the ground, or in the sines of the
/// directions from the array.
pub(crate) fn pattern(targets: &Targets) -> Schedule {
    let (beams, slots) = (0..targets.points.len(), targets.settings.schedule.reuse);
    if beams.len() <= slots {
        return Schedule { slot: beams.collect() };
    }
    let ground: Vec<Point> = beams.clone().map(|beam| targets.points.xy(beam)).collect();
    let sines: Vec<Point> =
        beams.map(|beam| targets.ray(beam).direction).map(|[x, y, _]| [x, y]).collect();
    let slot = match lattice(&ground).or_else(|| lattice(&sines)) {
        Some((steps, coordinates)) => cosets(steps, &coordinates, slots as i64),
        None => scattered(&ground, slots),
    };
    Schedule { slot }
}

#[cfg(test)]
mod tests {
    use haps_numerics::{Purpose, stream};
    use rand::RngExt;

    use super::*;

    fn least_distance(points: &[Point], slot: &[usize]) -> f64 {
        let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs
            .filter(|&(a, b)| slot[a] == slot[b])
            .map(|(a, b)| squared(points[a], points[b]))
            .fold(f64::MAX, f64::min)
            .sqrt()
    }

    #[test]
    fn a_hexagonal_lattice_gets_the_regular_patterns() {
        let all = (-6..=6).flat_map(|i| (-6..=6).map(move |j| [f64::from(i), f64::from(j)]));
        let points: Vec<Point> =
            all.map(|[i, j]| [1e3 * (i + 0.5 * j), 1e3 * j * 0.75f64.sqrt()]).collect();
        let (steps, coordinates) = lattice(&points).unwrap();
        for slots in [3, 4, 7] {
            let slot = cosets(steps, &coordinates, slots);
            assert!((least_distance(&points, &slot) / 1e3 - (slots as f64).sqrt()).abs() < 1e-9);
            assert_eq!(slot.iter().max(), Some(&(slots as usize - 1)));
        }
    }

    #[test]
    fn scattered_beams_do_not_share_a_slot_with_their_nearest_neighbour() {
        let rng = &mut stream(3, Purpose::Users, 0, [0; 2]);
        let points: Vec<Point> =
            (0..200).map(|_| [(); 2].map(|()| 5e4 * rng.random::<f64>())).collect();
        assert!(lattice(&points).is_none());
        let slot = scattered(&points, 4);
        assert!((0..200).all(|beam| slot[beam] != slot[by_distance(&points, beam)[0]]));
    }
}
