//! Absorption by oxygen and water vapour: the lines of ITU-R P.676-13, Annex 1, along a straight ray
//! through the standard atmosphere of P.835.

use haps_scenario::EARTH_RADIUS_M;

use std::sync::LazyLock;

const LAYER_KM: f64 = 0.1;
/// Little air is left above this.
const TOP_KM: f64 = 20.0;

/// Each line's frequency in GHz, and its six coefficients.
fn lines(table: &str) -> Vec<Vec<f64>> {
    table
        .lines()
        .skip(1)
        .map(|line| line.trim().split(',').flat_map(str::parse).collect())
        .collect()
}

static OXYGEN: LazyLock<Vec<Vec<f64>>> =
    LazyLock::new(|| lines(include_str!("../../tables/p676_lines_oxygen.csv")));
static WATER: LazyLock<Vec<Vec<f64>>> =
    LazyLock::new(|| lines(include_str!("../../tables/p676_lines_water_vapour.csv")));

fn vapor_pressure_hpa(vapor_g_m3: f64, temperature_k: f64) -> f64 {
    vapor_g_m3 * temperature_k / 216.7
}

/// γ, in air with this pressure of its dry part.
pub fn gas_db_per_km(carrier_ghz: f64, dry_hpa: f64, temperature_k: f64, vapor_g_m3: f64) -> f64 {
    let (f, p, t) = (carrier_ghz, dry_hpa, 300.0 / temperature_k);
    let e = vapor_pressure_hpa(vapor_g_m3, temperature_k);
    let shape = |f0: f64, width: f64, skew: f64| {
        let side = |offset: f64| (width - skew * offset) / (offset * offset + width * width);
        f / f0 * (side(f0 - f) + side(f0 + f))
    };
    let mut sum = 0.0;
    for a in OXYGEN.iter() {
        let strength = 1e-7 * a[1] * p * t.powi(3) * (a[2] * (1.0 - t)).exp();
        let width = 1e-4 * a[3] * (p * t.powf(0.8 - a[4]) + 1.1 * e * t);
        let skew = 1e-4 * (a[5] + a[6] * t) * (p + e) * t.powf(0.8);
        sum += strength * shape(a[0], (width * width + 2.25e-6).sqrt(), skew);
    }
    for b in WATER.iter() {
        let strength = 0.1 * b[1] * e * t.powf(3.5) * (b[2] * (1.0 - t)).exp();
        let width = 1e-4 * b[3] * (p * t.powf(b[4]) + b[5] * e * t.powf(b[6]));
        let doppler = (0.217 * width * width + 2.1316e-12 * b[0] * b[0] / t).sqrt();
        sum += strength * shape(b[0], 0.535 * width + doppler, 0.0);
    }
    let debye = 5.6e-4 * (p + e) * t.powf(0.8);
    let nitrogen = 1.4e-12 * p * t.powf(1.5) / (1.0 + 1.9e-5 * f.powf(1.5));
    let continuum = f * p * t * t * (6.14e-5 / (debye * (1.0 + (f / debye).powi(2))) + nitrogen);
    0.182 * f * (sum + continuum)
}

/// The temperature in kelvin and the whole pressure in hPa.
fn standard_air(height_km: f64) -> (f64, f64) {
    let geopotential_km = 6356.766 * height_km / (6356.766 + height_km);
    if geopotential_km > 11.0 {
        return (216.65, 226.3226 * (-34.1632 * (geopotential_km - 11.0) / 216.65).exp());
    }
    let temperature_k = 288.15 - 6.5 * geopotential_km;
    (temperature_k, 1013.25 * (temperature_k / 288.15).powf(34.1632 / 6.5))
}

/// The layers between the ground and a platform: each one's top in km, and its γ.
#[derive(Debug)]
pub(crate) struct Gas(Vec<(f64, f64)>);

impl Gas {
    pub fn new(carrier_ghz: f64, ground_vapor_g_m3: f64, altitude_km: f64) -> Self {
        let top_km = altitude_km.min(TOP_KM);
        let layer = |index: usize| {
            let (low_km, high_km) =
                (index as f64 * LAYER_KM, top_km.min((index + 1) as f64 * LAYER_KM));
            let middle_km = low_km.midpoint(high_km);
            let (temperature_k, whole_hpa) = standard_air(middle_km);
            let vapor = ground_vapor_g_m3 * (-middle_km / 2.0).exp();
            let dry_hpa = whole_hpa - vapor_pressure_hpa(vapor, temperature_k);
            (high_km, gas_db_per_km(carrier_ghz, dry_hpa, temperature_k, vapor))
        };
        Self((0..(top_km / LAYER_KM - 1e-9).ceil() as usize).map(layer).collect())
    }

    pub fn loss_db(&self, elevation_deg: f64) -> f64 {
        self.loss_above_db(0.0, elevation_deg)
    }

    /// The loss on the path up from a user at `z_km`. Below the sea's level, the air is that of the lowest layer.
    pub fn loss_above_db(&self, z_km: f64, elevation_deg: f64) -> f64 {
        let radius_km = EARTH_RADIUS_M / 1e3 + z_km;
        let rise_km = radius_km * elevation_deg.to_radians().sin();
        let (mut before_km, mut loss_db) = (0.0, 0.0);
        for &(top_km, db_per_km) in self.0.iter().filter(|layer| layer.0 > z_km) {
            let top_km = top_km - z_km;
            let along_km =
                (rise_km * rise_km + (2.0 * radius_km + top_km) * top_km).sqrt() - rise_km;
            loss_db += db_per_km * (along_km - before_km);
            before_km = along_km;
        }
        loss_db
    }
}
