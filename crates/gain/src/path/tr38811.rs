//! The large-scale parameters of 3GPP TR 38.811, clauses 6.6 and 6.7.2.

use haps_numerics::{from_db, normal};
use haps_scenario::settings::{Band, Environment};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

const LOS: &str = include_str!("../../tables/tr38811_los_probability.csv");
const SHADOW: &str = include_str!("../../tables/tr38811_shadow_clutter.csv");
const RICIAN: &str = include_str!("../../tables/tr38811_rician_k.csv");

/// The parameters at one elevation, in dB but for the probability.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub los_probability: f64,
    los_sigma: f64,
    nlos_sigma: f64,
    clutter: f64,
    k_mean: f64,
    k_sigma: f64,
}

/// The rows at 10°, 20° … 90°.
#[derive(Clone, Debug)]
pub(crate) struct Tables(Vec<Row>);

/// The numbers of each line of `table` that starts with `prefix`, after that and one more cell.
pub(crate) fn numbers_after(table: &str, prefix: String) -> impl Iterator<Item = Vec<f64>> {
    let numbers = |rest: &str| rest.trim().split(',').skip(1).flat_map(str::parse).collect();
    table.lines().filter_map(move |line| line.strip_prefix(&prefix).map(numbers))
}

impl Tables {
    pub fn of(environment: Environment, band: Band) -> Self {
        let (loss, fading) = match environment {
            Environment::DenseUrban | Environment::HighRise => ("dense-urban", "dense-urban"),
            Environment::Urban => ("urban", "urban"),
            Environment::Suburban => ("suburban-rural", "suburban"),
            Environment::Rural => ("suburban-rural", "rural"),
        };
        let band = if band == Band::S { "s" } else { "ka" };
        let all = numbers_after(LOS, format!("{loss},"))
            .zip(numbers_after(SHADOW, format!("{loss},{band},")))
            .zip(numbers_after(RICIAN, format!("{fading},{band},")));
        let row = |((los, shadow), k): ((Vec<f64>, Vec<f64>), Vec<f64>)| Row {
            los_probability: los[0],
            los_sigma: shadow[0],
            nlos_sigma: shadow[1],
            clutter: shadow[2],
            k_mean: k[0],
            k_sigma: k[1],
        };
        Self(all.map(row).collect())
    }

    /// These tables for users who all have a line of sight.
    pub fn in_line_of_sight(self) -> Self {
        Self(self.0.into_iter().map(|row| Row { los_probability: 1.0, ..row }).collect())
    }

    /// The row of the nearest tabulated elevation.
    pub fn at(&self, elevation_deg: f64) -> &Row {
        &self.0[((elevation_deg / 10.0).round() as usize).clamp(1, self.0.len()) - 1]
    }
}

impl Row {
    /// One user's loss beyond free space in dB, and linear K factor.
    pub fn draw(&self, rng: &mut ChaCha8Rng) -> (f64, f64) {
        let (chance, shadow, k) = (rng.random::<f64>(), normal(rng), normal(rng));
        if chance < self.los_probability {
            (self.los_sigma * shadow, from_db(self.k_mean + self.k_sigma * k))
        } else {
            (self.clutter + self.nlos_sigma * shadow, 0.0)
        }
    }

    /// The mean of that loss, and the median K factor of the likelier state.
    pub fn mean(&self) -> (f64, f64) {
        let rician_k = if self.los_probability < 0.5 { 0.0 } else { from_db(self.k_mean) };
        ((1.0 - self.los_probability) * self.clutter, rician_k)
    }
}
