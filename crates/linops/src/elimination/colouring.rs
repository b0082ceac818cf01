//! Groups of columns that one product or difference finds together, because no two of them share a row.
//!
//! A. R. Curtis, M. J. D. Powell and J. K. Reid, "On the estimation of sparse Jacobian matrices", J. Inst. Math. Appl. 13,
//! 117–120, 1974.

use std::sync::Arc;

use super::Pattern;

/// The pattern of a square matrix, by rows and by columns, with a colouring of its columns.
#[derive(Debug)]
pub struct Sparsity {
    /// The columns in which each row has entries.
    pub rows: Arc<Pattern>,
    /// The rows in which each column has entries.
    pub columns: Pattern,
    /// The columns of each colour.
    pub groups: Pattern,
}

impl Sparsity {
    /// Colours the columns of the pattern with these `rows`.
    pub fn new(rows: Pattern) -> Self {
        let columns = rows.transposed();
        let groups = colour(&columns, rows.dim());
        Self { rows: Arc::new(rows), columns, groups }
    }
}

/// Gives each column in turn the first colour that no earlier column with a row in common has, and returns the columns of
/// each colour. `columns` lists the rows of each column, among `row_count` rows.
pub fn colour(columns: &Pattern, row_count: usize) -> Pattern {
    let mut colours = vec![0; columns.dim()];
    let mut colour_count = 0;
    let mut uncoloured: Vec<u32> = (0..columns.dim() as u32).collect();
    // Each round hands out as many colours as a word has bits, so that the colours in a row are one word.
    let mut colours_in_row = vec![0_u64; row_count];
    while !uncoloured.is_empty() {
        let first_colour = colour_count;
        colours_in_row.fill(0);
        uncoloured.retain(|&j| {
            let rows = columns.row(j as usize);
            let taken = rows.iter().fold(0, |taken, &i| taken | colours_in_row[i as usize]);
            if taken == u64::MAX {
                return true;
            }
            let free = taken.trailing_ones() as usize;
            rows.iter().for_each(|&i| colours_in_row[i as usize] |= 1 << free);
            colours[j as usize] = first_colour + free;
            colour_count = colour_count.max(first_colour + free + 1);
            false
        });
    }
    Pattern::group_by_rows(colour_count, colours.iter().enumerate().map(|(j, &colour)| (colour, j)))
}
