//! The dual uplink of some users through some analog beams, and its best filters.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};
use haps_numerics::Simd;
use haps_tables::{Coupling, Ragged};
use num_complex::{Complex, Complex64};

use crate::dense::{by_columns, lower_gram, product};
use crate::precision::{Precision, widen};
use crate::sparse::{Lists, Strips, add_gram, transposed};

/// How a beam's |F|² and Q = Σ g |w|² count at one user.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    /// The share of its own beam's |F|² that is signal.
    pub signal: f64,
    /// The share of another beam's |F|² that interferes.
    pub coherent: f64,
    /// The share of every beam's Q that interferes. V is g times this.
    pub incoherent: f64,
    /// The noise, in the units of |F|² times watts.
    pub noise_w: f64,
}

impl Terms {
    /// Those of a channel that is scaled by the noise, and whose g is the scattered power itself.
    pub(crate) const PLAIN: Self =
        Self { signal: 1.0, coherent: 1.0, incoherent: 1.0, noise_w: 1.0 };

    /// C_kj, from beam j's |F|² and Q, and whether it `serves` this user.
    #[inline(always)]
    pub(crate) fn coupling(&self, coherent: f64, incoherent: f64, serves: bool) -> f64 {
        self.incoherent * incoherent + if serves { 0.0 } else { self.coherent * coherent }
    }
}

/// Some users, without the phases of their channels.
pub struct Users<T = f64> {
    pub(crate) terms: Vec<Terms>,
    /// g: elements × users.
    pub(crate) gains: Mat<T>,
    /// σ²: the variance of each chain's complex gain, which the filters allow for.
    pub(crate) chain_variance: f64,
    pub(crate) simd: Simd,
}

/// The channel from some elements to some users.
pub struct UserChannels<T = f64> {
    pub(crate) users: Users<T>,
    /// Hᵀ: elements × users.
    pub(crate) steering: Strips<T>,
}

impl UserChannels {
    /// The users with these `terms`, seen from so many `elements`. `steering(user, element)` is an entry of
    /// H, and `gains_of(user)` is that user's g.
    pub fn new(
        terms: Vec<Terms>,
        elements: usize,
        steering: impl Fn(usize, usize) -> Complex64 + Sync,
        gains_of: impl Fn(usize) -> Vec<f64> + Sync,
        simd: Simd,
    ) -> Self {
        let mut gains = Mat::zeros(elements, terms.len());
        by_columns(&mut gains, |start, part| {
            for (user, column) in (start..).zip(part.col_iter_mut()) {
                column.iter_mut().zip(gains_of(user)).for_each(|(gain, known)| *gain = known);
            }
        });
        let steering = Strips::new(elements, terms.len(), simd, |m, user| steering(user, m));
        Self { users: Users { terms, gains, chain_variance: 0.0, simd }, steering }
    }

    /// The same channel, behind chains whose complex gains err with this `variance` σ². Each beam j then
    /// brings user k the further interference σ² Σ_i |f_ki d_ij|².
    pub fn with_chain_variance(mut self, variance: f64) -> Self {
        self.users.chain_variance = variance;
        self
    }

    /// The same channel in single precision.
    pub(crate) fn single(&self) -> UserChannels<f32> {
        let &Users { ref terms, ref gains, chain_variance, simd } = &self.users;
        // Products of smaller gains would be subnormal, which some processors take far longer over.
        let narrow = |gain: f64| if gain < 1e-20 { 0.0 } else { gain as f32 };
        let gains = Mat::from_fn(gains.nrows(), gains.ncols(), |m, user| narrow(gains[(m, user)]));
        UserChannels {
            users: Users { terms: terms.clone(), gains, chain_variance, simd },
            steering: self.steering.single(),
        }
    }
}

impl Users {
    /// A row of C for each user, from a normalised `mix` of analog beams that have these `fields`, users ×
    /// chains. The chains err with this `variance`. `serving` gives a user's own beam, if that is a column
    /// of `mix`.
    pub fn rows(
        &self,
        fields: &Mat<Complex64>,
        (mix, radiated): (&Mat<Complex64>, &Radiated),
        variance: f64,
        serving: impl Fn(usize) -> Option<usize>,
    ) -> Coupling {
        self.couple(fields, (mix, radiated), variance, serving)
    }
}

