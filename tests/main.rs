//! End-to-end tests, through the binary. They are one program, so that it is linked once.

mod antennas;
mod beyond;
mod cache;
mod changes;
mod cluster;
mod commands;
mod engine;
mod errors;
mod extremes;
mod faults;
mod figures;
mod formats;
mod keys;
mod limits;
mod own;
mod pattern_files;
mod place_files;
mod places;
mod propagation;
mod reference;
mod region_files;
mod revisions;
mod stages;
mod summary;
mod support;
mod sweeps;
