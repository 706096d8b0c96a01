//! The commands, their messages and their failures.

pub mod advice;
mod cluster;
pub mod commands;
pub mod errors;
pub mod faults;
pub mod figures;
pub mod limits;
pub mod optimize;
pub mod pictures;
pub mod plan;
mod research;
pub mod sweeps;
