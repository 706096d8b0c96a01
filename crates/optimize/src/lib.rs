//! The search for the settings that a pipeline's `[optimize]` table asks for.
//!
//! Each varied key is a few coordinates of a unit cube. The search tries the pipeline's own values,
//! the plain shapes and seeded points of the cube, and refines the best by Powell's COBYLA. Every
//! candidate runs in memory with the pipeline's seed, so all see the same drops.
//!
//! ```
//! use haps_optimize::Problem;
//! use haps_pipeline::Silent;
//! use haps_scenario::Pipeline;
//!
//! let toml = "[optimize]\nmaximize = 'se_min'\nevaluations = 12\nvary.platform.power_dbm = [30, 40]";
//! let pipeline = Pipeline::from_text("study", toml, &["users.count=2"])?;
//! let found = Problem::of(&pipeline)?.solve(&Silent)?;
//! assert_eq!(found.winner().values["platform.power_dbm"], 40.0);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod explore;
mod found;
mod fresh;
mod journal;
mod missed;
mod picture;
mod profile;
mod record;
mod space;
mod trial;

pub use found::Found;
pub use fresh::Fresh;
pub use journal::Journal;
pub use missed::{Ending, Missed};
pub use trial::{Problem, Status, Trial};
