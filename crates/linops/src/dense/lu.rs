//! LU factorisation of a dense matrix, by Gaussian elimination with partial pivoting.
//!
//! A small stiff system spends much of its time here, so the sizes up to 8 have unrolled code of their own.

use faer::{MatMut, MatRef};

use super::library::{Scratch, kernels};
use crate::{Buffer, Error, Scalar};

/// Up to this many rows, wide registers gain less than it costs to choose an instruction set.
const MAX_SCALAR_DIM: usize = 4;

/// Up to this many rows, plain loops factorise faster than faer's blocked code, which takes longer to start.
const MAX_UNBLOCKED_DIM: usize = 24;

/// Up to this many entries in all right-hand sides together, plain loops substitute faster than faer's blocked code.
const MAX_UNBLOCKED_ENTRIES: usize = 4 * MAX_UNBLOCKED_DIM;

/// A substitution takes this many columns at a time, so that each entry of the vector is loaded and stored less often.
const PANEL: usize = 4;

/// P A = L U for a dense matrix. Its memory is kept from one factorisation to the next.
#[derive(Default)]
pub struct Lu<T> {
    dim: usize,
    /// U, and below it L without its unit diagonal, by columns.
    factors: Buffer<T>,
    /// Row i of P A is row `order[i]` of A. A second half follows, in which faer writes the inverse permutation.
    order: Vec<usize>,
    /// The reciprocals of the diagonal of U, so that a solve needs no division.
    inverse_pivots: Vec<T>,
    /// Room for one vector while it is permuted.
    permuted: Vec<T>,
    scratch: Scratch,
}

impl<T: Scalar> Lu<T> {
    /// Factorises the matrix of `dim` rows that `fill` writes, by columns, over unspecified values. A pivot
    /// that is zero or not finite is an error.
    pub fn factorise(&mut self, dim: usize, fill: impl FnOnce(&mut [T])) -> Result<(), Error> {
        let a = self.factors.try_at_least(dim.saturating_mul(dim), "a dense factorisation")?;
        self.dim = dim;
        fill(a);
        self.order.resize(2 * dim, 0);
        self.inverse_pivots.resize(dim, T::zero());
        let order = &mut self.order[..];
        let inverses = &mut self.inverse_pivots[..];
        if dim <= MAX_SCALAR_DIM {
            crate::by_length!(dim, N => eliminate(&mut a[..N * N], &mut order[..N], &mut inverses[..N]), (); 1 2 3 4);
        } else if dim <= MAX_UNBLOCKED_DIM {
            crate::kernels::vectorized(
                #[inline(always)]
                || {
                    crate::by_length!(
                        dim,
                        N => eliminate(&mut a[..N * N], &mut order[..N], &mut inverses[..N]),
                        eliminate(a, &mut order[..dim], inverses);
                        5 6 7 8
                    )
                },
            );
        } else {
            kernels().factorise(MatMut::from_column_major_slice_mut(a, dim, dim), order, &mut self.scratch);
            inverses
                .iter_mut()
                .zip(a.iter().step_by(dim + 1))
                .for_each(|(inverse, pivot)| *inverse = pivot.reciprocal());
        }
        let is_regular = self.inverse_pivots.iter().all(|inverse| inverse.is_finite() && !inverse.is_zero());
        if is_regular { Ok(()) } else { Err(Error::Singular) }
    }

    /// Overwrites each column b of `x` with A⁻¹ b.
    ///
    /// # Panics
    /// If the length of `x` is not a multiple of the number of rows.
    #[inline]
    pub fn solve(&mut self, x: &mut [T]) {
        if x.len() != self.dim {
            return self.solve_columns(x);
        }
        crate::by_length!(self.dim, N => self.solve_unrolled::<N>(x), self.solve_in_panels(x))
    }

    /// Overwrites one vector b with A⁻ᴴ b, from Aᴴ = Uᴴ Lᴴ P.
    pub(crate) fn solve_adjoint(&mut self, x: &mut [T]) {
        let n = self.dim;
        assert_eq!(x.len(), n, "the right-hand side does not fit the matrix");
        let y = &mut self.permuted;
        y.clear();
        y.extend_from_slice(x);
        let columns = self.factors[..n * n].chunks_exact(n.max(1));
        for (k, column) in columns.clone().enumerate() {
            let known = conjugate_dot(&column[..k], &y[..k]);
            y[k] = (y[k] - known) * self.inverse_pivots[k].conj();
        }
        for (k, column) in columns.enumerate().rev() {
            let known = conjugate_dot(&column[k + 1..], &y[k + 1..]);
            y[k] -= known;
        }
        for (&row, &value) in self.order.iter().zip(&*y) {
            x[row] = value;
        }
    }

    /// Solves for one vector of a length that is known to the compiler, which then keeps it in registers.
    fn solve_unrolled<const N: usize>(&self, x: &mut [T]) {
        let columns = &self.factors.as_chunks::<N>().0[..N];
        let order = &self.order[..N];
        let inverse_pivots = &self.inverse_pivots[..N];
        let mut y: [T; N] = std::array::from_fn(|i| x[order[i]]);
        // The inner loops have fixed bounds and a filter, so that they can be unrolled before the outer ones.
        for k in 0..N {
            let known = y[k];
            (0..N).filter(|&i| i > k).for_each(|i| y[i] -= columns[k][i] * known);
        }
        for k in (0..N).rev() {
            let known = y[k] * inverse_pivots[k];
            y[k] = known;
            (0..N).filter(|&i| i < k).for_each(|i| y[i] -= columns[k][i] * known);
        }
        x.copy_from_slice(&y);
    }

