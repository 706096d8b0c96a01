//! A beam's free weight on every element, from which its elements and their phases are read off.
//!
//! The beam takes the elements whose free weights are largest, with their phases. Each step moves the free
//! weights down the gradient that the real beam has, and draws them back toward that beam. An element that
//! the gradient keeps asking for so grows until it takes another's place. The steps shorten as the search goes on,
//! as the temperature falls in annealing. Networks with binary weights are trained in a like way
//! (Courbariaux et al., NeurIPS 2015).

use num_complex::{Complex32, Complex64};

use crate::precision::{Precision, widen};

/// The first step's length beside a weight of size 1, and the last one's over the first.
const FIRST_STEP: f64 = 0.35;
const COOLING: f64 = 0.12;
/// The share of the way back to the real beam that each step goes.
const PULL: f32 = 0.25;
/// The share of each step's direction that is the last step's.
const MOMENTUM: f32 = 0.5;

pub(crate) struct Latent {
    weights: Vec<Complex32>,
    direction: Vec<Complex32>,
}

impl Latent {
    /// The free weights that equal the beam `taps`, on an array of so many `elements`.
    pub fn new(taps: &[(u32, Complex64)], elements: usize) -> Self {
        let mut weights = vec![Complex32::ZERO; elements];
        taps.iter().for_each(|&(m, weight)| weights[m as usize] = f32::complex(weight));
        Self { weights, direction: vec![Complex32::ZERO; elements] }
    }

    /// One step against the `gradient` of the beam `taps`, when the share `done` of the search is done.
    pub fn step(&mut self, taps: &[(u32, Complex64)], gradient: &[Complex32], done: f64) {
        let length = (FIRST_STEP * COOLING.powf(done)) as f32;
        for ((weight, direction), gradient) in
            self.weights.iter_mut().zip(&mut self.direction).zip(gradient)
        {
            *direction = *direction * MOMENTUM + gradient * (1.0 - MOMENTUM);
            *weight = *weight * (1.0 - PULL) - *direction * length;
        }
        taps.iter()
            .for_each(|&(m, weight)| self.weights[m as usize] += f32::complex(weight) * PULL);
    }

    /// The beam that follows `taps`. It takes only elements that are `working` and have `room`.
    pub fn trade(
        &self,
        taps: &[(u32, Complex64)],
        working: &[f64],
        room: &mut [usize],
    ) -> Vec<(u32, Complex64)> {
        let size = |m: usize| self.weights[m].norm_sqr();
        let mut leaving: Vec<(f32, usize)> =
            taps.iter().enumerate().map(|(place, tap)| (size(tap.0 as usize), place)).collect();
        leaving.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (least, mut is_own) =
            (leaving.first().map_or(0.0, |first| first.0), vec![false; room.len()]);
        taps.iter().for_each(|tap| is_own[tap.0 as usize] = true);
        let may_join =
            |&m: &usize| size(m) > least && !is_own[m] && room[m] > 0 && working[m] > 0.0;
        let mut joining: Vec<usize> = (0..room.len()).filter(may_join).collect();
        joining.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let mut taps = taps.to_vec();
        for ((_, place), m) in
            leaving.into_iter().zip(joining).take_while(|&((own, _), m)| size(m) > own)
        {
            room[taps[place].0 as usize] += 1;
            room[m] -= 1;
            taps[place].0 = m as u32;
        }
        for (m, weight) in taps.iter_mut().filter(|tap| size(tap.0 as usize) > 0.0) {
            let free = widen(self.weights[*m as usize]);
            *weight = free / free.norm_sqr().sqrt();
        }
        taps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_that_the_gradient_asks_for_joins_only_if_it_works_and_has_room() {
        let taps = [(0, Complex64::ONE), (1, Complex64::ONE)];
        let mut latent = Latent::new(&taps, 5);
        let gradient = [1.0, -1.0, 9.0, 8.0, 7.0].map(Complex32::from);
        (0..4).for_each(|_| latent.step(&taps, &gradient, 0.0));
        let mut room = [0, 0, 0, 1, 1];
        let traded = latent.trade(&taps, &[1.0, 1.0, 1.0, 0.0, 1.0], &mut room);
        assert_eq!(traded, [(4, -Complex64::ONE), (1, Complex64::ONE)]);
        assert_eq!(room, [1, 0, 0, 1, 0]);
    }
}
