//! Incomplete factorisations, for preconditioning.
//!
//! ILU(0) is described by Y. Saad, *Iterative Methods for Sparse Linear Systems*, 2nd edition, SIAM, 2003, chapter 10.

use std::ops::Range;

use super::assembly::Assembly;
use super::direct::Factorisation;
use crate::elimination::Pattern;
use crate::{Error, Scalar};

/// The reciprocal of the `pivot` of a `row`, or an error that names the preconditioner.
fn invert_pivot<T: Scalar>(pivot: T, row: usize, name: &str) -> Result<T, Error> {
    let inverse = pivot.reciprocal();
    if inverse.is_finite() {
        return Ok(inverse);
    }
    Err(Error::Unsupported(format!("the {name} preconditioner meets a zero pivot in row {row}; use another")))
}

/// The diagonal of the matrix alone.
#[derive(Default)]
pub(super) struct Jacobi<T> {
    inverse_diagonal: Vec<T>,
}

impl<T: Scalar> Factorisation<T> for Jacobi<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        self.inverse_diagonal.clear();
        for i in 0..matrix.dim() {
            self.inverse_diagonal.push(invert_pivot(matrix.entry(i, i), i, "Jacobi")?);
        }
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        x.iter_mut().zip(&self.inverse_diagonal).for_each(|(x, &inverse)| *x *= inverse);
    }

    fn solve_adjoint(&mut self, x: &mut [T]) {
        x.iter_mut().zip(&self.inverse_diagonal).for_each(|(x, &inverse)| *x *= inverse.conj());
    }
}

/// ILU(0): Gaussian elimination that drops every entry outside the pattern of the matrix.
#[derive(Default)]
pub(super) struct Ilu0<T> {
    pattern: Pattern,
    /// L without its unit diagonal, and U with its pivots inverted.
    factors: Vec<T>,
    /// The position of each row's diagonal entry.
    diagonal: Vec<usize>,
    /// The position at which the row being eliminated stores each column. Other columns keep those of earlier rows.
    position_of_column: Vec<usize>,
}

impl<T: Scalar> Ilu0<T> {
    /// The positions of the entries of L in row `i`.
    fn lower(&self, i: usize) -> Range<usize> {
        self.pattern.positions(i).start..self.diagonal[i]
    }

    /// The positions of the entries of U right of the diagonal in row `i`.
    fn upper(&self, i: usize) -> Range<usize> {
        self.diagonal[i] + 1..self.pattern.positions(i).end
    }

    /// The columns and values of the entries at these `positions`.
    fn entries(&self, positions: Range<usize>) -> impl Iterator<Item = (usize, T)> + '_ {
        let columns = &self.pattern.columns[positions.clone()];
        columns.iter().zip(&self.factors[positions]).map(|(&j, &value)| (j as usize, value))
    }

    /// Subtracts multiples of the rows above from row `i`, and inverts its pivot.
    fn eliminate_row(&mut self, i: usize) -> Result<(), Error> {
        let row = self.pattern.positions(i);
        for position in row.clone() {
            self.position_of_column[self.pattern.columns[position] as usize] = position;
        }
        self.diagonal.push(self.position_of_column[i]);
        for position in self.lower(i) {
            let k = self.pattern.columns[position] as usize;
            let multiplier = self.factors[position] * self.factors[self.diagonal[k]];
            self.factors[position] = multiplier;
            for source in self.upper(k) {
                let target = self.position_of_column[self.pattern.columns[source] as usize];
                if row.contains(&target) {
                    let change = multiplier * self.factors[source];
                    self.factors[target] -= change;
                }
            }
        }
        let pivot = &mut self.factors[self.diagonal[i]];
        *pivot = invert_pivot(*pivot, i, "ILU(0)")?;
        Ok(())
    }
}

impl<T: Scalar> Factorisation<T> for Ilu0<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        if matrix.values.len() > self.factors.capacity() {
            Error::check_memory::<(usize, T)>(matrix.values.len(), "the ILU(0) preconditioner")?;
        }
        self.pattern.row_starts.clone_from(&matrix.pattern.row_starts);
        self.pattern.columns.clone_from(&matrix.pattern.columns);
        self.factors.clone_from(&matrix.values);
        self.diagonal.clear();
        self.position_of_column.clear();
        self.position_of_column.resize(matrix.dim(), usize::MAX);
        (0..matrix.dim()).try_for_each(|i| self.eliminate_row(i))
    }

    fn solve(&mut self, x: &mut [T]) {
        for i in 0..self.diagonal.len() {
            let known: T = self.entries(self.lower(i)).map(|(j, l)| l * x[j]).sum();
            x[i] -= known;
        }
        for i in (0..self.diagonal.len()).rev() {
            let known: T = self.entries(self.upper(i)).map(|(j, u)| u * x[j]).sum();
            x[i] = (x[i] - known) * self.factors[self.diagonal[i]];
        }
    }

    /// The rows of U and L are the columns of Uᴴ and Lᴴ, so each unknown is taken out of the others once it is known.
    fn solve_adjoint(&mut self, x: &mut [T]) {
        for i in 0..self.diagonal.len() {
            let known = x[i] * self.factors[self.diagonal[i]].conj();
            x[i] = known;
            self.entries(self.upper(i)).for_each(|(j, u)| x[j] -= u.conj() * known);
        }
        for i in (0..self.diagonal.len()).rev() {
            let known = x[i];
            self.entries(self.lower(i)).for_each(|(j, l)| x[j] -= l.conj() * known);
        }
    }
}
