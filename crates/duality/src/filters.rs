//! The precoder of beams that are on together.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use haps_gain::{Reception, Targets, Weights};
use haps_scenario::settings::PrecodingMethod;
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;

use crate::Uplink;

/// The alternation stops when a round gains less than this share of the SINR.
const TOLERANCE: f64 = 1e-6;
const MOST_ROUNDS: usize = 100;
/// Added to the diagonal, relative to it. Coincident users have the same analog beam, and would
/// otherwise make the system singular.
const RIDGE: f64 = 1e-10;

/// The channel, seen through the analog beams. Rows and columns count users and elements in use.
struct Problem {
    receptions: Vec<Reception>,
    /// W: elements × beams.
    analog: Mat<Complex64>,
    /// g: users × elements.
    gains: Mat<f64>,
    /// F: users × beams.
    fields: Mat<Complex64>,
}

/// A precoder, and what it reaches.
pub struct Precoded {
    /// D, with a column for each beam.
    pub mix: Mat<Complex64>,
    /// `None` if it leaves a user with no signal.
    pub uplink: Option<Uplink>,
}

impl Precoded {
    /// `weights` has the analog beam of each of `members`. `None` if the equations are singular.
    pub fn design(targets: &Targets, members: &[usize], weights: &Weights) -> Option<Self> {
        let problem = Problem::new(targets, members, weights);
        let budget_w = targets.settings.total_power_w(members.len());
        let at = |prices: &[f64]| {
            let (mix, radiated) = problem.filters(prices)?;
            Some(Self {
                uplink: Uplink::balance(&problem.coupling(&mix, &radiated), budget_w),
                mix,
            })
        };
        let equal = |user: &Reception| budget_w / members.len() as f64 / user.noise_w;
        let mut best = at(&problem.receptions.iter().map(equal).collect::<Vec<_>>())?;
        let sinr = |precoded: &Self| precoded.uplink.as_ref().map_or(0.0, |uplink| uplink.sinr);
        let rounds = match targets.settings.precoding.method {
            PrecodingMethod::None | PrecodingMethod::Rzf => 0,
            PrecodingMethod::MaxMin => MOST_ROUNDS,
        };
        for _ in 0..rounds {
            match best.uplink.as_ref().and_then(|uplink| at(&uplink.prices)) {
                Some(next) if sinr(&next) > sinr(&best) * (1.0 + TOLERANCE) => best = next,
                _ => break,
            }
        }
        Some(best)
    }
}

impl Problem {
    fn new(targets: &Targets, members: &[usize], weights: &Weights) -> Self {
        let (used, place) = weights.support(targets.channel.len());
        let mut analog = Mat::zeros(used.len(), members.len());
        for (beam, taps) in weights.0.iter().enumerate() {
            taps.iter()
                .for_each(|&(m, weight)| analog[(place[m as usize] as usize, beam)] = weight);
        }
        let rows: Vec<Vec<Complex64>> =
            members.iter().map(|&point| targets.steering(point)).collect();
        let steering =
            Mat::from_fn(members.len(), used.len(), |user, at| rows[user][used[at] as usize]);
        Self {
            receptions: members
                .iter()
                .map(|&point| targets.reception(point, &targets.ray(point)))
                .collect(),
            gains: Mat::from_fn(members.len(), used.len(), |user, at| {
                steering[(user, at)].norm_sqr()
            }),
            fields: &steering * &analog,
            analog,
        }
    }

    /// The best uplink filters at these prices λ: D, and the radiated weights W D.
    fn filters(&self, prices: &[f64]) -> Option<(Mat<Complex64>, Mat<Complex64>)> {
        let (elements, users) = self.analog.shape();
        let scattered =
            Mat::from_fn(1, users, |_, k| prices[k] * self.receptions[k].incoherent) * &self.gains;
        let noise: Vec<f64> = (0..elements).map(|m| (1.0 + scattered[(0, m)]).sqrt()).collect();
        let direct: Vec<f64> = prices
            .iter()
            .zip(&self.receptions)
            .map(|(price, user)| (price * user.coherent).sqrt())
            .collect();
        let root =
            Mat::from_fn(elements + users, users, |row, beam| match row.checked_sub(elements) {
                None => self.analog[(row, beam)] * noise[row],
                Some(k) => self.fields[(k, beam)] * direct[k],
            });
        let mut covariance = root.adjoint() * &root;
        (0..users).for_each(|beam| covariance[(beam, beam)] *= 1.0 + RIDGE);
        let mut mix = covariance.llt(Side::Lower).ok()?.solve(self.fields.adjoint().to_owned());
        let mut radiated = &self.analog * &mix;
        for beam in 0..users {
            let norm =
                radiated.col_as_slice(beam).iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            let scale = if norm > 0.0 { norm.recip() } else { 0.0 };
            mix.col_as_slice_mut(beam)
                .iter_mut()
                .chain(radiated.col_as_slice_mut(beam))
                .for_each(|value| *value *= scale);
        }
        Some((mix, radiated))
    }

    /// What [`Targets::couple`] gives for these weights, from products that are already at hand.
    fn coupling(&self, mix: &Mat<Complex64>, radiated: &Mat<Complex64>) -> Coupling {
        let (elements, users) = radiated.shape();
        let fields = &self.fields * mix;
        let powers =
            &self.gains * Mat::from_fn(elements, users, |m, beam| radiated[(m, beam)].norm_sqr());
        let (mut signal, mut rows) = (Vec::new(), vec![0.0; users * users]);
        for (k, row) in rows.chunks_mut(users.max(1)).enumerate() {
            let arrival = |j: usize| (fields[(k, j)].norm_sqr(), powers[(k, j)]);
            signal.push(self.receptions[k].fill_row(k, arrival, row));
        }
        let noise_w = self.receptions.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: Ragged::even(rows, users) }
    }
}
