//! The geometry stage: where the elements, the users and the beams' targets are (Section II of the
//! paper).
//!
//! x is east, y north and z up. Elements are placed relative to the platform, and ground points
//! relative to the point below it.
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
mod cluster;
mod disc;
mod drops;
mod flight;
mod projection;
mod region;
mod revolved;
mod site;
mod union;

use std::path::Path;

use haps_source::Result;
use haps_tables::{BEAMS, ELEMENTS, PerDrop, Points, Provenance, USERS};
use rayon::prelude::*;

pub use arrays::{area_per_element_m2, build_array};
pub use drops::square_grid;
pub use projection::Projection;
pub use region::Region;
pub use site::{Site, Sizes};

/// Raise this when the stage's tables change for the same settings.
pub const REVISION: u32 = 2;

/// Writes `elements.parquet`, `users.parquet` and `beams.parquet` into `folder`.
pub fn write_tables(site: &Site, folder: &Path, provenance: &Provenance) -> Result<()> {
    site.settings.refuse_poses()?;
    let drops = site.settings.users.drops;
    site.elements().write(&folder.join(ELEMENTS), provenance)?;
    let users = (0..drops).into_par_iter().map(|drop| site.users(drop));
    let users = PerDrop::new(0, users.collect::<Result<_>>()?);
    Points::write_users(&folder.join(USERS), provenance, &users)?;
    let beams = match site.beams()? {
        Some(beams) => PerDrop::new(0, vec![beams; drops]),
        None => users,
    };
    Points::write_beams(&folder.join(BEAMS), provenance, &beams)
}
