//! Kronecker sums.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::sparse::Runs;
use crate::scalar::{words, words_mut};
use crate::{Bounds, Error, Matrix, Operator, Scalar, Space, Sparse, kernels, parallel};

/// A₁ ⊕ A₂ ⊕ …, on arrays in C order: each factor acts along one axis, the first along the slowest, and the
/// results are summed. The Laplacian on a box is one. Only the factors are stored.
#[derive(Clone, Debug)]
pub struct KroneckerSum<T> {
    factors: Vec<Sparse<T>>,
    axes: usize,
    /// The entries of one component.
    points: usize,
    space: Space,
    assembled: OnceLock<Option<Sparse<T>>>,
    /// For stencils with constant coefficients: the whole sum in a form that one pass applies.
    runs: OnceLock<Option<Runs>>,
}

/// The factors of each component, if the operator is made of Kronecker sums.
pub(crate) fn sums<T: Scalar>(a: &dyn Operator<T>) -> Option<std::slice::Chunks<'_, Sparse<T>>> {
    a.kronecker_factors().map(|factors| factors.chunks((factors.len() / a.space().components()).max(1)))
}

impl<T: Scalar> KroneckerSum<T> {
    /// The sum of these `factors`.
    pub fn new(factors: &[&dyn Operator<T>]) -> Result<Self, Error> {
        Self::of_components(&[factors])
    }

    /// A sum for each component of a vector, such as the species of a reaction. All have one shape.
    pub fn of_components(sums: &[&[&dyn Operator<T>]]) -> Result<Self, Error> {
        let shape =
            |factors: &[&dyn Operator<T>]| factors.iter().map(|factor| factor.dim()).collect::<Vec<_>>();
        let first = sums.first().map_or_else(Vec::new, |factors| shape(factors));
        let points = first.iter().fold(1, |points: usize, &rows| points.saturating_mul(rows));
        if first.is_empty() || points == 0 {
            return Err(Error::Shape("a Kronecker sum needs factors, and each needs rows".into()));
        }
        if let Some(other) = sums.iter().map(|factors| shape(factors)).find(|other| *other != first) {
            return Err(Error::Shape(format!("the components have the shapes {first:?} and {other:?}")));
        }
        let dim = points.saturating_mul(sums.len());
        Error::check_memory::<T>(dim, "a vector for this Kronecker sum")?;
        let factors = sums.concat().into_iter().map(Sparse::from_operator).collect::<Result<_, _>>()?;
        let space = Space::new(dim).with_components(sums.len())?;
        Ok(Self {
            factors,
            axes: first.len(),
            points,
            space,
            assembled: OnceLock::new(),
            runs: OnceLock::new(),
        })
    }

    /// It is found line by line, so the entries are never stored.
    fn find_runs(&self) -> Option<Runs> {
        let (n, mut runs) = (self.factors[self.axes - 1].dim(), Runs::default());
        let (mut pointers, mut columns, mut values, mut row) =
            (vec![0], Vec::new(), Vec::<T>::new(), Vec::new());
        u32::try_from(self.dim()).ok()?;
        for first in (0..self.dim()).step_by(n) {
            let (across, last): (Vec<_>, _) =
                (self.row(self.axes - 1, first).collect(), &self.factors_of(first)[self.axes - 1]);
            for i in 0..n {
                row.clear();
                row.extend(
                    across
                        .iter()
                        .map(|&(j, entry)| (j + i, entry))
                        .chain(last.row(i).map(|(j, entry)| (first + j, entry))),
                );
                row.sort_by_key(|entry| entry.0);
                for same in row.chunk_by(|a, b| a.0 == b.0) {
                    columns.push(same[0].0 as u32);
                    values.push(same.iter().map(|entry| entry.1).sum());
                }
                pointers.push(columns.len());
            }
            runs = runs.extended(&pointers, &columns, words(&values), T::WORDS).filter(Runs::is_constant)?;
            pointers.truncate(1);
            columns.clear();
            values.clear();
        }
        Some(runs)
    }

    fn factors_of(&self, row: usize) -> &[Sparse<T>] {
        &self.factors[row / self.points * self.axes..][..self.axes]
    }

    /// The entries that the first `axes` factors put in a row, as columns and values.
    fn row(&self, axes: usize, row: usize) -> impl Iterator<Item = (usize, T)> {
        let mut stride = self.points;
        self.factors_of(row)[..axes].iter().flat_map(move |factor| {
            stride /= factor.dim();
            let (i, stride) = (row / stride % factor.dim(), stride);
            factor.row(i).map(move |(j, entry)| (row - i * stride + j * stride, entry))
        })
    }
}

impl<T: Scalar> Operator<T> for KroneckerSum<T> {
    fn dim(&self) -> usize {
        self.space.dim()
    }

    fn space(&self) -> Space {
        self.space.clone()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        parallel::for_rows(self.dim(), x, y, &|first, y| _ = self.apply_rows(x, first, y));
    }

    fn apply_rows(&self, x: &[T], mut first: usize, mut y: &mut [T]) -> bool {
        if let Some(runs) = self.runs.get_or_init(|| self.find_runs()) {
            runs.multiply(words(x), first, words_mut(y));
            return true;
        }
        let (axes, n) = (self.axes - 1, self.factors[self.axes - 1].dim());
        while !y.is_empty() {
            let (within, len, line);
            within = first % n;
            len = y.len().min(n - within);
            (line, y) = y.split_at_mut(len);
            self.factors_of(first)[axes].apply_rows(&x[first - within..][..n], within, line);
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
        let corners = |factors: &[Sparse<T>]| {
            [0, 3]
                .map(|corner| factors.iter().filter_map(Operator::bounds).map(|b| b.corners()[corner]).sum())
        };
        Some(Bounds::around(self.factors.chunks(self.axes).flat_map(corners)))
    }

    fn matrix(&self) -> Option<Matrix<'_, T>> {
        if let [only] = &self.factors[..] {
            return Some(Matrix::Sparse(only));
        }
        let triplets =
            (0..self.dim()).flat_map(|i| self.row(self.axes, i).map(move |(j, entry)| (i, j, entry)));
        self.assembled
            .get_or_init(|| Sparse::from_triplets(self.dim(), triplets).ok())
            .as_ref()
            .map(Matrix::Sparse)
    }

    fn kronecker_factors(&self) -> Option<&[Sparse<T>]> {
        Some(&self.factors)
    }
}
