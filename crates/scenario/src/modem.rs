//! The spectral efficiency that a receiver makes of an SINR.

use std::f64::consts::LN_2;

use crate::settings::{Direction, RateModel};

/// An SINR below −150 dB is no signal: 1 + SINR is then 1, but for rounding. Iterative allocators leave
/// such remnants on the beams that they turn off.
const NO_SIGNAL: f64 = 1e-15;

/// The bound α log2(1 + min(SINR, cap)), which is 0 below a least SINR.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modem {
    attenuation: f64,
    least_sinr: f64,
    cap: f64,
}

impl Modem {
    /// `nr` is the bound of 3GPP TR 38.803, clause 5.2.7.
    pub fn new(model: RateModel, direction: Direction) -> Self {
        let nr = |attenuation, cap_db: f64| Self {
            attenuation,
            least_sinr: 0.1,
            cap: 10f64.powf(cap_db / 10.0),
        };
        match (model, direction) {
            (RateModel::Shannon, _) => {
                Self { attenuation: 1.0, least_sinr: NO_SIGNAL, cap: f64::INFINITY }
            }
            (RateModel::Nr, Direction::Downlink) => nr(0.6, 30.0),
            (RateModel::Nr, Direction::Uplink) => nr(0.4, 22.0),
        }
    }

    /// The SINR below which the modem gets nothing.
    pub fn least_sinr(self) -> f64 {
        self.least_sinr
    }

    /// The SINR above which the modem gets no more.
    pub fn cap(self) -> f64 {
        self.cap
    }

    /// This modem with no least SINR, for a search that needs a slope everywhere.
    pub fn without_floor(self) -> Self {
        Self { least_sinr: 0.0, ..self }
    }

    /// The spectral efficiency at `sinr`, in bit/s/Hz.
    #[inline]
    pub fn efficiency(self, sinr: f64) -> f64 {
        if sinr < self.least_sinr {
            return 0.0;
        }
        // Not `min`, which would hide a NaN.
        let used = if sinr > self.cap { self.cap } else { sinr };
        self.attenuation * used.ln_1p() / LN_2
    }
}

impl RateModel {
    /// The spectral efficiency at `sinr`, in bit/s/Hz.
    pub fn efficiency(self, direction: Direction, sinr: f64) -> f64 {
        Modem::new(self, direction).efficiency(sinr)
    }
}
