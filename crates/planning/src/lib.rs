//! `haps plan`: how many platforms a region's people need, where they should fly, and who is left out.
//!
//! It is a thin layer over the engine. A [`Request`] becomes ordinary settings. A [`Planner`] places each
//! [`Fleet`] with the terrain in view, runs it on the same drawn users, and counts them into a [`Plan`].

mod fleet;
mod placement;
mod planner;
mod request;
mod words;

pub use fleet::Fleet;
pub use planner::{Plan, Planner};
pub use request::{Request, Sizing};
