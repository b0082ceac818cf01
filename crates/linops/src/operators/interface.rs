//! The operator trait.

use std::sync::Arc;

use crate::{Bounds, Buffer, Dense, Entries, Scalar, Space, Sparse, Symmetry, Transform, kernels};

/// A square linear operator A.
///
/// Only [`dim`](Self::dim) and [`apply`](Self::apply) are required. The other methods tell structure, from
/// which algorithms are chosen; by default none is claimed.
///
/// # Panics
/// The products may panic if a vector does not have [`dim`](Self::dim) entries.
pub trait Operator<T: Scalar>: Send + Sync {
    /// The length of the vectors that A acts on.
    fn dim(&self) -> usize;

    /// y = A x.
    fn apply(&self, x: &[T], y: &mut [T]);

    /// Writes the entries of A x from `first` on to `y`, on this thread, so that a caller can use them while
    /// they are in cache. An operator that cannot returns `false`.
    fn apply_rows(&self, _x: &[T], _first: usize, _y: &mut [T]) -> bool {
        false
    }

    /// y = Aᴴ x. An operator that cannot returns `false`. By default it follows from the symmetry or entries.
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> bool {
        derived_adjoint(self, x, y)
    }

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

    /// The entries, which direct solvers need.
    fn matrix(&self) -> Option<Matrix<'_, T>> {
        None
    }

    /// For a distributed operator: the entries whose row and column this process holds, to precondition with.
    fn local_block(&self) -> Option<&Sparse<T>> {
        None
    }

    /// The eigenvalues, and a fast transform to the eigenbasis.
    fn diagonalisation(&self) -> Option<Diagonalisation<'_, T>> {
        None
    }

    /// The factors of which A is the [Kronecker sum](crate::KroneckerSum). If the [space](Self::space) has several
    /// components, each has a sum of its own, and their factors follow each other.
    fn kronecker_factors(&self) -> Option<&[Sparse<T>]> {
        None
    }
}

pub(crate) fn derived_adjoint<T: Scalar>(a: &(impl Operator<T> + ?Sized), x: &[T], y: &mut [T]) -> bool {
    match a.symmetry() {
        Symmetry::Hermitian => a.apply(x, y),
        Symmetry::SkewHermitian => {
            a.apply(x, y);
            kernels::scale(y, -1.0);
        }
        Symmetry::General => {
            let Some(matrix) = a.matrix() else { return false };
            y.fill(T::zero());
            matrix.for_each(|i, j, entry| y[j] += entry.conj() * x[i]);
        }
    }
    true
}

macro_rules! through_pointer {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, A: Operator<T> + ?Sized> Operator<T> for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn apply(&self, x: &[T], y: &mut [T]) {
                (**self).apply(x, y);
            }
            fn apply_rows(&self, x: &[T], first: usize, y: &mut [T]) -> bool {
                (**self).apply_rows(x, first, y)
            }
            fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> bool {
                (**self).apply_adjoint(x, y)
            }
            fn space(&self) -> Space {
                (**self).space()
            }
            fn symmetry(&self) -> Symmetry {
                (**self).symmetry()
            }
            fn bounds(&self) -> Option<Bounds> {
                (**self).bounds()
            }
            fn matrix(&self) -> Option<Matrix<'_, T>> {
                (**self).matrix()
            }
            fn local_block(&self) -> Option<&Sparse<T>> {
                (**self).local_block()
            }
            fn diagonalisation(&self) -> Option<Diagonalisation<'_, T>> {
                (**self).diagonalisation()
            }
            fn kronecker_factors(&self) -> Option<&[Sparse<T>]> {
                (**self).kronecker_factors()
            }
        }
    )*};
}

through_pointer!(&A, Box<A>, Arc<A>);

/// The stored entries of an operator.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Matrix<'a, T: Scalar> {
    /// All are stored.
    Dense(&'a Dense<T>),
    /// Only some are.
    Sparse(&'a Sparse<T>),
}

impl<T: Scalar> Matrix<'_, T> {
    /// The number of stored entries.
    pub fn stored(&self) -> usize {
        match self {
            Self::Dense(a) => a.dim() * a.dim(),
            Self::Sparse(a) => a.as_sprs().nnz(),
        }
    }

    /// Calls `visit(row, column, entry)` for each stored entry, row by row and from left to right.
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, T)) {
        let dim = match self {
            Self::Dense(a) => a.dim(),
            Self::Sparse(a) => a.dim(),
        };
        (0..dim).for_each(|i| self.for_row(i, |j, entry| visit(i, j, entry)));
    }

    pub(crate) fn for_row(&self, i: usize, mut visit: impl FnMut(usize, T)) {
        match self {
            Self::Dense(a) => (0..a.dim()).for_each(|j| visit(j, a[(i, j)])),
            Self::Sparse(a) => a.row(i).for_each(|(j, entry)| visit(j, entry)),
        }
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

    /// y = F⁻¹ D F x, for a `diagonal` D shaped like Λ.
    pub(crate) fn multiply(&self, diagonal: &Entries, x: &[T], y: &mut [T], scratch: &mut [Buffer<T>; 2]) {
        let Some(transform) = self.transform else { return diagonal.multiply(x, y) };
        let [modes, product] = scratch.each_mut().map(|buffer| buffer.at_least(transform.modal_dim()));
        transform.forward(x, modes);
        diagonal.multiply(modes, product);
        transform.inverse(product, y);
    }
}

impl<T> std::fmt::Debug for Diagonalisation<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Diagonalisation").finish_non_exhaustive()
    }
}
