//! `selection.method = "digital"`: every element in every beam, with an amplitude of its own.

use haps_duality::digital_beams;
use haps_gain::Targets;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Analog, Schedule};
use num_complex::Complex64;

/// The max-min beams of each slot on each platform. A beam that is never on, or that no element
/// reaches, is matched to its target.
/// A `rough` search for a coordinated fleet's beams ends early.
pub fn digital(targets: &Targets, schedule: &Schedule, rough: bool) -> Result<Analog> {
    let matched = |beam: usize| targets.steering(beam).iter().map(Complex64::conj).collect();
    let mut weights: Vec<Vec<Complex64>> = (0..targets.points.len()).map(matched).collect();
    let mut groups = targets.groups(schedule);
    for members in &mut groups {
        members.retain(|&beam| {
            let has_direct_path = targets.reception(beam, &targets.ray(beam)).coherent > 0.0;
            has_direct_path && weights[beam].iter().any(|weight| weight.norm_sqr() > 0.0)
        });
    }
    let groups: Vec<&[usize]> =
        groups.iter().map(Vec::as_slice).filter(|members| !members.is_empty()).collect();
    let are_joint = |a: &&[usize], b: &&[usize]| {
        targets.settings.spares_others() && schedule.slot[a[0]] == schedule.slot[b[0]]
    };
    for joint in groups.chunk_by(are_joint) {
        let all = digital_beams(targets, joint, rough).ok_or_else(|| {
            Error::system("the equations of the digital beams are singular")
                .of_kind(ErrorKind::Solver)
                .help("try selection.method = \"strongest\"")
        })?;
        for (members, beams) in joint.iter().zip(all) {
            for (place, &beam) in members.iter().enumerate() {
                weights[beam].copy_from_slice(beams.col_as_slice(place));
            }
        }
    }
    Ok(Analog::of_weights(weights.iter().map(Vec::as_slice)))
}
