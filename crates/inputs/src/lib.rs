//! Readers for the files that users bring: places, rasters, regions, tracks, array layouts, antenna
//! patterns and flux masks. Each takes a name and bytes, recognises the format by its content, and either gives
//! a value or names the file, line, column and cause. Nothing ambiguous is guessed.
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

mod amounts;
mod boundary;
mod columns;
mod coordinate;
mod crs;
mod curve;
mod degrees;
mod delimited;
mod feko;
mod foreign;
mod frequency;
mod gain_columns;
mod gain_heading;
mod gain_samples;
mod geojson;
mod geonames;
mod geotiff;
mod heading;
mod layout;
mod lengths;
mod lines;
mod mask;
mod msi;
mod number;
mod open;
mod pattern;
mod places;
mod point_column;
mod radiation;
mod raster;
mod rows;
mod shapes;
mod sheet;
mod sphere;
mod track;
mod unread_patterns;
mod wkb;
mod words;
mod workbook;

pub use boundary::{Boundary, read_polygons};
pub use coordinate::{Axis, parse_coordinate};
pub use curve::{Curve, NO_GAIN_DBI};
pub use layout::{Layout, direction};
pub use mask::{Mask, read_mask};
pub use pattern::{MeasuredPattern, PatternOptions, Sampled};
pub use places::{BadCells, PlaceOptions, Places};
pub use radiation::{Bearing, excess_power, radiated_fraction};
pub use raster::{Cells, Raster, Window};
pub use shapes::Polygon;
pub use track::Track;

/// Raise this when a file is read as other values.
#[doc(hidden)]
pub const REVISION: u32 = 1;
