//! The dual uplink of some users through some analog beams, and its best filters.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};
use haps_gain::{Reception, Targets};
use haps_numerics::Simd;
use haps_tables::{Coupling, Ragged};
use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use crate::dense::{by_columns, lower_gram, product};
use crate::precision::{Precision, widen};
use crate::sparse::{Lists, Strips, add_gram, transposed};

/// Some users, without the phases of their channels.
pub(crate) struct Users<T = f64> {
    pub receptions: Vec<Reception>,
    /// g: elements × users.
    pub gains: Mat<T>,
    pub simd: Simd,
}

/// The channel from some elements to some users.
pub(crate) struct UserChannels<T = f64> {
    pub users: Users<T>,
    /// √g b, with a row for each element.
    pub steering: Strips<T>,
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

impl UserChannels {
    pub fn new(targets: &Targets, members: &[usize], elements: &[u32]) -> Self {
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
        let simd = targets.channel.simd;
        Self {
            users: Users { receptions: members.iter().map(reception).collect(), gains, simd },
            steering: Strips::new(elements.len(), members.len(), simd, wave),
        }
    }

    /// The same channel in single precision.
    pub fn single(&self) -> UserChannels<f32> {
        let Users { receptions, gains, simd } = &self.users;
        // Products of smaller gains would be subnormal, which some processors take far longer over.
        let narrow = |gain: f64| if gain < 1e-20 { 0.0 } else { gain as f32 };
        let gains = Mat::from_fn(gains.nrows(), gains.ncols(), |m, user| narrow(gains[(m, user)]));
        UserChannels {
            users: Users { receptions: receptions.clone(), gains, simd: *simd },
            steering: self.steering.single(),
        }
    }
}

impl<T: Precision> Users<T> {
    /// What [`Targets::couple`] would give for the weights of a normalised `mix`, whose analog beams have
    /// the `fields` at these users. `serving` gives a user's own beam, if that is one of them.
    pub fn couple(
        &self,
        fields: &Mat<Complex<T>>,
        mix: &Mat<Complex<T>>,
        radiated: &Radiated<T>,
        serving: impl Fn(usize) -> Option<usize>,
    ) -> Coupling {
        let beams = mix.ncols();
        let fields = product(mix.transpose(), fields.transpose());
        let squares = MatRef::from_column_major_slice(&radiated.squares, beams, self.gains.nrows());
        let spread = product(squares, self.gains.as_ref());
        let (mut signal, mut rows) = (Vec::new(), Ragged::default());
        for (k, user) in self.receptions.iter().enumerate() {
            let (fields, spread, own) =
                (fields.col_as_slice(k), spread.col_as_slice(k), serving(k));
            let coherent = |j: usize| widen(fields[j]).norm_sqr();
            let incoherent = |j: usize| spread[j].into() * radiated.scales[j];
            rows.push(
                (0..beams).map(|j| user.coupling(coherent(j), incoherent(j), own == Some(j))),
            );
            signal.push(own.map_or(0.0, |j| user.signal * coherent(j)));
        }
        let noise_w = self.receptions.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: rows }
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
            floor.iter_mut().zip(gains).for_each(|(sum, gain)| *sum += price * (*gain).into());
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
pub(crate) struct Problem<'a, T = f64> {
    pub users: &'a Users<T>,
    /// The rows of W.
    pub by_element: Lists<T>,
    /// F: users × beams.
    pub fields: Mat<Complex<T>>,
}

impl<'a, T: Precision> Problem<'a, T> {
    /// `by_beam` numbers the elements as `channels` does.
    pub fn new(channels: &'a UserChannels<T>, by_beam: &Lists) -> Self {
        let by_beam = &by_beam.map(|&(m, weight)| (m, T::complex(weight)));
        let (by_element, fields) = rayon::join(
            || transposed(by_beam, channels.users.gains.nrows()),
            || channels.steering.combine(by_beam),
        );
        Self { users: &channels.users, by_element, fields }
    }

    /// The fields as the array hears them.
    pub fn received_fields(&self, interferers: &Interferers) -> Mat<Complex<T>> {
        let mut received = self.fields.clone();
        for beam in 0..received.ncols() {
            let pairs = received.col_as_slice_mut(beam).iter_mut().zip(&interferers.direct);
            pairs.for_each(|(field, &direct)| *field *= T::of(direct));
        }
        received
    }

