//! `drops.parquet`: the statistics of each drop alone, and their means over the drops.

use haps_source::Result;
use haps_tables::{Batch, Keyed, Record};
use polars::prelude::Float64Chunked;

use crate::drops::{by_drop, mean_and_interval};
use crate::statistics::{column, weighted_jain};

/// The summary's columns that pool the users of all drops, and that `drops.parquet` has for each drop
/// alone. The summary has the mean of those as `<name>_mean`.
#[doc(hidden)]
pub const POOLED: [&str; 10] = [
    "jain_index",
    "se_min",
    "se_p05",
    "se_p50",
    "se_p95",
    "se_mean",
    "se_max",
    "sinr_min_db",
    "target_met_fraction",
    "demand_ratio_min",
];

/// The columns `<name>_mean` and `<name>_mean_ci95`, of a statistic that has these `values` in the drops.
/// Both are null if a drop has no value. The steps of a flight are no sample, so they have no interval.
#[doc(hidden)]
pub fn mean_over_drops(name: &str, values: &[Option<f64>], is_flight: bool) -> Record {
    let values: Option<Vec<f64>> = values.iter().copied().collect();
    let (mean, ci95) = values.filter(|all| !all.is_empty()).map(mean_and_interval).unzip();
    Record::from_iter([
        (format!("{name}_mean"), mean.into()),
        (format!("{name}_mean_ci95"), ci95.filter(|_| !is_flight).into()),
    ])
}

/// Each list has a value for each drop.
#[derive(Default)]
pub(crate) struct EachDrop {
    /// `None` for a map, whose points are alternatives.
    pub sum_rate_gbps: Option<Vec<f64>>,
    pub efficiency: Vec<Spread>,
    pub jain_index: Vec<f64>,
    pub target_met_fraction: Option<Vec<f64>>,
    pub demand_ratio_min: Option<Vec<f64>>,
    pub energy_efficiency_mbit_j: Option<Vec<f64>>,
}

/// The statistics of some users' spectral efficiencies, in bit/s/Hz.
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub least: Option<f64>,
    pub p05: f64,
    pub p50: f64,
    pub p95: f64,
    pub mean: f64,
    pub greatest: Option<f64>,
    /// The least SINR among the users who have a rate.
    pub least_sinr_db: Option<f64>,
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

impl EachDrop {
    /// Each drop's value of a column of [`POOLED`], if the case has that column.
    fn pooled(&self, name: &str) -> Option<Vec<Option<f64>>> {
        let given = |values: &Vec<f64>| values.iter().copied().map(Some).collect();
        let of: fn(&Spread) -> Option<f64> = match name {
            "jain_index" => return Some(given(&self.jain_index)),
            "target_met_fraction" => return self.target_met_fraction.as_ref().map(given),
            "demand_ratio_min" => return self.demand_ratio_min.as_ref().map(given),
            "se_min" => |spread| spread.least,
            "se_p05" => |spread| Some(spread.p05),
            "se_p50" => |spread| Some(spread.p50),
            "se_p95" => |spread| Some(spread.p95),
            // A drop with no people has no weighted mean.
            "se_mean" => |spread| Some(spread.mean).filter(|mean| mean.is_finite()),
            "se_max" => |spread| spread.greatest,
            "sinr_min_db" => |spread| spread.least_sinr_db,
            _ => return None,
        };
        Some(self.efficiency.iter().map(of).collect())
    }

    /// The summary's columns of means over the drops.
    pub fn means(&self, is_flight: bool) -> Record {
        let mean = |name| Some(mean_over_drops(name, &self.pooled(name)?, is_flight));
        POOLED.into_iter().filter_map(mean).flatten().collect()
    }

    pub fn batch(self, rates: &Keyed) -> Batch {
        let sums =
            (0..self.jain_index.len()).map(|at| self.sum_rate_gbps.as_ref().map(|all| all[at]));
        let with = |batch: Batch, name| batch.nullable(name, self.pooled(name).unwrap_or_default());
        let batch = Batch::default()
            .indices("drop", rates.drops())
            .nullable("sum_rate_gbps", sums.collect());
        let batch = with(batch, "se_min")
            .numbers("jain_index", &self.jain_index[..])
            .optional("target_met_fraction", self.target_met_fraction.as_deref())
            .optional("energy_efficiency_mbit_j", self.energy_efficiency_mbit_j.as_deref())
            .optional("demand_ratio_min", self.demand_ratio_min.as_deref());
        ["se_p05", "se_p50", "se_p95", "se_mean", "se_max", "sinr_min_db"]
            .into_iter()
            .fold(batch, with)
    }
}
