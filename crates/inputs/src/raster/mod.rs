//! Grids of values on the map.

pub(crate) mod ascii;
pub(crate) mod band;
pub(crate) mod cells;
pub(crate) mod chunks;
mod geokeys;
pub(crate) mod georeference;
pub(crate) mod geotiff;
pub(crate) mod grid;
pub(crate) mod metadata;
