//! The power stage: Algorithm 2, and other ways to share the budget.
//!
//! Max-min allocation makes the least SINR_k = p_k S_k / (Σⱼ C_kj pⱼ + n_k) as high as Σ p ≤ P
//! allows. At the optimum every SINR is the same and the budget is spent. Further limits
//! a·p ≤ b stand beside the budget, and then the powers fill one of them.
//!
//! ```
//! use haps_scenario::Settings;
//! use haps_tables::{Coupling, Ragged};
//!
//! // No interference, and the second user has three times the noise.
//! let coupling = Coupling {
//!     signal: vec![1.0, 1.0],
//!     noise_w: vec![1.0, 3.0],
//!     coupling: Ragged::even(vec![0.0; 4], 2),
//! };
//! let (power, _) = haps_power::allocate(&Settings::with(&[])?, &coupling, None, None)?;
//! assert!((power.power_w[1] - 75.0).abs() < 1e-3);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod allocate;
mod bisection;
mod fairness;
mod programme;
mod rows;
mod slot;

use haps_scenario::Settings;
use haps_source::{Error, Result, Warnings};
use haps_tables::{
    BEAMS, COUPLING, Coupling, Keyed, POWER, Points, SCHEDULE, Schedule, StageIo, USERS,
};

pub use allocate::{Request, allocate, max_min_within, share_time};
pub use bisection::lp_seconds;

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 1;

/// Writes `power.parquet` for beams that are on together.
pub fn write_table(settings: &Settings, io: &StageIo, warnings: &Warnings) -> Result<()> {
    settings.refuse_poses()?;
    if settings.has_limits() {
        return Err(Error::input("this function keeps no limit on the amplifiers or the flux")
            .help("use haps_pipeline::run, or run_alone"));
    }
    let path = io.input(COUPLING)?;
    let neighbours =
        io.neighbours(0, Keyed::open(io.optional(BEAMS).unwrap_or(path), "beam")?.counts());
    let couplings = Coupling::read(path, &neighbours)?;
    let schedules =
        io.optional(SCHEDULE).map(|path| Schedule::read(path, &neighbours)).transpose()?;
    let users =
        settings.demand_is_in_file().then(|| Points::read_users(io.input(USERS)?)).transpose()?;
    if users.as_ref().is_some_and(|users| users.map(Points::len) != neighbours.beams) {
        return Err(Error::input(format!("{USERS} does not have a user for each beam"))
            .help("run the stages again, from geometry"));
    }
    io.write(POWER, &neighbours.rows(neighbours.most_beams()), &|block| {
        let schedule = schedules.as_ref().map(|schedules| &schedules[block.drop]);
        let demands = users.as_ref().and_then(|users| users[block.drop].demand_mbps.as_deref());
        let (power, said) = allocate(settings, &couplings[block.drop], schedule, demands)?;
        warnings.extend(said);
        Ok(power.batch(block))
    })
}
