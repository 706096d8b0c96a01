//! Ways to put points on the ground.

use haps_numerics::{Draw, normal};
use haps_scenario::Settings;
use haps_tables::{PerDrop, Points};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::Region;

pub(crate) fn collect(points: impl Iterator<Item = [f64; 2]>) -> Points {
    let (x_m, y_m) = points.map(|[x, y]| (x, y)).unzip();
    Points::at(x_m, y_m)
}

/// The centres of `side` × `side` cells in a square, x running fastest.
pub fn square_grid(side: usize, side_m: f64) -> Points {
    let centre = |cell: usize| (cell as f64 + 0.5) * side_m / side as f64 - side_m / 2.0;
    let x_m = (0..side).map(centre).collect::<Vec<_>>().repeat(side);
    let mut y_m = Vec::with_capacity(side * side);
    (0..side).for_each(|row| y_m.resize((row + 1) * side, centre(row)));
    Points::at(x_m, y_m)
}

pub(crate) fn uniform_in_square(count: usize, side_m: f64, rng: &mut ChaCha8Rng) -> Points {
    collect((0..count).map(|_| [(); 2].map(|()| (rng.random::<f64>() - 0.5) * side_m)))
}

/// A square grid inside `region`, with the pitch and offset that come nearest to `count` points
/// among so many `trials` on each side of the pitch that its area gives.
pub(crate) fn grid_in_region(count: usize, region: &Region, trials: i32) -> Points {
    let with_pitch = |pitch_m: f64, shift: f64| {
        let centres = |axis: usize| {
            let cells = ((region.high[axis] - region.low[axis]) / pitch_m).ceil();
            let first =
                (region.low[axis] + region.high[axis] - (cells - 1.0 + shift) * pitch_m) / 2.0;
            (0..cells as usize).map(move |cell| first + cell as f64 * pitch_m)
        };
        collect(
            centres(1)
                .flat_map(|y| centres(0).map(move |x| [x, y]))
                .filter(|&point| region.contains(point)),
        )
    };
    // A fine grid is too costly to try many times, and the area alone comes near its count.
    let trials = if count as f64 / region.fill() > 50_000.0 { 0 } else { trials };
    let pitch_m = (region.area_m2 / count as f64).sqrt();
    let stretch = |trial: i32| 1.0 + f64::from(trial) / 80.0 / (count as f64).sqrt();
    let grids = (0..=trials)
        .flat_map(|trial| [trial, -trial])
        .skip(1)
        .map(|trial| with_pitch(pitch_m * stretch(trial), (f64::from(trial) * 0.618).fract()));
    grids.min_by_key(|grid| (grid.is_empty(), grid.len().abs_diff(count))).unwrap_or_default()
}

/// Draws `count` points uniformly in `region`. There are fewer only if the region's rings enclose far
/// less than their area says.
pub(crate) fn uniform_in_region(count: usize, region: &Region, rng: &mut ChaCha8Rng) -> Points {
    let tries = (100.0 * count as f64 / region.fill()) as usize;
    let anywhere = |_| {
        [0, 1].map(|axis| {
            region.low[axis] + rng.random::<f64>() * (region.high[axis] - region.low[axis])
        })
    };
    collect((0..tries).map(anywhere).filter(|&point| region.contains(point)).take(count))
}

/// The beams' targets under `csi.position_error_m`: the positions of `users`, with normal errors in x
/// and y. It is `None` if there is no such error.
pub fn misplaced_targets(settings: &Settings, users: &PerDrop<Points>) -> Option<PerDrop<Points>> {
    let spread_m = Some(settings.csi.position_error_m).filter(|&spread_m| spread_m > 0.0)?;
    let mut all = users.map(Points::clone);
    for (drop, targets) in all.each_mut() {
        let rng = &mut Draw::TargetErrors.stream(settings.seed, drop, [0; 2]);
        for (x_m, y_m) in targets.x_m.iter_mut().zip(&mut targets.y_m) {
            *x_m += spread_m * normal(rng);
            *y_m += spread_m * normal(rng);
        }
    }
    Some(all)
}
