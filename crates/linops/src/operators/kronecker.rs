//! Kronecker sums.

use std::sync::OnceLock;

use smallvec::SmallVec;

use crate::{Bounds, Error, Matrix, Operator, Scalar, Sparse, kernels, parallel};

/// A₁ ⊕ A₂ ⊕ …, on arrays in C order: each factor acts along one axis, the first along the slowest, and the
/// results are summed. The Laplacian on a box is one. Only the factors are stored.
#[derive(Clone, Debug)]
pub struct KroneckerSum<T> {
    factors: Vec<Sparse<T>>,
    dim: usize,
    assembled: OnceLock<Option<Sparse<T>>>,
}

impl<T: Scalar> KroneckerSum<T> {
    /// The sum of these `factors`.
    pub fn new(factors: &[&dyn Operator<T>]) -> Result<Self, Error> {
        let dim = factors
            .iter()
            .try_fold(1, |dim: usize, factor| dim.checked_mul(factor.dim()))
            .unwrap_or(usize::MAX);
        if factors.is_empty() || dim == 0 {
            return Err(Error::Shape("a Kronecker sum needs factors, and each needs rows".into()));
        }
        Error::check_memory::<T>(dim, "a vector for this Kronecker sum")?;
        let factors =
            factors.iter().map(|&factor| Sparse::from_operator(factor)).collect::<Result<_, _>>()?;
        Ok(Self { factors, dim, assembled: OnceLock::new() })
    }

    /// The entries that the first `axes` factors put in a row, as columns and values.
    fn row(&self, axes: usize, row: usize) -> impl Iterator<Item = (usize, T)> {
        let mut stride = self.dim;
        self.factors[..axes].iter().flat_map(move |factor| {
            stride /= factor.dim();
            let (i, stride) = (row / stride % factor.dim(), stride);
            factor.row(i).map(move |(j, entry)| (row - i * stride + j * stride, entry))
        })
    }
}

impl<T: Scalar> Operator<T> for KroneckerSum<T> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        parallel::for_rows(self.dim, x, y, &|first, y| _ = self.apply_rows(x, first, y));
    }

    fn apply_rows(&self, x: &[T], mut first: usize, mut y: &mut [T]) -> bool {
        let axes = self.factors.len() - 1;
        let (last, n) = (&self.factors[axes], self.factors[axes].dim());
        while !y.is_empty() {
            let (within, len, line);
            within = first % n;
            len = y.len().min(n - within);
            (line, y) = y.split_at_mut(len);
            last.apply_rows(&x[first - within..][..n], within, line);
            let mut terms =
                self.row(axes, first).map(|(column, entry)| (entry, &x[column..][..len])).peekable();
            while terms.peek().is_some() {
                let batch: SmallVec<[_; 16]> = terms.by_ref().take(16).collect();
                kernels::accumulate(line, T::one(), &batch);
            }
            first += n - within;
        }
        true
    }

    fn bounds(&self) -> Option<Bounds> {
        let corners: Vec<_> =
            self.factors.iter().filter_map(Operator::bounds).map(|bounds| bounds.corners()).collect();
        Some(Bounds::around([0, 3].map(|corner| corners.iter().map(|corners| corners[corner]).sum())))
    }

    fn matrix(&self) -> Option<Matrix<'_, T>> {
        let triplets =
            (0..self.dim).flat_map(|i| self.row(self.factors.len(), i).map(move |(j, entry)| (i, j, entry)));
        self.assembled
            .get_or_init(|| Sparse::from_triplets(self.dim, triplets).ok())
            .as_ref()
            .map(Matrix::Sparse)
    }

    fn kronecker_factors(&self) -> Option<&[Sparse<T>]> {
        Some(&self.factors)
    }
}
