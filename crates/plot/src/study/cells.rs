//! Places that are the cells of a raster or of a grid, drawn as cells.

use haps_tables::Points;

use crate::Raster;
use crate::scale::span;

/// A cell reaches this share of the pitch from its place, unless another place is nearer. Merged cells
/// stand where their people do, and so not evenly.
const REACH: f64 = 0.56;
const PIXELS_PER_CELL: f64 = 8.0;
const MOST_PIXELS_ALONG: f64 = 700.0;
/// Fewer equal steps than this may be equal by chance.
const FEWEST_NEIGHBOURS: usize = 3;

/// The usual distance between neighbours east and north, for places that are listed by rows. A raster's
/// cells are square in degrees.
///
/// It is `None` unless most places are followed by their neighbour to the east. Among scattered cells the
/// median step is the gap between them, and cells of that size would cover ground where nobody lives.
fn pitch_m(places: &Points, is_in_degrees: bool) -> Option<[f64; 2]> {
    let eastward = || places.x_m.windows(2).map(|pair| pair[1] - pair[0]);
    let mut steps: Vec<f64> = eastward().map(f64::abs).collect();
    steps.sort_by(f64::total_cmp);
    let east = *steps.get(steps.len() / 2).filter(|&&step| step > 0.0)?;
    let neighbours = eastward().filter(|step| (step - east).abs() < east / 2.0).count();
    if neighbours < FEWEST_NEIGHBOURS.max(steps.len() / 2) {
        return None;
    }
    let latitude_deg = places
        .latitude_deg
        .as_ref()
        .filter(|_| is_in_degrees)
        .map_or(0.0, |all| all[all.len() / 2]);
    Some([east, east / latitude_deg.to_radians().cos().max(0.1)])
}

/// An image in which each pixel has the value of the nearest of `places`. `None` if they have no rows.
pub(super) fn cells(places: &Points, values: &[f32], is_in_degrees: bool) -> Option<Raster> {
    let pitch = pitch_m(places, is_in_degrees)?;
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
            let reach = (REACH * pitch[axis] / pixel[axis]).max(0.5);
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
        let image = cells(&places, &[1.0, 2.0, 3.0, 4.0, 5.0], false).unwrap();
        assert_eq!((image.low, image.high, image.width), ([-0.5, -0.5], [2.5, 1.5], 24));
        assert_eq!(image.values[..24], [[1.0; 8], [2.0; 8], [3.0; 8]].concat());
        assert!(image.values[15 * 24 + 15] == 5.0 && image.values[15 * 24 + 20].is_nan());
    }

    #[test]
    fn scattered_cells_are_not_stretched_over_the_gaps_between_them() {
        let x_m = [3e3, 40e3, 12e3, 29e3, 5e3, 22e3, 50e3, 1e3].to_vec();
        let y_m = (0..8).map(|row| f64::from(row) * 1e3).collect();
        assert!(cells(&Points::at(x_m, y_m), &[1.0; 8], false).is_none());
    }
}
