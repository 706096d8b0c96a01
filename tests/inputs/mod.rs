//! Users' files, through a whole run.

pub mod antennas;
pub mod pattern_files;
pub mod place_files;
pub mod places;
pub mod rasters;
pub mod region_files;
