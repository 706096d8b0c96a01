//! Amplitudes that fall toward the edge of an analog beam, and so lower its sidelobes.

use haps_gain::Targets;
use haps_numerics::dot;
use haps_tables::{Analog, Selection};

/// The amplitudes 10^(−(T/20)(r/R)²) of `elements`, at unit norm. r is an element's distance from the line that
/// runs through their centroid in this `direction`, and R the greatest r.
pub(crate) fn amplitudes(targets: &Targets, direction: [f64; 3], elements: &[u32]) -> Vec<f64> {
    let positions = || elements.iter().map(|&m| targets.channel.elements.position_of(m as usize));
    let centroid =
        [0, 1, 2].map(|axis| positions().map(|at| at[axis]).sum::<f64>() / elements.len() as f64);
    let squared_m2 = |at: [f64; 3]| {
        let offset = [0, 1, 2].map(|axis| at[axis] - centroid[axis]);
        (dot(offset, offset) - dot(offset, direction).powi(2)).max(0.0)
    };
    // Elements on the line itself have equal amplitudes.
    let edge_m2 = positions().map(squared_m2).fold(1e-12, f64::max);
    let fall = -targets.settings.selection.taper_db / 20.0 / edge_m2;
    let sizes: Vec<f64> = positions().map(|at| 10f64.powf(fall * squared_m2(at))).collect();
    let norm = sizes.iter().map(|size| size * size).sum::<f64>().sqrt();
    sizes.into_iter().map(|size| size / norm).collect()
}

/// The `selection` of `beams`, under any taper that the settings have.
pub(crate) fn tapered(
    targets: &Targets,
    selection: Selection,
    beams: impl Iterator<Item = usize>,
) -> Analog {
    let of_beam = |(beam, elements)| amplitudes(targets, targets.ray(beam).direction, elements);
    let amplitude = (targets.settings.selection.taper_db > 0.0)
        .then(|| beams.zip(selection.elements.iter()).map(of_beam).collect());
    let mut analog = Analog::from(selection);
    analog.amplitude = amplitude;
    analog
}
