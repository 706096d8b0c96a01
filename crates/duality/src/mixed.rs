//! What precoded beams bring to the ground, computed through the analog beams. That takes a third
//! of the work that their dense weights would.

use faer::Mat;
use haps_gain::{Channel, Targets, Weights};
use haps_solvers::{Lists, Radiated, product, transposed};
use haps_tables::{Coupling, Precoder, Ragged};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::cache::{AnalogBeams, FieldCache, USERS};
use crate::channels::lay_out;
use crate::ground::GroundFields;

/// The ground points whose fields are in memory at once.
const POINTS: usize = 1536;

/// Beams that are on together, each a mix of analog ones at unit norm.
pub struct Mixed {
    analog: AnalogBeams,
    mix: Mat<Complex64>,
    radiated: Radiated,
    /// The variance of the chains' errors that the coupling counts as interference.
    variance: f64,
}

impl Mixed {
    /// The beams `members`, each through its row of the precoder if there is one.
    pub fn new(
        channel: &Channel,
        members: &[usize],
        analog: &Weights,
        precoder: Option<&Precoder>,
    ) -> Self {
        let share = |beam: usize, of: usize| match precoder {
            Some(precoder) => precoder.mix[beam][of],
            None => f64::from(u8::from(beam == of)).into(),
        };
        let is_mixed = |&of: &usize| members.iter().any(|&beam| share(beam, of) != Complex64::ZERO);
        let mixed: Vec<usize> = (0..analog.0.len()).filter(is_mixed).collect();
        let (used, by_beam) = lay_out(&analog.radiated(&mixed, None, channel.len()), channel.len());
        let mut mix = Mat::from_fn(mixed.len(), members.len(), |i, j| share(members[j], mixed[i]));
        let radiated =
            Radiated::normalise(&mut mix, &transposed(&by_beam, used.len()), channel.simd);
        Self { analog: AnalogBeams { numbers: mixed, used, by_beam }, mix, radiated, variance: 0.0 }
    }

    /// The beams `weights`, from an array on which every element is a chain.
    #[doc(hidden)]
    pub fn of_elements(channel: &Channel, weights: &Weights) -> Self {
        let (used, place) = weights.support(channel.len());
        let mut mix = Mat::zeros(used.len(), weights.0.len());
        for (beam, taps) in weights.0.iter().enumerate() {
            taps.iter().for_each(|&(m, own)| mix[(place[m as usize] as usize, beam)] = own);
        }
        let by_beam: Lists = (0..used.len() as u32).map(|at| [(at, Complex64::ONE)]).collect();
        let radiated = Radiated::normalise(&mut mix, &by_beam, channel.simd);
        let numbers = used.iter().map(|&m| m as usize).collect();
        Self { analog: AnalogBeams { numbers, used, by_beam }, mix, radiated, variance: 0.0 }
    }

    /// These beams, behind chains that err with this `variance`. Their coupling counts that as interference.
    #[doc(hidden)]
    pub fn erring(self, variance: f64) -> Self {
        Self { variance, ..self }
    }

    /// The number of beams.
    #[doc(hidden)]
    pub fn count(&self) -> usize {
        self.mix.ncols()
    }

    /// What [`Targets::couple`] gives for their weights, when they serve `members`.
    pub fn couple(&self, targets: &Targets, members: &[usize]) -> Coupling {
        self.couple_at(targets, members, true, &FieldCache::default())
    }

    /// A row of C for each of `users`. If these beams `serve` them, each serves the user in its own
    /// place, and if not, every signal is 0.
    #[doc(hidden)]
    pub fn couple_at(
        &self,
        targets: &Targets,
        users: &[usize],
        serve: bool,
        cache: &FieldCache,
    ) -> Coupling {
        let of_block = |(block, users): (usize, &[usize])| {
            let known = cache.fields(targets, &self.analog, users);
            let serving = |user: usize| serve.then_some(block * USERS + user);
            known.users.rows(&known.fields, (&self.mix, &self.radiated), self.variance, serving)
        };
        let mut all = Coupling::default();
        for part in users.par_chunks(USERS).enumerate().map(of_block).collect::<Vec<_>>() {
            all.signal.extend(part.signal);
            all.noise_w.extend(part.noise_w);
            part.coupling.iter().for_each(|row| all.coupling.push(row.iter().copied()));
        }
        all
    }

    /// Each element in use, with the share of each beam's power that it carries.
    pub fn element_shares(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = f64>)> {
        self.analog.used.iter().map(|&m| m as usize).zip(self.radiated.shares())
    }

    /// For each of `points` at the level of the sea, each beam's |F|². `targets` gives the channel.
    pub fn gains_toward(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        targets.at_sea_level(|level| self.gains_at_terminals(level, points))
    }

    /// For each of `points`, each beam's |F|² at a terminal that stands there on any terrain.
    #[doc(hidden)]
    pub fn gains_at_terminals(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        self.gains_at(targets, points, false)
    }

    /// What [`gains_toward`](Self::gains_toward) gives, several times sooner and to about 10⁻⁴.
    #[doc(hidden)]
    pub fn rough_gains_toward(&self, targets: &Targets, points: &[[f64; 2]]) -> Ragged<f64> {
        targets.at_sea_level(|level| self.gains_at(level, points, true))
    }

    fn gains_at(&self, targets: &Targets, points: &[[f64; 2]], is_rough: bool) -> Ragged<f64> {
        let ground = GroundFields::new(targets, &self.analog.used, &self.analog.by_beam, is_rough);
        let mut gains = Ragged::default();
        for points in points.chunks(POINTS) {
            let analog = ground.at(points);
            for fields in product(self.mix.transpose(), analog.as_ref()).col_iter() {
                gains.push(fields.iter().map(Complex64::norm_sqr));
            }
        }
        gains
    }
}
