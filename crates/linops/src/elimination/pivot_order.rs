//! The search for the pivots of a sparse matrix, and for the entries that fill in with them.
//!
//! The rows are taken in a given order. Each is reduced by the rows before it, and then gives up one column as its pivot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Breakdown, Pattern};
use crate::Scalar;
use crate::dense::magnitude;

/// The step of a column that holds no pivot yet.
const UNUSED: u32 = u32::MAX;

/// A sequence of pivots, and the patterns of the factors P A Q = L U, whose rows and columns count steps.
#[derive(Debug)]
pub(super) struct PivotOrder {
    /// The row and the column of the pivot of each step.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The step that eliminates each column.
    pub steps: Vec<u32>,
    /// Both factors, without their diagonals.
    pub lower: Pattern,
    pub upper: Pattern,
}

/// How pivots are searched for.
#[derive(Clone, Copy)]
pub(super) struct Search {
    /// The diagonal entry is kept as the pivot unless it is below this fraction of the largest in its row.
    pub threshold: f64,
    /// The search gives up after this many multiplications.
    pub max_operations: f64,
}

/// The row that is being reduced.
struct Row<T> {
    /// Its entries, by their columns in the matrix.
    values: Vec<T>,
    /// The last step whose row had an entry in each column.
    last_step: Vec<u32>,
    /// The earlier steps whose columns it has entries in, the first on top.
    to_eliminate: BinaryHeap<Reverse<u32>>,
    /// Its other columns.
    candidates: Vec<u32>,
}

impl<T: Scalar> Row<T> {
    /// Adds `value` in a `column`, to the row of this `step`. `steps` tells which step has eliminated each column.
    #[inline]
    fn add(&mut self, step: u32, steps: &[u32], column: u32, value: T) {
        let j = column as usize;
        if self.last_step[j] == step {
            self.values[j] += value;
            return;
        }
        self.last_step[j] = step;
        self.values[j] = value;
        match steps[j] {
            UNUSED => self.candidates.push(column),
            earlier => self.to_eliminate.push(Reverse(earlier)),
        }
    }

    /// The column of the pivot, which is that of the `diagonal` if the `threshold` allows.
    fn pivot_column(&self, diagonal: u32, threshold: f64) -> Option<u32> {
        let size = |column: u32| magnitude(self.values[column as usize]);
        let largest = self.candidates.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        let is_too_small = size(diagonal) < threshold * size(largest);
        Some(if is_too_small || !self.candidates.contains(&diagonal) { largest } else { diagonal })
    }
}

impl PivotOrder {
    /// Eliminates the matrix with these `entries` on `pattern`, taking its `rows` in turn.
    pub fn find<T: Scalar>(
        pattern: &Pattern,
        entries: &[T],
        rows: Vec<u32>,
        search: Search,
    ) -> Result<Self, Breakdown> {
        let dim = pattern.dim();
        let empty = || Pattern::from_rows(0, pattern.stored(), |_, _| ());
        let mut lower = empty();
        // Until all columns have a step, this holds the columns of the matrix.
        let mut upper = empty();
        let mut multipliers: Vec<T> = Vec::with_capacity(pattern.stored());
        let mut columns: Vec<u32> = Vec::with_capacity(dim);
        let mut steps = vec![UNUSED; dim];
        let mut row = Row {
            values: vec![T::zero(); dim],
            last_step: vec![UNUSED; dim],
            to_eliminate: BinaryHeap::new(),
            candidates: Vec::new(),
        };
        let mut operations = 0;
        for (step, &i) in (0..).zip(&rows) {
            for (&column, &entry) in
                pattern.row(i as usize).iter().zip(&entries[pattern.positions(i as usize)])
            {
                row.add(step, &steps, column, entry);
            }
            while let Some(Reverse(earlier)) = row.to_eliminate.pop() {
                lower.columns.push(earlier);
                let earlier = earlier as usize;
                let factor = -row.values[columns[earlier] as usize];
                for (&column, &multiplier) in
                    upper.row(earlier).iter().zip(&multipliers[upper.positions(earlier)])
                {
                    row.add(step, &steps, column, factor * multiplier);
                }
                operations += upper.positions(earlier).len();
            }
            if operations as f64 > search.max_operations {
                return Err(Breakdown::Fill);
            }

            let pivot_column = row.pivot_column(i, search.threshold).ok_or(Breakdown::Singular)?;
            let inverse_pivot = row.values[pivot_column as usize].reciprocal();
            for column in row.candidates.drain(..).filter(|&column| column != pivot_column) {
                upper.columns.push(column);
                multipliers.push(row.values[column as usize] * inverse_pivot);
            }
            columns.push(pivot_column);
            steps[pivot_column as usize] = step;
            lower.row_starts.push(lower.stored() as u32);
            upper.row_starts.push(upper.stored() as u32);
        }
        let upper = Pattern::from_rows(dim, upper.stored(), |step, in_steps| {
            in_steps.extend(upper.row(step).iter().map(|&column| steps[column as usize]));
        });
        Ok(Self { rows, columns, steps, lower, upper })
    }
}
