//! The mathematics, against reference values and plain code.

pub mod beyond;
pub mod both_ways;
pub mod extremes;
pub mod fleets;
pub mod flights;
mod knowledge;
pub mod link;
pub mod lobes;
pub mod meetings;
pub mod mixes;
mod payload;
pub mod people;
pub mod power_limits;
pub mod propagation;
pub mod reference;
pub mod searches;
pub mod service;
pub mod shapes;
mod standards;
pub mod steady;
mod summary;
pub mod terrain;
mod time;
mod victims;
pub mod walls;
mod wiring;
