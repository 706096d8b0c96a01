//! Users' files, through a whole run.

pub mod antennas;
pub mod doubts;
pub mod downloads;
pub mod features;
pub mod homes;
pub mod inspect;
pub mod pattern_files;
pub mod place_files;
pub mod places;
pub mod raster_files;
pub mod rasters;
pub mod region_files;
pub mod terrain_files;
pub mod tracks;
