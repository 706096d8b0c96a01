//! A pipeline made ready to run: its files read, its requests checked, and what each step sees.

pub(crate) mod cases;
pub(crate) mod checks;
pub(crate) mod holdings;
pub(crate) mod input_files;
pub(crate) mod pitfalls;
pub(crate) mod prepared;
pub(crate) mod provenance;
pub(crate) mod rerun;
pub(crate) mod scenario;
pub(crate) mod shard;
pub(crate) mod snapshot;
pub(crate) mod terrain;
mod terrain_files;
pub(crate) mod validity;
pub(crate) mod view;
