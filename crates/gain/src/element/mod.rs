//! One element's pattern.

pub(crate) mod directional;
pub(crate) mod lobe;
pub(crate) mod lookup;
pub(crate) mod pattern;
