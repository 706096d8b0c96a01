//! The two precoders that ignore the noise: the matched filter, and zero forcing.

use faer::{Mat, MatRef};
use haps_source::{Error, Result, count};
use num_complex::Complex64;

/// A vector of length 1 that is this near the span of the others counts as within it.
const DEPENDENT: f64 = 1e-12;

/// `columns`, each scaled to length 1 unless it is 0.
pub(crate) fn unit_columns(mut columns: Mat<Complex64>) -> Mat<Complex64> {
    for column in 0..columns.ncols() {
        let norm = columns.col(column).norm_l2();
        let scale = if norm > 1e-300 { norm.recip() } else { 0.0 };
        columns.col_as_slice_mut(column).iter_mut().for_each(|entry| *entry *= scale);
    }
    columns
}

/// An orthonormal basis Q of the span of the `analog` beams, which are chains × elements: elements × rank.
pub(crate) fn basis(analog: MatRef<Complex64>) -> Mat<Complex64> {
    let factors = unit_columns(analog.transpose().to_owned()).col_piv_qr();
    let diagonal = factors.thin_R().diagonal().column_vector();
    let rank = diagonal.iter().take_while(|entry| entry.norm() > 1e-9).count();
    factors.compute_thin_Q().subcols(0, rank).to_owned()
}

/// w_j ∝ Q (h_j Q)ᴴ for each of the users `served`: elements × served. `channel` is H, users × elements,
/// and with no `basis` Q is I.
pub(crate) fn matched(
    channel: MatRef<Complex64>,
    basis: Option<&Mat<Complex64>>,
    served: &[usize],
) -> Mat<Complex64> {
    let filters =
        Mat::from_fn(channel.ncols(), served.len(), |m, j| channel[(served[j], m)].conj());
    basis.map_or_else(|| filters.clone(), |basis| basis * (basis.adjoint() * &filters))
}

/// The columns `served` of Q (H Q)⁺, which are the least weights that bring no field to any other user:
/// elements × served. The shapes are those of [`matched`].
pub(crate) fn zero_forcing(
    channel: MatRef<Complex64>,
    basis: Option<&Mat<Complex64>>,
    served: &[usize],
) -> Result<Mat<Complex64>> {
    let seen = basis.map_or_else(|| channel.to_owned(), |basis| channel * basis);
    // A user whom the array does not reach needs no null.
    let reached: Vec<usize> = (0..seen.nrows()).filter(|&k| seen.row(k).norm_max() > 0.0).collect();
    let (users, columns) = (reached.len(), seen.ncols());
    if users > columns {
        let noun = if basis.is_some() { "independent analog beam" } else { "column" };
        return Err(Error::input(format!(
            "zero forcing cannot part {} with {}",
            count(users, "user"),
            count(columns, noun)
        ))
        .help("serve fewer users at once, or use the method \"rzf\""));
    }
    let factors =
        unit_columns(Mat::from_fn(columns, users, |m, k| seen[(reached[k], m)].conj())).qr();
    if let Some(k) = (0..users).find(|&k| factors.thin_R()[(k, k)].norm() < DEPENDENT) {
        return Err(Error::input(format!(
            "zero forcing cannot part the users, since the channel of user {} is a mix of the others'",
            reached[k]
        ))
        .help("serve that user at another time, or use the method \"rzf\""));
    }
    let mut wanted = Mat::from_fn(users, served.len(), |k, j| {
        Complex64::from(f64::from(reached[k] == served[j]))
    });
    factors.thin_R().adjoint().solve_lower_triangular_in_place(wanted.as_mut());
    let weights = factors.compute_thin_Q() * wanted;
    Ok(basis.map_or_else(|| weights.clone(), |basis| basis * &weights))
}
