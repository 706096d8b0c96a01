//! Uplink-downlink duality, on which interference-aware selection and precoding both rest.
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
mod combiner;
#[path = "../../solvers/src/dense.rs"]
mod dense;
#[path = "../../solvers/src/descent.rs"]
mod descent;
mod digital;
mod filters;
mod ground;
#[path = "../../solvers/src/latent.rs"]
mod latent;
mod mixed;
#[path = "../../solvers/src/objective.rs"]
mod objective;
#[path = "../../solvers/src/precision.rs"]
mod precision;
mod priced;
#[path = "../../solvers/src/problem.rs"]
mod problem;
#[path = "../../solvers/src/sparse.rs"]
mod sparse;
#[path = "../../solvers/src/tuning.rs"]
mod tuning;

use haps_gain::{Targets, Weights};
use haps_numerics::Interference;
use haps_scenario::Stage;
use haps_tables::Coupling;

#[doc(hidden)]
pub use cache::FieldCache;
#[doc(hidden)]
pub use combiner::Terminals;
#[doc(hidden)]
pub use digital::digital_beams;
pub use filters::Precoded;
pub use mixed::Mixed;
pub use priced::Guard;
#[doc(hidden)]
pub use priced::Guards;
pub use tuning::Tuner;

/// Raise this when the filters or the prices change for the same settings.
#[doc(hidden)]
pub const REVISION: u32 = 4;

/// The uplink with every SINR equal.
#[derive(Clone, Debug)]
pub struct Uplink {
    pub sinr: f64,
    /// Each user's uplink power over its noise n_k: the price of interference at that user.
    pub prices: Vec<f64>,
}

impl Uplink {
    /// What the analog beams `weights` reach for `members`, with the precoding that the settings
    /// name.
    pub fn reached(targets: &Targets, members: &[usize], weights: &Weights) -> Option<Self> {
        if Stage::Precoding.runs_in(targets.settings) {
            // A search follows these prices, so they are found in double precision throughout.
            return Precoded::alternate(targets, members, weights, false)?.uplink;
        }
        Self::balance(
            &targets.couple(members, weights),
            targets.settings.total_power_w(members.len()),
        )
    }

    /// The dual uplink of `coupling` with equal SINRs, or `None` if a user has no signal.
    pub fn balance(coupling: &Coupling, budget_w: f64) -> Option<Self> {
        let Coupling { signal, noise_w, coupling } = coupling;
        let users = signal.len();
        let signal: Vec<f64> = signal.iter().zip(noise_w).map(|(s, n)| s / n).collect();
        let transposed: Vec<f64> =
            (0..users).flat_map(|j| (0..users).map(move |k| coupling[k][j] / noise_w[k])).collect();
        let served = users > 0 && signal.iter().all(|&s| s > 0.0);
        let problem =
            served.then(|| Interference::new(&signal, &transposed, &vec![1.0; users], budget_w))?;
        let shares = problem.perron_shares()?;
        let prices = shares.iter().zip(noise_w).map(|(share, n)| share * budget_w / n).collect();
        Some(Self { sinr: problem.bracket(&shares).0, prices })
    }
}
