//! `selection.method = "digital"`: every element in every beam, with an amplitude of its own.

use haps_duality::digital_beams;
use haps_gain::Targets;
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Analog, Schedule};
use num_complex::Complex64;

/// The max-min beams of each slot on each platform. A beam that is never on, or that no element
/// reaches, is matched to its target.
pub fn digital(targets: &Targets, schedule: &Schedule) -> Result<Analog> {
    let matched = |beam: usize| targets.steering(beam).iter().map(Complex64::conj).collect();
    let mut weights: Vec<Vec<Complex64>> = (0..targets.points.len()).map(matched).collect();
    for mut members in targets.groups(schedule) {
        members.retain(|&beam| {
            let has_direct_path = targets.reception(beam, &targets.ray(beam)).coherent > 0.0;
            has_direct_path && weights[beam].iter().any(|weight| weight.norm_sqr() > 0.0)
        });
        if members.is_empty() {
            continue;
        }
        let beams = digital_beams(targets, &members).ok_or_else(|| {
            Error::system("the equations of the digital beams are singular")
                .of_kind(ErrorKind::Solver)
                .help("try selection.method = \"strongest\"")
        })?;
        for (place, &beam) in members.iter().enumerate() {
            weights[beam].copy_from_slice(beams.col_as_slice(place));
        }
    }
    Ok(Analog::of_weights(weights.iter().map(Vec::as_slice)))
}