/// What one beam brings to one user.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    /// |F|² and Q.
    pub coherent: f64,
    pub incoherent: f64,
    /// The mean |F|² that the errors of the chains add.
    pub stray: f64,
}

impl Arrival {
    /// C_kj at `user`, whom this beam `serves` or not.
    #[inline(always)]
    pub fn coupling(&self, user: &Terms, serves: bool) -> f64 {
        user.coupling(self.coherent, self.incoherent, serves) + user.coherent * self.stray
    }
}

#[expect(private_bounds, reason = "only double precision leaves the crate")]
impl<T: Precision> Users<T> {
    /// What beam j brings to user k, as a function of (k, j), for a `mix` of analog beams that have these
    /// `fields` and err with this `variance`. `squares` has its weights' squared sizes, by element and then
    /// by beam.
    pub(crate) fn arrivals(
        &self,
        fields: &Mat<Complex<T>>,
        (mix, squares): (&Mat<Complex<T>>, &[T]),
        variance: f64,
    ) -> impl Fn(usize, usize) -> Arrival + use<T> {
        let direct = product(mix.transpose(), fields.transpose());
        let squares = MatRef::from_column_major_slice(squares, mix.ncols(), self.gains.nrows());
        let spread = product(squares, self.gains.as_ref());
        let sizes = |all: &Mat<Complex<T>>| {
            Mat::from_fn(all.ncols(), all.nrows(), |column, row| all[(row, column)].norm_sqr())
        };
        let stray = (variance > 0.0).then(|| product(sizes(mix).as_ref(), sizes(fields).as_ref()));
        move |k, j| Arrival {
            coherent: widen(direct[(j, k)]).norm_sqr(),
            incoherent: spread[(j, k)].into(),
            stray: stray.as_ref().map_or(0.0, |stray| variance * stray[(j, k)].into()),
        }
    }

    fn couple(
        &self,
        fields: &Mat<Complex<T>>,
        (mix, radiated): (&Mat<Complex<T>>, &Radiated<T>),
        variance: f64,
        serving: impl Fn(usize) -> Option<usize>,
    ) -> Coupling {
        let arrival = self.arrivals(fields, (mix, &radiated.squares), variance);
        let (mut signal, mut rows) = (Vec::new(), Ragged::default());
        for (k, user) in self.terms.iter().enumerate() {
            let own = serving(k);
            rows.push(radiated.scales.iter().enumerate().map(|(j, scale)| {
                let mut arrival = arrival(k, j);
                arrival.incoherent *= scale;
                arrival.coupling(user, own == Some(j))
            }));
            signal.push(own.map_or(0.0, |j| user.signal * arrival(k, j).coherent));
        }
        let noise_w = self.terms.iter().map(|user| user.noise_w).collect();
        Coupling { signal, noise_w, coupling: rows }
    }

    /// The dual variables λ of users who share `budget_w` equally.
    pub(crate) fn equal_prices(&self, budget_w: f64) -> Vec<f64> {
        let each_w = budget_w / self.terms.len() as f64;
        self.terms.iter().map(|user| each_w / user.noise_w).collect()
    }

    /// What the uplink brings to the array at these dual variables λ.
    pub(crate) fn interferers(&self, prices: &[f64]) -> Interferers {
        self.interferers_over(1.0, prices)
    }

