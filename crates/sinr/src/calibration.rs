//! The drawn errors of the RF chains' gains and phases.
//!
//! The errors act after the precoder, so they move a beam's power as well as its shape. A design with them is
//! therefore another design, of other weights at unit norm and of other powers.

use std::borrow::Cow;

use haps_gain::{Targets, Weights};
use haps_numerics::{Draw, normal};
use haps_scenario::settings::SelectionMethod;
use haps_tables::{Analog, Precoder, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::{Design, Solution};

/// The factors of a platform's first so many `chains`, which are the same in every slot.
fn factors(believed: &Targets, platform: usize, chains: usize) -> Vec<Complex64> {
    let (hardware, seed) = (&believed.settings.hardware, believed.settings.seed);
    let rng = &mut Draw::ChainErrors.stream(seed, believed.drop, [platform as u64, 0]);
    let draw = |_| {
        let size = 10f64.powf(hardware.chain_error_db * normal(rng) / 20.0);
        Complex64::from_polar(size, hardware.chain_error_deg.to_radians() * normal(rng))
    };
    (0..chains).map(draw).collect()
}

/// The squared norm of the mix `shares` of the `analog` beams, on an array of so many `elements`.
fn squared_norm(analog: &Weights, shares: &[Complex64], elements: usize) -> f64 {
    let mut sum = vec![Complex64::ZERO; elements];
    for (taps, share) in analog.0.iter().zip(shares).filter(|own| *own.1 != Complex64::ZERO) {
        taps.iter().for_each(|(m, weight)| sum[*m as usize] += share * weight);
    }
    sum.iter().map(Complex64::norm_sqr).sum()
}

/// The `digital` beams, with each element's weight times its platform's factor. Each comes at unit norm, beside
/// the norm that it has lost by that.
fn on_elements(
    believed: &Targets,
    digital: &Weights,
    factors: &[Vec<Complex64>],
) -> (Analog, Vec<Complex64>) {
    let of_beam = |(beam, taps): (usize, &[(u32, Complex64)])| {
        let (own, mut all) =
            (&factors[believed.platform(beam)], vec![Complex64::ZERO; factors[0].len()]);
        taps.iter().for_each(|&(m, weight)| all[m as usize] = weight * own[m as usize]);
        all
    };
    let weights: Vec<Vec<Complex64>> = digital.0.iter().enumerate().map(of_beam).collect();
    let norm =
        |own: &Vec<Complex64>| own.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().into();
    (Analog::of_weights(weights.iter().map(Vec::as_slice)), weights.iter().map(norm).collect())
}

impl Design<'_> {
    /// Calls `work` with this design as its RF chains radiate it. `believed` has the beams' targets.
    #[doc(hidden)]
    pub fn with_chain_errors<T>(self, believed: &Targets, work: impl FnOnce(Design) -> T) -> T {
        let (settings, solution, elements) =
            (believed.settings, self.solution, believed.channel.len());
        if settings.hardware.chain_variance() == 0.0 {
            return work(self);
        }
        let is_digital = settings.selection.method == SelectionMethod::Digital;
        let (beams, wired) = (solution.power.power_w.len(), settings.wired_chains());
        let chains = if is_digital { elements } else { wired.unwrap_or(beams) };
        let drawn: Vec<_> =
            (0..believed.channel.platforms()).map(|own| factors(believed, own, chains)).collect();

        // Where each beam has an analog beam of its own, `own` has the factor on that.
        let analog = believed.tapered_weights(&solution.selection, self.amplitude);
        let (mut digital, mut own) = (None, vec![Complex64::ONE; beams]);
        if is_digital {
            let (beams, norms) = on_elements(believed, &analog, &drawn);
            (digital, own) = (Some(beams), norms);
        } else if wired.is_none() {
            for group in believed.groups(&solution.power.schedule()) {
                let factors = &drawn[believed.platform(group[0])];
                group.into_iter().zip(factors).for_each(|(beam, &factor)| own[beam] = factor);
            }
        }
        let factor = |beam: usize, row: usize| match wired {
            Some(chains) => drawn[believed.platform(beam)][row % chains],
            None => own[row],
        };
        let erring = |precoder: &Precoder| {
            let of_beam = |(beam, shares): (usize, &[Complex64])| -> Vec<Complex64> {
                shares.iter().enumerate().map(|(row, share)| share * factor(beam, row)).collect()
            };
            Precoder { mix: Ragged::from_iter(precoder.mix.iter().enumerate().map(of_beam)) }
        };
        let precoder = solution.precoder.as_deref().map(erring);
        let (selection, amplitude) = match &digital {
            Some(beams) => (&beams.selection, beams.amplitude.as_ref()),
            None => (&*solution.selection, self.amplitude),
        };

        // What a terminal sends does not depend on the array.
        let mut power = solution.power.clone().into_owned();
        if !settings.is_uplink() {
            let built = believed.tapered_weights(selection, amplitude);
            let gain = |beam: usize| match solution.precoder.as_deref().zip(precoder.as_ref()) {
                Some((meant, erring)) => {
                    squared_norm(&built, &erring.mix[beam], elements)
                        / squared_norm(&analog, &meant.mix[beam], elements).max(1e-300)
                }
                None => own[beam].norm_sqr(),
            };
            power.power_w.par_iter_mut().enumerate().for_each(|(beam, watts)| *watts *= gain(beam));
        }
        let solution = Solution {
            first_beam: solution.first_beam,
            selection: Cow::Borrowed(selection),
            precoder: precoder.map(Cow::Owned),
            power: Cow::Owned(power),
        };
        work(Design { solution: &solution, amplitude, coupling: None, meant: Some(&self), ..self })
    }
}
