//! Grids of people.

pub(crate) mod geotiff;
pub(crate) mod grid;
