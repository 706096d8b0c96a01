//! The solvers on plain arrays, as the Python package has them.
//!
//! A fleet of P platforms with M elements each is one array of N = P M columns, platform after platform.
//! Channels are scaled by the noise, and weights include the root of each beam's watts:
//!
//! SINR_k = |h_k · w_k|² / (Σ_{j≠k} |h_k · w_j|² + Σ_j Σ_n scattered_kn |w_jn|² + 1).

use std::ops::Range;

use faer::{Mat, MatRef};
use haps_numerics::{Simd, inner};
use haps_source::{Error, ErrorKind, Result};
use haps_tables::{Coupling, Ragged};
use num_complex::Complex64;

use crate::dense::{by_columns, product};
use crate::digital::{Digital, squares};
use crate::few;
use crate::fleet::{Chains, Fleet, Serving, max_min_powers};
use crate::precoder::{self, MANY_USERS};
use crate::problem::{Problem, Terms, UserChannels};
use crate::sparse::{Lists, Strips, transposed};
use crate::wmmse::{sum_rate, wmmse};
use crate::zero_forcing::{basis, matched, unit_columns, zero_forcing};

/// One drop's channel.
#[derive(Clone, Copy)]
pub struct ChannelMatrix<'a> {
    mean: MatRef<'a, Complex64>,
    scattered: Option<MatRef<'a, f64>>,
}

/// A way to choose the weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The matched filter, with equal powers.
    Mrt,
    /// Zero forcing, with equal powers.
    Zf,
    /// Regularised zero forcing, with equal powers.
    Rzf,
    /// The weights and powers with the highest least SINR.
    MaxMin,
    /// The weights and powers at a local optimum of the sum rate.
    Wmmse,
}

/// Who may send what.
#[derive(Clone, Copy)]
pub struct Precoding<'a> {
    /// Each platform's budget, above 0. Their count divides N.
    pub budgets_w: &'a [f64],
    /// Each user's platform. Without it, all platforms send every beam.
    pub serving: Option<&'a [usize]>,
    /// The analog beams, chains × N by rows, of which each beam is a mix.
    pub analog: Option<&'a [Complex64]>,
}

impl<'a> ChannelMatrix<'a> {
    /// `mean` and `scattered` are users × `columns`, by rows.
    pub fn new(mean: &'a [Complex64], scattered: Option<&'a [f64]>, columns: usize) -> Self {
        let users = mean.len() / columns;
        let scattered = scattered.filter(|all| all.iter().any(|&power| power > 0.0));
        Self {
            mean: MatRef::from_row_major_slice(mean, users, columns),
            scattered: scattered.map(|all| MatRef::from_row_major_slice(all, users, columns)),
        }
    }

    /// S and C of `weights`, which are N × users, with a noise of 1.
    fn couple(&self, weights: &Mat<Complex64>) -> Coupling {
        let users = self.mean.nrows();
        let fields = product(weights.transpose(), self.mean.transpose());
        let spread = self
            .scattered
            .map(|scattered| product(squares(weights).transpose(), scattered.transpose()));
        let mut rows = Vec::with_capacity(users * users);
        for k in 0..users {
            let spread = |j: usize| spread.as_ref().map_or(0.0, |spread| spread[(j, k)]);
            rows.extend(
                (0..users)
                    .map(|j| Terms::PLAIN.coupling(fields[(j, k)].norm_sqr(), spread(j), j == k)),
            );
        }
        let signal = (0..users).map(|k| fields[(k, k)].norm_sqr()).collect();
        Coupling { signal, noise_w: vec![1.0; users], coupling: Ragged::even(rows, users) }
    }

