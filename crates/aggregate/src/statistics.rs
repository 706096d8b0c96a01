//! Statistics of columns.

use polars::prelude::{ChunkAgg, Float64Chunked, PlSmallStr};

pub(crate) fn column(values: Vec<f64>) -> Float64Chunked {
    Float64Chunked::from_vec(PlSmallStr::EMPTY, values)
}

pub(crate) fn total(values: &Float64Chunked) -> f64 {
    values.sum().unwrap_or(0.0)
}

/// Σ w v / Σ w, or the plain mean.
pub(crate) fn mean(values: &Float64Chunked, weights: Option<&Float64Chunked>) -> f64 {
    match weights {
        Some(weights) => total(&(values * weights)) / total(weights),
        None => total(values) / values.len() as f64,
    }
}

/// Jain's index, mean² / mean square: 1 when all are equal, and 0 when all are zero.
pub fn jain_index(values: Vec<f64>, weights: Option<&[f64]>) -> f64 {
    jain_of_column(&column(values), weights)
}

pub(crate) fn jain_of_column(values: &Float64Chunked, weights: Option<&[f64]>) -> f64 {
    weighted_jain(values, weights.map(|weights| column(weights.to_vec())).as_ref())
}

pub(crate) fn weighted_jain(values: &Float64Chunked, weights: Option<&Float64Chunked>) -> f64 {
    // With no weight at all, the mean square is no number.
    let square = mean(&(values * values), weights);
    if square > 0.0 { (mean(values, weights).powi(2) / square).min(1.0) } else { 0.0 }
}

/// The values at rising `shares` from 0 to 1, of some values. Without weights they are
/// interpolated linearly, as NumPy does; with them, each is the least value with that share of the
/// weight at or below it.
pub fn percentiles(mut values: Vec<f64>, weights: Option<&[f64]>, shares: &[f64]) -> Vec<f64> {
    if let Some(weights) = weights {
        let mut pairs: Vec<(f64, f64)> =
            values.into_iter().zip(weights.iter().copied()).filter(|pair| pair.1 > 0.0).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut sum = 0.0;
        for pair in &mut pairs {
            sum += pair.1;
            pair.1 = sum;
        }
        let at = |share: &f64| {
            pairs.get(pairs.partition_point(|pair| pair.1 < share * sum)).map_or(0.0, |pair| pair.0)
        };
        return shares.iter().map(at).collect();
    }
    let few = shares.len() < 8;
    if !few {
        values.sort_unstable_by(f64::total_cmp);
    }
    let mut placed = 0;
    let at = |share: &f64| {
        let position = share * (values.len() - 1) as f64;
        let (low, high) = (position.floor() as usize, position.ceil() as usize);
        for rank in [low, high] {
            if few && rank >= placed {
                values[placed..].select_nth_unstable_by(rank - placed, f64::total_cmp);
                placed = rank + 1;
            }
        }
        values[low] + (values[high] - values[low]) * position.fract()
    };
    shares.iter().map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_interpolate_or_follow_the_weights() {
        let values = || vec![4.0, 1.0, 3.0, 2.0, 5.0];
        assert_eq!(percentiles(values(), None, &[0.0, 0.125, 0.5, 1.0]), [1.0, 1.5, 3.0, 5.0]);
        assert_eq!(
            percentiles(values(), Some(&[90.0, 0.0, 2.0, 4.0, 4.0]), &[0.0, 0.05, 0.5, 1.0]),
            [2.0, 3.0, 4.0, 5.0]
        );
    }

    #[test]
    fn jains_index_spans_one_over_n_to_one() {
        assert_eq!(jain_index(vec![3.0; 4], None), 1.0);
        assert_eq!(jain_index(vec![3.0, 0.0, 0.0, 0.0], None), 0.25);
        assert_eq!(jain_index(vec![3.0, 0.0], Some(&[1.0, 3.0])), 0.25);
        assert_eq!(jain_index(vec![0.0; 2], None), 0.0);
    }
}
