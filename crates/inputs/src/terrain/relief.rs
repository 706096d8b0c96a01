//! Tiles of heights, laid on a study's plane.

use std::fmt;
use std::sync::Arc;

use crate::Tile;

/// Steps of a profile from one exact position on the map to the next. Over 2 km, a line that is straight
/// in latitude and longitude stays within some centimetres of one that is straight on the plane.
const STEPS_BETWEEN_KNOTS: usize = 64;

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

    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    /// A height that no ground exceeds.
    pub fn highest_m(&self) -> f64 {
        self.highest_m
    }

    #[inline]
    fn on_map(&self, position: [f64; 2]) -> (f64, bool) {
        let mut guess_m = None;
        for (height_m, is_known) in self.tiles.iter().filter_map(|tile| tile.at(position)) {
            if is_known {
                return (height_m, true);
            }
            guess_m.get_or_insert(height_m);
        }
        (guess_m.unwrap_or(0.0), false)
    }

    pub fn height_m(&self, xy_m: [f64; 2]) -> f64 {
        self.on_map((self.to_map)(xy_m)).0
    }

    /// Whether a file has data for the point.
    pub fn is_known(&self, xy_m: [f64; 2]) -> bool {
        self.on_map((self.to_map)(xy_m)).1
    }

    /// The distance and the height at each `step_m` from `from_m`, up to `to_m`.
    pub fn profile(
        &self,
        from_m: [f64; 2],
        to_m: [f64; 2],
        step_m: f64,
    ) -> impl Iterator<Item = (f64, f64)> + '_ {
        let length_m = (to_m[0] - from_m[0]).hypot(to_m[1] - from_m[1]);
        let position = move |step: usize| {
            let share = step as f64 * step_m / length_m;
            (self.to_map)([0, 1].map(|axis| from_m[axis] + share * (to_m[axis] - from_m[axis])))
        };
        let (mut knot, mut next) = ([0.0; 2], (self.to_map)(from_m));
        let mut stride = [0.0; 2];
        (0..(length_m / step_m) as usize).map(move |step| {
            if step % STEPS_BETWEEN_KNOTS == 0 {
                (knot, next) = (next, position(step + STEPS_BETWEEN_KNOTS));
                let east_deg = (next[0] - knot[0] + 180.0).rem_euclid(360.0) - 180.0;
                stride = [east_deg, next[1] - knot[1]].map(|deg| deg / STEPS_BETWEEN_KNOTS as f64);
            }
            let taken = (step % STEPS_BETWEEN_KNOTS + 1) as f64;
            let here = [0, 1].map(|axis| knot[axis] + taken * stride[axis]);
            ((step + 1) as f64 * step_m, self.on_map(here).0)
        })
    }
}
