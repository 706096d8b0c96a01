//! The loss to rain: ITU-R P.838-3 for each kilometre, and P.618-13, clause 2.2.1.1, for the path.

use haps_scenario::settings::Atmosphere;

use crate::path::tr38811::numbers_after;

const COEFFICIENTS: &str = include_str!("../../tables/p838_coefficients.csv");
const EFFECTIVE_EARTH_RADIUS_KM: f64 = 8500.0;

/// Rain at one frequency.
#[derive(Clone, Copy, Debug)]
pub struct Rain {
    carrier_ghz: f64,
    rate_mm_h: f64,
    height_km: f64,
    tilt_deg: f64,
    /// How far within 36° of the equator it falls.
    tropics_deg: f64,
    outage_percent: f64,
    /// Each for the horizontal and the vertical polarisation.
    k: [f64; 2],
    alpha: [f64; 2],
}

/// Σ a exp(−((x − b)/c)²) + m x + constant, at x = log10 f.
fn fitted(quantity: &str, carrier_ghz: f64) -> f64 {
    let (x, mut bumps, mut line) = (carrier_ghz.log10(), 0.0, 0.0);
    for row in numbers_after(COEFFICIENTS, format!("{quantity},")) {
        bumps += row[0] * (-((x - row[1]) / row[2]).powi(2)).exp();
        line = row[3] * x + row[4];
    }
    bumps + line
}

impl Rain {
    /// The rain that the settings give, or `None` if they give none.
    pub fn new(atmosphere: &Atmosphere, carrier_ghz: f64) -> Option<Self> {
        Some(Self {
            carrier_ghz,
            rate_mm_h: atmosphere.rain_mm_h.filter(|&rate| rate > 0.0)?,
            height_km: atmosphere.rain_height_km,
            tilt_deg: atmosphere.polarization_deg,
            tropics_deg: (36.0 - atmosphere.latitude_deg.abs()).max(0.0),
            outage_percent: 100.0 - atmosphere.availability_percent,
            k: ["kH", "kV"].map(|name| 10f64.powf(fitted(name, carrier_ghz))),
            alpha: ["alphaH", "alphaV"].map(|name| fitted(name, carrier_ghz)),
        })
    }

    /// The part of it that lies above `z_km`, if any does.
    pub(crate) fn above(self, z_km: f64) -> Option<Self> {
        (self.height_km > z_km).then_some(Self { height_km: self.height_km - z_km, ..self })
    }

    /// γ, at the rate that is passed for 0.01% of the year.
    pub fn db_per_km(&self, elevation_deg: f64) -> f64 {
        let lean =
            elevation_deg.to_radians().cos().powi(2) * (2.0 * self.tilt_deg).to_radians().cos();
        let parts = [self.k[0] * (1.0 + lean) / 2.0, self.k[1] * (1.0 - lean) / 2.0];
        let k = parts[0] + parts[1];
        k * self.rate_mm_h.powf((parts[0] * self.alpha[0] + parts[1] * self.alpha[1]) / k)
    }

    /// The loss that is passed for 0.01% of the year.
    fn rare_loss_db(&self, elevation_deg: f64) -> f64 {
        let (sin, cos) = elevation_deg.to_radians().sin_cos();
        let (height, f, gamma) = (self.height_km, self.carrier_ghz, self.db_per_km(elevation_deg));
        let slant_km = match elevation_deg {
            5.0.. => height / sin,
            _ => {
                2.0 * height / ((sin * sin + 2.0 * height / EFFECTIVE_EARTH_RADIUS_KM).sqrt() + sin)
            }
        };
        let ground_km = slant_km * cos;
        let reduction =
            1.0 + 0.78 * (ground_km * gamma / f).sqrt() - 0.38 * (1.0 - (-2.0 * ground_km).exp());
        // The path leaves the rain by its side or by its top, whichever comes first.
        let wet_km = (slant_km / reduction).min(height / sin);
        let steep = 1.0 - (-elevation_deg / (1.0 + self.tropics_deg)).exp();
        gamma * wet_km
            / (1.0 + sin.sqrt() * (31.0 * steep * (wet_km * gamma).sqrt() / (f * f) - 0.45))
    }

    /// The loss that is passed for the share of the year that the availability leaves.
    pub fn loss_db(&self, elevation_deg: f64) -> f64 {
        let (rare_db, p) = (self.rare_loss_db(elevation_deg), self.outage_percent);
        let sin = elevation_deg.to_radians().sin();
        let beta = match elevation_deg {
            _ if p >= 1.0 || self.tropics_deg == 0.0 => 0.0,
            25.0.. => 0.005 * self.tropics_deg,
            _ => 0.005 * self.tropics_deg + 1.8 - 4.25 * sin,
        };
        let exponent =
            0.655 + 0.033 * p.ln() - 0.045 * rare_db.max(1e-300).ln() - beta * (1.0 - p) * sin;
        rare_db * (p / 0.01).powf(-exponent)
    }
}
