//! What tuning lowers, and its gradient in the analog weights.
//!
//! At fixed uplink powers, user k's best filter leaves the mean square error
//! e_k = 1 − g_k R⁻¹ g_kᴴ, where G holds the fields as the array hears them and
//! R = Wᴴ diag(floor) W + Gᴴ G + σ² diag(Gᴴ G). Tuning lowers Σ μ_k ln(e_k / (1 − e_k)), which is −Σ μ_k ln SINR_k,
//! and now and then balances the powers again. With μ_k in proportion to user k's downlink power times its
//! uplink signal, that sum falls to first order as the logarithm of the max-min SINR rises.

use faer::Mat;
use haps_numerics::{Interference, normalise};
use haps_tables::Coupling;
use num_complex::{Complex, Complex32, Complex64};
use rayon::prelude::*;

use super::descent::Slope;
use crate::dense::{hermitian_product, product};
use crate::dual::Dual;
use crate::fleet::Chains;
use crate::precision::{Precision, widen};
use crate::problem::{Interferers, Problem, Terms, UserChannels};
use crate::sparse::{Lists, Strips};

/// The balanced uplink of some analog beams.
pub(crate) struct Balance {
    pub uplink: Dual,
    /// μ. It is 0 for a user whom another array serves.
    pub emphasis: Vec<f64>,
}

/// The objective at some analog beams W. Its gradient in conj(W) is
/// diag(floor) W `spread` + steeringᴴ `pull`.
struct Objective<'a, T> {
    problem: Problem<'a, T>,
    value: f64,
    spread: Mat<Complex<T>>,
    pull: Mat<Complex<T>>,
}

/// The users' channels, as the search computes with them.
pub(crate) struct Channels<T> {
    channels: UserChannels<T>,
    /// The conjugate of each user's steering vector: elements × users.
    listening: Mat<Complex<T>>,
    budget_w: f64,
}

/// What the search asks of the channels, in either precision.
pub(crate) trait Model: Send + Sync {
    /// What the uplink brings to the array at these `prices`, over this `noise` at each element.
    fn interferers(&self, noise: f64, prices: &[f64]) -> Interferers;

    fn terms(&self) -> &[Terms];

    /// The channel through the analog `beams`.
    fn chains(&self, beams: &Lists) -> Box<dyn Chains + '_>;

    /// The uplink that the best filters at `prices` reach, once it is balanced.
    fn balance(&self, beams: &Lists, prices: &[f64]) -> Option<Balance>;

    /// The objective, and its derivative in each phase.
    fn slope(&self, beams: &Lists, interferers: &Interferers, emphasis: &[f64]) -> Option<Slope>;

    /// For each beam, the objective's gradient at every element, scaled to a root mean square of 1.
    fn gradients(
        &self,
        beams: &Lists,
        interferers: &Interferers,
        emphasis: &[f64],
    ) -> Option<Vec<Vec<Complex32>>>;
}

impl<T: Precision> Channels<T> {
    pub fn boxed(channels: UserChannels<T>, budget_w: f64) -> Box<dyn Model> {
        let (elements, users) = channels.users.gains.shape();
        let listening =
            Mat::from_fn(elements, users, |m, user| channels.steering.at(m, user).conj());
        Box::new(Self { channels, listening, budget_w })
    }

    fn objective(
        &self,
        beams: &Lists,
        interferers: &Interferers,
        emphasis: &[f64],
    ) -> Option<Objective<'_, T>> {
        let problem = Problem::new(&self.channels, beams);
        let heard = problem.received_fields(interferers);
        let (users, chains) = heard.shape();
        let served: Vec<usize> = (0..users).filter(|&user| emphasis[user] > 0.0).collect();
        let wanted = |chain, j: usize| problem.fields[(served[j], chain)].conj();
        let mut filters =
            problem.solve(interferers, None, Mat::from_fn(chains, served.len(), wanted))?;
        let direct: Vec<T> = interferers.direct.iter().map(|&direct| T::of(direct)).collect();
        let (mut value, mut weights) = (0.0, Vec::new());
        for (j, &user) in served.iter().enumerate() {
            filters.col_as_slice_mut(j).iter_mut().for_each(|share| *share *= direct[user]);
            let caught: f64 = (heard.row(user) * filters.col(j)).re.into();
            value += emphasis[user] * ((1.0 - caught) / caught).ln();
            weights.push(T::of(emphasis[user] / (caught * (1.0 - caught))));
        }
        let weighted =
            Mat::from_fn(served.len(), chains, |j, chain| filters[(chain, j)].conj() * weights[j]);
        let spread = hermitian_product(filters.as_ref(), weighted.as_ref());
        let mut pull = product(heard.as_ref(), spread.as_ref());
        for chain in 0..chains {
            let stray = spread[(chain, chain)].re * T::of(self.channels.users.chain_variance);
            let column = pull.col_as_slice_mut(chain);
            (0..).zip(&served).for_each(|(j, &user)| column[user] -= weighted[(j, chain)]);
            for ((pull, heard), &direct) in
                column.iter_mut().zip(heard.col_as_slice(chain)).zip(&direct)
            {
                *pull = (*pull + heard * stray) * direct;
            }
        }
        value.is_finite().then_some(Objective { problem, value, spread, pull })
    }
}

impl<T: Precision> Model for Channels<T> {
    fn interferers(&self, noise: f64, prices: &[f64]) -> Interferers {
        self.channels.users.interferers_over(noise, prices)
    }

