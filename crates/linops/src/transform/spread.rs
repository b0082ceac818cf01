//! How a grid's transform is spread over processes.
//!
//! Each holds some slabs of the values. Of the modes it holds whole lines along the first axis: those with some of the
//! numbers along the last. An all-to-all exchange leads from the one to the other.

use std::ops::Range;

use bytemuck::cast_slice;

use crate::Complex64;
use crate::ranks::Ranks;

pub(super) struct Spread {
    pub ranks: Ranks,
    /// The points of the first axis.
    pub slabs: usize,
    /// The modes of a slab, as so many along the last axis times so many for each.
    pub modes: [usize; 2],
}

impl Spread {
    fn slabs_of(&self, rank: usize) -> Range<usize> {
        self.ranks.share_of(rank, self.slabs)
    }

    fn lines_of(&self, rank: usize) -> Range<usize> {
        let planes = self.ranks.share_of(rank, self.modes[0]);
        planes.start * self.modes[1]..planes.end * self.modes[1]
    }

    /// The slabs that this process holds, and the lines of one field.
    pub fn own(&self) -> [usize; 2] {
        [self.slabs_of(self.ranks.rank()).len(), self.lines_of(self.ranks.rank()).len()]
    }

    /// From `[field][own line][first coordinate]` to `[field][line][own first coordinate]`.
    pub fn to_slabs(&self, fields: usize, from: &[Complex64], to: &mut [Complex64]) {
        let ([slabs, _], lines) = (self.own(), self.modes[0] * self.modes[1]);
        self.ranks.all_to_all(
            &|rank, words| {
                let theirs = self.slabs_of(rank);
                from.chunks(self.slabs)
                    .for_each(|line| words.extend_from_slice(cast_slice(&line[theirs.clone()])));
            },
            &|rank| 2 * fields * self.lines_of(rank).len() * slabs,
            &mut |rank, words| {
                let (theirs, modes) = (self.lines_of(rank), cast_slice::<_, Complex64>(words));
                for (field, modes) in modes.chunks((theirs.len() * slabs).max(1)).enumerate() {
                    to[(field * lines + theirs.start) * slabs..][..modes.len()].copy_from_slice(modes);
                }
            },
        );
    }

    /// From `[own first coordinate][field][line]` to `[first coordinate][field][own line]`. Each array has a stride
    /// between its slabs.
    pub fn to_lines(
        &self,
        fields: usize,
        (from, before): (&[Complex64], usize),
        (to, after): (&mut [Complex64], usize),
    ) {
        let (width, lines) = (fields * self.own()[1], self.modes[0] * self.modes[1]);
        self.ranks.all_to_all(
            &|rank, words| {
                let (theirs, rows) = (
                    self.lines_of(rank),
                    from.chunks(before).flat_map(|slab| slab.chunks(lines).take(fields)),
                );
                rows.for_each(|modes| words.extend_from_slice(cast_slice(&modes[theirs.clone()])));
            },
            &|rank| 2 * self.slabs_of(rank).len() * width,
            &mut |rank, words| {
                for (x, modes) in
                    self.slabs_of(rank).zip(cast_slice::<_, Complex64>(words).chunks(width.max(1)))
                {
                    to[x * after..][..width].copy_from_slice(modes);
                }
            },
        );
    }
}
