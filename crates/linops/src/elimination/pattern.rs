//! Where the entries of a sparse matrix lie.

use std::ops::Range;

/// The places of the entries of a matrix in compressed rows. There must be fewer than 2³² of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pattern {
    /// Where each row starts among the entries, and where the last one ends.
    pub row_starts: Vec<u32>,
    /// The column of each entry. They rise within a row.
    pub columns: Vec<u32>,
}

impl Pattern {
    /// The pattern of `dim` rows to which `append(i, columns)` adds those of row `i`, in any order and with repeats.
    pub fn from_rows(dim: usize, capacity: usize, mut append: impl FnMut(usize, &mut Vec<u32>)) -> Self {
        let mut row_starts = Vec::with_capacity(dim + 1);
        let mut columns = Vec::with_capacity(capacity);
        row_starts.push(0);
        for i in 0..dim {
            let start = columns.len();
            append(i, &mut columns);
            if !columns[start..].is_sorted_by(|a, b| a < b) {
                let len = sort_without_repeats(&mut columns[start..]);
                columns.truncate(start + len);
            }
            row_starts.push(columns.len() as u32);
        }
        Self { row_starts, columns }
    }

    /// The pattern of `dim` rows with these `entries` (row, column), in any order and with repeats.
    pub fn from_entries(dim: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let unsorted = Self::group_by_rows(dim, entries);
        Self::from_rows(dim, unsorted.stored(), |i, columns| columns.extend(unsorted.row(i)))
    }

    /// The pattern of `dim` rows that has these diagonals in full. An offset is a column less its row.
    pub fn from_diagonals(dim: usize, offsets: &[isize]) -> Self {
        Self::from_rows(dim, dim * offsets.len(), |i, columns| {
            let within = offsets.iter().map(|&offset| i.wrapping_add_signed(offset)).filter(|&j| j < dim);
            columns.extend(within.map(|j| j as u32));
        })
    }

    /// Sorts `entries` by their rows, and leaves the columns of each row in the order in which they come.
    pub(super) fn group_by_rows(dim: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        // Shifted by one row, the starts serve as cursors, and end up in their places.
        let mut row_starts = vec![0; dim + 2];
        entries.clone().for_each(|(i, _)| row_starts[i + 2] += 1);
        for i in 1..=dim {
            row_starts[i + 1] += row_starts[i];
        }
        let mut columns = vec![0; row_starts[dim + 1] as usize];
        entries.for_each(|(i, j)| {
            columns[row_starts[i + 1] as usize] = j as u32;
            row_starts[i + 1] += 1;
        });
        row_starts.pop();
        Self { row_starts, columns }
    }

    /// The number of rows.
    #[inline]
    pub fn dim(&self) -> usize {
        self.row_starts.len().saturating_sub(1)
    }

    /// The number of entries.
    #[inline]
    pub fn stored(&self) -> usize {
        self.columns.len()
    }

    /// The positions of the entries of row `i`.
    #[inline]
    pub fn positions(&self, i: usize) -> Range<usize> {
        self.row_starts[i] as usize..self.row_starts[i + 1] as usize
    }

    /// The columns of the entries of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[u32] {
        &self.columns[self.positions(i)]
    }

    /// The columns of one row after another.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.row_starts.windows(2).map(|ends| &self.columns[ends[0] as usize..ends[1] as usize])
    }

    /// The row and the column of each entry, in the order of their positions.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.rows().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| (i, j as usize)))
    }

    /// The position of the entry in row `i` and column `j`, if there is one.
    #[inline]
    pub fn position(&self, i: usize, j: usize) -> Option<usize> {
        let offset = self.row(i).binary_search(&(j as u32)).ok()?;
        Some(self.row_starts[i] as usize + offset)
    }

    /// The pattern of the transpose of a square matrix.
    #[must_use]
    pub fn transposed(&self) -> Self {
        Self::group_by_rows(self.dim(), self.entries().map(|(i, j)| (j, i)))
    }

    /// The entries of this pattern and of an `other` with as many rows.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        Self::from_rows(self.dim(), self.stored().max(other.stored()), |i, columns| {
            columns.extend(self.row(i));
            if other.row(i) != self.row(i) {
                columns.extend(other.row(i));
            }
        })
    }

    /// The pattern in which each entry has become a square block of this `size`.
    #[must_use]
    pub fn in_blocks(&self, size: usize) -> Self {
        let width = size as u32;
        Self::from_rows(self.dim() * size, self.stored() * size * size, |i, columns| {
            columns.extend(self.row(i / size).iter().flat_map(|&j| j * width..(j + 1) * width));
        })
    }
}

/// Sorts `values`, moves one of each to the front, and returns how many those are.
fn sort_without_repeats(values: &mut [u32]) -> usize {
    values.sort_unstable();
    let mut len = 0;
    for k in 0..values.len() {
        if len == 0 || values[k] != values[len - 1] {
            values[len] = values[k];
            len += 1;
        }
    }
    len
}
