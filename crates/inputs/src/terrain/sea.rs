//! Which ground below 0 is the sea's bed, and which is land.

use super::tile::BelowSea;
use super::voids::{Cells, Patch, patches};

/// No land lies lower.
const LOWEST_LAND_M: f32 = -450.0;
/// The lowest polders. A patch that is no deeper on average stays as it is, which is near 0 either way.
pub(super) const POLDER_M: f32 = -8.0;

/// The land that lies well below the sea: boxes of west, east, south and north, each with the lowest ground or
/// lake's surface in it. No box reaches an open sea.
#[rustfmt::skip]
const DEPRESSIONS: [([f64; 4], f32); 14] = [
    ([35.15, 35.75, 30.3, 33.0], LOWEST_LAND_M), // The Dead Sea and the Jordan
    ([51.5, 52.3, 43.0, 43.7], -135.0),          // Karagiye
    ([44.0, 55.5, 36.4, 50.5], -29.0),           // The Caspian
    ([55.5, 59.5, 40.0, 43.0], -85.0),           // Akchakaya and Sarygamysh
    ([88.0, 91.0, 42.2, 43.2], -160.0),          // Turpan
    ([24.0, 31.2, 28.8, 30.6], -140.0),          // Qattara, Siwa and Faiyum
    ([42.25, 42.49, 11.57, 11.8], -160.0),       // Lake Assal
    ([39.9, 41.1, 13.0, 14.45], -130.0),         // Danakil
    ([-117.3, -116.4, 35.7, 36.9], -90.0),       // Death Valley
    ([-116.4, -115.2, 32.4, 33.9], -75.0),       // The Salton Sea
    ([-71.95, -71.2, 18.3, 18.65], -48.0),       // Lake Enriquillo
    ([-68.7, -67.95, -49.8, -49.35], -110.0),    // Laguna del Carbón
    ([5.8, 8.8, 33.7, 34.7], -42.0),             // The chotts of Algeria and Tunisia
    ([136.0, 138.5, -29.6, -27.5], -17.0),       // Kati Thanda
];

/// The lowest ground at `[longitude, latitude]`, if that is in one of the [`DEPRESSIONS`].
fn floor_m([east, north]: [f64; 2]) -> Option<f32> {
    let east = (east + 180.0).rem_euclid(360.0) - 180.0;
    let holds = |[west, east_end, south, north_end]: [f64; 4]| {
        (west..=east_end).contains(&east) && (south..=north_end).contains(&north)
    };
    DEPRESSIONS.iter().find(|own| holds(own.0)).map(|own| own.1)
}

/// Raises the sea's bed in `heights_m` to 0, and returns the cells where that was a guess. `on_map` gives a
/// cell's position.
///
/// A connected patch below 0 is land in a known depression. Elsewhere it is sea if it is deeper than any land.
/// Any other that is deeper than a polder is a guess: sea if it reaches the grid's edge, and else land.
pub(super) fn raise_sea(
    heights_m: &mut [f32],
    size: [usize; 2],
    rule: BelowSea,
    on_map: impl Fn(usize) -> Option<[f64; 2]>,
) -> Cells {
    let mut guessed = Cells::default();
    patches(
        heights_m,
        size,
        |height| height < 0.0,
        |heights_m, Patch { cells, reaches_edge, .. }| {
            let all = || cells.iter().map(|&cell| cell as usize);
            let deepest = all().min_by(|&a, &b| heights_m[a].total_cmp(&heights_m[b])).unwrap_or(0);
            let mean_m =
                all().map(|cell| f64::from(heights_m[cell])).sum::<f64>() / cells.len() as f64;
            let floor = |cell: usize| on_map(cell).and_then(floor_m);
            let (is_known_land, is_abyss) =
                (floor(deepest).is_some(), heights_m[deepest] < LOWEST_LAND_M);
            let is_guess =
                rule == BelowSea::Auto && !is_known_land && !is_abyss && mean_m < POLDER_M.into();
            let is_sea = match rule {
                BelowSea::Auto => !is_known_land && (is_abyss || (is_guess && reaches_edge)),
                BelowSea::Sea => true,
                BelowSea::Land => false,
            };
            for cell in all() {
                heights_m[cell] = match heights_m[cell] {
                    _ if is_sea => 0.0,
                    // A lake's bed is raised to its surface.
                    own if is_known_land => floor(cell).map_or(own, |floor_m| own.max(floor_m)),
                    own if own < LOWEST_LAND_M => 0.0,
                    own => own,
                };
            }
            all().filter(|_| is_guess).for_each(|cell| guessed.insert(cell));
        },
    );
    guessed
}
