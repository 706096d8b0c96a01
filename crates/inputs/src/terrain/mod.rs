//! The ground's height, from GeoTIFF and from SRTM's tiles.

mod heights;
mod hgt;
pub(crate) mod names;
mod read;
pub(crate) mod relief;
mod sea;
pub(crate) mod tile;
mod voids;