    /// Each user's SINR under `weights`, which are users × N by rows.
    pub fn sinr(&self, weights: &[Complex64]) -> Result<Vec<f64>> {
        let (users, columns) = self.mean.shape();
        let weights = MatRef::from_column_major_slice(weights, columns, users).to_owned();
        let coupling = self.couple(&weights);
        let sinr = |k: usize| coupling.signal[k] / (coupling.coupling[k].iter().sum::<f64>() + 1.0);
        let all: Vec<f64> = (0..users).map(sinr).collect();
        if all.iter().all(|sinr| sinr.is_finite()) { Ok(all) } else { Err(out_of_range()) }
    }

    /// Fills `weights`, users × N by rows, by `method`. A user whom no beam can reach gets none.
    pub fn precode(
        &self,
        method: Method,
        precoding: Precoding,
        weights: &mut [Complex64],
    ) -> Result<()> {
        let columns = self.mean.ncols();
        let of_few = |rows: &[usize], weights: &mut [Complex64]| {
            let (Method::MaxMin, &[budget_w], None) =
                (method, precoding.budgets_w, precoding.analog)
            else {
                return None;
            };
            let scattered = |at| self.scattered.map_or(0.0, |all| all[at]);
            let paths = |k: usize, m: usize| (self.mean[(rows[k], m)], scattered((rows[k], m)));
            let put = |k: usize, m: usize, weight| weights[rows[k] * columns + m] = weight;
            few::max_min((rows.len(), columns), paths, budget_w, put)
        };
        let mut senders = precoding.senders(self.mean.shape())?;
        let mut reached: Vec<usize> =
            senders.iter().flat_map(|sender| sender.reached(self)).collect();
        reached.sort_unstable();
        if reached.len() < self.mean.nrows() {
            weights.fill(Complex64::ZERO);
        }
        if reached.is_empty() || of_few(&reached, weights).is_some() {
            return Ok(());
        }
        let (mean, scattered, mut channel) =
            (rows_of(self.mean, &reached), self.scattered.map(|all| rows_of(all, &reached)), *self);
        if let Some(mean) = &mean {
            channel = ChannelMatrix {
                mean: mean.as_ref(),
                scattered: scattered.as_ref().and_then(|all| Some(all.as_ref()?.as_ref())),
            };
            for sender in &mut senders {
                sender.users = sender
                    .users
                    .iter()
                    .filter_map(|user| reached.binary_search(user).ok())
                    .collect();
            }
        }
        senders.retain(|sender| !sender.users.is_empty());
        let (beams, power_w) =
            Transmission { channel, senders, budgets_w: precoding.budgets_w }.solve(method)?;
        if !power_w.iter().all(|watts| watts.is_finite()) {
            return Err(out_of_range());
        }
        for (beam, (&user, watts)) in reached.iter().zip(power_w).enumerate() {
            let (row, amplitude) = (&mut weights[user * columns..][..columns], watts.sqrt());
            row.iter_mut()
                .zip(beams.col_as_slice(beam))
                .for_each(|(weight, unit)| *weight = unit * amplitude);
        }
        Ok(())
    }
}

/// Those `rows` of `matrix`, unless they are all.
fn rows_of<T: Copy>(matrix: MatRef<T>, rows: &[usize]) -> Option<Mat<T>> {
    (rows.len() < matrix.nrows())
        .then(|| Mat::from_fn(rows.len(), matrix.ncols(), |k, n| matrix[(rows[k], n)]))
}

fn out_of_range() -> Error {
    Error::input("the powers are beyond the range of numbers")
        .help("scale the channel by the noise, so that |h|² × watts is an SNR")
}

/// An array that sends some of the beams: one platform, or all as one.
struct Sender {
    columns: Range<usize>,
    users: Vec<usize>,
    /// Its analog beams: for each chain, the weights that are not 0, by its own columns.
    analog: Option<Lists>,
}

