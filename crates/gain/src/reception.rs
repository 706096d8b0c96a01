//! The three SINR models, in their one form: SINR_k = p_s S_k / (Σⱼ C_kj pⱼ + n_k).

use haps_numerics::{Interference, from_db};
use haps_scenario::Settings;
use haps_scenario::settings::SinrModel;
use haps_tables::Coupling;

use crate::Link;

/// How a beam's |F|² and Q count at one point.
#[derive(Clone, Copy, Debug)]
pub struct Reception {
    /// The share of the serving beam's |F|² that is signal.
    pub signal: f64,
    /// The share of another beam's |F|² that interferes.
    pub coherent: f64,
    /// The share of every beam's Q that interferes.
    pub incoherent: f64,
    /// n, the noise referred to the transmitter.
    pub noise_w: f64,
}

impl Reception {
    /// `noise_w` is σ².
    pub fn new(model: SinrModel, noise_w: f64, link: &Link) -> Self {
        let p = link.los_probability;
        let (signal, coherent, incoherent, fade) = match (model, link.rician_k) {
            (SinrModel::ClosedForm, _) => (1.0, 0.0, 1.0, 1.0),
            (SinrModel::LineOfSight, _) => (1.0, 1.0, 0.0, 1.0),
            (SinrModel::Ricean, None) => (p, p, 1.0 - p, 1.0),
            // Scattering around the user scales signal and interference alike.
            (SinrModel::Ricean, Some(k)) => (1.0, 1.0, 0.0, geometric_mean_fade(k)),
        };
        Self {
            signal,
            coherent,
            incoherent,
            noise_w: noise_w / (from_db(link.path_gain_db) * fade),
        }
    }

    /// Whether the model looks at phases.
    pub fn needs_phases(settings: &Settings) -> bool {
        settings.sinr.model != SinrModel::ClosedForm
    }

    /// C_kj, from beam j's |F|² and Q.
    #[inline(always)]
    pub fn coupling(&self, coherent: f64, incoherent: f64, serves: bool) -> f64 {
        self.incoherent * incoherent + if serves { 0.0 } else { self.coherent * coherent }
    }

    /// The SINR on a beam that is on alone.
    #[inline(always)]
    pub fn lone_sinr(&self, coherent: f64, incoherent: f64, power_w: f64) -> f64 {
        power_w * self.signal * coherent / (power_w * self.incoherent * incoherent + self.noise_w)
    }
}

/// exp E[ln |ξ|²] of a Rician fade with mean power 1, which is K/(K + 1) × exp E₁(K).
fn geometric_mean_fade(k: f64) -> f64 {
    const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;
    if k > 16.0 {
        return k / (k + 1.0);
    }
    // The series of E₁(K) + ln K, which has no pole at Rayleigh's K = 0.
    let (mut term, mut sum) = (-1.0, -EULER_GAMMA);
    for n in (1..80).map(f64::from) {
        term *= -k / n;
        sum += term / n;
    }
    sum.exp() / (k + 1.0)
}

/// The dual of max-min power allocation. The same beams, used to receive, reach the same common
/// SINR with the same total power; and there each beam's SINR depends on its own weights alone.
#[derive(Clone, Debug)]
pub struct Uplink {
    pub sinr: f64,
    /// Each user's uplink power over its noise n_k: the price of interference at that user.
    pub prices: Vec<f64>,
}

impl Uplink {
    /// `None` if a user has no signal.
    pub fn balance(coupling: &Coupling, budget_w: f64) -> Option<Self> {
        let Coupling { signal, noise_w, coupling } = coupling;
        let users = signal.len();
        let signal: Vec<f64> = signal.iter().zip(noise_w).map(|(s, n)| s / n).collect();
        let transposed: Vec<f64> =
            (0..users).flat_map(|j| (0..users).map(move |k| coupling[k][j] / noise_w[k])).collect();
        let served = users > 0 && signal.iter().all(|&s| s > 0.0);
        let problem =
            served.then(|| Interference::new(&signal, &transposed, &vec![1.0; users], budget_w))?;
        let shares = problem.perron_shares()?;
        let prices = shares.iter().zip(noise_w).map(|(share, n)| share * budget_w / n).collect();
        Some(Self { sinr: problem.bracket(&shares).0, prices })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use haps_numerics::{Purpose, normal, stream};

    #[test]
    fn the_mean_fade_matches_drawn_ones() {
        let rng = &mut stream(1, Purpose::Scattering, 0, [0; 2]);
        for k in [0.0f64, 0.5, 4.0, 15.9, 16.1, 100.0] {
            let (steady, spread) = ((k / (k + 1.0)).sqrt(), (0.5 / (k + 1.0)).sqrt());
            let log_power =
                |_| ((steady + spread * normal(rng)).powi(2) + (spread * normal(rng)).powi(2)).ln();
            let drawn = (0..400_000).map(log_power).sum::<f64>() / 400_000.0;
            assert!((drawn - geometric_mean_fade(k).ln()).abs() < 0.008, "K = {k}");
        }
    }
}
