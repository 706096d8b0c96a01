//! Readers for the files that users bring: places, rasters, terrain, regions, tracks, array layouts, antenna
//! patterns and flux masks. Each takes a name and bytes, recognises the format by its content, and either gives
//! a value or names the file, line, column and cause. Nothing ambiguous is guessed.
//!
//! Each kind of file has one type, with a function that reads it: [`Places`], [`Receivers`],
//! [`Raster`], [`Tile`], [`Boundary`], [`Track`], [`Layout`], [`MeasuredPattern`] and [`Mask`].
//!
//! ```
//! use haps_inputs::{PlaceOptions, Places};
//!
//! let file = b"Nombre;Latitud;Longitud\r\nLe\xf3n;42,6;5\xb034'W\r\n";
//! let places = Places::read("towns.csv", file, &PlaceOptions::default())?;
//! assert_eq!(places.points.label(0), "León");
//! assert_eq!(places.points.latitude_deg, Some(vec![42.6]));
//! # Ok::<(), haps_source::Error>(())
//! ```

mod archive;
mod curve;
mod findings;
mod kind;
mod layout;
mod mask;
mod patterns;
mod places;
mod raster;
mod regions;
mod sheet;
mod terrain;
mod track;

pub use curve::{Curve, NO_GAIN_DBI};
pub use findings::Findings;
pub use kind::Kind;
pub use layout::{Layout, direction};
pub use mask::{Mask, read_mask};
pub use patterns::measured::{MeasuredPattern, PatternOptions, Sampled};
pub use patterns::radiation::{Bearing, excess_power, radiated_fraction};
pub use places::list::{BadCells, PlaceOptions, Places};
pub use places::receivers::Receivers;
pub use raster::band::{RasterOptions, is_raster, sidecars};
pub use raster::cells::Cells;
pub use raster::grid::{Raster, Window};
pub use regions::boundary::{Boundary, read_polygons};
pub use regions::coordinate::{Axis, parse_coordinate};
pub use regions::shapes::Polygon;
pub use terrain::relief::Relief;
pub use terrain::tile::Tile;
pub use track::{Track, TrackOptions, fleet_altitudes_m};

#[doc(hidden)]
pub use {
    archive::{companions, read_data_set},
    raster::{cells::Square, georeference::box_km2, grid::unzip_raster},
    regions::{districts::Districts, features::Part, shapes::encloses},
    terrain::names::{is_terrain_file, says_no_heights},
    terrain::relief::Ground,
    terrain::tile::{BelowSea, TerrainOptions},
};

/// Raise this when a file is read as other values.
#[doc(hidden)]
pub const REVISION: u32 = 4;
