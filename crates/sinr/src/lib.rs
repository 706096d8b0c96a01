//! The coupling stage, before power allocation, and the rate stage after it.
//!
//! Both evaluate SINR_k = p_s S_k / (Σⱼ C_kj pⱼ + n_k) (Proposition 1, and the two models that keep
//! the phases). Coupling does so at the beams' targets, on the channel that the beamformer believes
//! in; rate at the users, on the channel as it is.
//!
//! [`couple`] gives S, C and n. A [`Solution`] holds the elements, precoder and powers, a [`Design`]
//! adds any amplitudes, and each slot of it is [`OnAir`]. [`receive`] takes a design to what is
//! [`Received`], and a [`Budget`] explains one user's part. Throughout, `believed` is the beams'
//! targets as the beamformer sees them, and `actual` the users on the channel as it is.
//!
//! ```
//! use haps_gain::{Channel, Targets};
//! use haps_scenario::Settings;
//! use haps_tables::{Points, Schedule, Selection};
//!
//! // Corollary 2: with g = 1, a beam of Mk elements has S = Mk, and C = 1 everywhere.
//! let settings = Settings::with(&["element.pattern=isotropic"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! let channel = Channel::believed(&settings, elements, None)?;
//! let points = Points::at(vec![0.0], vec![0.0]);
//! let selection = Selection { elements: [0..64].into_iter().collect(), phase_rad: None };
//! let targets = Targets::users(&settings, &channel, 0, &points);
//! let coupling = haps_sinr::couple(&targets, &selection, None, &Schedule::together(1));
//! assert!((coupling.signal[0] - 64.0).abs() < 1e-9);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod binding;
mod budget;
mod calibration;
mod causes;
mod cells;
mod coupling;
mod draws;
mod files;
mod fleet;
mod flux;
mod lobes;
mod lone;
mod payload;
mod radiating;
mod rate;
mod rate_tables;
mod solution;
mod studies;
mod sweep;

pub use budget::{Budget, Line};
#[doc(hidden)]
pub use causes::LoneLimits;
pub use cells::active_users;
#[doc(hidden)]
pub use cells::{associate, couple_users};
#[doc(hidden)]
pub use coupling::couple_again;
pub use coupling::{couple, couple_weights};
pub use draws::{Drawn, draw_channels};
pub use files::{
    Solutions, Solve, write_coupling, write_lone_power, write_rates, write_rates_from_tables,
};
#[doc(hidden)]
pub use flux::{flux_dbw, spreading, total_flux};
pub use lobes::{FarFields, directions_for, far_fields};
#[doc(hidden)]
pub use lone::{LoneLink, lone_links};
pub use lone::{lone_rows, lone_sinr};
pub use rate::{Received, check_users, gains_at_users, rate_rows, receive, with_users};
#[doc(hidden)]
pub use rate_tables::RateTables;
pub use solution::{Design, OnAir, Solution};

/// Raise these when a stage's tables change for the same settings.
pub const COUPLING_REVISION: u32 = 3;
/// Raised whenever the rate stage's arithmetic changes, so that its cached tables are made again.
pub const RATE_REVISION: u32 = 9;
