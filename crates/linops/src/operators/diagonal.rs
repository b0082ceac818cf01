//! Diagonal matrices.

use std::sync::OnceLock;

use crate::{Bounds, Diagonalisation, Entries, Error, Matrix, Operator, Scalar, Sparse};

/// A diagonal matrix.
#[derive(Clone, Debug)]
pub struct Diagonal<T> {
    entries: Entries,
    bounds: Bounds,
    assembled: OnceLock<Option<Sparse<T>>>,
}

impl<T: Scalar> Diagonal<T> {
    /// The matrix with this diagonal, which must be finite.
    pub fn new(diagonal: impl AsRef<[T]>) -> Result<Self, Error> {
        let diagonal = diagonal.as_ref();
        Error::check_vector("the diagonal", diagonal, diagonal.len())?;
        let entries = Entries::new(diagonal);
        Ok(Self { bounds: Bounds::around(entries.iter()), entries, assembled: OnceLock::new() })
    }
}

impl<T: Scalar> Operator<T> for Diagonal<T> {
    fn dim(&self) -> usize {
        self.entries.words() / T::WORDS
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.entries.multiply(x, y);
    }

    fn bounds(&self) -> Option<Bounds> {
        Some(self.bounds)
    }

    fn matrix(&self) -> Option<Matrix<'_, T>> {
        let entries = self.entries.iter().enumerate().map(|(i, z)| (i, i, T::from_parts(z.re, z.im)));
        self.assembled
            .get_or_init(|| Sparse::from_triplets(self.dim(), entries).ok())
            .as_ref()
            .map(Matrix::Sparse)
    }

    fn diagonalisation(&self) -> Option<Diagonalisation<'_, T>> {
        Some(Diagonalisation { eigenvalues: &self.entries, transform: None })
    }
}
