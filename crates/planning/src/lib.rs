//! `haps plan`: how many platforms a region's people need, where they should fly, and who is left out.
//!
//! It is a thin layer over the engine. A [`Request`] becomes ordinary settings. A [`Planner`] places each
//! [`Fleet`] with the terrain in view, runs it on the same drawn users, and counts them into a [`Plan`].
//! It then publishes that as a pipeline file, a page and GeoJSON.

mod files;
mod fleet;
mod page;
mod placement;
mod planner;
mod request;
mod sensitivity;
mod words;

pub use fleet::Fleet;
pub use planner::{Plan, Planner};
pub use request::{Request, Sizing};
