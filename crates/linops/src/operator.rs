//! The operator trait.

use crate::{Bounds, Entries, Scalar, Space, Symmetry, Transform};

/// A square linear operator A.
///
/// Only [`dim`](Self::dim) and [`apply`](Self::apply) are required. The other methods tell structure, from
/// which algorithms are chosen; by default none is claimed.
pub trait Operator<T: Scalar>: Send + Sync {
    /// The length of the vectors that A acts on.
    fn dim(&self) -> usize;

    /// y = A x.
    ///
    /// # Panics
    /// May panic if `x` or `y` does not have [`dim`](Self::dim) entries.
    fn apply(&self, x: &[T], y: &mut [T]);

    /// The vectors that A acts on.
    fn space(&self) -> Space {
        Space::new(self.dim())
    }

    /// How A relates to Aᴴ.
    fn symmetry(&self) -> Symmetry {
        self.bounds().map_or(Symmetry::General, |bounds| bounds.symmetry())
    }

    /// A rectangle that holds the field of values.
    fn bounds(&self) -> Option<Bounds> {
        None
    }

    /// The eigenvalues, and a fast transform to the eigenbasis.
    fn diagonalisation(&self) -> Option<Diagonalisation<'_, T>> {
        None
    }
}

/// A = F⁻¹ Λ F, with Λ diagonal and F a fast transform or the identity.
///
/// It is had from a [`Diagonal`](crate::Diagonal) or a [`Transformed`](crate::Transformed) operator.
#[derive(Clone, Copy)]
pub struct Diagonalisation<'a, T> {
    pub(crate) eigenvalues: &'a Entries,
    pub(crate) transform: Option<&'a dyn Transform<T>>,
}

impl<'a, T: Scalar> Diagonalisation<'a, T> {
    /// The diagonal of Λ.
    pub fn eigenvalues(&self) -> &'a Entries {
        self.eigenvalues
    }

    /// F, unless it is the identity.
    pub fn transform(&self) -> Option<&'a dyn Transform<T>> {
        self.transform
    }

    /// The number of scalars in a vector of the eigenbasis.
    pub fn modal_dim(&self) -> usize {
        self.eigenvalues.words() / T::WORDS
    }
}