impl Sender {
    fn part<'a, T>(&self, matrix: MatRef<'a, T>) -> MatRef<'a, T> {
        matrix.subcols(self.columns.start, self.columns.len())
    }

    /// Those of its users at whom it can make a field.
    fn reached(&self, channel: &ChannelMatrix) -> Vec<usize> {
        let own = self.part(channel.mean);
        let has_field = |&user: &usize| match &self.analog {
            None => own.row(user).iter().any(|field| field.norm_sqr() > 0.0),
            Some(analog) => analog.iter().any(|taps| {
                let fields = taps.iter().map(|&(m, weight)| own[(user, m as usize)] * weight);
                fields.sum::<Complex64>().norm_sqr() > 0.0
            }),
        };
        self.users.iter().copied().filter(has_field).collect()
    }
}

impl Precoding<'_> {
    fn senders(&self, (users, columns): (usize, usize)) -> Result<Vec<Sender>> {
        let count = self.serving.map_or(1, |_| self.budgets_w.len());
        let width = columns / count;
        let mut chains = vec![Vec::new(); count];
        for (chain, row) in self.analog.iter().flat_map(|all| all.chunks(columns)).enumerate() {
            let mut on = (0..count).filter(|at| {
                row[at * width..][..width].iter().any(|weight| weight.norm_sqr() > 0.0)
            });
            match (on.next(), on.next()) {
                (Some(first), Some(second)) => {
                    return Err(Error::input(format!(
                        "row {chain} of `analog` has weights on the platforms {first} and {second}"
                    ))
                    .help("with `serving`, keep each chain to one platform's columns"));
                }
                (Some(only), None) => chains[only].push(&row[only * width..][..width]),
                _ => {}
            }
        }
        let sender = |(at, chains): (usize, Vec<&[Complex64]>)| {
            let users: Vec<usize> =
                (0..users).filter(|&user| self.serving.is_none_or(|all| all[user] == at)).collect();
            if self.analog.is_some() && chains.is_empty() && !users.is_empty() {
                return Err(Error::input(format!("`analog` has no chain for user {}", users[0]))
                    .help(
                        "give every platform that serves a user a row with weights on its columns",
                    ));
            }
            let rows = chains.iter().map(|row| (0..).zip(row.iter().copied()));
            let taps = rows.map(|row| row.filter(|tap| tap.1 != Complex64::ZERO));
            let analog = self.analog.map(|_| taps.collect());
            Ok(Sender { columns: at * width..(at + 1) * width, users, analog })
        };
        chains.into_iter().enumerate().map(sender).collect()
    }
}

/// A sender's channel, in the form that its solver takes.
enum Laid {
    Digital(Digital),
    Analog(UserChannels, Lists),
}

/// Beams at unit norm, N × users, and their powers.
type Solution = (Mat<Complex64>, Vec<f64>);

/// Some senders, each of whose users they reach.
struct Transmission<'a> {
    channel: ChannelMatrix<'a>,
    senders: Vec<Sender>,
    budgets_w: &'a [f64],
}

fn singular() -> Error {
    Error::system("the precoder's equations are singular")
        .of_kind(ErrorKind::Solver)
        .help("scale the channel by the noise, so that |h|² × watts is an SNR")
}

