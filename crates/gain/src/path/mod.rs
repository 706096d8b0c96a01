//! The path from a platform to the ground, and what it loses.

pub(crate) mod gas;
pub(crate) mod links;
pub(crate) mod propagation;
pub(crate) mod rain;
pub(crate) mod station;
pub(crate) mod terrain;
pub(crate) mod tr38811;
pub(crate) mod walls;
pub(crate) mod weather;
