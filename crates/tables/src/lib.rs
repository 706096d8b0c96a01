//! The Parquet tables between stages: typed rows in, typed rows out.
//!
//! Reading is lenient in form (any numeric width, compression, letter case and row order) and
//! strict in content: a value that does not fit is an error that names the file, column and row.
//!
//! A [`Table`] is Parquet or Arrow data, and [`Keyed`] sorts its rows by drop. Each stage's type,
//! such as [`Points`] or [`Coupling`], holds one drop, and [`PerDrop`] holds one for each. To be
//! written, a table's [`Rows`] are cut into [`Block`]s, and each becomes a [`Batch`]. An
//! [`Assignment`] says who serves whom, and a [`Service`] who counts as served.
//!
//! ```
//! use haps_tables::{PerDrop, Points, Provenance, USERS};
//!
//! let folder = tempfile::tempdir().unwrap();
//! let path = folder.path().join(USERS);
//! let users = PerDrop::new(0, vec![Points::at(vec![0.0, 5.0], vec![1.0, -1.0])]);
//! Points::write_users(&path, &Provenance::new("geometry", Default::default()), &users)?;
//! assert_eq!(Points::read_users(&path)?, users);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod analog;
mod assignment;
mod beams;
mod chains;
mod compat;
mod context;
mod files;
mod geometry;
mod limits;
mod lobes;
mod payload;
mod platforms;
mod results;
mod service;
mod shapes;
mod sharing;
mod sparse;

pub use analog::Analog;
pub use assignment::Assignment;
pub use beams::{Coupling, Gains, Power, Precoder, Schedule, Selection, sinr};
#[doc(hidden)]
pub use chains::{CHAIN, ChainLayout, wiring_of};
#[allow(deprecated)]
pub use compat::Neighbours;
#[doc(hidden)]
pub use context::RateContext;
pub use files::batch::Batch;
pub use files::keyed::{Dimensions, Keyed};
pub use files::read::{Bounds, Table};
pub use files::records::{Record, csv_line, records_csv, records_table, write_records};
pub use files::source::{guarded, is_decoding};
pub use files::stage_io::StageIo;
pub use files::write::{
    Provenance, collect_table, concatenate, save_table, write_batch, write_table,
};
pub use geometry::{Elements, Points};
pub use limits::{Allocation, Limits, Steered, in_slots_of};
#[doc(hidden)]
pub use lobes::WorstBeam;
pub use lobes::{BeamPattern, Lobe};
#[doc(hidden)]
pub use payload::{Consumption, PayloadUse};
pub use platforms::{Platforms, Pose};
pub use results::{ACTIVE_USERS, Flux, Loads, Rates, SERVED};
pub use service::Service;
#[doc(hidden)]
pub use service::{Delivery, Verdict};
pub use shapes::{Block, PerDrop, Ragged, Rows};
#[doc(hidden)]
pub use sharing::{Claim, serve_cheapest_first};
#[doc(hidden)]
pub use sparse::SparseRows;

/// Raise this when a function on the tables gives other numbers.
#[doc(hidden)]
pub const REVISION: u32 = 3;

/// The version of the tables' layout. A reader opens every version up to its own.
pub const FORMAT_VERSION: u32 = 1;

pub const ELEMENTS: &str = "elements.parquet";
pub const USERS: &str = "users.parquet";
pub const PLATFORMS: &str = "platforms.parquet";
pub const BEAMS: &str = "beams.parquet";
pub const GAINS: &str = "gains.parquet";
pub const SCHEDULE: &str = "schedule.parquet";
pub const SELECTION: &str = "selection.parquet";
pub const CHAINS: &str = "chains.parquet";
pub const PRECODER: &str = "precoder.parquet";
pub const COUPLING: &str = "coupling.parquet";
pub const POWER: &str = "power.parquet";
pub const RATES: &str = "rates.parquet";
pub const LOADS: &str = "loads.parquet";
pub const PAYLOAD: &str = "payload.parquet";
pub const FLUX: &str = "flux.parquet";
pub const LIMITS: &str = "limits.parquet";
pub const BINDING: &str = "binding.parquet";
pub const PEAKS: &str = "peaks.parquet";
pub const VICTIMS: &str = "victims.parquet";
pub const FLUX_MAP: &str = "flux_map.parquet";
pub const LOBES: &str = "lobes.parquet";
pub const PATTERN: &str = "pattern.parquet";
pub const WORST_BEAM: &str = "worst_beam.parquet";
pub const DROPS: &str = "drops.parquet";
pub const SUMMARY: &str = "summary.parquet";
