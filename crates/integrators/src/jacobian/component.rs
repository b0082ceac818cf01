//! The real unknowns that make up a scalar.

use linops::Scalar;

/// The real or the imaginary part of a scalar.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Component {
    Real,
    Imaginary,
}

impl Component {
    /// The components that a scalar of the type `T` has.
    #[inline]
    pub fn all<T: Scalar>() -> impl Iterator<Item = Self> {
        [Self::Real, Self::Imaginary].into_iter().take(T::WORDS)
    }

    /// This component of `z`.
    #[inline]
    pub fn of<T: Scalar>(self, z: T) -> f64 {
        match self {
            Self::Real => z.re(),
            Self::Imaginary => z.im(),
        }
    }

    /// The direction of this component: 1 or i.
    #[inline]
    pub fn unit<T: Scalar>(self) -> T {
        match self {
            Self::Real => T::one(),
            Self::Imaginary => T::from_parts(0.0, 1.0),
        }
    }

    /// The index among the real unknowns of this component of the entry `j` of a state.
    #[inline]
    pub fn real_index<T: Scalar>(self, j: usize) -> usize {
        match self {
            Self::Real => j * T::WORDS,
            Self::Imaginary => j * T::WORDS + 1,
        }
    }
}
