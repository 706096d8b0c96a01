//! Tables that list the cells of a raster of densities, as WorldPop's XYZ files do.

use haps_inputs::box_km2;
use haps_source::{Error, Place, Result};
use haps_tables::Points;

use super::CellSize;

/// The share of a step by which rounding may have moved a cell.
const ROUNDING: f64 = 0.05;

/// The step of the even ladder on which all `values` lie: 0 if they are all one, and `None` if there is no such ladder.
fn step(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.dedup_by(|a, b| *a - *b < 1e-7);
    let gaps = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
    let Some(least) = gaps().reduce(f64::min) else { return Some(0.0) };
    // Rounding spoils each gap, and their sum much less.
    let step = gaps().sum::<f64>() / gaps().map(|gap| (gap / least).round()).sum::<f64>();
    let is_rung = |value: &f64| {
        let steps = (value - sorted[0]) / step;
        (steps - steps.round()).abs() < ROUNDING
    };
    // Any two numbers lie on a ladder. In a raster most rungs are next to another.
    let neighbours = gaps().filter(|gap| *gap < 1.5 * step).count();
    (sorted.iter().all(is_rung) && 2 * neighbours >= sorted.len() - 1).then_some(step)
}

/// Turns the people per km² of `cells` into people. Returns the size of the cells, if they are on the map.
pub(super) fn count_people(file: &str, cells: &mut Points) -> Result<Option<CellSize>> {
    let on_map = cells.longitude_deg.as_ref().zip(cells.latitude_deg.as_ref());
    let (east, north) = on_map.unwrap_or((&cells.x_m, &cells.y_m));
    let span = match step(east).zip(step(north)) {
        Some((0.0, only) | (only, 0.0)) if only > 0.0 && cells.len() > 2 => [only; 2],
        // The cells of a raster are square, or at high latitudes a few times as wide.
        Some((east, north)) if cells.len() > 2 && (0.2..=5.0).contains(&(east / north)) => {
            [east, north]
        }
        _ => {
            return Err(Error::input("users.density is for a raster, polygons, or the cells of an even grid, and these places are none of those")
                .at(Place::named(file))
                .help("remove users.density"));
        }
    };
    let area_km2 = |cell: usize| {
        on_map.map_or(span[0] * span[1] / 1e6, |(_, north)| box_km2(north[cell], span))
    };
    cells
        .population
        .iter_mut()
        .flatten()
        .enumerate()
        .for_each(|(cell, people)| *people *= area_km2(cell));
    Ok(on_map.map(|_| CellSize { side: 1, span_deg: span }))
}
