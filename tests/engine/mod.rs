//! The engine, the cache and the stages one by one.

mod architecture;
pub mod cache;
pub mod changes;
pub mod entry_points;
pub mod formats;
pub mod keys;
pub mod library;
pub mod own;
pub mod revisions;
pub mod stages;
mod update;
pub mod weights;
