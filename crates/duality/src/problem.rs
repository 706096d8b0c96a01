//! The dual uplink of some users through some analog beams, and its best filters.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use haps_gain::{Reception, Targets};
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::sparse::{Lists, Strips, add_gram, by_columns, product, transposed};

/// Added to the diagonal, relative to it. Coincident users have the same analog beam, and would
/// otherwise make the system singular.
const RIDGE: f64 = 1e-10;

/// The channel from some elements to some users.
pub(crate) struct Air<'a> {
    pub targets: &'a Targets<'a>,
    pub receptions: Vec<Reception>,
    /// √g b, with a row for each element.
    pub steering: Strips,
    /// g: users × elements.
    pub gains: Mat<f64>,
}

impl<'a> Air<'a> {
    pub fn new(targets: &'a Targets<'a>, members: &[usize], elements: &[u32]) -> Self {
        let rows: Vec<_> = members.par_iter().map(|&point| targets.steering(point)).collect();
        let wave = |at: usize, user: usize| rows[user][elements[at] as usize];
        let reception = |&point: &usize| targets.reception(point, &targets.ray(point));
        Self {
            targets,
            receptions: members.iter().map(reception).collect(),
            steering: Strips::new(elements.len(), members.len(), targets.channel.simd, wave),
            gains: Mat::from_fn(members.len(), elements.len(), |user, at| {
                wave(at, user).norm_sqr()
            }),
        }
    }

    /// The prices λ of users who share `budget_w` equally.
    pub fn equal_prices(&self, budget_w: f64) -> Vec<f64> {
        let each_w = budget_w / self.receptions.len() as f64;
        self.receptions.iter().map(|user| each_w / user.noise_w).collect()
    }

    /// What the uplink brings to the array at these prices λ.
    pub fn traffic(&self, prices: &[f64]) -> Traffic {
        let priced = |share: fn(&Reception) -> f64| -> Vec<f64> {
            prices.iter().zip(&self.receptions).map(|(price, user)| price * share(user)).collect()
        };
        let scattered = priced(|user| user.incoherent);
        let floor = |m| 1.0 + haps_numerics::inner(self.gains.col_as_slice(m), &scattered);
        Traffic {
            floor: (0..self.gains.ncols()).map(floor).collect(),
            direct: priced(|user| user.coherent).into_iter().map(f64::sqrt).collect(),
        }
    }
}

pub(crate) struct Traffic {
    /// The noise and the scattered power at each element.
    pub floor: Vec<f64>,
    /// The amplitude of each user's direct path.
    pub direct: Vec<f64>,
}

/// The channel, seen through the analog beams W.
pub(crate) struct Problem<'a> {
    pub air: &'a Air<'a>,
    /// The rows of W.
    pub by_element: Lists,
    /// F: users × beams.
    pub fields: Mat<Complex64>,
}

impl<'a> Problem<'a> {
    /// `by_beam` numbers the elements as `air` does.
    pub fn new(air: &'a Air<'a>, by_beam: &Lists) -> Self {
        Self {
            air,
            by_element: transposed(by_beam, air.gains.ncols()),
            fields: air.steering.combine(by_beam),
        }
    }

    /// The fields as the array hears them.
    pub fn heard(&self, traffic: &Traffic) -> Mat<Complex64> {
        let (users, beams) = self.fields.shape();
        Mat::from_fn(users, beams, |user, beam| self.fields[(user, beam)] * traffic.direct[user])
    }

    /// The best uplink filters at any scale: the covariance's inverse times Fᴴ.
    pub fn filters(&self, traffic: &Traffic) -> Option<Mat<Complex64>> {
        let heard = self.heard(traffic);
        let mut covariance = product(heard.adjoint().to_owned().as_ref(), heard.as_ref());
        add_gram(&mut covariance, &self.by_element, &traffic.floor);
        (0..covariance.nrows()).for_each(|beam| covariance[(beam, beam)] *= 1.0 + RIDGE);
        let factors = covariance.llt(Side::Lower).ok()?;
        let mut filters = self.fields.adjoint().to_owned();
        by_columns(&mut filters, |_, part| factors.solve_in_place(part));
        Some(filters)
    }

    /// Scales each column of `mix` to radiate at unit norm, and gives what
    /// [`Targets::couple`] would for those weights.
    pub fn radiate(&self, mix: &mut Mat<Complex64>) -> Coupling {
        let (users, air) = (mix.ncols(), self.air);
        let rows = Strips::new(users, users, air.targets.channel.simd, |i, j| mix[(i, j)]);
        let radiated = rows.combine(&self.by_element);
        let powers =
            Mat::from_fn(users, radiated.ncols(), |beam, m| radiated[(beam, m)].norm_sqr());
        let mut norms_squared = vec![0.0; users];
        for element in 0..powers.ncols() {
            norms_squared
                .iter_mut()
                .zip(powers.col_as_slice(element))
                .for_each(|(sum, power)| *sum += power);
        }
        let scales: Vec<f64> =
            norms_squared.iter().map(|&sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect();
        for (beam, scale) in scales.iter().map(|scale| scale.sqrt()).enumerate() {
            mix.col_as_slice_mut(beam).iter_mut().for_each(|share| *share *= scale);
        }

        let fields = product(self.fields.as_ref(), mix.as_ref());
        let spread = product(air.gains.as_ref(), powers.transpose());
        let (mut signal, mut rows) = (Vec::new(), vec![0.0; users * users]);
        for (k, row) in rows.chunks_mut(users.max(1)).enumerate() {
            let arrival = |j: usize| (fields[(k, j)].norm_sqr(), spread[(k, j)] * scales[j]);
            signal.push(air.receptions[k].fill_row(k, arrival, row));
        }
        let noise_w = air.receptions.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: Ragged::even(rows, users) }
    }
}