    /// Solves for one vector of any length.
    fn solve_in_panels(&mut self, x: &mut [T]) {
        let n = self.dim;
        self.permuted.clear();
        self.permuted.extend(self.order[..n].iter().map(|&row| x[row]));
        let y = &mut self.permuted[..n];
        let factors = &self.factors[..n * n];
        let inverse_pivots = &self.inverse_pivots[..n];
        crate::kernels::vectorized(
            #[inline(always)]
            || substitute(factors, inverse_pivots, y),
        );
        x.copy_from_slice(y);
    }

    /// Solves for any number of vectors of any length, which lie one after another.
    fn solve_columns(&mut self, vectors: &mut [T]) {
        let n = self.dim;
        let count = vectors.len() / n.max(1);
        assert_eq!(n * count, vectors.len(), "the right-hand sides do not fit the matrix");
        if vectors.len() <= MAX_UNBLOCKED_ENTRIES {
            return vectors.chunks_exact_mut(n.max(1)).for_each(|x| self.solve_in_panels(x));
        }
        for x in vectors.chunks_exact_mut(n) {
            self.permuted.clear();
            self.permuted.extend(self.order[..n].iter().map(|&row| x[row]));
            x.copy_from_slice(&self.permuted);
        }
        let factors = MatRef::from_column_major_slice(&self.factors[..n * n], n, n);
        kernels().substitute(factors, MatMut::from_column_major_slice_mut(vectors, n, count));
    }
}

/// Overwrites `y` with U⁻¹ L⁻¹ y. The columns that fill no panel are the last ones, and are taken singly.
#[inline(always)]
fn substitute<T: Scalar>(factors: &[T], inverse_pivots: &[T], y: &mut [T]) {
    let n = y.len();
    let in_panels = n - n % PANEL;
    let column = |k: usize| &factors[k * n..][..n];
    for first in (0..in_panels).step_by(PANEL) {
        let columns: [&[T]; PANEL] = std::array::from_fn(|k| &column(first + k)[first..]);
        let Some((known, below)) = y[first..].split_first_chunk_mut::<PANEL>() else { break };
        let mut solved = *known;
        for k in 0..PANEL {
            (0..PANEL).filter(|&i| i > k).for_each(|i| solved[i] -= columns[k][i] * solved[k]);
        }
        *known = solved;
        subtract_panel(below, solved, columns.map(|column| &column[PANEL..]));
    }
    for k in in_panels..n {
        let known = y[k];
        subtract_multiple(&mut y[k + 1..], known, &column(k)[k + 1..]);
    }

    for k in (in_panels..n).rev() {
        let known = y[k] * inverse_pivots[k];
        y[k] = known;
        subtract_multiple(&mut y[..k], known, column(k));
    }
    for first in (0..in_panels).step_by(PANEL).rev() {
        let columns: [&[T]; PANEL] = std::array::from_fn(|k| &column(first + k)[..first + PANEL]);
        let Some((above, known)) = y[..first + PANEL].split_last_chunk_mut::<PANEL>() else { break };
        let mut solved = *known;
        for k in (0..PANEL).rev() {
            solved[k] *= inverse_pivots[first + k];
            (0..PANEL).filter(|&i| i < k).for_each(|i| solved[i] -= columns[k][first + i] * solved[k]);
        }
        *known = solved;
        subtract_panel(above, solved, columns);
    }
}

/// y -= Σ aₖ xₖ, for `columns` xₖ that are at least as long as `y`.
#[inline(always)]
fn subtract_panel<T: Scalar>(y: &mut [T], a: [T; PANEL], columns: [&[T]; PANEL]) {
    let columns = columns.map(|column| &column[..y.len()]);
    let term = |k: usize, i: usize| a[k] * columns[k][i];
    for (i, y) in y.iter_mut().enumerate() {
        *y -= (term(0, i) + term(1, i)) + (term(2, i) + term(3, i));
    }
}

/// y -= a x, as far as the shorter vector goes.
#[inline(always)]
fn subtract_multiple<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y -= a * x);
}

/// xᴴ y, as far as the shorter vector goes.
pub(super) fn conjugate_dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    x.iter().zip(y).map(|(&x, &y)| x.conj() * y).sum()
}

/// |re| + |im|, which serves to compare pivots and needs no square root.
#[inline(always)]
pub(crate) fn magnitude<T: Scalar>(z: T) -> f64 {
    z.re().abs() + z.im().abs()
}

/// Overwrites the matrix `a`, which is stored by columns, with its factors. It writes the `order` of the rows, and the
/// reciprocals of the pivots.
#[inline(always)]
fn eliminate<T: Scalar>(a: &mut [T], order: &mut [usize], inverse_pivots: &mut [T]) {
    let n = order.len();
    order.iter_mut().enumerate().for_each(|(i, row)| *row = i);
    for k in 0..n {
        let size = |row: usize| magnitude(a[k * n + row]);
        let pivot_row = (k + 1..n).fold(k, |best, row| if size(row) > size(best) { row } else { best });
        if pivot_row != k {
            order.swap(k, pivot_row);
            a.chunks_exact_mut(n).for_each(|column| column.swap(k, pivot_row));
        }
        let (column, later_columns) = a[k * n..].split_at_mut(n);
        let inverse_pivot = column[k].reciprocal();
        inverse_pivots[k] = inverse_pivot;
        column[k + 1..].iter_mut().for_each(|entry| *entry *= inverse_pivot);
        for later in later_columns.chunks_exact_mut(n) {
            let in_pivot_row = later[k];
            subtract_multiple(&mut later[k + 1..], in_pivot_row, &column[k + 1..]);
        }
    }
}

impl<T> std::fmt::Debug for Lu<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Lu").field("dim", &self.dim).finish_non_exhaustive()
    }
}
