//! The entries that a process needs of the others' parts.

use smallvec::SmallVec;

use super::{Ranks, split};
use crate::pool::Pool;
use crate::scalar::{words, words_mut};
use crate::{Error, Scalar};

/// A plan for fetching certain entries of a distributed vector, again and again.
#[derive(Debug)]
pub struct Halo {
    ranks: Ranks,
    /// The processes that want entries of this one's part, and which.
    sends: Vec<(usize, Vec<usize>)>,
    /// The processes that have entries for this one, and how many.
    receives: Vec<(usize, usize)>,
    packed: Pool<Vec<f64>>,
}

/// The process whose part holds an `index`.
pub(crate) fn owner(offsets: &[usize], index: usize) -> usize {
    offsets.partition_point(|&offset| offset <= index) - 1
}

impl Halo {
    /// For vectors of which this process holds `len` entries. The `wanted` indices count through the parts of all
    /// processes; they must ascend, and lie in other processes' parts.
    pub fn new(ranks: &Ranks, len: usize, wanted: &[usize]) -> Result<Self, Error> {
        let offsets = ranks.offsets(len);
        let foreign =
            |&index: &usize| index < offsets[ranks.size()] && owner(&offsets, index) != ranks.rank();
        let valid = wanted.is_sorted() && wanted.iter().all(foreign);
        ranks.agree(valid.then_some(()).ok_or_else(|| {
            Error::Shape("a halo needs ascending indices in the parts of other processes".into())
        }))?;
        let mut requests = vec![Vec::new(); ranks.size()];
        for &index in wanted {
            let rank = owner(&offsets, index);
            requests[rank].push((index - offsets[rank]) as f64);
        }
        let sends = ranks
            .deliver(&requests)
            .into_iter()
            .map(|indices| indices.into_iter().map(|index| index as usize).collect::<Vec<_>>());
        Ok(Self {
            ranks: ranks.clone(),
            sends: sends.enumerate().filter(|(_, indices)| !indices.is_empty()).collect(),
            receives: requests.iter().map(Vec::len).enumerate().filter(|&(_, count)| count > 0).collect(),
            packed: Pool::default(),
        })
    }

    /// Writes the wanted entries to `ghosts`, where `x` is this process's part. It calls `meanwhile` while they travel.
    ///
    /// # Panics
    /// If `x` or `ghosts` is too short.
    pub fn fetch<T: Scalar>(&self, x: &[T], ghosts: &mut [T], mut meanwhile: impl FnMut()) {
        self.packed.with(|packed| {
            packed.clear();
            self.sends
                .iter()
                .flat_map(|(_, indices)| indices)
                .for_each(|&index| packed.extend_from_slice(words(&x[index..=index])));
            let sends =
                split(packed, self.sends.iter().map(|(rank, indices)| (*rank, T::WORDS * indices.len())));
            let sends: SmallVec<[(usize, &[f64]); 16]> =
                sends.into_iter().map(|(rank, words)| (rank, &*words)).collect();
            let mut receives =
                split(words_mut(ghosts), self.receives.iter().map(|&(rank, count)| (rank, T::WORDS * count)));
            self.ranks.exchange(&sends, &mut receives, &mut meanwhile);
        });
    }
}
