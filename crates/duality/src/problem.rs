//! The dual uplink of some users through some analog beams, and its best filters.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};
use haps_gain::{Reception, Targets};
use haps_numerics::Simd;
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::sparse::{Lists, Strips, add_gram, by_columns, lower_gram, product, transposed};

/// Added to the diagonal, relative to it. Coincident users have the same analog beam, and would
/// otherwise make the system singular.
const RIDGE: f64 = 1e-10;

/// The channel from some elements to some users.
pub(crate) struct UserChannels<'a> {
    pub targets: &'a Targets<'a>,
    pub receptions: Vec<Reception>,
    /// √g b, with a row for each element.
    pub steering: Strips,
    /// g: elements × users.
    pub gains: Mat<f64>,
}

/// The gains g of `elements` toward a point whose `steering` is √g b. An estimate of b has another size
/// than 1, and g is known all the same.
pub(crate) fn element_gains(
    targets: &Targets,
    point: usize,
    elements: &[u32],
    steering: &[Complex64],
) -> Vec<f64> {
    if !targets.channel.is_estimate() {
        return steering.iter().map(Complex64::norm_sqr).collect();
    }
    let mut gains = Vec::new();
    targets.gains_of(point, &targets.ray(point), elements, &mut gains);
    gains
}

impl<'a> UserChannels<'a> {
    pub fn new(targets: &'a Targets<'a>, members: &[usize], elements: &[u32]) -> Self {
        let toward = |&point: &usize| targets.steering_of(point, elements);
        let rows: Vec<_> = members.par_iter().map(toward).collect();
        let wave = |at: usize, user: usize| rows[user][at];
        let reception = |&point: &usize| targets.reception(point, &targets.ray(point));
        let mut gains = Mat::zeros(elements.len(), members.len());
        by_columns(&mut gains, |start, part| {
            for (user, column) in (start..).zip(part.col_iter_mut()) {
                let known = element_gains(targets, members[user], elements, &rows[user]);
                column.iter_mut().zip(known).for_each(|(gain, known)| *gain = known);
            }
        });
        Self {
            targets,
            receptions: members.iter().map(reception).collect(),
            steering: Strips::new(elements.len(), members.len(), targets.channel.simd, wave),
            gains,
        }
    }

    /// The prices λ of users who share `budget_w` equally.
    pub fn equal_prices(&self, budget_w: f64) -> Vec<f64> {
        let each_w = budget_w / self.receptions.len() as f64;
        self.receptions.iter().map(|user| each_w / user.noise_w).collect()
    }

    /// What the uplink brings to the array at these prices λ.
    pub fn interferers(&self, prices: &[f64]) -> Interferers {
        self.interferers_over(1.0, prices)
    }

    /// The uplink's interference at the array at the prices λ, given the noise power `noise` at each
    /// element.
    pub fn interferers_over(&self, noise: f64, prices: &[f64]) -> Interferers {
        let priced = |share: fn(&Reception) -> f64| -> Vec<f64> {
            prices.iter().zip(&self.receptions).map(|(price, user)| price * share(user)).collect()
        };
        let mut floor = vec![noise; self.gains.nrows()];
        for (user, price) in priced(|user| user.incoherent).into_iter().enumerate() {
            let gains = self.gains.col_as_slice(user);
            floor.iter_mut().zip(gains).for_each(|(sum, gain)| *sum += price * gain);
        }
        Interferers {
            floor,
            direct: priced(|user| user.coherent).into_iter().map(f64::sqrt).collect(),
        }
    }
}

pub(crate) struct Interferers {
    /// The noise and the scattered power at each element.
    pub floor: Vec<f64>,
    /// The amplitude of each user's direct path.
    pub direct: Vec<f64>,
}

/// The channel, seen through the analog beams W.
pub(crate) struct Problem<'a> {
    pub channels: &'a UserChannels<'a>,
    /// The rows of W.
    pub by_element: Lists,
    /// F: users × beams.
    pub fields: Mat<Complex64>,
}

impl<'a> Problem<'a> {
    /// `by_beam` numbers the elements as `channels` does.
    pub fn new(channels: &'a UserChannels<'a>, by_beam: &Lists) -> Self {
        Self {
            channels,
            by_element: transposed(by_beam, channels.gains.nrows()),
            fields: channels.steering.combine(by_beam),
        }
    }

    /// The fields as the array hears them.
    pub fn received_fields(&self, interferers: &Interferers) -> Mat<Complex64> {
        let (users, beams) = self.fields.shape();
        Mat::from_fn(users, beams, |user, beam| {
            self.fields[(user, beam)] * interferers.direct[user]
        })
    }