impl Transmission<'_> {
    /// The columns of one platform.
    fn width(&self) -> usize {
        self.channel.mean.ncols() / self.budgets_w.len()
    }

    fn lay_out(&self, sender: &Sender) -> Laid {
        let (steering, gains) =
            (sender.part(self.channel.mean), self.channel.scattered.map(|all| sender.part(all)));
        let ((users, columns), terms) = (steering.shape(), vec![Terms::PLAIN; steering.nrows()]);
        let analog: Lists = match &sender.analog {
            None if users <= columns => {
                return Laid::Digital(Digital::new(
                    terms,
                    steering,
                    gains,
                    columns == self.width(),
                ));
            }
            // The system with a row for each element is then the smaller one.
            None => (0..columns as u32).map(|m| [(m, Complex64::ONE)]).collect(),
            Some(analog) => analog.clone(),
        };
        let gains_of =
            |user: usize| (0..columns).map(|m| gains.map_or(0.0, |all| all[(user, m)])).collect();
        Laid::Analog(
            UserChannels::new(
                terms,
                columns,
                |user, m| steering[(user, m)],
                gains_of,
                Simd::chosen(),
            ),
            analog,
        )
    }

    fn fleet<'f>(&'f self, laid: &'f [Laid]) -> Fleet<'f> {
        let array = |(sender, laid): (&Sender, &'f Laid)| {
            let chains: Box<dyn Chains> = match laid {
                Laid::Digital(array) => Box::new(array),
                Laid::Analog(channels, analog) => Box::new(Problem::new(channels, analog)),
            };
            let budget_of = sender.columns.clone().map(|column| column / self.width()).collect();
            (chains, Serving { users: sender.users.clone(), budget_of })
        };
        Fleet {
            arrays: self.senders.iter().zip(laid).map(array).collect(),
            budgets_w: self.budgets_w,
        }
    }

    /// The beams at unit norm, from each sender's own `weights`, which are its columns × its users.
    fn joined(&self, weights: impl IntoIterator<Item = Mat<Complex64>>) -> Mat<Complex64> {
        let (users, columns) = self.channel.mean.shape();
        let mut weights = weights.into_iter().peekable();
        if let Some(whole) = weights.next_if(|first| first.shape() == (columns, users)) {
            return unit_columns(whole);
        }
        let mut all = Mat::zeros(columns, users);
        for (sender, own) in self.senders.iter().zip(weights) {
            for (beam, &user) in sender.users.iter().enumerate() {
                all.col_as_slice_mut(user)[sender.columns.clone()]
                    .copy_from_slice(own.col_as_slice(beam));
            }
        }
        unit_columns(all)
    }

    /// The beams at unit norm, from the `mixes` that a solver has found for the senders.
    fn radiated(&self, laid: &[Laid], mixes: Vec<Mat<Complex64>>) -> Mat<Complex64> {
        self.joined(self.senders.iter().zip(laid).zip(mixes).map(|((sender, laid), mix)| {
            match (laid, &sender.analog) {
                (Laid::Digital(array), _) => array.weights(mix),
                (_, Some(analog)) => {
                    let rows =
                        Strips::new(mix.nrows(), mix.ncols(), Simd::chosen(), |i, j| mix[(i, j)]);
                    let weights = rows
                        .combine_into(&transposed(analog, sender.columns.len()), Complex64::new);
                    let weights =
                        MatRef::from_row_major_slice(&weights, sender.columns.len(), mix.ncols());
                    let mut turned = Mat::zeros(weights.nrows(), weights.ncols());
                    by_columns(&mut turned, |start, mut part| {
                        part.copy_from(weights.subcols(start, part.ncols()))
                    });
                    turned
                }
                (_, None) => mix,
            }
        }))
    }

    /// For each budget, the a with which it holds while a · p ≤ 1.
    fn budget_rows(&self, beams: &Mat<Complex64>) -> Ragged<f64> {
        let row = |(platform, watts): (usize, &f64)| {
            let (own, watts) = (beams.subrows(platform * self.width(), self.width()), *watts);
            own.col_iter().map(move |beam| beam.squared_norm_l2() / watts)
        };
        self.budgets_w.iter().enumerate().map(row).collect()
    }

    /// Each sender's beams at one power, which is the most that its budgets allow.
    fn with_equal_powers(&self, beams: Mat<Complex64>) -> Solution {
        let (rows, mut power_w) = (self.budget_rows(&beams), vec![0.0; beams.ncols()]);
        for sender in &self.senders {
            let loads = rows.iter().map(|row| sender.users.iter().map(|&user| row[user]).sum());
            let each_w = loads.fold(0.0, f64::max).recip();
            sender.users.iter().for_each(|&user| power_w[user] = each_w);
        }
        (beams, power_w)
    }

    fn ignoring_noise(&self, method: Method) -> Result<Solution> {
        let of_sender = |sender: &Sender| {
            let basis_of = |analog: &Lists| {
                let mut dense = Mat::zeros(analog.len(), sender.columns.len());
                for (chain, taps) in analog.iter().enumerate() {
                    taps.iter().for_each(|&(m, weight)| dense[(chain, m as usize)] = weight);
                }
                basis(dense.as_ref())
            };
            let (channel, basis) =
                (sender.part(self.channel.mean), sender.analog.as_ref().map(basis_of));
            match method {
                Method::Zf => zero_forcing(channel, basis.as_ref(), &sender.users),
                _ => Ok(matched(channel, basis.as_ref(), &sender.users)),
            }
        };
        let weights = self.senders.iter().map(of_sender).collect::<Result<Vec<_>>>()?;
        Ok(self.with_equal_powers(self.joined(weights)))
    }

    fn regularised(&self, laid: &[Laid]) -> Option<Solution> {
        let budgets = self.senders.iter().flat_map(|sender| {
            &self.budgets_w[sender.columns.start / self.width()..sender.columns.end / self.width()]
        });
        let users = self.channel.mean.nrows();
        let dual_w = vec![budgets.sum::<f64>() / users as f64; users];
        let found = self.fleet(laid).radiate(&dual_w, &vec![1.0; self.budgets_w.len()])?;
        Some(self.with_equal_powers(self.radiated(laid, found.mixes)))
    }

    fn max_min(&self, laid: &[Laid]) -> Option<Solution> {
        let (mixes, coupling) = match (laid, self.budgets_w) {
            ([Laid::Analog(channels, analog)], &[budget_w]) => {
                let (problem, starts_single) =
                    (Problem::new(channels, analog), self.channel.mean.nrows() >= MANY_USERS);
                let mut mix =
                    precoder::max_min_of(&problem, channels, analog, budget_w, starts_single)?.mix;
                // The fields of the analog beams give the coupling far sooner than the weights do.
                let coupling = problem.radiate(&mut mix);
                (vec![mix], Some(coupling))
            }
            _ => (self.fleet(laid).max_min()?.mixes, None),
        };
        let beams = self.radiated(laid, mixes);
        let coupling = coupling.unwrap_or_else(|| self.channel.couple(&beams));
        let power_w = max_min_powers(&coupling, &self.budget_rows(&beams))?;
        Some((beams, power_w))
    }

    /// Climbs from the best of the other methods, so that it is never below any of them.
    fn greatest_sum(&self, laid: &[Laid]) -> Option<Solution> {
        let others = [
            self.ignoring_noise(Method::Mrt).ok(),
            self.ignoring_noise(Method::Zf).ok(),
            self.max_min(laid),
            self.regularised(laid),
        ];
        let rated =
            others.into_iter().flatten().map(|start| (self.channel.couple(&start.0), start));
        let rate = |(coupling, start): &(Coupling, Solution)| sum_rate(coupling, &start.1);
        let start = rated.max_by(|a, b| rate(a).total_cmp(&rate(b)))?;
        let Some((found, mut power_w)) = wmmse(&self.fleet(laid), &start.0, &start.1.1) else {
            return Some(start.1);
        };
        let beams = self.radiated(laid, found.mixes);
        let excess =
            self.budget_rows(&beams).iter().map(|row| inner(row, &power_w)).fold(0.0, f64::max);
        power_w.iter_mut().for_each(|watts| *watts /= excess);
        Some((beams, power_w))
    }

    fn solve(&self, method: Method) -> Result<Solution> {
        let laid = || self.senders.iter().map(|sender| self.lay_out(sender)).collect::<Vec<_>>();
        match method {
            Method::Mrt | Method::Zf => return self.ignoring_noise(method),
            Method::Rzf => self.regularised(&laid()),
            Method::MaxMin => self.max_min(&laid()),
            Method::Wmmse => self.greatest_sum(&laid()),
        }
        .ok_or_else(singular)
    }
}
