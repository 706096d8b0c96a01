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

use haps_duality::{Guard, Precoded};
use haps_gain::{Scene, Targets, Weights};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{PRECODER, Precoder, Ragged, SELECTION, Schedule, Selection, StageIo};
use num_complex::Complex64;
use rayon::prelude::*;

/// Raise this when the stage's table changes for the same settings.
pub const REVISION: u32 = 2;

/// The precoder of one drop. It mixes only beams that one platform has on together, and leaves alone a beam
/// that does not reach its own target.
pub fn precode(targets: &Targets, selection: &Selection, schedule: &Schedule) -> Result<Precoder> {
    precode_weights(targets, &targets.analog_weights(selection), schedule)
}

/// The same, for any analog beams.
pub fn precode_weights(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
) -> Result<Precoder> {
    by_slot(targets, analog, schedule, &|members, weights| {
        Precoded::design(targets, members, weights)
    })
}

/// The best combiner of the uplink, when each beam's terminal sends `power_w`.
pub fn combine(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    power_w: &[f64],
) -> Result<Precoder> {
    by_slot(targets, analog, schedule, &|members, weights| {
        let power_w: Vec<f64> = members.iter().map(|&beam| power_w[beam]).collect();
        Precoded::combiner(targets, members, weights, &power_w)
    })
}

/// The precoder that steers around the limit on each element, and around `guards`.
pub fn precode_within(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    guards: &[Guard],
) -> Result<Precoder> {
    by_slot(targets, analog, schedule, &|members, weights| {
        let steered = Precoded::within_limits(targets, members, weights, guards);
        steered.or_else(|| Precoded::design(targets, members, weights))
    })
}

/// Gives the precoder of some beams, from their numbers and their analog weights.
type Design<'a> = &'a (dyn Fn(&[usize], &Weights) -> Option<Precoded> + Sync);

fn by_slot(
    targets: &Targets,
    analog: &Weights,
    schedule: &Schedule,
    design: Design,
) -> Result<Precoder> {
    let beams = targets.points.len();
    let reaches = |&beam: &usize| {
        let (elements, mut gains) = (analog.0[beam].iter().map(|tap| tap.0), Vec::new());
        targets.gains_of(beam, &targets.ray(beam), &elements.collect::<Vec<_>>(), &mut gains);
        gains.iter().any(|&gain| gain > 0.0)
    };
    let design = |mut members: Vec<usize>| {
        members.retain(reaches);
        let weights = analog.radiated(&members, None, targets.channel.len());
        let precoded = design(&members, &weights).ok_or_else(|| {
            Error::system("the precoder's equations are singular")
                .of_kind(ErrorKind::Solver)
                .help("try precoding.method = \"none\"")
        })?;
        Ok((members, precoded.mix))
    };
    let mut rows = vec![Complex64::ZERO; beams * beams];
    rows.iter_mut().step_by(beams + 1).for_each(|own| *own = Complex64::ONE);
    for (members, mix) in
        targets.groups(schedule).into_par_iter().map(design).collect::<Result<Vec<_>>>()?
    {
        for (j, &beam) in members.iter().enumerate() {
            members
                .iter()
                .enumerate()
                .for_each(|(i, &analog)| rows[beam * beams + analog] = mix[(i, j)]);
        }
    }
    Ok(Precoder { mix: Ragged::even(rows, beams) })
}

/// Writes `precoder.parquet`.
pub fn write_table(scene: &Scene, io: &StageIo) -> Result<()> {
    let neighbours = &scene.neighbours;
    let selections = Selection::read(io.input(SELECTION)?, neighbours)?;
    let schedules = io.schedules(neighbours)?;
    io.write(PRECODER, &neighbours.rows(2 * neighbours.most_beams()), &|block| {
        Ok(precode(&scene.targets(block.drop), &selections[block.drop], &schedules[block.drop])?
            .batch(block))
    })
}
