//! Sparse LU with pivots in an order that is known, so that it only computes. U has a unit diagonal.
//!
//! The factors are stored in three parts: the entries of L, the reciprocals of the pivots, and the entries of U.

use super::Pattern;
use super::pivot_order::PivotOrder;
use super::stability::{Pivots, Unstable};
use crate::Scalar;

impl PivotOrder {
    /// The numbers that the factors take.
    pub fn storage_len(&self) -> usize {
        self.lower.stored() + self.rows.len() + self.upper.stored()
    }

    /// Overwrites `factors` with those of the matrix that has these `entries` on `pattern`. `row` has room for a full row.
    pub fn factorise<T: Scalar>(
        &self,
        pattern: &Pattern,
        entries: &[T],
        factors: &mut [T],
        row: &mut [T],
    ) -> Result<(), Unstable> {
        let (lower, rest) = factors.split_at_mut(self.lower.stored());
        let (inverse_pivots, upper) = rest.split_at_mut(self.rows.len());
        let mut pivots = Pivots::default();
        // Each entry is taken out of the row when it is stored, so the next row starts as zeros too.
        row.fill(T::zero());
        for (step, (&i, inverse_pivot)) in self.rows.iter().zip(inverse_pivots).enumerate() {
            let positions = pattern.positions(i as usize);
            for (&j, &entry) in pattern.columns[positions.clone()].iter().zip(&entries[positions]) {
                row[self.steps[j as usize] as usize] = entry;
            }
            let entry = row[step];
            for (&earlier, stored) in self.lower.row(step).iter().zip(&mut lower[self.lower.positions(step)])
            {
                let factor = std::mem::take(&mut row[earlier as usize]);
                *stored = factor;
                let positions = self.upper.positions(earlier as usize);
                for (&j, &multiplier) in self.upper.columns[positions.clone()].iter().zip(&upper[positions]) {
                    row[j as usize] -= factor * multiplier;
                }
            }
            let inverse = pivots.invert(std::mem::take(&mut row[step]), entry);
            *inverse_pivot = inverse;
            for (&j, stored) in self.upper.row(step).iter().zip(&mut upper[self.upper.positions(step)]) {
                *stored = std::mem::take(&mut row[j as usize]) * inverse;
            }
        }
        pivots.check(upper.iter().copied())
    }

    /// Overwrites b with A⁻¹ b. `work` is as long as `x`.
    pub fn solve<T: Scalar>(&self, factors: &[T], x: &mut [T], work: &mut [T]) {
        let (lower, rest) = factors.split_at(self.lower.stored());
        let (inverse_pivots, upper) = rest.split_at(self.rows.len());
        for (step, (&i, &inverse_pivot)) in self.rows.iter().zip(inverse_pivots).enumerate() {
            let positions = self.lower.positions(step);
            let terms = self.lower.columns[positions.clone()].iter().zip(&lower[positions]);
            work[step] =
                terms.fold(x[i as usize], |sum, (&k, &l)| sum - l * work[k as usize]) * inverse_pivot;
        }
        for (step, &j) in self.columns.iter().enumerate().rev() {
            let positions = self.upper.positions(step);
            // The newest unknown comes last, so that this row waits least for it.
            let terms = self.upper.columns[positions.clone()].iter().zip(&upper[positions]).rev();
            let known = terms.fold(work[step], |sum, (&k, &u)| sum - u * work[k as usize]);
            work[step] = known;
            x[j as usize] = known;
        }
    }
}
