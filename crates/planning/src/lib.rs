//! `haps plan`: how many platforms a region's people need, where they should fly, and who is left out.
//!
//! It is a layer over the engine, and has no model of its own. A [`Request`] becomes ordinary settings. A
//! [`Planner`] proposes a few positions for each [`Fleet`], runs them on the same drawn users, and counts every
//! person into a [`Plan`]. It then publishes that as a pipeline file, a page, GeoJSON and a GeoTIFF.

mod advice;
mod count;
mod districts;
mod files;
mod fleet;
mod geotiff;
mod interval;
mod page;
mod placement;
mod planner;
mod reach;
mod request;
mod sensitivity;
mod trial;
mod words;

pub use fleet::{Fleet, Plan};
pub use planner::Planner;
pub use request::{Request, Sizing};
