//! The mathematics, against reference values and plain code.

pub mod beyond;
pub mod extremes;
mod knowledge;
pub mod link;
pub mod lobes;
pub mod meetings;
pub mod mixes;
mod payload;
pub mod power_limits;
pub mod propagation;
pub mod reference;
pub mod shapes;
mod standards;
mod summary;
mod victims;
mod wiring;
