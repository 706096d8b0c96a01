//! Geometries on the map, and the coordinate systems that they are in.

pub(crate) mod boundary;
pub(crate) mod checks;
pub(crate) mod coordinate;
pub(crate) mod crs;
pub(crate) mod districts;
pub(crate) mod geojson;
pub(crate) mod json_stream;
pub(crate) mod shapes;
pub(crate) mod wkb;
