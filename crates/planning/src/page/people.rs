//! The people by outcome, as a PNG to lay over the ground.

use haps_geometry::Census;
use haps_source::Result;

use super::shading::indexed_png;
use crate::count::Tally;

/// The colour of each outcome, as in the page's style sheet.
const COLOURS: [[u8; 3]; 4] =
    [[0x00, 0x72, 0xb2], [0x7b, 0x2d, 0x8e], [0xf0, 0xb4, 0x00], [0xd5, 0x35, 0x0b]];
/// The opacity of the densest ground, and of each that is [`THINNER`] than the last.
const OPACITIES: [u8; 5] = [255, 200, 140, 85, 40];
const THINNER: f64 = 4.0;
/// The radius of the largest town that would be too small to see, and of the least point, over the map's width.
const TOWN_RADIUS: f64 = 0.014;
const LEAST_RADIUS: f64 = 0.0015;
/// Bayer's thresholds, by which a mix of outcomes becomes a pattern of their colours.
const DITHER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

/// A picture's place on the plane.
pub(super) struct Frame {
    /// The north-west corner.
    pub corner_m: [f64; 2],
    pub pixel_m: f64,
    pub columns: usize,
    pub rows: usize,
}

/// The people in each pixel, by outcome. Each point spreads its own over a disc.
fn densities(frame: &Frame, census: &Census, tallies: &[Tally], has_towns: bool) -> Vec<Tally> {
    let mut of_home = vec![0.0; census.home.last().map_or(0, |last| last + 1)];
    census
        .home
        .iter()
        .zip(tallies)
        .for_each(|(&home, tally)| of_home[home] += tally.iter().sum::<f64>());
    let (most, width) = (of_home.iter().copied().fold(0.0, f64::max), frame.columns as f64);
    let mut pixels = vec![[0.0; 4]; frame.columns * frame.rows];
    for (point, tally) in tallies.iter().enumerate() {
        let [x, y] = census.points.xy(point);
        let centre =
            [x - frame.corner_m[0], frame.corner_m[1] - y].map(|metres| metres / frame.pixel_m);
        let town = f64::from(has_towns)
            * (TOWN_RADIUS * (of_home[census.home[point]] / most).sqrt()).max(2.0 * LEAST_RADIUS);
        // The discs of a home overlap, so that they leave no gaps.
        let radius = (1.5 * census.radius_m[point] / frame.pixel_m)
            .max(width * town.max(LEAST_RADIUS))
            .max(0.75);
        let span = |axis: usize, size: usize| {
            (centre[axis] - radius) as usize..((centre[axis] + radius + 1.0) as usize).min(size)
        };
        for row in span(1, frame.rows) {
            for column in span(0, frame.columns) {
                if (column as f64 + 0.5 - centre[0]).powi(2)
                    + (row as f64 + 0.5 - centre[1]).powi(2)
                    <= radius * radius
                {
                    let pixel = &mut pixels[row * frame.columns + column];
                    (0..4).for_each(|outcome| pixel[outcome] += tally[outcome] / (radius * radius));
                }
            }
        }
    }
    pixels
}

/// The picture of the `tallies` of a `census`. Towns are drawn no smaller than can be seen.
pub(super) fn png(
    frame: &Frame,
    census: &Census,
    tallies: &[Tally],
    has_towns: bool,
) -> Result<Vec<u8>> {
    let pixels = densities(frame, census, tallies, has_towns);
    // The densest shade is that of the ground on which half of the people live.
    let mut sorted: Vec<f64> =
        pixels.iter().map(|pixel| pixel.iter().sum()).filter(|&all| all > 0.0).collect();
    sorted.sort_by(f64::total_cmp);
    let mut left = sorted.iter().sum::<f64>() / 2.0;
    let dense = sorted.into_iter().find(|all| {
        left -= all;
        left <= 0.0
    });
    let index = |(at, pixel): (usize, &Tally)| {
        let all: f64 = pixel.iter().sum();
        let Some(dense) = dense.filter(|_| all > 0.0) else { return 0 };
        let threshold = DITHER[at / frame.columns / 2 % 4][at % frame.columns / 2 % 4];
        let mut left = all * (f64::from(threshold) + 0.5) / 16.0;
        let outcome = pixel.iter().position(|own| {
            left -= own;
            left < 0.0
        });
        let thinness = if has_towns { 0.0 } else { (dense / all).log(THINNER) };
        1 + (outcome.unwrap_or(0) * OPACITIES.len() + (thinness as usize).min(OPACITIES.len() - 1))
            as u8
    };
    let shades = COLOURS.iter().flat_map(|&colour| OPACITIES.map(|opacity| (colour, opacity)));
    let (palette, opacities): (Vec<[u8; 3]>, Vec<u8>) =
        [([0; 3], 0)].into_iter().chain(shades).unzip();
    indexed_png(
        &Vec::from_iter(pixels.iter().enumerate().map(index)),
        frame.columns,
        palette.concat(),
        opacities,
    )
}
