//! The ground's height, from GeoTIFF and from SRTM's tiles.

mod heights;
mod hgt;
pub(crate) mod relief;
pub(crate) mod tile;
mod voids;
