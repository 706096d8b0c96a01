//! A beam that is on alone, at one point.

use std::f64::consts::TAU;
use std::ops::Range;

use haps_gain::{Reception, Targets};
use haps_numerics::sin_cos_turns;
use haps_tables::{Analog, Dimensions, Ragged, Rows, Selection};
use num_complex::Complex64;

use crate::solution::add_phase_errors;

/// Evaluates beams one at a time, each at the point of its own number.
pub(crate) struct Lone<'a> {
    /// The beams' targets, as the beamformer sees them.
    believed: &'a Targets<'a>,
    /// The points at which the SINR is wanted.
    actual: &'a Targets<'a>,
    /// A row for each row of the selection.
    amplitude: Option<&'a Ragged<f64>>,
    with_errors: bool,
    /// Whether matched phases arrive exactly in step at the beam's own target.
    ideal: bool,
    gains: Vec<f64>,
}

impl<'a> Lone<'a> {
    pub fn new(
        believed: &'a Targets<'a>,
        actual: &'a Targets<'a>,
        amplitude: Option<&'a Ragged<f64>>,
        with_errors: bool,
    ) -> Self {
        let hardware = &believed.settings.hardware;
        let flawed =
            with_errors && (hardware.has_errors() || !believed.channel.stands_as(actual.channel));
        Self {
            believed,
            actual,
            amplitude,
            with_errors,
            ideal: hardware.phase_bits == 0 && !flawed && !believed.channel.is_estimate(),
            gains: Vec::new(),
        }
    }

    /// The SINR of `beam`, whose elements are in row `row` of `selection`.
    pub fn sinr(&mut self, beam: usize, selection: &Selection, row: usize, power_w: f64) -> f64 {
        let (believed, actual, elements) = (self.believed, self.actual, &selection.elements[row]);
        let ray = actual.ray(beam);
        actual.gains_of(beam, &ray, elements, &mut self.gains);
        let count = elements.len() as f64;
        if let Some(amplitudes) = self.amplitude {
            // A weight above the even 1 / √count acts as more gain.
            let taps = self.gains.iter_mut().zip(&amplitudes[row]);
            taps.for_each(|(gain, amplitude)| *gain *= amplitude * amplitude * count);
        }
        let matched = || {
            selection
                .phase_rad
                .as_ref()
                .is_none_or(|phases| phases[row] == believed.matched_phases(beam, elements))
        };
        let in_step = !Reception::needs_phases(actual.settings)
            || (self.ideal && believed.points.xy(beam) == actual.points.xy(beam) && matched());
        let (amplitude, power) = actual.channel.simd.run(
            #[inline(always)]
            || sums(&self.gains),
        );
        let coherent = if in_step {
            amplitude * amplitude
        } else {
            let mut phases = believed.phases(beam, selection, row);
            if self.with_errors {
                add_phase_errors(believed, beam, &mut phases);
            }
            let waves =
                actual.channel.turns_of(&ray, elements).into_iter().zip(phases).zip(&self.gains);
            let parts = waves.map(|((turns, phase), gain)| {
                let (sin, cos) = sin_cos_turns(turns + phase / TAU);
                gain.sqrt() * Complex64::new(cos, sin)
            });
            let field: Complex64 = match actual.estimate_factors(beam, elements) {
                Some(factors) => parts.zip(factors).map(|(part, factor)| part * factor).sum(),
                None => parts.sum(),
            };
            field.norm_sqr()
        };
        actual.reception(beam, &ray).lone_sinr(coherent / count, power / count, power_w)
    }
}

/// Σ √g and Σ g, in eight lanes.
#[inline(always)]
fn sums(gains: &[f64]) -> (f64, f64) {
    let (whole, rest) = gains.as_chunks::<8>();
    let (mut roots, mut powers) = ([0.0; 8], [0.0; 8]);
    for gains in whole {
        for lane in 0..8 {
            roots[lane] += gains[lane].sqrt();
            powers[lane] += gains[lane];
        }
    }
    (
        roots.iter().copied().chain(rest.iter().map(|gain| gain.sqrt())).sum(),
        powers.iter().chain(rest).sum(),
    )
}

/// How the power table of beams that are each on alone is cut into blocks.
pub fn lone_rows(dimensions: &Dimensions) -> Rows {
    dimensions.rows(4).split(2048)
}

/// What each of `beams` gives at its own target, on alone at `power_w`. `analog` has a row for
/// each of them.
pub fn lone_sinr(
    targets: &Targets,
    beams: Range<usize>,
    analog: &Analog,
    power_w: f64,
) -> Vec<f64> {
    let mut lone = Lone::new(targets, targets, analog.amplitude.as_ref(), false);
    beams.enumerate().map(|(row, beam)| lone.sinr(beam, &analog.selection, row, power_w)).collect()
}
