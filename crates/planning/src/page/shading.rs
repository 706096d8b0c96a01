//! Shaded relief, as a PNG.

use haps_inputs::Relief;
use haps_source::{Error, Result};
use rayon::prelude::*;

/// Pixels on the longer side. At a byte each, the picture stays under a megabyte.
const PIXELS: f64 = 800.0;
/// Toward the light: from the north-west, 45° up.
const LIGHT: [f64; 3] = [-0.5, 0.5, std::f64::consts::FRAC_1_SQRT_2];
/// The colour of ground that has no data, such as the sea. It stands in the palette for black.
const UNKNOWN: [u8; 3] = [222, 233, 242];

/// The shaded relief of the box from the north-west corner `from_m` that spans `size_m`.
pub(super) fn png(relief: &Relief, from_m: [f64; 2], size_m: [f64; 2]) -> Result<Vec<u8>> {
    let [columns, rows] =
        size_m.map(|side| (PIXELS * side / size_m[0].max(size_m[1])).ceil() as usize);
    let step_m = [size_m[0] / columns as f64, size_m[1] / rows as f64];
    let at_m = |pixel: usize| {
        [
            from_m[0] + step_m[0] * ((pixel % columns) as f64 + 0.5),
            from_m[1] - step_m[1] * ((pixel / columns) as f64 + 0.5),
        ]
    };
    let height = |pixel: usize| {
        Some(relief.height_m(at_m(pixel)))
            .filter(|&height| height != 0.0 || relief.is_known(at_m(pixel)))
    };
    let heights_m: Vec<Option<f64>> = (0..columns * rows).into_par_iter().map(height).collect();
    let shade = |pixel: usize| {
        let Some(own_m) = heights_m[pixel] else { return 0 };
        let beside = |is_there: bool, other: usize| {
            heights_m.get(other).filter(|_| is_there).and_then(|height| *height).unwrap_or(own_m)
        };
        let (column, north) = (pixel % columns, pixel.wrapping_sub(columns));
        let east_slope = (beside(column + 1 < columns, pixel + 1)
            - beside(column > 0, pixel.wrapping_sub(1)))
            / (2.0 * step_m[0]);
        let north_slope = (beside(true, north) - beside(true, pixel + columns)) / (2.0 * step_m[1]);
        let lit = (LIGHT[2] - LIGHT[0] * east_slope - LIGHT[1] * north_slope)
            / east_slope.hypot(north_slope).hypot(1.0);
        // Pale, so that the marks stand out.
        (150.0 + 105.0 * lit.max(0.0)) as u8
    };
    let levels: Vec<u8> = (0..heights_m.len()).map(shade).collect();
    let palette = (0..=255).flat_map(|level| if level == 0 { UNKNOWN } else { [level; 3] });
    indexed_png(&levels, columns, palette.collect(), Vec::new())
}

/// A PNG of `indices`, in rows of so many `columns`. `palette` has the red, green and blue of each index, and
/// `opacities` that of the first ones.
pub(super) fn indexed_png(
    indices: &[u8],
    columns: usize,
    palette: Vec<u8>,
    opacities: Vec<u8>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut bytes, columns as u32, (indices.len() / columns) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    if !opacities.is_empty() {
        encoder.set_trns(opacities);
    }
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(indices));
    written.map_err(|cause| Error::system(format!("cannot draw the map: {cause}")))?;
    Ok(bytes)
}
