//! Simulated annealing: the falling temperature, the draws, and the rules that accept a move.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::{Purpose, stream};

/// One pass over the variables of a search, at one temperature T.
pub struct Sweep {
    /// How many sweeps came before this one.
    pub number: usize,
    /// T, in units of cost. A search whose costs drift may scale it anew in each sweep.
    pub temperature: f64,
    rng: ChaCha8Rng,
}

impl Sweep {
    /// A uniform draw from `0..count`.
    #[inline(always)]
    pub fn pick(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    /// Metropolis's rule: a move that raises the cost by `change` is taken with probability e^(−change/T).
    #[inline(always)]
    pub fn accepts(&mut self, change: f64) -> bool {
        change < -self.temperature * self.rng.random::<f64>().ln()
    }

    /// Gumbel noise. With a draw added to each cost, a choice is the cheapest with a probability in
    /// proportion to e^(−cost/T).
    pub fn noise(&mut self) -> f64 {
        self.temperature * (-self.rng.random::<f64>().ln()).ln()
    }
}

/// Calls `pass` for n in `0..sweeps`, at T = `start` × `cooling`^(n / `sweeps`). Only `key` names the
/// draws: they are part of the method, and the scenario's seed does not change them.
pub fn anneal(
    sweeps: usize,
    start: f64,
    cooling: f64,
    key: [u64; 2],
    mut pass: impl FnMut(&mut Sweep),
) {
    let mut sweep =
        Sweep { number: 0, temperature: start, rng: stream(0, Purpose::Search, 0, key) };
    for number in 0..sweeps {
        sweep.number = number;
        sweep.temperature = start * cooling.powf(number as f64 / sweeps as f64);
        pass(&mut sweep);
    }
}
