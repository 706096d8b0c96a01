//! Lists of places, with their positions, people and demands.

pub(crate) mod amounts;
pub(crate) mod checks;
pub(crate) mod degrees;
pub(crate) mod geonames;
pub(crate) mod list;
pub(crate) mod pairs;
pub(crate) mod point_column;
pub(crate) mod receivers;
