//! The gain stage, and the channel that every later stage works with.
//!
//! Toward a ground point, element m has the power gain g_m (Proposition 2) and the phase
//! b_m = exp(2πi d_m / λ). The path adds the loss β² (Section II). A beam with weights w makes the
//! field F = Σ √g_m b_m w_m and the incoherent power Q = Σ g_m |w_m|², from which [`Reception`]
//! builds each SINR model.
//!
//! A [`Channel`] is an array with its [`Pattern`], its poses and its [`Propagation`]. [`Targets`] are
//! some ground points as a channel sees them, and [`Links`] hold their paths from every platform. A
//! [`Field`] gives F and Q of some [`Weights`] along each [`Ray`]. A [`Scene`] opens all of that from
//! tables.
//!
//! ```
//! use haps_gain::Channel;
//! use haps_scenario::Settings;
//!
//! let settings = Settings::with(&["array.kind=rectangular"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! let channel = Channel::believed(&settings, elements, None)?;
//! let mut gains = vec![0.0; 2650];
//! channel.gains(&channel.ray([0.0, 0.0]), &mut gains);
//! assert!((gains[0] - 32400.0 / (25.0 * 25.0)).abs() < 1e-9);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod channel;
mod element;
mod field;
mod path;
mod reception;
mod scene;
mod targets;
mod weights;

use haps_source::Result;
use haps_tables::{Dimensions, GAINS, Rows, StageIo};

#[doc(hidden)]
pub use channel::own::Matrices;
pub use channel::{Channel, Ray};
pub use element::pattern::{Pattern, RadialPattern, SectorPattern};
pub use field::{Arrival, Field, LANES, Workspace};
pub use path::gas::gas_db_per_km;
pub use path::links::{Links, Path};
pub use path::propagation::{Ground, Losses, PathGain, Propagation};
pub use path::rain::Rain;
pub use path::walls::wall_loss_db;
pub use reception::Reception;
pub use scene::Scene;
pub use targets::Targets;
pub use weights::Weights;

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 7;

/// How `gains.parquet` is cut into blocks.
pub fn rows(dimensions: &Dimensions) -> Rows {
    dimensions.rows(dimensions.elements).split(32)
}

/// Writes `gains.parquet`.
pub fn write_table(scene: &Scene, io: &StageIo) -> Result<()> {
    io.write(GAINS, &rows(&scene.neighbours), &|block| Ok(scene.targets(block.drop).batch(block)))
}

/// The former name of [`PathGain`].
pub use PathGain as Link;
