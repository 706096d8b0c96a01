//! `drops.parquet`: the statistics of each drop alone.

use haps_source::Result;
use haps_tables::{Batch, Keyed};
use polars::prelude::{ChunkAgg, Float64Chunked};

use crate::drops::by_drop;
use crate::statistics::{column, weighted_jain};

/// Each list has a value for each drop.
#[derive(Default)]
pub(crate) struct EachDrop {
    /// `None` for a map, whose points are alternatives.
    pub sum_rate_gbps: Option<Vec<f64>>,
    pub se_min: Vec<Option<f64>>,
    pub jain_index: Vec<f64>,
    pub target_met_fraction: Option<Vec<f64>>,
    pub energy_efficiency_mbit_j: Option<Vec<f64>>,
}

/// Jain's index of each drop's rates. `users` has the number of users in each drop.
pub(crate) fn jain_indices(
    rates_bps: &Float64Chunked,
    people: Option<&[f64]>,
    users: &[usize],
) -> Result<Vec<f64>> {
    let people = people.map(|people| by_drop(&column(people.to_vec()), users)).transpose()?;
    let of_drop =
        |(at, rates_bps)| weighted_jain(rates_bps, people.as_ref().map(|all: &Vec<_>| &all[at]));
    Ok(by_drop(rates_bps, users)?.iter().enumerate().map(of_drop).collect())
}

/// The least of each drop's `values`.
pub(crate) fn least(values: &Float64Chunked, users: &[usize]) -> Result<Vec<Option<f64>>> {
    Ok(by_drop(values, users)?.iter().map(ChunkAgg::min).collect())
}

impl EachDrop {
    pub fn batch(self, rates: &Keyed) -> Batch {
        let sums =
            (0..self.jain_index.len()).map(|at| self.sum_rate_gbps.as_ref().map(|all| all[at]));
        Batch::default()
            .indices("drop", rates.drops())
            .nullable("sum_rate_gbps", sums.collect())
            .nullable("se_min", self.se_min)
            .numbers("jain_index", self.jain_index)
            .optional("target_met_fraction", self.target_met_fraction)
            .optional("energy_efficiency_mbit_j", self.energy_efficiency_mbit_j)
    }
}
