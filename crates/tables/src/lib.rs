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

/// The file with each element's position and boresight.
pub const ELEMENTS: &str = "elements.parquet";
/// The file with each user's position.
pub const USERS: &str = "users.parquet";
/// The file with each platform's pose.
pub const PLATFORMS: &str = "platforms.parquet";
/// The file with each beam's target.
pub const BEAMS: &str = "beams.parquet";
/// The file with the path and each element's gain toward each target.
pub const GAINS: &str = "gains.parquet";
/// The file with each beam's time slot.
pub const SCHEDULE: &str = "schedule.parquet";
/// The file with the elements of each analog beam.
pub const SELECTION: &str = "selection.parquet";
/// The file with the RF chains, where the wiring parts them from the beams.
pub const CHAINS: &str = "chains.parquet";
/// The file with the digital weights of each beam.
pub const PRECODER: &str = "precoder.parquet";
/// The file with the signal, interference gains and noise at each target.
pub const COUPLING: &str = "coupling.parquet";
/// The file with each beam's power.
pub const POWER: &str = "power.parquet";
/// The file with each user's SINR and rate.
pub const RATES: &str = "rates.parquet";
/// The file with the beams and the power on each element.
pub const LOADS: &str = "loads.parquet";
/// The file with the hardware and the power that each platform uses.
pub const PAYLOAD: &str = "payload.parquet";
/// The file with the greatest power flux density at each elevation.
pub const FLUX: &str = "flux.parquet";
/// The file with the linear limits on the beams' powers.
pub const LIMITS: &str = "limits.parquet";
/// The file that says which limits bind, and what they cost.
pub const BINDING: &str = "binding.parquet";
/// The file with the peaks of the power flux density on the ground.
pub const PEAKS: &str = "peaks.parquet";
/// The file with the interference at each protected receiver.
pub const VICTIMS: &str = "victims.parquet";
/// The file with the power flux density on a grid of ground points.
pub const FLUX_MAP: &str = "flux_map.parquet";
/// The file with each beam's gain, width and sidelobe level.
pub const LOBES: &str = "lobes.parquet";
/// The file with samples of the beams' far fields.
pub const PATTERN: &str = "pattern.parquet";
/// The file with samples of the beam that has the highest sidelobe.
pub const WORST_BEAM: &str = "worst_beam.parquet";
/// The file with the statistics of each drop.
pub const DROPS: &str = "drops.parquet";
/// The file with the statistics of each case.
pub const SUMMARY: &str = "summary.parquet";
