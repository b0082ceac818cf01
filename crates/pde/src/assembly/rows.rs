//! Arithmetic on sparse rows.

use crate::schemes::Row;

/// Sums rows. It keeps the memory for a dense one, so a sum costs no sorting of its terms.
#[derive(Default)]
pub(super) struct Accumulator {
    values: Vec<Option<f64>>,
    columns: Vec<usize>,
}

impl Accumulator {
    pub fn add(&mut self, column: usize, weight: f64) {
        self.values.resize(self.values.len().max(column + 1), None);
        let value = self.values[column].get_or_insert_with(|| {
            self.columns.push(column);
            0.0
        });
        *value += weight;
    }

    pub fn add_row(&mut self, factor: f64, row: &Row) {
        row.iter().filter(|_| factor != 0.0).for_each(|&(column, weight)| self.add(column, factor * weight));
    }

    /// The sum so far, by columns and without zeros. The next starts empty.
    pub fn take(&mut self) -> Row {
        self.columns.sort_unstable();
        let entries =
            self.columns.drain(..).map(|column| (column, self.values[column].take().unwrap_or(0.0)));
        entries.filter(|entry| entry.1 != 0.0).collect()
    }

    /// The row vector `weights` times the matrix of these `rows`.
    pub fn product(&mut self, weights: &Row, rows: &[Row]) -> Row {
        weights.iter().for_each(|&(k, weight)| self.add_row(weight, &rows[k]));
        self.take()
    }
}

/// The `count` rows of the matrix with these `columns`.
pub(super) fn transposed<'c>(count: usize, columns: impl Iterator<Item = &'c Row>) -> Vec<Row> {
    let mut rows = vec![Row::new(); count];
    for (j, column) in columns.enumerate() {
        column.iter().for_each(|&(i, weight)| rows[i].push((j, weight)));
    }
    rows
}
