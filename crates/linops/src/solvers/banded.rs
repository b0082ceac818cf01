//! LU with partial pivoting, within a band.

use super::assembly::{Assembly, Factorisation};
use crate::{Error, Scalar};

/// Column j holds the rows from j - `upper` to j + `lower`. Row exchanges widen the upper band by the lower.
#[derive(Default)]
pub(super) struct BandedLu<T> {
    lower: usize,
    upper: usize,
    /// How far the upper band really reaches; it widens only if rows were exchanged.
    reach: usize,
    /// The factors, with the pivots inverted.
    columns: Vec<T>,
    /// How far below each row its pivot was found.
    exchanges: Vec<usize>,
}

impl<T: Scalar> Factorisation<T> for BandedLu<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        let (n, mut lower, mut above) = (matrix.dim(), 0, 0);
        for i in 0..n {
            let columns = &matrix.columns[matrix.range(i)];
            (lower, above) =
                (lower.max(i - columns[0] as usize), above.max(columns[columns.len() - 1] as usize - i));
        }
        let (upper, height) = (lower + above, 2 * lower + above + 1);
        if n.saturating_mul(height) > self.columns.capacity() {
            Error::check_memory::<T>(n.saturating_mul(height), "the band of this matrix")?;
        }
        (self.lower, self.upper, self.reach) = (lower, upper, above);
        self.columns.clear();
        self.columns.resize(n * height, T::zero());
        self.exchanges.clear();
        (0..n).for_each(|i| {
            matrix.row(i).for_each(|(j, value)| self.columns[j * height + upper + i - j] = value)
        });

        for k in 0..n {
            let (column, rest) = self.columns[k * height..].split_at_mut(height);
            let column = &mut column[upper..][..=lower.min(n - 1 - k)];
            let pivot = (1..column.len())
                .fold(0, |best, i| if column[i].modulus() > column[best].modulus() { i } else { best });
            self.exchanges.push(pivot);
            self.reach = self.reach.max(above + pivot);
            column.swap(0, pivot);
            let inverse = column[0].reciprocal();
            if !inverse.is_finite() {
                return Err(Error::Singular);
            }
            column[0] = inverse;
            column[1..].iter_mut().for_each(|entry| *entry *= inverse);
            for (distance, other) in (1..=self.reach).zip(rest.chunks_exact_mut(height)) {
                let other = &mut other[upper - distance..];
                other.swap(0, pivot);
                let top = other[0];
                other[1..].iter_mut().zip(&column[1..]).for_each(|(entry, &l)| *entry -= l * top);
            }
        }
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        let columns = self.columns.chunks_exact(self.lower + self.upper + 1).enumerate();
        for ((k, column), &pivot) in columns.clone().zip(&self.exchanges) {
            x.swap(k, k + pivot);
            let known = x[k];
            x[k + 1..].iter_mut().zip(&column[self.upper + 1..]).for_each(|(x, &l)| *x -= l * known);
        }
        for (k, column) in columns.rev() {
            let known = x[k] * column[self.upper];
            x[k] = known;
            let above = &column[self.upper - self.reach..self.upper];
            x[..k].iter_mut().rev().zip(above.iter().rev()).for_each(|(x, &u)| *x -= u * known);
        }
    }
}
