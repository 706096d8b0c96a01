//! The best filters of an array in which every element has its own RF chain.
//!
//! With N the diagonal matrix of the noise and the scattered power at each element, they are the columns of
//!
//! (N + Hᴴ Λ H)⁻¹ Hᴴ √Λ = N⁻¹ Hᴴ √Λ (I + √Λ H N⁻¹ Hᴴ √Λ)⁻¹.
//!
//! The second form solves a system with a row for each user, and not for each element.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef, Side};
use haps_numerics::Simd;
use num_complex::Complex64;

use crate::dense::{adjoint_product, product};
use crate::few;
use crate::fleet::{Beams, Serving};
use crate::problem::{Arrival, Terms};

/// The channel from every element of an array to some users.
pub struct Digital {
    terms: Vec<Terms>,
    /// Hᴴ: elements × users.
    listening: Mat<Complex64>,
    /// g, of which each user's `incoherent` share is its V: elements × users.
    gains: Option<Mat<f64>>,
    /// H Hᴴ, if N is always a multiple of I. Every filter is then a mix of the users' matched filters,
    /// and only that mix is computed.
    gram: Option<Mat<Complex64>>,
}

/// Columns `served` of (I + `direct` `gram` `direct`)⁻¹, with the rows scaled by `direct` too.
fn weighted_inverse(
    gram: MatRef<Complex64>,
    direct: &[f64],
    served: &[usize],
) -> Option<Mat<Complex64>> {
    let users = direct.len();
    let mut system = Mat::from_fn(users, users, |k, j| gram[(k, j)] * (direct[k] * direct[j]));
    // Users at one place would otherwise make it singular.
    (0..users).for_each(|k| system[(k, k)] = (system[(k, k)].re * (1.0 + 1e-12) + 1.0).into());
    let inverse = system.llt(Side::Lower).ok()?.inverse();
    Some(Mat::from_fn(users, served.len(), |k, j| inverse[(k, served[j])] * direct[k]))
}

/// Multiplies row m of `matrix` by `factors[m]`.
fn scale_rows(matrix: &mut Mat<Complex64>, factors: &[f64]) {
    for column in 0..matrix.ncols() {
        let pairs = matrix.col_as_slice_mut(column).iter_mut().zip(factors);
        pairs.for_each(|(entry, factor)| *entry *= factor);
    }
}

/// Each entry's squared size.
pub(crate) fn squares(matrix: &Mat<Complex64>) -> Mat<f64> {
    let mut squares = Mat::zeros(matrix.nrows(), matrix.ncols());
    for column in 0..matrix.ncols() {
        let pairs = squares.col_as_slice_mut(column).iter_mut().zip(matrix.col_as_slice(column));
        pairs.for_each(|(square, entry)| *square = entry.norm_sqr());
    }
    squares
}

impl Digital {
    /// `steering` is H and `gains` is g, both users × elements. An array that `has_one_budget` has the same
    /// noise at every element.
    pub fn new(
        terms: Vec<Terms>,
        steering: MatRef<Complex64>,
        gains: Option<MatRef<f64>>,
        has_one_budget: bool,
    ) -> Self {
        let listening = steering.adjoint().to_owned();
        let scatters = terms.iter().any(|user| user.incoherent > 0.0);
        let gains = gains.filter(|_| scatters).map(|gains| gains.transpose().to_owned());
        let gram = (gains.is_none() && has_one_budget)
            .then(|| adjoint_product(listening.as_ref(), listening.as_ref()));
        Self { terms, listening, gains, gram }
    }

    pub(crate) fn terms(&self) -> &[Terms] {
        &self.terms
    }

    pub(crate) fn elements(&self) -> usize {
        self.listening.nrows()
    }

    /// The max-min weights, elements × users, if the users are few enough for [`few::max_min`].
    pub(crate) fn max_min_of_few(&self, budget_w: f64) -> Option<Mat<Complex64>> {
        self.terms.iter().all(|user| user.signal == user.coherent).then_some(())?;
        let paths = |k: usize, m: usize| {
            let Terms { coherent, incoherent, noise_w, .. } = self.terms[k];
            let gain = self.gains.as_ref().map_or(0.0, |gains| gains[(m, k)]);
            (
                self.listening[(m, k)].conj() * (coherent / noise_w).sqrt(),
                gain * incoherent / noise_w,
            )
        };
        let (elements, users) = self.listening.shape();
        let mut weights = Mat::zeros(elements, users);
        few::max_min((users, elements), paths, budget_w, |k, m, weight| weights[(m, k)] = weight)?;
        Some(weights)
    }

    /// What [`Chains::beams`](crate::fleet::Chains::beams) gives.
    pub(crate) fn beams(&self, serving: &Serving, prices: &[f64], noise: &[f64]) -> Option<Beams> {
        let Serving { users: served, budget_of } = serving;
        let direct = |scale: f64| -> Vec<f64> {
            prices
                .iter()
                .zip(&self.terms)
                .map(|(price, user)| (scale * price * user.coherent).sqrt())
                .collect()
        };
        let mut spent = Mat::<f64>::zeros(noise.len(), served.len());
        let (mix, fields, spread) = if let Some(gram) = &self.gram {
            let scale = noise[budget_of[0]].recip();
            let mix = weighted_inverse(gram.as_ref(), &direct(scale), served)?
                * faer::Scale(Complex64::from(scale.sqrt()));
            let fields = product(gram.as_ref(), mix.as_ref());
            for beam in 0..served.len() {
                let pairs = mix.col_as_slice(beam).iter().zip(fields.col_as_slice(beam));
                spent[(budget_of[0], beam)] =
                    pairs.map(|(share, field)| (share.conj() * field).re).sum();
            }
            (mix, fields, None)
        } else {
            Simd::chosen().run(
                #[inline(always)]
                || {
                    let mut floor: Vec<f64> =
                        budget_of.iter().map(|&budget| noise[budget]).collect();
                    for (user, gains) in self.gains.iter().flat_map(|all| {
                        (0..prices.len()).map(move |user| (user, all.col_as_slice(user)))
                    }) {
                        let weight = prices[user] * self.terms[user].incoherent;
                        floor.iter_mut().zip(gains).for_each(|(sum, gain)| *sum += weight * gain);
                    }
                    floor.iter_mut().for_each(|floor| *floor = floor.recip());
                    let mut whitened = self.listening.clone();
                    scale_rows(&mut whitened, &floor);
                    let gram = adjoint_product(self.listening.as_ref(), whitened.as_ref());
                    let inverse = weighted_inverse(gram.as_ref(), &direct(1.0), served)?;
                    let filters = product(whitened.as_ref(), inverse.as_ref());
                    let squares = squares(&filters);
                    serving.add_up(&squares, &mut spent);
                    let spread = self
                        .gains
                        .as_ref()
                        .map(|gains| product(gains.transpose(), squares.as_ref()));
                    Some((filters, product(gram.as_ref(), inverse.as_ref()), spread))
                },
            )?
        };
        let arrival = |k: usize, j: usize| Arrival {
            coherent: fields[(k, j)].norm_sqr(),
            incoherent: spread.as_ref().map_or(0.0, |spread| spread[(k, j)]),
            stray: 0.0,
        };
        Some(Beams::new(mix, &self.terms, served, arrival, spent))
    }

    /// The weights of the `mix` that [`beams`](Self::beams) gave, at any scale: elements × beams.
    pub(crate) fn weights(&self, mix: Mat<Complex64>) -> Mat<Complex64> {
        match self.gram {
            Some(_) => product(self.listening.as_ref(), mix.as_ref()),
            None => mix,
        }
    }
}
