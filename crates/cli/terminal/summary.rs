//! The summary of a run, as a table for people.

use haps_pipeline::Results;
use haps_plot::Grid;
use haps_scenario::settings::Study;
use serde_json::Value;

use crate::terminal::table;

/// A share, cut to two decimals so that it never rounds up to everyone. A small share is printed with more
/// decimals, and so is left whole.
fn rounded_down(share: f64) -> f64 {
    if share < 0.1 { share } else { (100.0 * share + 1e-9).floor() / 100.0 }
}

/// The columns of the summary that say most about this study.
pub fn summary_grid(results: &Results) -> Grid {
    let (pipeline, mut rows) = (&results.job().pipeline, results.summary.clone());
    let mut columns = Vec::new();
    if pipeline.cases[0].variant.is_some() {
        columns.push(("case", "case"));
        rows.iter_mut()
            .zip(&pipeline.cases)
            .for_each(|(row, case)| row["case"] = case.variant.clone().into());
    }
    for share in rows.iter_mut().filter_map(|row| row.get_mut("target_met_fraction")) {
        *share = share.as_f64().map(rounded_down).into();
    }
    columns.extend(pipeline.swept.iter().map(|&key| (key, key)));
    let any = |column: &str, test: fn(f64) -> bool| {
        rows.iter().any(|row| row.get(column).and_then(Value::as_f64).is_some_and(test))
    };
    let has_lobes = any("radiated_fraction_max", f64::is_finite);
    let studies = || pipeline.cases.iter().map(|case| case.settings.study);
    let has_rates = studies().any(|study| study != Study::Pattern);
    let has_unserved = any("unserved_users", |users| users > 0.0);
    let of_lobes = [
        ("gain_dbi_min", "least gain dBi", has_lobes),
        ("radiated_fraction_max", "most radiated/fed", has_lobes),
        ("width_deg_max", "widest °", has_lobes),
        ("sidelobe_db_max", "sidelobe dB", has_lobes),
    ];
    let totals = [
        (
            "sum_rate_gbps",
            "sum rate Gbit/s",
            studies().any(|study| study.shares_power() && study != Study::Pattern),
        ),
        ("sum_rate_ci95_gbps", "±95%", has_rates && any("sum_rate_ci95_gbps", |width| width > 0.0)),
        ("sum_rate_min_gbps", "at worst", has_rates && any("sum_rate_min_gbps", f64::is_finite)),
        ("target_met_fraction", "share served", any("target_met_fraction", f64::is_finite)),
        ("dc_power_w", "DC W", any("dc_power_w", f64::is_finite)),
        ("energy_efficiency_mbit_j", "Mbit/J", any("dc_power_w", f64::is_finite)),
    ];
    let details = [
        (
            "sinr_min_db",
            if has_unserved { "least SINR dB of the served" } else { "least SINR dB" },
            !has_lobes,
        ),
        ("se_min", "least bit/s/Hz", !has_lobes),
        ("se_p50", "median bit/s/Hz", has_rates),
        ("jain_index", "Jain", !has_lobes && any("jain_index", |index| index < 0.9999)),
        ("unserved_users", "unserved", has_rates && has_unserved),
        ("pfd_margin_db", "mask margin dB", any("pfd_margin_db", f64::is_finite)),
        ("i_over_n_db_max", "worst I/N dB", any("i_over_n_db_max", f64::is_finite)),
        ("binding_limit", "what binds", any("limit_cost_gbps", f64::is_finite)),
        ("limit_cost_gbps", "its cost Gbit/s", any("limit_cost_gbps", |cost| cost != 0.0)),
        (
            "backoff_cost_gbps",
            "by backing off",
            rows.iter().any(|row| row.get("backoff_cost_gbps") != row.get("limit_cost_gbps")),
        ),
    ];
    // A narrow terminal loses the last columns, so those that the study is about come first.
    let wanted = if studies().any(|study| study == Study::Pattern) {
        [&of_lobes[..], &totals, &details].concat()
    } else {
        [&totals[..], &of_lobes, &details].concat()
    };
    columns.extend(wanted.iter().filter(|column| column.2).map(|column| (column.0, column.1)));
    table::grid(&rows, &columns)
}

#[cfg(test)]
mod tests {
    use haps_pipeline::{Cache, Job, Silent};
    use haps_scenario::Pipeline;

    use super::*;

    #[test]
    fn a_share_has_only_true_digits_and_never_rounds_up_to_everyone() {
        let shown =
            [0.004, 0.058, 0.29, 0.999, 1.0].map(|share| table::number(rounded_down(share)));
        assert_eq!(shown, ["4.0e-3", "0.058", "0.29", "0.99", "1.00"]);
    }

    #[test]
    fn the_sum_rate_comes_before_lobes_that_are_measured_beside_it() {
        let small =
            "lobes.enabled = true\nusers.count = 2\narray = { elements = 200, radius_m = 0.5 }";
        let job = Job::new(Pipeline::from_text("small", small, &[]).unwrap(), None).unwrap();
        let cache = Cache::temporary().unwrap();
        let results = job.plan(&cache, None).unwrap().compute(&Silent).unwrap();
        assert_eq!(summary_grid(&results).header[..2], ["sum rate Gbit/s", "least gain dBi"]);
    }
}
