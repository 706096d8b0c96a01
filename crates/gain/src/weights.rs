//! The weights that beams put on elements.

use std::f64::consts::TAU;

use haps_numerics::{Simd, sin_cos_turns};
use haps_tables::{Precoder, Ragged};
use num_complex::Complex64;

/// For each beam, its elements and their weights. A beam has norm 1, or no elements.
#[derive(Clone, Debug, Default)]
pub struct Weights(pub Ragged<(u32, Complex64)>);

/// exp(2πi × `turns`).
#[inline(always)]
pub(crate) fn phasor(turns: f64) -> Complex64 {
    let (sin, cos) = sin_cos_turns(turns);
    Complex64::new(cos, sin)
}

/// exp(i × each of `phases_rad`).
pub(crate) fn phasors(phases_rad: &[f64]) -> Vec<Complex64> {
    let mut phasors = vec![Complex64::ZERO; phases_rad.len()];
    Simd::chosen().run(
        #[inline(always)]
        || {
            for (own, phase) in phasors.iter_mut().zip(phases_rad) {
                *own = phasor(phase / TAU);
            }
        },
    );
    phasors
}

impl Weights {
    /// Adds an analog beam: equal amplitudes, and the given phases.
    pub fn push_analog(&mut self, elements: &[u32], phases_rad: &[f64]) {
        let amplitude = (elements.len() as f64).sqrt().recip();
        self.0.push(
            elements.iter().zip(phasors(phases_rad)).map(|(&m, phasor)| (m, amplitude * phasor)),
        );
    }

    /// Adds an analog beam with `amplitudes` of norm 1, or with equal ones.
    pub fn push_tapered(
        &mut self,
        elements: &[u32],
        phases_rad: &[f64],
        amplitudes: Option<&[f64]>,
    ) {
        let Some(amplitudes) = amplitudes else { return self.push_analog(elements, phases_rad) };
        let taps =
            elements.iter().zip(phasors(phases_rad)).zip(amplitudes).filter(|tap| *tap.1 > 0.0);
        self.0.push(taps.map(|((&m, phasor), amplitude)| (m, amplitude * phasor)));
    }

    /// The beams numbered `members`, each through its row of the precoder if there is one.
    pub fn radiated(
        &self,
        members: &[usize],
        precoder: Option<&Precoder>,
        elements: usize,
    ) -> Self {
        let Some(precoder) = precoder else {
            return Self(members.iter().map(|&beam| self.0[beam].iter().copied()).collect());
        };
        let mixed = |&beam: &usize| {
            let mut sum = vec![Complex64::ZERO; elements];
            for (analog, share) in
                self.0.iter().zip(&precoder.mix[beam]).filter(|(_, d)| **d != Complex64::ZERO)
            {
                analog.iter().for_each(|(m, weight)| sum[*m as usize] += share * weight);
            }
            let norm = sum.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            (0..)
                .zip(sum)
                .filter(|(_, weight)| weight.norm_sqr() > 0.0)
                .map(move |(m, weight)| (m, weight / norm))
        };
        Self(members.iter().map(mixed).collect())
    }

    /// The elements that any beam uses, rising, and each element's place among them.
    pub fn support(&self, elements: usize) -> (Vec<u32>, Vec<u32>) {
        let mut place = vec![0; elements];
        self.0.values().iter().for_each(|(m, _)| place[*m as usize] = 1);
        let used: Vec<u32> = (0..elements as u32).filter(|&m| place[m as usize] == 1).collect();
        (0..).zip(&used).for_each(|(at, &m)| place[m as usize] = at);
        (used, place)
    }
}
