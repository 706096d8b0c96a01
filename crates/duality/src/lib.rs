//! Uplink-downlink duality, on which interference-aware selection and precoding both rest. This crate makes
//! matrices of a drop's targets, and `haps-solvers` solves them.
//!
//! The same beams, used to receive, reach the same max-min SINR with the same total power. In that
//! uplink each beam's SINR depends on its own weights alone, so beams can be improved one by one.
//!
//! [`Uplink`] is that dual problem with its SINRs balanced. [`Precoded`] holds its best filters,
//! which are the precoder, and a [`Tuner`] improves the analog beams under them. [`Mixed`] evaluates
//! precoded beams on the ground.
//!
//! ```
//! use haps_tables::{Coupling, Ragged};
//!
//! let coupling = Ragged::even(vec![0.0; 4], 2);
//! let two = Coupling { signal: vec![1.0, 1.0], noise_w: vec![1.0, 3.0], coupling };
//! let uplink = haps_duality::Uplink::balance(&two, 100.0).unwrap();
//! assert!((uplink.sinr - 25.0).abs() < 1e-6);
//! ```

mod cache;
mod channels;
mod ground;
mod mixed;
mod precoded;
mod tuner;

use haps_gain::{Targets, Weights};
use haps_scenario::Stage;
use haps_solvers::Dual;
use haps_tables::Coupling;

#[doc(hidden)]
pub use cache::FieldCache;
pub use mixed::Mixed;
pub use precoded::{Guard, Precoded};
#[doc(hidden)]
pub use precoded::{Guards, Terminals, coordinated, digital_beams};
pub use tuner::Tuner;

/// Raise this when the filters or the dual variables change for the same settings.
#[doc(hidden)]
pub const REVISION: u32 = 6;

/// The uplink with every SINR equal.
#[derive(Clone, Debug)]
pub struct Uplink {
    /// The linear SINR that every user has.
    pub sinr: f64,
    /// Each user's uplink power over its noise n_k: the dual variable of its SINR's constraint.
    pub prices: Vec<f64>,
}

impl Uplink {
    /// What the analog beams `weights` reach for `members`, with the precoding that the settings
    /// name.
    pub fn reached(targets: &Targets, members: &[usize], weights: &Weights) -> Option<Self> {
        if Stage::Precoding.runs_in(targets.settings) {
            // A search follows these dual variables, so they are found in double precision throughout.
            return Precoded::alternate(targets, members, weights, false)?.uplink;
        }
        Self::balance(
            &targets.couple(members, weights),
            targets.settings.total_power_w(members.len()),
        )
    }

    /// The dual uplink of `coupling` with equal SINRs, or `None` if a user has no signal.
    pub fn balance(coupling: &Coupling, budget_w: f64) -> Option<Self> {
        Dual::balance(coupling, budget_w).map(Self::of)
    }

    fn of(Dual { sinr, prices }: Dual) -> Self {
        Self { sinr, prices }
    }
}
