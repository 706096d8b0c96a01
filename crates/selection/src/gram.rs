//! The correlations G of users' channels, and K = (G + εI)⁻¹ among the members of a slot.
//!
//! Regularised zero forcing needs K_kk times the power for user k that it would need alone. A further
//! user, whose correlations with the members are g, borders the inverse:
//!
//! ```text
//! K' = [ K + v vᴴ/s   −v/s ]     v = K g
//!      [   −vᴴ/s       1/s ]     s = 1 + ε − gᴴv, the Schur complement
//! ```

use faer::linalg::solvers::DenseSolveCore;
use faer::perm::{swap_cols_idx, swap_rows_idx};
use faer::traits::ComplexField;
use faer::{Mat, Side};
use haps_gain::Targets;
use haps_numerics::Simd;
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;

/// G = HᴴH, users × users. Column k of H is `channel_of(k)`, scaled to length 1.
pub fn correlations(
    targets: &Targets,
    channel_of: &(dyn Fn(usize) -> Vec<Complex64> + Sync),
) -> Mat<Complex32> {
    let mut channels = Mat::<Complex32>::zeros(targets.channel.len(), targets.points.len());
    let columns: Vec<_> = channels.col_iter_mut().collect();
    columns.into_par_iter().enumerate().for_each(|(user, column)| {
        let waves = channel_of(user);
        let norm = waves.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        for (entry, wave) in column.iter_mut().zip(waves) {
            *entry = Complex32::new((wave.re / norm) as f32, (wave.im / norm) as f32);
        }
    });
    channels.adjoint() * &channels
}

/// K = (G + εI)⁻¹, members × members.
#[derive(Clone)]
pub struct GramInverse<T = Complex64>(pub(crate) Mat<T>);

/// What a further user would add to a [`GramInverse`].
#[derive(Default)]
pub struct Border {
    /// v = K g.
    pub solved: Vec<Complex64>,
    /// s: the part of the user's channel that the members do not span. It is 1 / K_kk once it has joined.
    pub schur: f64,
}

impl<T: ComplexField> GramInverse<T> {
    /// The inverse of `loaded`, which is G + εI, if that is positive definite.
    pub(crate) fn of(loaded: &Mat<T>) -> Option<Self> {
        Some(Self(loaded.llt(Side::Lower).ok()?.inverse()))
    }

    /// K_kk.
    pub fn diagonal(&self, member: usize) -> T::Real {
        T::real_part_impl(&self.0[(member, member)])
    }
}

impl Default for GramInverse {
    fn default() -> Self {
        Self(Mat::new())
    }
}

#[inline(always)]
fn add_scaled(sum: &mut [Complex64], factor: Complex64, column: &[Complex64]) {
    sum.iter_mut().zip(column).for_each(|(sum, entry)| *sum += factor * entry);
}

impl GramInverse {
    /// Fills `border` for a user with these `correlations` g, at ε = `loading`. Those with a square under
    /// `least` are left out of v, though not out of s.
    pub fn solve(
        &self,
        correlations: impl Iterator<Item = Complex64> + Clone,
        loading: f64,
        least: f64,
        Border { solved, schur }: &mut Border,
    ) {
        solved.clear();
        solved.resize(self.0.nrows(), Complex64::ZERO);
        let correlations = correlations.enumerate();
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (member, g) in correlations.clone().filter(|(_, g)| g.norm_sqr() >= least) {
                    add_scaled(solved, g, self.0.col_as_slice(member));
                }
            },
        );
        let spanned = |(member, g): (usize, Complex64)| match (g.conj() * solved[member]).re {
            along if g.norm_sqr() >= least => along,
            along => 2.0 * along + g.norm_sqr() * self.diagonal(member),
        };
        *schur = (1.0 + loading - correlations.map(spanned).sum::<f64>()).max(loading);
    }

    /// K_jk for each member j.
    pub fn column(&self, member: usize) -> &[Complex64] {
        self.0.col_as_slice(member)
    }

    /// K += v vᴴ × `scale`.
    fn add_outer(&mut self, v: &[Complex64], scale: f64) {
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (member, entry) in v.iter().enumerate() {
                    add_scaled(self.0.col_as_slice_mut(member), entry.conj() * scale, v);
                }
            },
        );
    }

    /// Adds the user of `border` as the last member.
    pub fn push(&mut self, Border { solved, schur }: &Border) {
        self.add_outer(solved, schur.recip());
        let size = solved.len() + 1;
        self.0.resize_with(size, size, |row, column| match (solved.get(row), solved.get(column)) {
            (Some(entry), _) => -entry / schur,
            (_, Some(entry)) => -entry.conj() / schur,
            _ => schur.recip().into(),
        });
    }

    /// Takes a member out. The last takes its place.
    pub fn swap_remove(&mut self, member: usize) {
        let last = self.0.nrows() - 1;
        swap_rows_idx(self.0.as_mut(), member, last);
        swap_cols_idx(self.0.as_mut(), member, last);
        let (column, own) = (self.0.col_as_slice(last)[..last].to_vec(), self.diagonal(last));
        self.0.truncate(last, last);
        self.add_outer(&column, -own.recip());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joining_and_leaving_give_what_a_fresh_inverse_does() {
        let waves = Mat::from_fn(9, 6, |m, user| Complex64::cis((m * m * user) as f64 * 0.3) / 3.0);
        let gram = waves.adjoint() * &waves;
        let (mut inverse, mut members) = (<GramInverse>::default(), Vec::new());
        for user in 0..6 {
            let border = &mut Border::default();
            inverse.solve(members.iter().map(|&member| gram[(member, user)]), 0.01, 0.0, border);
            inverse.push(border);
            members.push(user);
            if user == 3 {
                inverse.swap_remove(1);
                members.swap_remove(1);
            }
        }
        let loaded =
            Mat::from_fn(5, 5, |a, b| gram[(members[a], members[b])] + f64::from(a == b) * 0.01);
        assert!((inverse.0 - GramInverse::of(&loaded).unwrap().0).norm_max() < 1e-9);
    }
}
