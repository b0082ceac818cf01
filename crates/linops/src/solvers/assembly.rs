//! The entries of M - γA, as factorisations take them.

use super::Pencil;
use crate::elimination::Pattern;
use crate::{Dense, Error, Matrix, Operator, Scalar};

/// A matrix in compressed rows with its whole diagonal stored. Its memory serves one assembly after another.
#[derive(Default)]
pub(super) struct Assembly<T> {
    pub pattern: Pattern,
    pub values: Vec<T>,
    /// Whether the pattern differs from that of the assembly before, so that a symbolic analysis no longer holds.
    pub has_new_pattern: bool,
    previous_pattern: Pattern,
    /// The terms of the row being assembled, each with its column.
    row_terms: Vec<(usize, T)>,
}

impl<T: Scalar> Assembly<T> {
    pub fn dim(&self) -> usize {
        self.pattern.dim()
    }

    /// The columns and values of the entries of row `i`.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, T)> + '_ {
        let columns = &self.pattern.columns[self.pattern.positions(i)];
        let values = &self.values[self.pattern.positions(i)];
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// The entry in row `i` and column `j`, which is zero if it is not stored.
    pub fn entry(&self, i: usize, j: usize) -> T {
        self.pattern.position(i, j).map_or(T::zero(), |position| self.values[position])
    }

    /// Becomes the matrix of `pencil`. Operators that store no entries are written out by products.
    pub fn assemble(&mut self, pencil: &Pencil<'_, T>) -> Result<(), Error> {
        let mut written_a = None;
        let mut written_mass = None;
        let a = entries_of(pencil.a, &mut written_a)?;
        let mass = pencil.mass.map(|mass| entries_of(mass, &mut written_mass)).transpose()?;
        let dim = pencil.a.dim();
        self.start(a.stored() + mass.map_or(0, |mass| mass.stored()) + dim)?;
        for i in 0..dim {
            self.push_row(i, a, mass, pencil.gamma);
        }
        self.has_new_pattern = self.pattern != self.previous_pattern;
        let outcome = Error::check_vector("M - γA", &self.values, self.values.len());
        if outcome.is_err() {
            // No factorisation will analyse this pattern, so it must count as new the next time too.
            self.pattern.row_starts.clear();
        }
        outcome
    }

    /// Becomes a matrix of no rows, with room for `max_stored` entries.
    fn start(&mut self, max_stored: usize) -> Result<(), Error> {
        if max_stored > i32::MAX as usize {
            return Err(Error::Unsupported(
                "a factorisation takes fewer than 2³¹ entries; use an iterative method".into(),
            ));
        }
        std::mem::swap(&mut self.pattern, &mut self.previous_pattern);
        self.pattern.row_starts.clear();
        self.pattern.columns.clear();
        self.values.clear();
        if max_stored > self.values.capacity() {
            // Each entry has a column in both patterns, and a value.
            Error::check_memory::<([u32; 2], T)>(max_stored, "the matrix M - γA")?;
        }
        self.values.reserve_exact(max_stored);
        self.pattern.columns.reserve_exact(max_stored);
        self.pattern.row_starts.push(0);
        Ok(())
    }

    /// Appends row `i` of M - γA.
    fn push_row(&mut self, i: usize, a: Matrix<'_, T>, mass: Option<Matrix<'_, T>>, gamma: T) {
        let terms = &mut self.row_terms;
        terms.clear();
        a.for_row(i, |j, entry| terms.push((j, -gamma * entry)));
        match mass {
            Some(mass) => {
                // The diagonal is stored even where both matrices lack it.
                terms.push((i, T::zero()));
                mass.for_row(i, |j, entry| terms.push((j, entry)));
            }
            None => terms.push((i, T::one())),
        }
        terms.sort_unstable_by_key(|&(j, _)| j);
        for same_column in terms.chunk_by(|(j, _), (k, _)| j == k) {
            let (j, _) = same_column[0];
            self.pattern.columns.push(j as u32);
            self.values.push(same_column.iter().map(|&(_, term)| term).sum());
        }
        self.pattern.row_starts.push(self.pattern.columns.len() as u32);
    }
}

/// The entries of `operator`. If it stores none, they are written out and kept in `written`.
fn entries_of<'a, T: Scalar>(
    operator: &'a dyn Operator<T>,
    written: &'a mut Option<Dense<T>>,
) -> Result<Matrix<'a, T>, Error> {
    match operator.matrix() {
        Some(matrix) => Ok(matrix),
        None => Ok(Matrix::Dense(written.insert(Dense::from_operator(operator)?))),
    }
}
