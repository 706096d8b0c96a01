//! Rates grouped by drop, and the mean and interval of what the drops give.

use std::iter::repeat_n;

use haps_source::{Error, Result};
use polars::prelude::{
    BinaryChunked, ChunkAgg, ChunkVar, Float64Chunked, IntoGroupsType, NewChunkedArray,
};
use polars::series::IsSorted;

use crate::statistics::{column, total};

/// The mean over drops of the sum of each drop's rates, and the half-width of its 95% confidence
/// interval, which is 0 for one drop and for identical drops.
pub fn sum_rate_gbps(rates_bps: &[Vec<f64>]) -> Result<(f64, f64)> {
    let users: Vec<usize> = rates_bps.iter().map(Vec::len).collect();
    sums_gbps(&column(rates_bps.concat()), &users).map(mean_and_interval)
}

/// The sum of each of some drops that stand one after another, with so many `users` in each.
pub(crate) fn sums_gbps(rates_bps: &Float64Chunked, users: &[usize]) -> Result<Vec<f64>> {
    let mut sums_bps: Vec<f64> = by_drop(rates_bps, users)?.iter().map(total).collect();
    // A drop with no users makes no group, and its sum is 0.
    sums_bps.resize(users.len(), 0.0);
    Ok(sums_bps.iter().map(|sum| sum / 1e9).collect())
}

/// Each row's drop, as sorted bytes. To group by any other key, polars starts a thread for each
/// core, whatever `--threads` says.
fn drop_keys(users: &[usize]) -> BinaryChunked {
    let mut keys = Vec::with_capacity(users.iter().sum());
    for (drop, &users) in (0_u32..).zip(users) {
        keys.extend(repeat_n(drop.to_be_bytes(), users));
    }
    let mut keys = BinaryChunked::from_slice("drop".into(), &keys);
    keys.set_sorted_flag(IsSorted::Ascending);
    keys
}

/// `values` in a column for each drop, where the drops stand one after another with so many `users` in
/// each. Every run comes here, so the keys are grouped without a data frame, which would start polars's threads.
pub(crate) fn by_drop(values: &Float64Chunked, users: &[usize]) -> Result<Vec<Float64Chunked>> {
    match users {
        [] => return Err(Error::input("there are no drops")),
        [_] => return Ok(vec![values.clone()]),
        _ => {}
    }
    let (threaded, ordered) = (false, true);
    let groups = drop_keys(users)
        .group_tuples(threaded, ordered)
        .map_err(|cause| Error::system(format!("cannot group the rates by drop: {cause}")))?;
    // The keys are sorted, so a group is one run of rows, and is summed in a fixed order.
    Ok(groups.iter().map(|group| values.slice(group.first() as i64, group.len())).collect())
}

/// The mean of `own` − `baseline`, drop by drop, and the half-width of its 95% interval. Both have the
/// same number of drops, which is at least 1.
pub fn paired_difference(own: Vec<f64>, baseline: Vec<f64>) -> (f64, f64) {
    mean_and_interval((&column(own) - &column(baseline)).into_no_null_iter().collect())
}

/// The mean of at least one sample, and the half-width of its 95% interval.
pub fn mean_and_interval(samples: Vec<f64>) -> (f64, f64) {
    // Rounding in the mean would give equal samples a spread.
    if samples.iter().all(|&sample| sample == samples[0]) {
        return (samples[0], 0.0);
    }
    let (count, samples) = (samples.len(), column(samples));
    let spread = samples.std(1).unwrap_or(0.0);
    (samples.mean().unwrap_or(0.0), student_t(count - 1) * spread / (count as f64).sqrt())
}

/// The 97.5th percentile of Student's t. Beyond the table, Abramowitz and Stegun's 26.7.5 is
/// within 10⁻⁴.
fn student_t(freedom: usize) -> f64 {
    const FIRST: [f64; 5] = [12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582];
    const SERIES: [f64; 5] = [1.959_964, 2.372_272, 2.822_499, 2.555_850, 1.589_534];
    let series = || SERIES.iter().rev().fold(0.0, |sum, term| sum / freedom as f64 + term);
    FIRST.get(freedom - 1).copied().unwrap_or_else(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students() {
        let (mean, half_width) = sum_rate_gbps(&[vec![1e9], vec![2e9], vec![3e9]]).unwrap();
        assert_eq!(mean, 2.0);
        assert!((half_width - 2.484_138).abs() < 1e-5);
        for (freedom, tabulated) in [(6, 2.446_912), (49, 2.009_575)] {
            assert!((student_t(freedom) - tabulated).abs() < 2e-4);
        }
    }

    #[test]
    fn identical_drops_have_no_interval() {
        for drops in 1..60 {
            assert_eq!(sum_rate_gbps(&vec![vec![1e8, 2e8]; drops]).unwrap(), (0.3, 0.0));
        }
    }

    #[test]
    fn drops_may_differ_in_size() {
        let rates_bps = [vec![1e9, 2e9, 4e9], vec![], vec![8e9], vec![16e9, 32e9]];
        let sums_bps = [vec![7e9], vec![8e9], vec![48e9], vec![0.0]];
        assert_eq!(sum_rate_gbps(&rates_bps).unwrap().0, 15.75);
        assert_eq!(sum_rate_gbps(&rates_bps).unwrap(), sum_rate_gbps(&sums_bps).unwrap());
        assert_eq!(sum_rate_gbps(&[vec![], vec![]]).unwrap(), (0.0, 0.0));
        assert!(sum_rate_gbps(&[]).is_err());
    }
}
