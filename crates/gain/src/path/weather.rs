//! The losses to rain and gas, tabulated once over the elevation.

use haps_scenario::Settings;

use crate::Rain;
use crate::path::gas::Gas;

/// P.618 changes its formula at 5° and at 25°, so each span has a table of its own.
const SPANS_DEG: [[f64; 2]; 3] = [[0.0, 5.0], [5.0, 25.0], [25.0, 90.0]];
const STEPS: usize = 1024;

#[derive(Debug)]
pub(crate) struct Weather {
    rain: Option<Rain>,
    gas: Option<Gas>,
    /// Rain and gas in dB from the level of the sea, at the steps of each span.
    spans: [Vec<[f64; 2]>; 3],
}

impl Weather {
    /// The losses to gas and rain, or `None` if the settings have neither.
    pub fn new(settings: &Settings) -> Option<Self> {
        let (atmosphere, carrier_ghz) = (&settings.atmosphere, settings.link.carrier_ghz);
        let rain = Rain::new(atmosphere, carrier_ghz);
        let gas = atmosphere
            .gas
            .then(|| Gas::new(carrier_ghz, atmosphere.vapor_g_m3, settings.platform.altitude_km));
        let at = |elevation_deg: f64| {
            let rain_db = rain.map_or(0.0, |rain| rain.loss_db(elevation_deg));
            [rain_db, gas.as_ref().map_or(0.0, |gas| gas.loss_db(elevation_deg))]
        };
        // The steps crowd toward a span's ends: rain varies as a root near 0° and near 90°.
        let span = |[low, high]: [f64; 2]| {
            let share = |step: usize| {
                (step as f64 / STEPS as f64 * std::f64::consts::FRAC_PI_2).sin().powi(2)
            };
            (0..=STEPS).map(|step| at(low + (high - 1e-12 - low) * share(step))).collect()
        };
        let spans = (rain.is_some() || gas.is_some()).then(|| SPANS_DEG.map(span))?;
        Some(Self { rain, gas, spans })
    }

    /// To the rain, and to the gas, that lie above a user at `z_m`.
    pub fn losses_above_db(&self, z_m: f64, elevation_deg: f64) -> [f64; 2] {
        let (z_km, elevation_deg) = (z_m / 1e3, elevation_deg.clamp(0.0, 90.0 - 1e-12));
        let rain = self.rain.and_then(|rain| rain.above(z_km));
        [
            rain.map_or(0.0, |rain| rain.loss_db(elevation_deg)),
            self.gas.as_ref().map_or(0.0, |gas| gas.loss_above_db(z_km, elevation_deg)),
        ]
    }

    /// To rain, and to gas.
    pub fn losses_db(&self, elevation_deg: f64) -> [f64; 2] {
        let span = SPANS_DEG[..2].iter().filter(|span| elevation_deg >= span[1]).count();
        let [low, high] = SPANS_DEG[span];
        let share = ((elevation_deg - low) / (high - low)).clamp(0.0, 1.0);
        let position = share.sqrt().asin() / std::f64::consts::FRAC_PI_2 * STEPS as f64;
        let step = (position as usize).min(STEPS - 1);
        let (before, after) = (self.spans[span][step], self.spans[span][step + 1]);
        [0, 1].map(|part| before[part] + (position - step as f64) * (after[part] - before[part]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_follows_the_formulas_at_every_elevation() {
        for (carrier, more) in [
            ("4", "latitude_deg=0"),
            ("28", "latitude_deg=20"),
            ("55", "availability_percent=99.999"),
        ] {
            let own = [format!("link.carrier_ghz={carrier}"), format!("atmosphere.{more}")];
            let settings = Settings::with(&[
                "atmosphere.rain_mm_h=120",
                "atmosphere.gas=true",
                &own[0],
                &own[1],
            ])
            .unwrap();
            let carrier_ghz = settings.link.carrier_ghz;
            let (rain, gas) = (
                Rain::new(&settings.atmosphere, carrier_ghz).unwrap(),
                Gas::new(carrier_ghz, 7.5, 20.0),
            );
            let weather = Weather::new(&settings).unwrap();
            for elevation_deg in (0..=9000).map(|step| f64::from(step) / 100.0) {
                let plain = [rain.loss_db(elevation_deg), gas.loss_db(elevation_deg)];
                for (found, plain) in weather.losses_db(elevation_deg).into_iter().zip(plain) {
                    assert!(
                        (found / plain - 1.0).abs() < 5e-4,
                        "{elevation_deg}°: {found} against {plain}"
                    );
                }
            }
        }
    }
}
