//! The rows a·p ≤ b that amplifiers, protected ground and protected receivers put on the beams' powers p.
//!
//! An amplifier's row is |w_jm|². A point on the ground has the row |F_j|² / (4πd² × bandwidth), but
//! there is no end of points. So the flux of an allocation is searched for its peaks, those over the
//! mask become rows, and the powers are allocated again until none is over.
//!
//! [`Beams`] give the rows. A [`Territory`] is the protected ground, and an [`Exposure`] of it to
//! some beams finds each [`Peak`]. [`Victims`] are receivers, each of which is one row.

mod exposure;
mod files;
mod power_model;
mod rows;
mod survey;
mod territory;
mod victims;

pub use exposure::{Exposure, Peak, flux_rows};
#[doc(hidden)]
pub use files::PowerModels;
pub use files::write_table;
#[doc(hidden)]
pub use power_model::{PowerModel, PowerPlan};
pub use rows::{Allocate, Beams};
#[doc(hidden)]
pub use survey::Survey;
pub use territory::Territory;
pub use victims::Victims;

/// Raise this when the table of limits changes for the same settings.
pub const REVISION: u32 = 3;
