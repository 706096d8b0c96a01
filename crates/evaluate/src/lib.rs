//! One model of a drop: what would these users get, served this way?
//!
//! A [`DropModel`] holds what no choice changes: the array, the beams' targets, and the [`Links`] from
//! every platform to each. An [`Assignment`] is the choice: each beam's platform and time slot.
//! [`evaluate`] takes the two through the functions of the selection, precoding, coupling, power and
//! rate stages, with no table or cache between them, and gives an [`Evaluation`].
//!
//! ```
//! use haps_evaluate::{DropModel, evaluate};
//! use haps_gain::{Channel, Targets};
//! use haps_scenario::Settings;
//! use haps_tables::{Points, Schedule};
//!
//! let settings = Settings::with(&["sinr.model=ricean"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! let channel = Channel::believed(&settings, elements, None)?;
//! let users = Points::at(vec![0.0, 50.0], vec![0.0, 0.0]);
//! let model = DropModel::new(Targets::users(&settings, &channel, 0, &users));
//!
//! // Two users 50 m apart do better in turns.
//! let together = evaluate(&model, &model.nearest())?;
//! let in_turns = evaluate(&model, &model.nearest().scheduled(Schedule { slot: vec![0, 1] }))?;
//! assert!(in_turns.rates.rate_bps[0] > 2.0 * together.rates.rate_bps[0]);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod evaluation;
mod loads;
mod lone;
mod model;
mod slot;

#[doc(hidden)]
pub use evaluation::{Decisions, decide, uplink_rates_bps};
pub use evaluation::{Evaluation, evaluate};
pub use haps_gain::Links;
pub use haps_tables::Assignment;
#[doc(hidden)]
pub use loads::allocate_by_loads;
pub use model::DropModel;
#[doc(hidden)]
pub use {haps_selection::Selector, haps_sinr::LoneLink, lone::lone_links};

/// Raise this when an evaluation changes for the same stages.
#[doc(hidden)]
pub const REVISION: u32 = 1;
