//! K = (G + εI)⁻¹ among the users that one platform has on together, kept true by changes of rank one.

use haps_numerics::Simd;
use num_complex::Complex64;

/// A Hermitian matrix by columns, with its real and imaginary parts apart so that its sums run in lanes.
#[derive(Clone, Default)]
pub(crate) struct Inverse {
    re: Vec<Vec<f64>>,
    im: Vec<Vec<f64>>,
}

/// K g for a further user whose correlations with the members are g.
#[derive(Default)]
pub(crate) struct Solved {
    pub re: Vec<f64>,
    pub im: Vec<f64>,
    /// The part of its channel that the members do not span, which is 1 / K_kk once it has joined.
    pub apart: f64,
}

/// `sum` += `factor` × `column`, for complex vectors in two parts.
#[inline(always)]
fn add_scaled(sum: [&mut [f64]; 2], factor: Complex64, [column_re, column_im]: [&[f64]; 2]) {
    let [sum_re, sum_im] = sum;
    for ((sum_re, sum_im), (re, im)) in
        sum_re.iter_mut().zip(sum_im).zip(column_re.iter().zip(column_im))
    {
        *sum_re += factor.re * re - factor.im * im;
        *sum_im += factor.re * im + factor.im * re;
    }
}

impl Inverse {
    pub fn diagonal(&self, member: usize) -> f64 {
        self.re[member][member]
    }

    /// Fills `solved` for a user with these `correlations`. Those with a square under `least` are left
    /// out of the product, though not out of what the user loses.
    pub fn solve(
        &self,
        correlations: impl Iterator<Item = Complex64> + Clone,
        loading: f64,
        least: f64,
        solved: &mut Solved,
    ) {
        let Solved { re, im, apart } = solved;
        for part in [&mut *re, &mut *im] {
            part.clear();
            part.resize(self.re.len(), 0.0);
        }
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (member, factor) in
                    correlations.clone().enumerate().filter(|(_, g)| g.norm_sqr() >= least)
                {
                    add_scaled([re, im], factor, [&self.re[member], &self.im[member]]);
                }
            },
        );
        let spanned = |(member, g): (usize, Complex64)| {
            let along = g.re * re[member] + g.im * im[member];
            if g.norm_sqr() >= least {
                along
            } else {
                2.0 * along + g.norm_sqr() * self.diagonal(member)
            }
        };
        *apart = (1.0 + loading - correlations.enumerate().map(spanned).sum::<f64>()).max(loading);
    }

    /// K += v vᴴ × `scale`.
    fn add_outer(&mut self, v: [&[f64]; 2], scale: f64) {
        Simd::chosen().run(
            #[inline(always)]
            || {
                for (member, (re, im)) in self.re.iter_mut().zip(&mut self.im).enumerate() {
                    add_scaled([re, im], Complex64::new(v[0][member], -v[1][member]) * scale, v);
                }
            },
        );
    }

    /// Adds the user of `solved` as the last member.
    pub fn push(&mut self, Solved { re, im, apart }: &Solved) {
        self.add_outer([re, im], apart.recip());
        for member in 0..re.len() {
            self.re[member].push(-re[member] / apart);
            self.im[member].push(im[member] / apart);
        }
        self.re.push(re.iter().map(|part| -part / apart).chain([apart.recip()]).collect());
        self.im.push(im.iter().map(|part| -part / apart).chain([0.0]).collect());
    }

    /// Takes a member out. The last takes its place.
    pub fn swap_remove(&mut self, member: usize) {
        let (mut re, mut im) = (self.re.swap_remove(member), self.im.swap_remove(member));
        let own = re[member];
        for column in self.re.iter_mut().chain(&mut self.im).chain([&mut re, &mut im]) {
            column.swap_remove(member);
        }
        self.add_outer([&re, &im], -own.recip());
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use faer::{Mat, Side};

    use super::*;

    #[test]
    fn joining_and_leaving_give_what_a_fresh_inverse_does() {
        let waves = Mat::from_fn(9, 6, |m, user| Complex64::cis((m * m * user) as f64 * 0.3) / 3.0);
        let gram = waves.adjoint() * &waves;
        let (mut inverse, mut members, mut solved) =
            (Inverse::default(), Vec::new(), Solved::default());
        for user in 0..6 {
            inverse.solve(
                members.iter().map(|&member| gram[(member, user)]),
                0.01,
                0.0,
                &mut solved,
            );
            inverse.push(&solved);
            members.push(user);
            if user == 3 {
                inverse.swap_remove(1);
                members.swap_remove(1);
            }
        }
        let own =
            Mat::from_fn(5, 5, |a, b| gram[(members[a], members[b])] + f64::from(a == b) * 0.01);
        let fresh = own.llt(Side::Lower).unwrap().inverse();
        for (a, b) in (0..25).map(|at| (at / 5, at % 5)) {
            assert!(
                (Complex64::new(inverse.re[b][a], inverse.im[b][a]) - fresh[(a, b)]).norm() < 1e-9
            );
        }
    }
}
