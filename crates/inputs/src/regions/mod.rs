//! Geometries on the map, and the coordinate systems that they are in.

pub(crate) mod boundary;
pub(crate) mod checks;
pub(crate) mod coordinate;
pub(crate) mod crs;
pub(crate) mod datums;
pub(crate) mod districts;
pub(crate) mod features;
pub(crate) mod geojson;
pub(crate) mod geopackage;
pub(crate) mod json_stream;
pub(crate) mod kml;
pub(crate) mod shapefile;
pub(crate) mod shapes;
pub(crate) mod system;
pub(crate) mod wkb;