    /// The best uplink filters at any scale: the covariance's inverse times Fᴴ.
    pub fn filters(&self, interferers: &Interferers) -> Option<Mat<Complex<T>>> {
        self.filters_beside(interferers, None)
    }

    /// The best uplink filters at any scale, when the array also hears sources whose fields are the
    /// rows of `others`.
    pub fn filters_beside(
        &self,
        interferers: &Interferers,
        others: Option<MatRef<Complex<T>>>,
    ) -> Option<Mat<Complex<T>>> {
        let mut covariance = lower_gram(self.received_fields(interferers).as_ref());
        if let Some(others) = others {
            covariance += lower_gram(others);
        }
        add_gram(&mut covariance, &self.by_element, &interferers.floor);
        (0..covariance.nrows()).for_each(|beam| covariance[(beam, beam)] *= T::of(1.0 + T::RIDGE));
        let factors = covariance.llt(Side::Lower).ok()?;
        let mut filters = self.fields.adjoint().to_owned();
        by_columns(&mut filters, |_, part| factors.solve_in_place(part));
        Some(filters)
    }

    /// The SINR that each user has in the uplink with `filters`, which are the best at `prices`.
    pub fn uplink_sinr(&self, filters: &Mat<Complex<T>>, prices: &[f64]) -> Vec<f64> {
        let of_user = |(k, (price, user)): (usize, (&f64, &Reception))| {
            let caught = price * (self.fields.row(k) * filters.col(k)).re.into();
            user.signal * caught / (1.0 - user.coherent * caught)
        };
        prices.iter().zip(&self.users.receptions).enumerate().map(of_user).collect()
    }

    /// Scales each column of `mix` to radiate at unit norm.
    pub fn normalise(&self, mix: &mut Mat<Complex<T>>) -> Radiated<T> {
        Radiated::normalise(mix, &self.by_element, self.users.simd)
    }

    /// What [`Targets::couple`] would give for the weights of a normalised `mix`.
    pub fn couple(&self, mix: &Mat<Complex<T>>, radiated: &Radiated<T>) -> Coupling {
        self.users.couple(&self.fields, mix, radiated, Some)
    }

    /// Scales each column of `mix` to unit norm, and returns the coupling that its weights give.
    pub fn radiate(&self, mix: &mut Mat<Complex<T>>) -> Coupling {
        let radiated = self.normalise(mix);
        self.couple(mix, &radiated)
    }
}

/// The power that each precoded beam puts on each element.
pub(crate) struct Radiated<T = f64> {
    /// By element and then by beam, at each beam's own scale.
    pub squares: Vec<T>,
    /// What makes each beam's add up to 1.
    pub scales: Vec<f64>,
}

impl<T: Precision> Radiated<T> {
    /// Scales each column of `mix` to radiate at unit norm through the analog weights `by_element`.
    pub fn normalise(mix: &mut Mat<Complex<T>>, by_element: &Lists<T>, simd: Simd) -> Self {
        let beams = mix.ncols();
        let rows = Strips::new(mix.nrows(), beams, simd, |i, j| mix[(i, j)]);
        let squares = rows.combine_into(by_element, |re, im| re * re + im * im);
        let mut scales = vec![0.0_f64; beams];
        for element in squares.chunks(beams.max(1)) {
            scales.iter_mut().zip(element).for_each(|(sum, &square)| *sum += square.into());
        }
        for (beam, scale) in scales.iter_mut().enumerate() {
            *scale = if *scale > 0.0 { scale.recip() } else { 0.0 };
            let factor = T::of(scale.sqrt());
            mix.col_as_slice_mut(beam).iter_mut().for_each(|share| *share *= factor);
        }
        Self { squares, scales }
    }
}

impl Radiated {
    /// For each element, the share of each beam's power that it carries.
    pub fn shares(&self) -> impl Iterator<Item = impl Iterator<Item = f64>> {
        let by_element = self.squares.chunks(self.scales.len().max(1));
        by_element
            .map(|squares| squares.iter().zip(&self.scales).map(|(square, scale)| square * scale))
    }
}
