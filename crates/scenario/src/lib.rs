//! Pipeline files and `--set` arguments, turned into typed, validated settings.
//!
//! One table, [`KEYS`], gives every key its type, range and default. Validation, the
//! JSON Schema and the manual's list of keys all come from it.
//!
//! A [`Pipeline`] expands into [`Case`]s. Each has its [`Values`] by key, and the same as typed
//! [`Settings`]. A [`Search`] is what `[optimize]` asks of a pipeline.
//!
//! ```
//! use haps_scenario::Pipeline;
//!
//! let toml = "[sweep]\n\"users.count\" = [16, 64]";
//! let pipeline = Pipeline::from_text("study", toml, &["platform.power_dbm=40"])?;
//! assert_eq!(pipeline.cases[1].settings.users.count, 64);
//! assert_eq!(pipeline.cases[1].settings.budget_w(), 10.0);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod budget;
mod case;
mod compat;
mod derived;
mod keys;
mod mask;
mod modem;
mod read;
mod search;
pub mod settings;
mod stage;
mod surface;
mod write;

pub use case::{Case, Values};
pub use keys::key::{Key, show_value};
pub use keys::manual::key_manual;
pub use keys::schema::json_schema;
pub use keys::table::KEYS;
pub use mask::Shown;
pub use read::pipeline::{Library, Pipeline};
pub use read::rerun::Rerun;
pub use search::request::{Column, Domain, Requirement, Search, Varied};
pub use settings::Settings;
pub use stage::Stage;
pub use surface::Segment;

#[doc(hidden)]
pub use {
    budget::PowerBudget,
    derived::{EARTH_RADIUS_M, PrecoderGoal, lattice_rings},
    modem::Modem,
};

/// Raise this when the same settings give other derived quantities.
#[doc(hidden)]
pub const REVISION: u32 = 2;
