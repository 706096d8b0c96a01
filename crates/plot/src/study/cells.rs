//! Places that are the cells of a raster or of a grid, drawn as cells.

use haps_scenario::EARTH_RADIUS_M;
use haps_tables::Points;

use crate::Raster;
use crate::scale::span;

/// A cell reaches this share of the pitch from its place, unless another place is nearer.
const REACH: f64 = 0.56;
/// Merged cells stand where their people do, and so must reach further to meet.
const MERGED_REACH: f64 = 0.85;
const PIXELS_PER_CELL: f64 = 8.0;
const MOST_PIXELS_ALONG: f64 = 700.0;
/// The length of a degree of latitude.
const DEGREE_M: f64 = EARTH_RADIUS_M.to_radians();

/// The distance east and north between the neighbours of a square grid whose `places` are listed by rows.
pub(super) fn grid_pitch_m(places: &Points) -> Option<[f64; 2]> {
    let mut steps: Vec<f64> = places.x_m.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).filter(|&&step| step > 0.0).map(|&step| [step; 2])
}

/// The size east and north of a raster's cells, which span `span_deg` and stand at `places`.
pub(super) fn raster_pitch_m(places: &Points, [east, north]: [f64; 2]) -> Option<[f64; 2]> {
    let latitude_deg = places.latitude_deg.as_ref()?.get(places.len() / 2)?;
    Some([DEGREE_M * east * latitude_deg.to_radians().cos().max(0.01), DEGREE_M * north])
}

/// An image in which each pixel has the value of the nearest of `places`, if that is within its cell.
/// `pitch` is a cell's size in metres.
pub(super) fn cells(
    places: &Points,
    values: &[f32],
    pitch: [f64; 2],
    are_merged: bool,
) -> Option<Raster> {
    let reach = if are_merged { MERGED_REACH } else { REACH };
    let spans = [span(places.x_m.iter().copied())?, span(places.y_m.iter().copied())?];
    let low = [0, 1].map(|axis| spans[axis][0] - pitch[axis] / 2.0);
    let size = [0, 1].map(|axis| spans[axis][1] + pitch[axis] / 2.0 - low[axis]);
    let count = [0, 1]
        .map(|axis| (PIXELS_PER_CELL * size[axis] / pitch[axis]).round().min(MOST_PIXELS_ALONG));
    let pixel = [0, 1].map(|axis| size[axis] / count[axis]);
    let width = count[0] as usize;
    let mut nearest = vec![(f64::INFINITY, f32::NAN); width * count[1] as usize];
    for (place, &value) in values.iter().enumerate() {
        let centre = [0, 1].map(|axis| (places.xy(place)[axis] - low[axis]) / pixel[axis] - 0.5);
        let [columns, rows] = [0, 1].map(|axis| {
            let reach = (reach * pitch[axis] / pixel[axis]).max(0.5);
            (centre[axis] - reach).ceil() as usize
                ..=(centre[axis] + reach).min(count[axis] - 1.0) as usize
        });
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let off =
                |axis: usize, at: usize| (at as f64 - centre[axis]) * pixel[axis] / pitch[axis];
            let distance = off(0, column).hypot(off(1, row));
            if distance < nearest[row * width + column].0 {
                nearest[row * width + column] = (distance, value);
            }
        }
    }
    Some(Raster {
        low: low.map(|metres| metres / 1e3),
        high: [0, 1].map(|axis| (low[axis] + size[axis]) / 1e3),
        width,
        values: nearest.into_iter().map(|pixel| pixel.1).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_meet_and_a_missing_one_stays_clear() {
        let places = Points::at(vec![0.0, 1e3, 2e3, 0.0, 1e3], vec![0.0, 0.0, 0.0, 1e3, 1e3]);
        let pitch = grid_pitch_m(&places).unwrap();
        let image = cells(&places, &[1.0, 2.0, 3.0, 4.0, 5.0], pitch, false).unwrap();
        assert_eq!((image.low, image.high, image.width), ([-0.5, -0.5], [2.5, 1.5], 24));
        assert_eq!(image.values[..24], [[1.0; 8], [2.0; 8], [3.0; 8]].concat());
        assert!(image.values[15 * 24 + 15] == 5.0 && image.values[15 * 24 + 20].is_nan());
    }

    #[test]
    fn scattered_cells_are_not_stretched_over_the_gaps_between_them() {
        let x_m = [3e3, 40e3, 12e3, 29e3, 5e3, 22e3, 50e3, 1e3].to_vec();
        let y_m = (0..8).map(|row| f64::from(row) * 1e3).collect();
        let places = Points { latitude_deg: Some(vec![60.0; 8]), ..Points::at(x_m, y_m) };
        let pitch = raster_pitch_m(&places, [2e3 / DEGREE_M, 1e3 / DEGREE_M]).unwrap();
        let image = cells(&places, &[1.0; 8], pitch, false).unwrap();
        // Each cell covers about 1 km² of the 50 km by 8 km.
        let painted = image.values.iter().filter(|value| !value.is_nan()).count();
        let area_km2 = 400.0 * painted as f64 / image.values.len() as f64;
        assert!((8.0..10.0).contains(&area_km2), "{area_km2}");
    }
}
