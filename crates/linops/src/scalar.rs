//! The two kinds of number that a state can hold.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;
use std::ops::{Div, Mul, MulAssign, Neg};

use bytemuck::Pod;
use num_complex::Complex64;
use num_traits::NumAssign;

use crate::internal::PerScalar;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

/// `f64` or [`Complex64`]. The trait is sealed.
pub trait Scalar:
    sealed::Sealed
    + Pod
    + NumAssign
    + Neg<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + MulAssign<f64>
    + From<f64>
    + Into<Complex64>
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
{
    /// Whether this is [`Complex64`].
    const COMPLEX: bool;

    /// The number of `f64` in one scalar: 1 if it is real, and 2 if it is complex.
    const WORDS: usize = if Self::COMPLEX { 2 } else { 1 };

    /// Whichever of `real` and `complex` is meant for this scalar. [`PerScalar`] explains its use.
    #[doc(hidden)]
    fn select<P: PerScalar>(real: P::For<f64>, complex: P::For<Complex64>) -> P::For<Self>;

    /// `re + i im`. A real scalar drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;

    /// The real part.
    fn re(self) -> f64;

    /// The imaginary part.
    fn im(self) -> f64;

    /// The absolute value.
    fn modulus(self) -> f64;

    /// The exponential.
    fn exp(self) -> Self;

    /// The complex conjugate.
    #[inline(always)]
    fn conj(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    /// The square of the absolute value.
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        (self * self.conj()).re()
    }

    /// `1 / self`, without the overflow of the textbook formula for complex numbers.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        if !Self::COMPLEX {
            return Self::one() / self;
        }
        // One division serves wherever the square and its reciprocal keep all their digits.
        let square = self.re() * self.re() + self.im() * self.im();
        if (f64::MIN_POSITIVE..1.0 / f64::MIN_POSITIVE).contains(&square) {
            return self.conj() * (1.0 / square);
        }
        let scale = 1.0 / self.re().abs().max(self.im().abs());
        let unit = self * scale;
        unit.conj() * (scale / unit.modulus_squared())
    }

    /// Whether no part is infinite or NaN.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

impl Scalar for f64 {
    const COMPLEX: bool = false;

    fn select<P: PerScalar>(real: P::For<f64>, _: P::For<Complex64>) -> P::For<Self> {
        real
    }

    #[inline(always)]
    fn from_parts(re: f64, _im: f64) -> Self {
        re
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self
    }

    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn modulus(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn exp(self) -> Self {
        f64::exp(self)
    }
}

impl Scalar for Complex64 {
    const COMPLEX: bool = true;

    fn select<P: PerScalar>(_: P::For<f64>, complex: P::For<Complex64>) -> P::For<Self> {
        complex
    }

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }

    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }

    #[inline(always)]
    fn modulus(self) -> f64 {
        let square = self.norm_sqr();
        // `hypot` is slow, and needed only where the square leaves the range of `f64`.
        if square.is_normal() {
            square.sqrt()
        } else if self == Self::ZERO {
            0.0
        } else {
            self.norm()
        }
    }

    #[inline(always)]
    fn exp(self) -> Self {
        Complex64::exp(self)
    }
}

/// A vector as its real components: the entries of a real vector, or the real and imaginary parts of a complex one in
/// turn. Kernels that work on these "reals" are compiled once, in this crate, and serve both scalars.
#[inline]
pub(crate) fn reals<T: Scalar>(x: &[T]) -> &[f64] {
    bytemuck::cast_slice(x)
}

/// A mutable vector as its real components, in the order of [`reals`].
#[inline]
pub(crate) fn reals_mut<T: Scalar>(x: &mut [T]) -> &mut [f64] {
    bytemuck::cast_slice_mut(x)
}

/// Which [`Scalar`] a vector holds, for code that is compiled once and so has no type parameter to tell it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ScalarKind {
    #[default]
    Real,
    Complex,
}

impl ScalarKind {
    /// The kind of the scalar `T`.
    pub const fn of<T: Scalar>() -> Self {
        if T::COMPLEX { Self::Complex } else { Self::Real }
    }

    /// The number of real components in one scalar.
    #[inline]
    pub const fn reals(self) -> usize {
        match self {
            Self::Real => 1,
            Self::Complex => 2,
        }
    }
}
