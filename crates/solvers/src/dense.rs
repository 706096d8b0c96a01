//! Dense products on every thread, with sums that do not depend on the threads.

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use crate::precision::Precision;

/// The columns that one thread takes at a time.
pub(crate) const BATCH: usize = 48;

/// The lower half of `matrix`ᴴ × `matrix`, and some of the upper.
pub(crate) fn lower_gram<T: Precision>(matrix: MatRef<Complex<T>>) -> Mat<Complex<T>> {
    let size = matrix.ncols();
    let mut result = Mat::zeros(size, size);
    by_columns(&mut result, |start, part| {
        let (left, right) =
            (matrix.subcols(start, size - start), matrix.subcols(start, part.ncols()));
        let lower = part.subrows_mut(start, size - start);
        matmul(lower, Accum::Replace, left.adjoint(), right, T::complex(1.0.into()), Par::Seq);
    });
    result
}

/// `left` × `right`, on every thread.
pub fn product<T: ComplexField + Send + Sync>(left: MatRef<T>, right: MatRef<T>) -> Mat<T> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    by_columns(&mut result, |start, part| {
        let right = right.subcols(start, part.ncols());
        matmul(part, Accum::Replace, left, right, T::one_impl(), Par::Seq);
    });
    result
}

/// `left`ᴴ × `right`, on every thread.
pub(crate) fn adjoint_product(left: MatRef<Complex64>, right: MatRef<Complex64>) -> Mat<Complex64> {
    let mut result = Mat::zeros(left.ncols(), right.ncols());
    by_columns(&mut result, |start, part| {
        let right = right.subcols(start, part.ncols());
        matmul(part, Accum::Replace, left.adjoint(), right, Complex64::ONE, Par::Seq);
    });
    result
}

/// Calls `work` with each batch of the columns of `matrix`, and the number of its first.
pub fn by_columns<T: Send + Sync>(matrix: &mut Mat<T>, work: impl Fn(usize, MatMut<T>) + Sync) {
    if matrix.ncols() <= BATCH {
        return work(0, matrix.as_mut());
    }
    let (mut rest, mut parts) = (matrix.as_mut(), Vec::new());
    while rest.ncols() > 0 {
        let width = BATCH.min(rest.ncols());
        let (part, others) = rest.split_at_col_mut(width);
        parts.push(part);
        rest = others;
    }
    parts
        .into_par_iter()
        .with_max_len(1)
        .enumerate()
        .for_each(|(batch, part)| work(batch * BATCH, part));
}

/// `left` × `right`, where that is known to be Hermitian. It takes little over half the work.
pub(crate) fn hermitian_product<T: Precision>(
    left: MatRef<Complex<T>>,
    right: MatRef<Complex<T>>,
) -> Mat<Complex<T>> {
    let size = left.nrows();
    let mut result = Mat::zeros(size, size);
    by_columns(&mut result, |start, part| {
        let (left, right) = (left.subrows(start, size - start), right.subcols(start, part.ncols()));
        let lower = part.subrows_mut(start, size - start);
        matmul(lower, Accum::Replace, left, right, T::complex(1.0.into()), Par::Seq);
    });
    for column in 0..size {
        (0..column).for_each(|row| result[(row, column)] = result[(column, row)].conj());
    }
    result
}