    fn terms(&self) -> &[Terms] {
        &self.channels.users.terms
    }

    fn chains(&self, beams: &Lists) -> Box<dyn Chains + '_> {
        Box::new(Problem::new(&self.channels, beams))
    }

    fn balance(&self, beams: &Lists, prices: &[f64]) -> Option<Balance> {
        let problem = Problem::new(&self.channels, beams);
        let coupling = problem.radiate(&mut problem.filters(&self.interferers(1.0, prices))?);
        let Coupling { signal, noise_w, coupling: rows } = &coupling;
        let (uplink, shares) = rayon::join(
            || Dual::balance(&coupling, self.budget_w),
            || Interference::new(signal, rows.values(), noise_w, self.budget_w).perron_shares(),
        );
        let (uplink, shares) = uplink.zip(shares)?;
        let emphasis = (0..shares.len()).map(|k| shares[k] * uplink.prices[k] * signal[k]);
        Some(Balance { emphasis: normalise(emphasis.collect()), uplink })
    }

    fn slope(&self, beams: &Lists, interferers: &Interferers, emphasis: &[f64]) -> Option<Slope> {
        let Objective { problem, value, spread, pull } =
            self.objective(beams, interferers, emphasis)?;
        let of_beam = |beam: usize| {
            let column = spread.col_as_slice(beam);
            let own = |&(m, _): &(u32, Complex64)| {
                let sharers = problem.by_element[m as usize].iter();
                let parts = sharers.map(|&(other, weight)| weight * column[other as usize]);
                interferers.floor[m as usize] * widen(parts.sum::<Complex<T>>())
            };
            beams[beam].iter().map(own).collect::<Vec<_>>()
        };
        let own = (0..beams.len()).into_par_iter().map(of_beam).collect::<Vec<_>>().concat();
        let others = self.channels.steering.project(beams, pull.as_ref());
        let parts = beams.values().iter().zip(own).zip(others);
        let gradient =
            parts.map(|(((_, weight), own), others)| 2.0 * (weight.conj() * (own + others)).im);
        Some(Slope { value, gradient: gradient.collect() })
    }

    fn gradients(
        &self,
        beams: &Lists,
        interferers: &Interferers,
        emphasis: &[f64],
    ) -> Option<Vec<Vec<Complex32>>> {
        let Objective { problem, spread, pull, .. } =
            self.objective(beams, interferers, emphasis)?;
        let (count, simd) = (spread.ncols(), self.channels.users.simd);
        let own = Strips::new(count, count, simd, |i, j| spread[(i, j)])
            .combine_into(&problem.by_element, Complex::new);
        let others = product(self.listening.as_ref(), pull.as_ref());
        let of_beam = |beam: usize| {
            let parts = own[beam..]
                .iter()
                .step_by(count)
                .zip(others.col_as_slice(beam))
                .zip(&interferers.floor);
            let gradient: Vec<Complex64> =
                parts.map(|((&own, &others), floor)| floor * widen(own) + widen(others)).collect();
            let mean_square =
                gradient.iter().map(Complex64::norm_sqr).sum::<f64>() / gradient.len() as f64;
            let scale = mean_square.max(f64::MIN_POSITIVE).sqrt().recip();
            gradient.iter().map(|part| f32::complex(part * scale)).collect()
        };
        Some((0..count).into_par_iter().map(of_beam).collect())
    }
}

#[cfg(test)]
mod tests {
    use haps_numerics::Simd;

    use super::*;

    #[test]
    fn the_gradient_is_the_objectives_own_with_more_chains_than_users_or_fewer() {
        [2, 3, 5].into_iter().for_each(|chains| check_gradient(chains, 0.0, 1.0));
    }

    #[test]
    fn the_gradient_allows_for_errors_of_the_chains_and_for_a_user_who_is_only_spared() {
        check_gradient(4, 0.05, 0.0);
    }

    /// The emphasis on the first user is multiplied by `first`.
    fn check_gradient(chains: u32, variance: f64, first: f64) {
        let wave = |a: usize, b: usize| Complex64::cis((a * a * b + 3 * b * a + b * b) as f64);
        let terms = vec![Terms { incoherent: 0.1, ..Terms::PLAIN }; 3];
        let channels = UserChannels::new(terms, 16, wave, |_| vec![1.0; 16], Simd::chosen())
            .with_chain_variance(variance);
        let taps = |chain: u32| {
            (2 * chain..).take(7).map(move |m| (m, wave(chain as usize, m as usize).conj()))
        };
        let (model, analog): (_, Lists) =
            (Channels::boxed(channels, 9.0), (0..chains).map(taps).collect());
        let Balance { uplink, mut emphasis } = model.balance(&analog, &[3.0; 3]).unwrap();
        emphasis[0] *= first;
        let at = |tap: usize, step: f64| {
            let mut turns = (0..).map(|at| Complex64::cis(if at == tap { step } else { 0.0 }));
            let beams = analog.map(|&(m, weight)| (m, weight * turns.next().unwrap()));
            model.slope(&beams, &model.interferers(1.0, &uplink.prices), &emphasis).unwrap()
        };
        let gradient = at(0, 0.0).gradient;
        assert!(gradient.iter().any(|part| part.abs() > 1e-3));
        for (tap, derivative) in gradient.into_iter().enumerate() {
            let measured = (at(tap, 1e-4).value - at(tap, -1e-4).value) / 2e-4;
            assert!((derivative - measured).abs() < 1e-6, "{tap}: {derivative} against {measured}");
        }
    }
}
