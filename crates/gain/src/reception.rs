//! The SINR models, in their one form: SINR_k = p_s S_k / (Σⱼ C_kj pⱼ + n_k).

use haps_numerics::from_db;
use haps_scenario::Settings;
use haps_scenario::settings::SinrModel;
use haps_tables::sinr;

use crate::PathGain;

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
    pub fn new(model: SinrModel, noise_w: f64, link: &PathGain) -> Self {
        let p = link.los_probability;
        let (signal, coherent, incoherent, fade) = match (model, link.rician_k) {
            (SinrModel::ClosedForm, _) => (1.0, 0.0, 1.0, 1.0),
            (SinrModel::LineOfSight, _) => (1.0, 1.0, 0.0, 1.0),
            (SinrModel::Ricean, None) => (p, p, 1.0 - p, 1.0),
            // These are the shares before the draw, which the channel itself then makes.
            (SinrModel::Instantaneous, None) => (p, p, 1.0 - p, 1.0),
            (SinrModel::Instantaneous, Some(_)) => (1.0, 1.0, 0.0, 1.0),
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

    /// This reception when the share `error` of the direct path is unknown, and so counts as scattering.
    #[inline]
    pub(crate) fn with_unknown(self, error: f64) -> Self {
        Self {
            signal: self.signal * (1.0 - error),
            coherent: self.coherent * (1.0 - error),
            incoherent: self.incoherent + self.coherent * error,
            ..self
        }
    }

    /// The reception of paths that carry their own shares: |F|² is all direct but for the `error` of its
    /// estimate, and Q is all scattered, if anything `scatters`.
    pub(crate) fn of_own_paths(self, error: f64, scatters: bool) -> Self {
        Self { signal: 1.0 - error, coherent: 1.0 - error, incoherent: f64::from(scatters), ..self }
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

    /// Fills the point's row of C from each beam's |F|² and Q, and returns its S.
    #[inline(always)]
    pub fn fill_row(
        &self,
        serving: usize,
        arrival: impl Fn(usize) -> (f64, f64),
        row: &mut [f64],
    ) -> f64 {
        for (beam, entry) in row.iter_mut().enumerate() {
            let (coherent, incoherent) = arrival(beam);
            *entry = self.coupling(coherent, incoherent, beam == serving);
        }
        self.signal * arrival(serving).0
    }

    /// The SINR on beam `serving`, from each beam's |F|² and Q, and its power.
    #[inline(always)]
    pub fn sinr(
        &self,
        serving: usize,
        arrival: impl Fn(usize) -> (f64, f64),
        power_w: &[f64],
    ) -> f64 {
        let interference_w = power_w.iter().enumerate().map(|(beam, power_w)| {
            let (coherent, incoherent) = arrival(beam);
            power_w * self.coupling(coherent, incoherent, beam == serving)
        });
        sinr(power_w[serving] * self.signal * arrival(serving).0, interference_w, self.noise_w)
    }

    /// The SINR on a beam that is on alone.
    #[inline(always)]
    pub fn lone_sinr(&self, coherent: f64, incoherent: f64, power_w: f64) -> f64 {
        self.sinr(0, |_| (coherent, incoherent), &[power_w])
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
