//! What the name of a file says of whether it holds terrain.

use crate::archive::{ends_in, file_name};
use crate::sheet::columns::Names;
use crate::sheet::words::{is_among, words};

const ENDINGS: Names = &[".hgt", ".hgt.gz", ".zip", ".tif", ".tiff", ".tif.gz", ".asc", ".asc.gz"];
#[rustfmt::skip]
const HEIGHTS: Names = &[
    "dem", "dtm", "dsm", "dgm", "dhm", "mdt", "mnt", "srtm", "elev", "elevation", "heights", "terrain", "topo", "gebco",
    "etopo", "gmted", "nasadem", "eudem",
];
/// People, the masks and quality layers that come with ASTER, Copernicus, ALOS and NASADEM, and maps that
/// are made from heights.
#[rustfmt::skip]
const OTHERS: Names = &[
    "ppp", "pd", "pop", "population", "people", "density", "num", "msk", "mask", "stk", "wbm", "edm", "flm", "hem", "acm",
    "swb", "qa", "quality", "ql", "hillshade", "slope", "aspect", "landcover",
];

fn has_word(path: &str, among: Names) -> bool {
    let is_listed =
        |word: &String| is_among(word.trim_end_matches(|c: char| c.is_ascii_digit()), among);
    words(file_name(path)).iter().any(is_listed)
}

/// Whether `path` has the ending of a file of terrain, and is not hidden.
pub fn is_terrain_file(path: &str) -> bool {
    !file_name(path).starts_with('.') && ends_in(path, ENDINGS)
}

/// Whether the name in `path` says that its raster holds something other than heights. Of the words that
/// say either, the last counts, as in `dem_slope` and `people_and_terrain`.
pub fn says_no_heights(path: &str) -> bool {
    let last = words(file_name(path))
        .into_iter()
        .rfind(|word| has_word(word, HEIGHTS) || has_word(word, OTHERS));
    last.is_some_and(|word| has_word(&word, OTHERS))
}

/// Whether the name in `path` says that its raster holds heights.
pub(crate) fn says_heights(path: &str) -> bool {
    has_word(path, HEIGHTS) && !says_no_heights(path)
}
