//! The geometry stage: where the elements, the users and the beams' targets are (Section II of the
//! paper).
//!
//! x is east, y north and z up. Elements are placed relative to the platform, and ground points
//! relative to the point below it.
//!
//! A [`Site`] holds a case's input files, laid on the plane by a [`Projection`] and bounded by any
//! [`Region`]. It gives the elements, each drop's users, the beams' targets and the platforms.
//!
//! ```
//! use haps_scenario::Settings;
//!
//! let settings = Settings::with(&["array.kind=hybrid"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! assert_eq!(elements.len(), 50 * 40 + 25 * 26);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod arrays;
mod bands;
mod cluster;
mod disc;
mod drops;
mod flight;
mod lattice;
mod projection;
mod region;
mod revolved;
mod site;
mod subarrays;
mod union;

use std::path::Path;

use haps_source::{Error, Result};
use haps_tables::{
    BEAMS, ELEMENTS, PLATFORMS, PerDrop, Platforms, Points, Provenance, USERS, write_batch,
    write_table,
};
use rayon::prelude::*;

pub use arrays::{area_per_element_m2, build_array};
#[doc(hidden)]
pub use drops::misplaced_targets;
pub use drops::square_grid;
pub use projection::Projection;
pub use region::Region;
#[doc(hidden)]
pub use site::{CellSize, Census};
pub use site::{Site, Sizes};
#[doc(hidden)]
pub use subarrays::subarrays;

/// Raise this when the stage's tables change for the same settings.
pub const REVISION: u32 = 5;

/// Writes `elements.parquet`, `users.parquet` and `beams.parquet` into `folder`, and for a fleet or a
/// flight `platforms.parquet`.
pub fn write_tables(site: &Site, folder: &Path, provenance: &Provenance) -> Result<()> {
    let settings = &site.settings;
    if settings.terrain.file.is_some() {
        return Err(Error::input("this function cannot read terrain.file")
            .help("use haps_pipeline::run, or run_alone"));
    }
    let elements = site.elements();
    let wiring = subarrays(settings, &elements, site.wiring())?;
    write_batch(&folder.join(ELEMENTS), provenance, &elements.wired_batch(wiring.as_deref()))?;
    let users = site.all_users()?;
    Points::write_users(&folder.join(USERS), provenance, &users)?;
    let platforms = settings.has_poses().then(|| site.platforms()).transpose()?;
    if let Some(all) = &platforms {
        let lags = settings.flight.lag_s > 0.0;
        write_table(&folder.join(PLATFORMS), provenance, &Platforms::rows(all), &|block| {
            Ok(all[block.drop].batch(block, lags))
        })?;
    }
    let beams = site.all_beams()?.or_else(|| misplaced_targets(settings, &users)).unwrap_or(users);
    let rows = Points::rows(beams.drops(), |drop| beams[drop].len());
    write_table(&folder.join(BEAMS), provenance, &rows, &|block| {
        let poses = platforms
            .as_ref()
            .filter(|_| !settings.chooses_platforms())
            .map(|all| &all[block.drop]);
        Ok(beams[block.drop].beam_batch_under(block, poses))
    })
}

impl Site {
    /// The users of every drop.
    #[doc(hidden)]
    pub fn all_users(&self) -> Result<PerDrop<Points>> {
        let users = (0..self.settings.users.drops).into_par_iter().map(|drop| self.users(drop));
        Ok(PerDrop::new(0, users.collect::<Result<_>>()?))
    }

    /// The beams' targets in every drop, unless beams aim at users.
    #[doc(hidden)]
    pub fn all_beams(&self) -> Result<Option<PerDrop<Points>>> {
        Ok(self.beams()?.map(|beams| PerDrop::new(0, vec![beams; self.settings.users.drops])))
    }
}
