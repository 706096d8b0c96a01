//! Precoders, combiners and the tuning of analog beams, on matrices. Nothing here knows of settings,
//! geometry or files. The stages and the Python package both call it, and none of it is a promised interface.
//!
//! | Symbol | Shape | Meaning |
//! |---|---|---|
//! | H | users × elements | The direct paths. Row h_k gives user k the field h_k · w = Σ_n h_kn w_n. |
//! | V_k | elements | The power that reaches user k by scattering, for each watt on an element. |
//! | A | elements × chains | The analog beams. There may be more or fewer than users. |
//! | F = H A | users × chains | Their fields at the users. |
//! | D | chains × beams | The digital precoder. Beam j radiates w_j = A d_j, at unit norm. |
//! | λ | users | The dual variables: each user's power in the dual uplink, over its noise. |
//!
//! All rests on uplink-downlink duality. The same beams, used to receive, reach the same max-min SINR with
//! the same total power, and in that uplink each beam's SINR depends on its own weights alone. The best are
//!
//! d_j ∝ (Aᴴ (I + Σ_k λ_k V_k) A + Σ_k λ_k f_kᴴ f_k)⁻¹ f_jᴴ.

#![doc(hidden)]

mod combiner;
mod dense;
mod digital;
mod dual;
mod few;
mod fleet;
mod lanes;
mod plain;
mod platforms;
mod precision;
mod precoder;
mod priced;
mod problem;
mod sparse;
mod tuning;
mod wmmse;
mod zero_forcing;

pub use combiner::{AnalogFields, combiner};
pub use dense::{by_columns, product};
pub use digital::Digital;
pub use dual::Dual;
pub use plain::{ChannelMatrix, Method, Precoding};
pub use platforms::{Goal, Hybrid, Platform, coordinated, digital_combiner, digital_max_min};
pub use precoder::{MANY_USERS, Precoder, max_min, regularised};
pub use priced::{Constraints, WATCHED, within_constraints};
pub use problem::{Radiated, Terms, UserChannels, Users};
pub use sparse::{Lists, transposed};
pub use tuning::Tuner;

/// Raise this when a solver gives other numbers for the same matrices.
pub const REVISION: u32 = 5;
