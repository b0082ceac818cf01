//! Two scalars that undergo the same arithmetic, laid out so that one instruction serves both.

use std::ops::{Mul, Sub};

use crate::Scalar;

/// Two lanes. A complex pair holds both real parts and then both imaginary parts, so its products need no shuffles.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair<T>([T; 2]);

type Parts = [f64; 2];

impl<T: Scalar> Pair<T> {
    #[inline(always)]
    pub fn new([a, b]: [T; 2]) -> Self {
        Self::from_parts([a.re(), b.re()], [a.im(), b.im()])
    }

    #[inline(always)]
    pub fn lanes(self) -> [T; 2] {
        let (re, im) = self.parts();
        [T::from_parts(re[0], im[0]), T::from_parts(re[1], im[1])]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: T) {
        let reals: &mut [f64] = bytemuck::cast_slice_mut(&mut self.0);
        reals[lane] = value.re();
        if T::COMPLEX {
            reals[2 + lane] = value.im();
        }
    }

    #[inline(always)]
    fn from_parts(re: Parts, im: Parts) -> Self {
        if T::COMPLEX {
            Self([T::from_parts(re[0], re[1]), T::from_parts(im[0], im[1])])
        } else {
            Self([re[0].into(), re[1].into()])
        }
    }

    #[inline(always)]
    fn parts(self) -> (Parts, Parts) {
        let [first, second] = self.0;
        if T::COMPLEX {
            ([first.re(), first.im()], [second.re(), second.im()])
        } else {
            ([first.re(), second.re()], [0.0; 2])
        }
    }
}

impl<T: Scalar> Sub for Pair<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1]])
    }
}

impl<T: Scalar> Mul for Pair<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        if !T::COMPLEX {
            return Self([self.0[0] * other.0[0], self.0[1] * other.0[1]]);
        }
        let (a, b) = self.parts();
        let (c, d) = other.parts();
        Self::from_parts(
            [a[0] * c[0] - b[0] * d[0], a[1] * c[1] - b[1] * d[1]],
            [a[0] * d[0] + b[0] * c[0], a[1] * d[1] + b[1] * c[1]],
        )
    }
}
