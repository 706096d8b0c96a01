//! Several numbers that take each step together.
//!
//! A polynomial is one long chain of operations that wait for each other, and a processor cannot
//! look far enough ahead to overlap one chain with the next. Running a formula on a [`Group`] puts
//! independent chains side by side in the instruction stream. The results are the same bits.

use std::ops::{Add, Div, Mul, Sub};

use crate::Real;

/// The chains that run side by side: enough to hide the latency, and to stay in registers.
pub const GROUP: usize = 4;

/// A few values that are worked on side by side, so that the processor overlaps their latencies.
#[derive(Clone, Copy, Debug)]
pub struct Group<T>(pub [T; GROUP]);

impl<T> Group<T> {
    /// The group whose member i is `value(i)`.
    #[inline(always)]
    pub fn each(value: impl Fn(usize) -> T) -> Self {
        Self([value(0), value(1), value(2), value(3)])
    }
}

macro_rules! memberwise {
    ($($method:ident($($other:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)*) -> Self {
            Self::each(#[inline(always)] |i| self.0[i].$method($($other.0[i]),*))
        }
    )*};
}

macro_rules! operators {
    ($($name:ident::$method:ident),*) => {$(
        impl<T: Real> $name for Group<T> {
            type Output = Self;
            memberwise!($method(other));
        }
    )*};
}

operators!(Add::add, Sub::sub, Mul::mul, Div::div);

impl<T: Real> Real for Group<T> {
    const ANGLE_SQUARED: &[f64] = T::ANGLE_SQUARED;
    const EXP2: &[f64] = T::EXP2;
    const SINE: &[f64] = T::SINE;
    const COSINE: &[f64] = T::COSINE;
    const ROUNDER: f64 = T::ROUNDER;
    const IS_SINGLE: bool = T::IS_SINGLE;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self([T::of(value); GROUP])
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let [a, b, c, d] =
            [self.0[0].split(), self.0[1].split(), self.0[2].split(), self.0[3].split()];
        (Self([a.0, b.0, c.0, d.0]), Self([a.1, b.1, c.1, d.1]))
    }

    memberwise!(
        fma(a, b),
        root(),
        two_to_the_rounded(),
        if_at_least(bound, then, otherwise),
        at_least(bound),
        at_most(bound)
    );
}
