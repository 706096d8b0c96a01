//! What a platform's array needs for its beams, and the power that this draws.

use haps_source::Result;

use crate::{Batch, Bounds, Table};

/// One row of `payload.parquet`: a platform in a drop.
#[derive(Clone, Copy, Debug, Default)]
pub struct PayloadUse {
    /// The drop of this row.
    pub drop: usize,
    /// The platform's number in its fleet.
    pub platform: usize,
    /// The most RF chains that any of the platform's slots needs.
    pub rf_chains: usize,
    /// The most phase shifters that any of its slots needs.
    pub phase_shifters: usize,
    /// The power that the platform sends, as a mean over time.
    pub sent_w: f64,
}

impl PayloadUse {
    /// The rows of `payload.parquet`.
    pub fn batch(rows: &[Self]) -> Batch {
        Batch::default()
            .indices("drop", rows.iter().map(|row| row.drop))
            .indices("platform", rows.iter().map(|row| row.platform))
            .indices("rf_chains", rows.iter().map(|row| row.rf_chains))
            .indices("phase_shifters", rows.iter().map(|row| row.phase_shifters))
            .numbers("sent_w", rows.iter().map(|row| row.sent_w).collect::<Vec<_>>())
    }

    /// Every row of an open `payload.parquet`.
    pub fn all_of(table: &Table) -> Result<Vec<Self>> {
        let counts = |name| table.numbers(name, Bounds::index(i32::MAX as usize));
        let (drop, platform) = (counts("drop")?, counts("platform")?);
        let (rf_chains, phase_shifters) = (counts("rf_chains")?, counts("phase_shifters")?);
        let row = |(at, sent_w): (usize, f64)| Self {
            drop: drop[at] as usize,
            platform: platform[at] as usize,
            rf_chains: rf_chains[at] as usize,
            phase_shifters: phase_shifters[at] as usize,
            sent_w,
        };
        Ok(table.numbers("sent_w", Bounds::POSITIVE)?.into_iter().enumerate().map(row).collect())
    }
}

/// The keys of `[payload]`, with their defaults.
#[derive(Clone, Copy, Debug)]
pub struct Consumption {
    /// The share of the amplifiers' supply that is sent.
    pub amplifier_efficiency: f64,
    /// What each RF chain draws.
    pub chain_w: f64,
    /// What each phase shifter draws.
    pub shifter_w: f64,
    /// What each element draws.
    pub element_w: f64,
    /// What the payload draws whatever it does.
    pub fixed_w: f64,
}

impl Consumption {
    /// The consumption that `keys` give, which are in the order of the fields; `None` if none is set.
    pub fn of(keys: [Option<f64>; 5]) -> Option<Self> {
        let [_, chain_w, shifter_w, element_w, fixed_w] = keys.map(|watts| watts.unwrap_or(0.0));
        let amplifier_efficiency = keys[0].unwrap_or(1.0);
        keys.iter().any(Option::is_some).then_some(Self {
            amplifier_efficiency,
            chain_w,
            shifter_w,
            element_w,
            fixed_w,
        })
    }
}