    /// The best uplink filters at any scale: the covariance's inverse times Fᴴ.
    pub fn filters(&self, interferers: &Interferers) -> Option<Mat<Complex64>> {
        self.filters_beside(interferers, None)
    }

    /// The best uplink filters at any scale, when the array also hears sources whose fields are the
    /// rows of `others`.
    pub fn filters_beside(
        &self,
        interferers: &Interferers,
        others: Option<MatRef<Complex64>>,
    ) -> Option<Mat<Complex64>> {
        let mut covariance = lower_gram(self.received_fields(interferers).as_ref());
        if let Some(others) = others {
            covariance += lower_gram(others);
        }
        add_gram(&mut covariance, &self.by_element, &interferers.floor);
        (0..covariance.nrows()).for_each(|beam| covariance[(beam, beam)] *= 1.0 + RIDGE);
        let factors = covariance.llt(Side::Lower).ok()?;
        let mut filters = self.fields.adjoint().to_owned();
        by_columns(&mut filters, |_, part| factors.solve_in_place(part));
        Some(filters)
    }

    /// The SINR that each user has in the uplink with `filters`, which are the best at `prices`.
    pub fn uplink_sinr(&self, filters: &Mat<Complex64>, prices: &[f64]) -> Vec<f64> {
        let of_user = |(k, (price, user)): (usize, (&f64, &Reception))| {
            let caught = price * (self.fields.row(k) * filters.col(k)).re;
            user.signal * caught / (1.0 - user.coherent * caught)
        };
        prices.iter().zip(&self.channels.receptions).enumerate().map(of_user).collect()
    }

    /// Scales each column of `mix` to radiate at unit norm.
    pub fn normalise(&self, mix: &mut Mat<Complex64>) -> Radiated {
        Radiated::normalise(mix, &self.by_element, self.channels.targets.channel.simd)
    }

    /// What [`Targets::couple`] would give for the weights of a normalised `mix`.
    pub fn couple(&self, mix: &Mat<Complex64>, radiated: &Radiated) -> Coupling {
        let (users, channels) = (mix.ncols(), self.channels);
        let fields = product(mix.transpose(), self.fields.transpose());
        let squares =
            MatRef::from_column_major_slice(&radiated.squares, users, channels.gains.nrows());
        let spread = product(squares, channels.gains.as_ref());
        let (mut signal, mut rows) = (Vec::new(), vec![0.0; users * users]);
        for (k, row) in rows.chunks_mut(users.max(1)).enumerate() {
            let (fields, spread) = (fields.col_as_slice(k), spread.col_as_slice(k));
            let arrival = |j: usize| (fields[j].norm_sqr(), spread[j] * radiated.scales[j]);
            signal.push(channels.receptions[k].fill_row(k, arrival, row));
        }
        let noise_w = channels.receptions.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: Ragged::even(rows, users) }
    }

    /// Scales each column of `mix` to unit norm, and returns the coupling that its weights give.
    pub fn radiate(&self, mix: &mut Mat<Complex64>) -> Coupling {
        let radiated = self.normalise(mix);
        self.couple(mix, &radiated)
    }
}

/// The power that each precoded beam puts on each element.
pub(crate) struct Radiated {
    /// By element and then by beam, at each beam's own scale.
    pub squares: Vec<f64>,
    /// What makes each beam's add up to 1.
    pub scales: Vec<f64>,
}

impl Radiated {
    /// Scales each column of `mix` to radiate at unit norm through the analog weights `by_element`.
    pub fn normalise(mix: &mut Mat<Complex64>, by_element: &Lists, simd: Simd) -> Self {
        let beams = mix.ncols();
        let rows = Strips::new(mix.nrows(), beams, simd, |i, j| mix[(i, j)]);
        let squares = rows.combine_into(by_element, |re, im| re * re + im * im);
        let mut scales = vec![0.0; beams];
        for element in squares.chunks(beams.max(1)) {
            scales.iter_mut().zip(element).for_each(|(sum, square)| *sum += square);
        }
        for (beam, scale) in scales.iter_mut().enumerate() {
            *scale = if *scale > 0.0 { scale.recip() } else { 0.0 };
            mix.col_as_slice_mut(beam).iter_mut().for_each(|share| *share *= scale.sqrt());
        }
        Self { squares, scales }
    }

    /// For each element, the share of each beam's power that it carries.
    pub fn shares(&self) -> impl Iterator<Item = impl Iterator<Item = f64>> {
        let by_element = self.squares.chunks(self.scales.len().max(1));
        by_element
            .map(|squares| squares.iter().zip(&self.scales).map(|(square, scale)| square * scale))
    }
}
