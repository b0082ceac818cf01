//! Sparse matrices whose rows are spread over processes.

use std::collections::BTreeMap;

use crate::pool::Pool;
use crate::ranks::{Halo, Ranks, owner};
use crate::{Bounds, Buffer, Error, Operator, Scalar, Space, Sparse};

/// A square sparse matrix of which each process holds consecutive rows. A product fetches the entries that it needs of
/// other processes while it multiplies those of its own.
#[derive(Debug)]
pub struct DistributedSparse<T> {
    space: Space,
    /// The entries whose columns this process holds.
    block: Sparse<T>,
    /// The others, as a row, a place in the halo and a value.
    border: Vec<(usize, usize, T)>,
    halo: Halo,
    ghosts: (usize, Pool<Buffer<T>>),
    bounds: Bounds,
}

impl<T: Scalar> DistributedSparse<T> {
    /// The matrix of which this process has so many `rows`, which follow those of the processes before it. Its entries are
    /// `(row, column, value)`: the row counts from this process's first, and the column through the whole matrix. Those
    /// in one place are summed.
    pub fn from_triplets(
        ranks: &Ranks,
        rows: usize,
        triplets: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self, Error> {
        let offsets = ranks.offsets(rows);
        let (own, dim) = (offsets[ranks.rank()]..offsets[ranks.rank() + 1], offsets[ranks.size()]);
        let mut outside: BTreeMap<(usize, usize), T> = BTreeMap::new();
        let inside = triplets.into_iter().filter_map(|(i, j, value)| {
            if !own.contains(&j) {
                *outside.entry((i, j)).or_default() += value;
            }
            own.contains(&j).then(|| (i, j - own.start, value))
        });
        let block = Sparse::from_triplets(rows, inside).and_then(|block| {
            match outside.iter().find(|&(&(i, j), value)| i >= rows || j >= dim || !value.is_finite()) {
                Some((&(i, j), value)) if !value.is_finite() => Err(Error::non_finite_entry(i, j)),
                Some(((i, j), _)) => Err(Error::Shape(format!(
                    "the entry at row {i}, column {j} is outside {rows} rows of a matrix of {dim}"
                ))),
                None => Ok(block),
            }
        });
        let (block, space) = (ranks.agree(block)?, ranks.space(rows));
        let mut wanted: Vec<usize> = outside.keys().map(|&(_, j)| j).collect();
        wanted.sort_unstable();
        wanted.dedup();
        Ok(Self {
            bounds: bounds(ranks, &offsets, &block, &outside).across(&space),
            border: outside
                .iter()
                .map(|(&(i, j), &value)| (i, wanted.partition_point(|&other| other < j), value))
                .collect(),
            halo: Halo::new(ranks, rows, &wanted)?,
            ghosts: (wanted.len(), Pool::default()),
            space,
            block,
        })
    }
}

/// Gershgorin's bounds for this process's rows. They need the mirror image of each entry `outside` its block.
fn bounds<T: Scalar>(
    ranks: &Ranks,
    offsets: &[usize],
    block: &Sparse<T>,
    outside: &BTreeMap<(usize, usize), T>,
) -> Bounds {
    let (first, mut messages) = (offsets[ranks.rank()], vec![Vec::new(); ranks.size()]);
    for (&(i, j), value) in outside {
        messages[owner(offsets, j)].extend([j as f64, (first + i) as f64, value.re(), value.im()]);
    }
    let mut pairs: BTreeMap<_, _> =
        outside.iter().map(|(&place, &value)| (place, [value, T::zero()])).collect();
    for &[i, j, re, im] in ranks.deliver(&messages).concat().as_chunks().0 {
        pairs.entry((i as usize - first, j as usize)).or_default()[1] = T::from_parts(re, im);
    }
    let mut discs = block.discs();
    pairs.into_iter().for_each(|((i, _), [entry, mirror])| discs.add(i, usize::MAX, entry, mirror));
    discs.bounds()
}

impl<T: Scalar> Operator<T> for DistributedSparse<T> {
    fn dim(&self) -> usize {
        self.space.dim()
    }

    fn space(&self) -> Space {
        self.space.clone()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.ghosts.1.with(|ghosts| {
            let ghosts = ghosts.at_least(self.ghosts.0);
            self.halo.fetch(x, ghosts, || self.block.apply(x, y));
            self.border.iter().for_each(|&(i, k, value)| y[i] += value * ghosts[k]);
        });
    }

    fn bounds(&self) -> Option<Bounds> {
        Some(self.bounds)
    }

    fn local_block(&self) -> Option<&Sparse<T>> {
        Some(&self.block)
    }
}
