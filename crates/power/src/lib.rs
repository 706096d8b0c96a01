//! The power stage: Algorithm 2, and other ways to share the budget.
//!
//! Max-min allocation makes the least SINR_k = p_k S_k / (Σⱼ C_kj pⱼ + n_k) as high as Σ p ≤ P
//! allows. At the optimum every SINR is the same and the budget is spent. Further limits
//! a·p ≤ b stand beside the budget, and then the powers fill one of them.
//!
//! A [`Request`] holds a drop's coupling, slots and platforms, and allocates under any limits.
//! [`allocate()`] is its short form.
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
mod barrier;
mod bisection;
mod demands;
mod fairness;
mod krylov;
mod loads;
mod programme;
mod rows;
mod slot;
mod time;

use haps_scenario::Settings;
use haps_source::{Error, Result, Warnings};
use haps_tables::{
    Assignment, BEAMS, COUPLING, Coupling, Keyed, LIMITS, Limits, PLATFORMS, POWER, Platforms,
    Points, StageIo, Table,
};

pub use allocate::{Request, allocate, max_min_within};
pub use bisection::lp_seconds;
pub use time::share_time;
#[doc(hidden)]
pub use {
    demands::check_demands, demands::demands, loads::Cells, slot::allocate_within, time::merit,
};

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 6;

/// Writes `power.parquet` for beams that are on together.
pub fn write_table(settings: &Settings, io: &StageIo, warnings: &Warnings) -> Result<()> {
    if settings.follows_loads() {
        return Err(Error::input("under most-served the powers follow the users of each beam, which the coupling does not hold")
            .help("use haps_pipeline::run, or run_alone"));
    }
    let path = io.input(COUPLING)?;
    let dimensions =
        io.dimensions(0, Keyed::open(io.optional(BEAMS).unwrap_or(path), "beam")?.counts());
    let couplings = Coupling::read(path, &dimensions)?;
    let fleet = match io.platforms(settings.has_poses())? {
        Some(platforms) => Some((platforms, Points::read_beams(io.input(BEAMS)?)?)),
        None => None,
    };
    let assignments = io.assignments(&dimensions, &|drop| {
        Ok(match &fleet {
            Some((all, beams)) => {
                let poses = &Platforms::in_drop(all, drop, PLATFORMS)?.aimed;
                (Assignment::nearest(poses, &beams[drop]), poses.len())
            }
            None => (Assignment::new(vec![0; dimensions.beams[drop]]), 1),
        })
    })?;
    let demands_mbps = io.demands_mbps(settings.demand_is_in_file(), &dimensions)?;
    let limits = match settings.has_limits() || io.optional(LIMITS).is_some() {
        true => Limits::of(&Table::open(io.input(LIMITS)?)?, &dimensions)?,
        false => dimensions.beams.map(|_| Limits::default()),
    };
    io.write(POWER, &dimensions.rows(dimensions.most_beams()), &|block| {
        let (drop, mut said) = (block.drop, Vec::new());
        let mut request = Request::new(settings, &couplings[drop]).assigned(&assignments[drop]);
        request.demands_mbps = demands_mbps[drop].as_deref();
        let allocation = request.allocate(&limits[drop], &mut said)?;
        warnings.extend(said);
        Ok(allocation.batch(block))
    })
}
