//! Banded matrices.

use crate::{Bounds, Error, Matrix, Operator, Scalar, Sparse};

/// A matrix given by its diagonals. Products run along the diagonals, and solvers use a banded LU.
///
/// ```
/// use linops::{Banded, Operator};
///
/// let second_difference = Banded::constant(3, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?;
/// let mut y = [0.0; 3];
/// second_difference.apply(&[1.0, 4.0, 9.0], &mut y);
/// assert_eq!(y, [2.0, 2.0, -14.0]);
/// # Ok::<(), linops::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Banded<T>(Sparse<T>);

impl<T: Scalar> Banded<T> {
    /// The matrix of `dim` rows with these `diagonals`. Each has its offset above the main diagonal, and
    /// its `dim - |offset|` entries from the top left.
    pub fn new(dim: usize, diagonals: &[(isize, impl AsRef<[T]>)]) -> Result<Self, Error> {
        for (offset, entries) in diagonals {
            Error::check_length(
                "a diagonal",
                entries.as_ref().len(),
                dim.saturating_sub(offset.unsigned_abs()),
            )?;
        }
        let triplets =
            diagonals.iter().flat_map(|(offset, entries)| along(*offset, entries.as_ref().iter().copied()));
        Sparse::from_triplets(dim, triplets).map(Self)
    }

    /// The Toeplitz matrix of `dim` rows whose `diagonals` each have an offset and one value.
    pub fn constant(dim: usize, diagonals: &[(isize, T)]) -> Result<Self, Error> {
        Error::check_memory::<[usize; 4]>(dim.saturating_mul(diagonals.len()), "a banded matrix")?;
        let repeated = |&(offset, value): &(isize, T)| {
            along(offset, std::iter::repeat_n(value, dim.saturating_sub(offset.unsigned_abs())))
        };
        Sparse::from_triplets(dim, diagonals.iter().flat_map(repeated)).map(Self)
    }
}

fn along<T>(offset: isize, entries: impl Iterator<Item = T>) -> impl Iterator<Item = (usize, usize, T)> {
    entries
        .enumerate()
        .map(move |(k, entry)| (k + offset.min(0).unsigned_abs(), k + offset.max(0).unsigned_abs(), entry))
}

impl<T> From<Banded<T>> for Sparse<T> {
    fn from(banded: Banded<T>) -> Self {
        banded.0
    }
}

impl<T: Scalar> Operator<T> for Banded<T> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.0.apply(x, y);
    }

    fn apply_rows(&self, x: &[T], first: usize, y: &mut [T]) -> bool {
        self.0.apply_rows(x, first, y)
    }

    fn bounds(&self) -> Option<Bounds> {
        self.0.bounds()
    }

    fn matrix(&self) -> Option<Matrix<'_, T>> {
        self.0.matrix()
    }
}
