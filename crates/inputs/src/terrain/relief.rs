//! Tiles of heights, laid on a study's plane.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::Tile;

/// Steps of a profile from one exact position on the map to the next. Over 2 km, a line that is straight
/// in latitude and longitude stays within some centimetres of one that is straight on the plane.
const STEPS_BETWEEN_KNOTS: usize = 64;
/// The steps that are passed over together where no ground near them is high enough to matter.
const STRETCH: usize = 16;

/// What the files of terrain say of a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ground {
    /// Its height.
    Known,
    /// That it is below 0, and not whether it is land or the sea's bed.
    Guessed,
    /// No data, off a shore.
    VoidSea,
    /// No data, on land.
    Void,
    /// Nothing: no file covers it.
    Uncovered,
}

impl Ground {
    /// Whether a file has a value for it.
    #[inline]
    pub fn has_data(self) -> bool {
        matches!(self, Self::Known | Self::Guessed)
    }
}

/// The ground's height above the sea at each point of a plane. Where no tile lies it is 0.
pub struct Relief {
    tiles: Vec<Arc<Tile>>,
    /// From metres east and north to `[longitude, latitude]`.
    to_map: Box<dyn Fn([f64; 2]) -> [f64; 2] + Send + Sync>,
    highest_m: f64,
}

impl fmt::Debug for Relief {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Relief of {} tiles, up to {} m", self.tiles.len(), self.highest_m)
    }
}

impl Relief {
    /// Lays `tiles` on the plane that `to_map` puts on the map. Where tiles overlap, the first that has
    /// data counts.
    pub fn new(
        tiles: Vec<Arc<Tile>>,
        to_map: impl Fn([f64; 2]) -> [f64; 2] + Send + Sync + 'static,
    ) -> Self {
        let highest_m = tiles.iter().map(|tile| tile.highest_m()).fold(0.0, f64::max);
        Self { tiles, to_map: Box::new(to_map), highest_m }
    }

    /// The number of tiles.
    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    /// A height that no ground exceeds.
    pub fn highest_m(&self) -> f64 {
        self.highest_m
    }

    #[inline]
    fn on_map(&self, position: [f64; 2]) -> (f64, Ground) {
        self.among(self.tiles.iter().map(Arc::as_ref), position)
    }

