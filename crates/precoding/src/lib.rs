//! The precoding stage: beam j radiates Σᵢ D_ij wᵢ over the analog beams wᵢ, at unit norm.
//!
//! D uses positions and channel statistics only. Both methods take the filter with the best SINR
//! in the dual uplink, in which user k sends with the power q_k = λ_k n_k:
//!
//! d_j ∝ (Wᴴ (I + Σ_k λ_k (1 − P_k) G_k) W + Σ_k λ_k P_k f_kᴴ f_k)⁻¹ f_jᴴ
//!
//! where f_k holds the analog beams' fields at user k, and G_k is diag(g_k). With equal q this is
//! regularised zero-forcing. Alternating it with the q that balance the uplink converges to the
//! max-min optimum (Schubert and Boche, IEEE Trans. Veh. Technol. 53(1), 2004).
//!
//! [`precode`] makes D for the budget alone, [`combine`] for given powers in the uplink, and
//! [`precode_within`] around limits. The stage takes whichever the settings call for.
//!
//! ```
//! use haps_gain::{Channel, Targets};
//! use haps_scenario::Settings;
//! use haps_tables::{Points, Schedule, Selection};
//!
//! let settings = Settings::with(&["sinr.model=ricean", "precoding.method=rzf"])?;
//! let elements = haps_geometry::build_array(&settings.array, settings.link.wavelength_m());
//! let channel = Channel::believed(&settings, elements, None)?;
//! let points = Points::at(vec![0.0, 900.0], vec![0.0, 0.0]);
//! let targets = Targets::users(&settings, &channel, 0, &points);
//! let selection = Selection { elements: [0..64, 0..64].into_iter().collect(), phase_rad: None };
//! let precoder = haps_precoding::precode(&targets, &selection, &Schedule::together(2))?;
//! assert!(precoder.mix[0][1].norm() > 0.0);
//! # Ok::<(), haps_source::Error>(())
//! ```

mod design;
mod filters;
mod plan;

use haps_gain::Scene;
use haps_limits::{PowerModels, Territory};
use haps_source::Result;
use haps_tables::{PRECODER, StageIo};

pub use filters::{combine, precode, precode_weights, precode_within};
#[doc(hidden)]
pub use {design::design, filters::is_blocked, plan::Allocating, plan::precode_and_allocate};

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 6;

/// Writes `precoder.parquet`. A precoder that keeps `pfd.enforce` needs [`write_table_within`].
pub fn write_table(scene: &Scene, io: &StageIo) -> Result<()> {
    write_table_within(scene, None, io)
}

/// Writes `precoder.parquet`, with the `territory` on which `pfd.enforce` keeps the mask.
pub fn write_table_within(scene: &Scene, territory: Option<Territory>, io: &StageIo) -> Result<()> {
    let dimensions = &scene.neighbours;
    let power_models =
        PowerModels::read(scene, territory, io, scene.settings.precoder_follows_powers())?;
    io.write(PRECODER, &dimensions.rows(2 * dimensions.most_beams()), &|block| {
        Ok(power_models.with(block.drop, |power_model| design(power_model, &|_| ()))?.batch(block))
    })
}