    /// The uplink's interference at the array at the dual variables λ, given the noise power `noise` at each
    /// element.
    pub(crate) fn interferers_over(&self, noise: f64, prices: &[f64]) -> Interferers {
        let priced = |share: fn(&Terms) -> f64| -> Vec<f64> {
            prices.iter().zip(&self.terms).map(|(price, user)| price * share(user)).collect()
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

impl Interferers {
    /// Takes in what some further users have `added`. Their `fields`, as the array hears them, become further
    /// rows of `sources`.
    pub fn join(&mut self, sources: &mut Mat<Complex64>, fields: &Mat<Complex64>, added: &Self) {
        self.floor.iter_mut().zip(&added.floor).for_each(|(sum, part)| *sum += part);
        let first = sources.nrows();
        sources.resize_with(first + fields.nrows(), fields.ncols(), |source, chain| {
            fields[(source - first, chain)] * added.direct[source - first]
        });
    }
}

/// The channel, seen through the analog beams A.
pub(crate) struct Problem<'a, T = f64> {
    pub users: &'a Users<T>,
    /// The rows of A.
    pub by_element: Lists<T>,
    /// F: users × chains.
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
        self.solve(interferers, others, self.fields.adjoint().to_owned())
    }

    /// The covariance's inverse times `wanted`, which has a row for each chain. `others` are as in
    /// [`filters_beside`](Self::filters_beside).
    pub fn solve(
        &self,
        interferers: &Interferers,
        others: Option<MatRef<Complex<T>>>,
        mut wanted: Mat<Complex<T>>,
    ) -> Option<Mat<Complex<T>>> {
        let mut covariance = lower_gram(self.received_fields(interferers).as_ref());
        if let Some(others) = others {
            covariance += lower_gram(others);
        }
        let erring = T::of(1.0 + self.users.chain_variance);
        (0..covariance.nrows()).for_each(|chain| covariance[(chain, chain)] *= erring);
        add_gram(&mut covariance, &self.by_element, &interferers.floor);
        (0..covariance.nrows()).for_each(|beam| covariance[(beam, beam)] *= T::of(1.0 + T::RIDGE));
        let factors = covariance.llt(Side::Lower).ok()?;
        by_columns(&mut wanted, |_, part| factors.solve_in_place(part));
        Some(wanted)
    }

    /// The squared sizes of the weights that `mix` radiates, by element and then by beam.
    pub fn squares(&self, mix: &Mat<Complex<T>>) -> Vec<T> {
        squares(mix, &self.by_element, self.users.simd)
    }

    /// The SINR that each user has in the uplink with `filters`, which are the best at `prices`.
    pub fn uplink_sinr(&self, filters: &Mat<Complex<T>>, prices: &[f64]) -> Vec<f64> {
        let of_user = |(k, (price, user)): (usize, (&f64, &Terms))| {
            let caught = price * (self.fields.row(k) * filters.col(k)).re.into();
            user.signal * caught / (1.0 - user.coherent * caught)
        };
        prices.iter().zip(&self.users.terms).enumerate().map(of_user).collect()
    }

    /// Scales each column of `mix` to radiate at unit norm.
    pub fn normalise(&self, mix: &mut Mat<Complex<T>>) -> Radiated<T> {
        Radiated::of(mix, &self.by_element, self.users.simd)
    }

    /// S, C and n of a normalised `mix`, which has a column for each user.
    pub fn couple(&self, mix: &Mat<Complex<T>>, radiated: &Radiated<T>) -> Coupling {
        self.users.couple(&self.fields, (mix, radiated), self.users.chain_variance, Some)
    }

    /// Scales each column of `mix` to unit norm, and returns the coupling that its weights give.
    pub fn radiate(&self, mix: &mut Mat<Complex<T>>) -> Coupling {
        let radiated = self.normalise(mix);
        self.couple(mix, &radiated)
    }
}

fn squares<T: Precision>(mix: &Mat<Complex<T>>, by_element: &Lists<T>, simd: Simd) -> Vec<T> {
    let rows = Strips::new(mix.nrows(), mix.ncols(), simd, |i, j| mix[(i, j)]);
    rows.combine_into(by_element, |re, im| re * re + im * im)
}

/// The power that each precoded beam puts on each element.
pub struct Radiated<T = f64> {
    /// By element and then by beam, at each beam's own scale.
    squares: Vec<T>,
    /// What makes each beam's add up to 1.
    scales: Vec<f64>,
}

#[expect(private_bounds, reason = "only double precision leaves the crate")]
impl<T: Precision> Radiated<T> {
    fn of(mix: &mut Mat<Complex<T>>, by_element: &Lists<T>, simd: Simd) -> Self {
        let (beams, squares) = (mix.ncols(), squares(mix, by_element, simd));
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
    /// Scales each column of `mix` to radiate at unit norm through the analog weights `by_element`.
    pub fn normalise(mix: &mut Mat<Complex64>, by_element: &Lists, simd: Simd) -> Self {
        Self::of(mix, by_element, simd)
    }

    /// For each element, the share of each beam's power that it carries.
    pub fn shares(&self) -> impl Iterator<Item = impl Iterator<Item = f64>> {
        let by_element = self.squares.chunks(self.scales.len().max(1));
        by_element
            .map(|squares| squares.iter().zip(&self.scales).map(|(square, scale)| square * scale))
    }
}
