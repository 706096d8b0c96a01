//! One case's rates, reduced to one row.

use haps_source::{Error, Result, count, some_of};
use haps_tables::{Bounds, FLUX, Flux, Keyed, LOADS, Loads, RATES, Record, StageIo};
use polars::prelude::ChunkAgg;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::statistics::{column, mean};
use crate::{jain_index, percentiles, sum_rate_gbps};

/// A case's columns of the summary, and who in it got nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CaseStatistics {
    pub row: Record,
    /// A sentence that names the unserved users, if there are any.
    pub unserved: Option<String>,
}

fn joined(mut drops: Vec<Vec<f64>>) -> Vec<f64> {
    if drops.len() == 1 { drops.swap_remove(0) } else { drops.concat() }
}

fn name_unserved(rates: &Keyed, efficiency: &[Vec<f64>], total: usize) -> Result<String> {
    let names = rates.optional_texts("name")?;
    let of_drop = |(at, drop): (usize, usize)| {
        let label = move |names: &[Option<Vec<String>>], user: usize| {
            let name =
                names[at].as_ref().map(|names| names[user].clone()).filter(|name| !name.is_empty());
            let name = name.unwrap_or_else(|| format!("user {user}"));
            if efficiency.len() > 1 { format!("{name} (drop {drop})") } else { name }
        };
        let names = &names;
        (0..efficiency[at].len())
            .filter(move |&user| efficiency[at][user] == 0.0)
            .map(move |user| label(names, user))
    };
    let listed = some_of(rates.drops().enumerate().flat_map(of_drop), total);
    Ok(format!(
        "{} unserved, with rate 0, being below the horizon or reached by no chosen element: {listed}",
        count(total, "user")
    ))
}

impl CaseStatistics {
    /// Reads `rates.parquet`, and the loads and flux if `io` has them.
    pub fn read(io: &StageIo) -> Result<Self> {
        let rates = Keyed::open(io.input(RATES)?, "user")?;
        let weights = rates
            .table
            .has("population")
            .then(|| rates.numbers("population", Bounds::POSITIVE).map(joined))
            .transpose()?;
        if weights.as_ref().is_some_and(|weights| weights.iter().all(|&weight| weight == 0.0)) {
            return Err(Error::input(format!("every population in {} is 0", rates.table.name()))
                .help("remove the column"));
        }
        let weights = weights.as_deref();
        let of_rates = || -> Result<_> {
            let rates_bps = rates.numbers("rate_bps", Bounds::POSITIVE)?;
            Ok((sum_rate_gbps(&rates_bps)?, jain_index(joined(rates_bps), weights)))
        };
        let of_efficiency = || -> Result<_> {
            let efficiency = rates.numbers("spectral_efficiency", Bounds::between(0.0, 1000.0))?;
            let unserved = efficiency.iter().flatten().filter(|&&value| value == 0.0).count();
            let named =
                (unserved > 0).then(|| name_unserved(&rates, &efficiency, unserved)).transpose()?;
            let efficiency = joined(efficiency);
            let least_served =
                efficiency.iter().copied().filter(|&value| value > 0.0).reduce(f64::min);
            let all = column(efficiency.clone());
            let (least, mean) =
                (all.min(), mean(&all, weights.map(|weights| column(weights.to_vec())).as_ref()));
            Ok((
                unserved,
                named,
                least_served,
                least,
                mean,
                percentiles(efficiency, weights, &[0.05, 0.5, 0.95]),
            ))
        };
        let (of_rates, of_efficiency) = rayon::join(of_rates, of_efficiency);
        let ((sum_rate, half_width), jain) = of_rates?;
        let (unserved_users, unserved, least_served, least, mean, percentiles) = of_efficiency?;
        let mut row = json!({
            "sum_rate_gbps": sum_rate,
            "sum_rate_ci95_gbps": half_width,
            "se_min": least,
            "se_p05": percentiles[0],
            "se_p50": percentiles[1],
            "se_p95": percentiles[2],
            "se_mean": mean,
            "jain_index": jain,
            "unserved_users": unserved_users,
            "sinr_min_db": least_served.map(|efficiency| 10.0 * (efficiency * std::f64::consts::LN_2).exp_m1().log10()),
        });
        if let Some(path) = io.optional(LOADS) {
            let Loads { beams, power_w } = Loads::read(path)?;
            row["max_element_load"] = column(beams).max().map(|beams| beams as u64).into();
            row["peak_element_power_w"] = column(power_w).max().into();
        }
        if let Some(path) = io.optional(FLUX) {
            let flux = Flux::read(path)?;
            row["pfd_peak_dbw_m2_mhz"] = column(flux.pfd_dbw_m2_mhz.clone()).max().into();
            if let Some(margins) = flux.margin_db() {
                row["pfd_margin_db"] = column(margins).min().into();
            }
        }
        Ok(Self { row: if let Value::Object(row) = row { row } else { Record::new() }, unserved })
    }
}