    /// The height that some of the `tiles` give to `[longitude, latitude]`, and what is known of the ground there.
    #[inline]
    fn among<'a>(
        &self,
        tiles: impl Iterator<Item = &'a Tile>,
        position: [f64; 2],
    ) -> (f64, Ground) {
        let mut guess = None;
        for (tile, at) in tiles.filter_map(|tile| Some((tile, tile.indices(position)?))) {
            let (height_m, ground) = tile.sample(at);
            if ground.has_data() && tile.is_in_rim(at) {
                let beyond = |position| {
                    self.tiles.iter().find_map(|other| other.at(position).filter(|found| found.1))
                };
                return (
                    tile.across_seam(at, |position| beyond(position).map(|found| found.0)),
                    ground,
                );
            } else if ground.has_data() {
                return (height_m, ground);
            }
            guess.get_or_insert((height_m, ground));
        }
        guess.unwrap_or((0.0, Ground::Uncovered))
    }

    /// The `[longitude, latitude]` of a point, and what is known of the ground there.
    #[doc(hidden)]
    pub fn ground(&self, xy_m: [f64; 2]) -> ([f64; 2], Ground) {
        let position = (self.to_map)(xy_m);
        (position, self.on_map(position).1)
    }

    /// The same for points spread evenly along the line from `from_m` to `to_m`.
    #[doc(hidden)]
    pub fn ground_along(
        &self,
        from_m: [f64; 2],
        to_m: [f64; 2],
    ) -> impl Iterator<Item = ([f64; 2], Ground)> + '_ {
        let step_m =
            (to_m[0] - from_m[0]).hypot(to_m[1] - from_m[1]) / (STEPS_BETWEEN_KNOTS as f64 + 0.5);
        let legs = self.legs(from_m, to_m, step_m.max(1.0));
        let positions = legs.flat_map(|(steps, knot, stride)| {
            (1..=steps.len()).map(move |taken| along(knot, stride, taken))
        });
        positions.map(|position| (position, self.on_map(position).1))
    }

    /// The ground's height above the sea at a point of the plane.
    pub fn height_m(&self, xy_m: [f64; 2]) -> f64 {
        self.on_map((self.to_map)(xy_m)).0
    }

    /// Whether a file has data for the point.
    pub fn is_known(&self, xy_m: [f64; 2]) -> bool {
        self.ground(xy_m).1.has_data()
    }

    /// For each [`STEPS_BETWEEN_KNOTS`] steps of `step_m` from `from_m` up to `to_m`: their numbers from 1, the
    /// position on the map before the first, and the degrees of one step.
    fn legs(
        &self,
        from_m: [f64; 2],
        to_m: [f64; 2],
        step_m: f64,
    ) -> impl Iterator<Item = (Range<usize>, [f64; 2], [f64; 2])> + '_ {
        let length_m = (to_m[0] - from_m[0]).hypot(to_m[1] - from_m[1]);
        let (steps, mut next) = ((length_m / step_m) as usize, (self.to_map)(from_m));
        (0..steps).step_by(STEPS_BETWEEN_KNOTS).map(move |step| {
            let share = (step + STEPS_BETWEEN_KNOTS) as f64 * step_m / length_m;
            let at_m = [0, 1].map(|axis| from_m[axis] + share * (to_m[axis] - from_m[axis]));
            let knot = std::mem::replace(&mut next, (self.to_map)(at_m));
            let east_deg = (next[0] - knot[0] + 180.0).rem_euclid(360.0) - 180.0;
            let stride = [east_deg, next[1] - knot[1]].map(|deg| deg / STEPS_BETWEEN_KNOTS as f64);
            (step + 1..steps.min(step + STEPS_BETWEEN_KNOTS) + 1, knot, stride)
        })
    }

    /// The distance and the height at each `step_m` from `from_m`, up to `to_m`.
    pub fn profile(
        &self,
        from_m: [f64; 2],
        to_m: [f64; 2],
        step_m: f64,
    ) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.legs(from_m, to_m, step_m).flat_map(move |(steps, knot, stride)| {
            steps.zip(1..).map(move |(step, taken)| {
                (step as f64 * step_m, self.on_map(along(knot, stride, taken)).0)
            })
        })
    }

    /// The greatest `score(distance, height)` on the [`profile`](Self::profile), and no less than `least`. The
    /// score must rise with the height, and above `level_m` fall with the distance.
    #[doc(hidden)]
    pub fn greatest(
        &self,
        [from_m, to_m]: [[f64; 2]; 2],
        step_m: f64,
        level_m: f64,
        least: f64,
        score: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let (mut greatest, mut near) = (least, Vec::new());
        for (steps, knot, stride) in self.legs(from_m, to_m, step_m) {
            let at = |step: usize| along(knot, stride, step + 1 - steps.start);
            for first in steps.clone().step_by(STRETCH) {
                let (distance_m, end) = (first as f64 * step_m, steps.end.min(first + STRETCH));
                if score(distance_m, self.highest_m.max(level_m)) <= greatest {
                    return greatest;
                }
                let mut highest_m = level_m.max(0.0);
                near.clear();
                for tile in &self.tiles {
                    let Some(own_m) = tile.highest_between(at(first), at(end - 1)) else {
                        continue;
                    };
                    highest_m = highest_m.max(own_m);
                    near.push(tile.as_ref());
                }
                if score(distance_m, highest_m) > greatest {
                    let of_step = |step: usize| {
                        score(step as f64 * step_m, self.among(near.iter().copied(), at(step)).0)
                    };
                    greatest = (first..end).map(of_step).fold(greatest, f64::max);
                }
            }
        }
        greatest
    }
}

fn along(knot: [f64; 2], stride: [f64; 2], steps: usize) -> [f64; 2] {
    [0, 1].map(|axis| knot[axis] + steps as f64 * stride[axis])
}
