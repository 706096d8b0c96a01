//! A beam that is on alone, at one point.

use std::ops::Range;

use haps_gain::{Reception, Targets, Weights};
use haps_scenario::Settings;
use haps_tables::{Analog, Dimensions, Ragged, Rows, Selection};
use num_complex::Complex64;

use crate::solution::push_beam;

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
        let is_modelled = !(believed.channel.is_estimate() || believed.channel.has_own_paths());
        Self {
            believed,
            actual,
            amplitude,
            with_errors,
            ideal: hardware.phase_bits == 0 && !flawed && is_modelled,
            gains: Vec::new(),
        }
    }

    /// The SINR of `beam`, whose elements are in row `row` of `selection`.
    pub fn sinr(&mut self, beam: usize, selection: &Selection, row: usize, power_w: f64) -> f64 {
        let (reception, (coherent, incoherent)) = self.arrival(beam, selection, row);
        reception.lone_sinr(coherent, incoherent, power_w)
    }

    /// The reception at the point of `beam`, and the beam's |F|² and Q there.
    #[inline]
    fn arrival(
        &mut self,
        beam: usize,
        selection: &Selection,
        row: usize,
    ) -> (Reception, (f64, f64)) {
        let (believed, actual, elements) = (self.believed, self.actual, &selection.elements[row]);
        let ray = actual.ray(beam);
        let matched = || {
            let phases = selection.phase_rad.as_ref();
            phases.is_none_or(|phases| phases[row] == believed.matched_phases(beam, elements))
        };
        let in_step = !Reception::needs_phases(actual.settings)
            || (self.ideal && believed.points.xy(beam) == actual.points.xy(beam) && matched());
        let arrival = if in_step {
            actual.gains_of(beam, &ray, elements, &mut self.gains);
            self.in_step(row)
        } else {
            let mut weights = Weights::default();
            push_beam(
                &mut weights,
                believed,
                (selection, self.amplitude),
                [beam, row],
                self.with_errors,
            );
            // The sums run in the order of the elements' numbers, so that any order of a selection gives the same bits.
            let mut taps = weights.0[0].to_vec();
            taps.sort_unstable_by_key(|tap| tap.0);
            let (used, weights): (Vec<u32>, Vec<Complex64>) = taps.into_iter().unzip();
            let waves = actual.steering_of(beam, &used);
            let gains = actual.scattering_gains(beam, &used, &waves);
            let field: Complex64 =
                waves.iter().zip(&weights).map(|(wave, weight)| wave * weight).sum();
            (
                field.norm_sqr(),
                gains.iter().zip(&weights).map(|(gain, weight)| gain * weight.norm_sqr()).sum(),
            )
        };
        (actual.reception(beam, &ray), arrival)
    }

    /// |F|² and Q of the beam in `row`, whose elements have `self.gains` and all arrive in step.
    fn in_step(&mut self, row: usize) -> (f64, f64) {
        let count = self.gains.len() as f64;
        if let Some(amplitudes) = self.amplitude {
            // A weight above the even 1 / √count acts as more gain.
            let taps = self.gains.iter_mut().zip(&amplitudes[row]);
            taps.for_each(|(gain, amplitude)| *gain *= amplitude * amplitude * count);
        }
        let (amplitude, power) = self.actual.channel.simd.run(
            #[inline(always)]
            || sums(&self.gains),
        );
        (amplitude * amplitude / count, power / count)
    }
}

/// Σ √g and Σ g, with the same bits for any order of the `gains`. Each term is rounded to a grid on which every
/// partial sum is exact. For n gains, its step is about n × 10⁻¹⁶ of the greatest term.
#[inline(always)]
fn sums(gains: &[f64]) -> (f64, f64) {
    // No gain is negative, so they compare as their bits do.
    let most = f64::from_bits(gains.iter().map(|gain| (gain + 0.0).to_bits()).max().unwrap_or(0));
    // Adding such a power of two and taking it away again rounds a term to the grid.
    let [root_shift, shift] = [most.sqrt(), most]
        .map(|most| f64::from_bits((2.0 * most * gains.len() as f64).to_bits() >> 52 << 52));
    let (mut roots, mut powers) = ([0.0; 8], [0.0; 8]);
    for gains in gains.chunks(64) {
        // The roots have a loop of their own, or the compiler takes them one by one.
        let mut terms = [[0.0; 64]; 2];
        let [own_roots, own_powers] = &mut terms;
        for ((root, power), gain) in own_roots.iter_mut().zip(own_powers.iter_mut()).zip(gains) {
            (*root, *power) = ((gain.sqrt() + root_shift) - root_shift, (gain + shift) - shift);
        }
        for (sums, terms) in [&mut roots, &mut powers].into_iter().zip(&terms) {
            for terms in terms.as_chunks::<8>().0 {
                *sums = std::array::from_fn(|lane| sums[lane] + terms[lane]);
            }
        }
    }
    (roots.iter().sum(), powers.iter().sum())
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

/// The most power that the amplifiers leave to the beam in `row` of `selection`, with no other on.
pub(crate) fn amplifiers_w(
    settings: &Settings,
    (selection, amplitude): (&Selection, Option<&Ragged<f64>>),
    row: usize,
) -> f64 {
    // The share of the beam's power that its busiest amplifier carries.
    let share = || match amplitude {
        Some(all) => all[row].iter().copied().fold(0.0, f64::max).powi(2),
        None => (selection.elements[row].len() as f64).recip(),
    };
    settings.element_limit_w().map_or(f64::INFINITY, |most_w| most_w / share())
}

/// What a beam that is on alone brings to its target. The gains are for one watt, and over the noise.
#[derive(Clone, Copy, Debug, Default)]
pub struct LoneLink {
    /// S / n.
    pub signal: f64,
    /// C / n, for the beam's own scattered power.
    pub scattered: f64,
    /// The most power that the budget and the amplifiers leave to the beam.
    pub most_w: f64,
}

impl LoneLink {
    /// The SINR when `power_w` is sent.
    pub fn sinr(self, power_w: f64) -> f64 {
        self.signal / (power_w.recip() + self.scattered)
    }
}

/// The link of each target, for which `analog` has a row.
pub fn lone_links(targets: &Targets, analog: &Analog) -> Vec<LoneLink> {
    let beams = (&analog.selection, analog.amplitude.as_ref());
    let (settings, mut lone) = (targets.settings, Lone::new(targets, targets, beams.1, false));
    let link = |beam: usize| {
        let (reception, (coherent, incoherent)) = lone.arrival(beam, beams.0, beam);
        LoneLink {
            signal: reception.signal * coherent / reception.noise_w,
            scattered: reception.coupling(coherent, incoherent, true) / reception.noise_w,
            most_w: amplifiers_w(settings, beams, beam).min(settings.total_power_w(1)),
        }
    };
    (0..targets.points.len()).map(link).collect()
}
