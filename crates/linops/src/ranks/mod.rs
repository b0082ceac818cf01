//! The processes of a run, and what passes between them.

mod halo;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub use halo::Halo;
pub(crate) use halo::owner;
use smallvec::SmallVec;

use crate::pool::Pool;
use crate::{Error, Reduction, Space};

/// A way for processes to talk, such as MPI.
pub trait Communicator: Reduction {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends and receives one message for each entry, which names the other process, and calls `meanwhile` once while
    /// they are under way. Messages between two processes arrive in the order sent.
    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut(),
    );
}

/// What one process has communicated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Sums and maxima over all processes.
    pub reductions: u64,
    /// Messages sent to single processes.
    pub messages: u64,
    /// The bytes in them.
    pub bytes: u64,
}

struct Shared {
    communicator: Box<dyn Communicator>,
    counts: [AtomicU64; 3],
    buffers: Pool<[Vec<f64>; 2]>,
}

/// The processes that share a problem. It is cheap to clone.
#[derive(Clone)]
pub struct Ranks(Arc<Shared>);

impl Ranks {
    /// The processes that a `communicator` joins.
    pub fn new(communicator: impl Communicator + 'static) -> Self {
        Self(Arc::new(Shared {
            communicator: Box::new(communicator),
            counts: Default::default(),
            buffers: Pool::default(),
        }))
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.communicator.rank()
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.0.communicator.size()
    }

    /// This process's share of `0..len`. Shares follow each other and differ by one at most; the last may be empty.
    pub fn share(&self, len: usize) -> Range<usize> {
        self.share_of(self.rank(), len)
    }

    /// The share of the process with this `rank`.
    pub fn share_of(&self, rank: usize, len: usize) -> Range<usize> {
        let start = |rank: usize| rank.min(self.size()) * (len / self.size()) + rank.min(len % self.size());
        start(rank)..start(rank.saturating_add(1))
    }

    /// The vectors of which this process holds `len` entries.
    pub fn space(&self, len: usize) -> Space {
        Space::new(len).with_reduction(Arc::new(self.clone()))
    }

    /// What this process has communicated so far.
    pub fn traffic(&self) -> Traffic {
        let [reductions, messages, bytes] =
            self.0.counts.each_ref().map(|count| count.load(Ordering::Relaxed));
        Traffic { reductions, messages, bytes }
    }

    /// The `outcome` of a step that may fail on some processes only. It is an error on all if it is one on any.
    pub fn agree<R, E: From<Error>>(&self, outcome: Result<R, E>) -> Result<R, E> {
        self.space(0).agree(outcome)
    }

    /// Hands each process's `part` to `visit` on process 0, in the order of the processes and one at a time.
    pub fn collect(&self, part: &[f64], mut visit: impl FnMut(&[f64])) {
        let offsets = self.offsets(part.len());
        if self.rank() > 0 {
            return self.exchange(&[(0, part)], &mut [], &mut || ());
        }
        visit(part);
        for rank in 1..self.size() {
            let mut part = vec![0.0; offsets[rank + 1] - offsets[rank]];
            self.exchange(&[], &mut [(rank, &mut part)], &mut || ());
            visit(&part);
        }
    }

    /// Where each process's part starts, and where the last ends, if this one's has `len` entries.
    pub(crate) fn offsets(&self, len: usize) -> Vec<usize> {
        let mut offsets: Vec<f64> =
            (0..=self.size()).map(|rank| if rank > self.rank() { len as f64 } else { 0.0 }).collect();
        self.sum(&mut offsets);
        offsets.into_iter().map(|offset| offset as usize).collect()
    }

    pub(crate) fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut(),
    ) {
        self.0.counts[1].fetch_add(sends.len() as u64, Ordering::Relaxed);
        self.0.counts[2]
            .fetch_add(sends.iter().map(|(_, words)| 8 * words.len() as u64).sum(), Ordering::Relaxed);
        self.0.communicator.exchange(sends, receives, meanwhile);
    }

    /// Every process sends a message to every one, itself too. `pack(to, words)` appends a message, and
    /// `unpack(from, words)` reads one of `len(from)` words.
    pub(crate) fn all_to_all(
        &self,
        pack: &dyn Fn(usize, &mut Vec<f64>),
        len: &dyn Fn(usize) -> usize,
        unpack: &mut dyn FnMut(usize, &[f64]),
    ) {
        let (me, ranks) = (self.rank(), 0..self.size());
        self.0.buffers.with(|[outgoing, incoming]| {
            outgoing.clear();
            let mut packed = |to: usize| {
                let start = outgoing.len();
                pack(to, outgoing);
                start..outgoing.len()
            };
            let ranges: SmallVec<[_; 16]> = ranks.clone().map(&mut packed).collect();
            let sends = ranks
                .clone()
                .filter(|&to| to != me && !ranges[to].is_empty())
                .map(|to| (to, &outgoing[ranges[to].clone()]));
            let senders = ranks.clone().filter(|&from| from != me && len(from) > 0);
            incoming.resize(senders.clone().map(len).sum::<usize>().max(incoming.len()), 0.0);
            let mut receives = split(incoming, senders.map(|from| (from, len(from))));
            self.exchange(&sends.collect::<SmallVec<[_; 16]>>(), &mut receives, &mut || {
                unpack(me, &outgoing[ranges[me].clone()])
            });
            receives.into_iter().for_each(|(from, words)| unpack(from, words));
        });
    }

    /// Sends a message of any length to each process, and returns those of all.
    pub(crate) fn deliver(&self, messages: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (mut lengths, mut delivered) = (vec![0; self.size()], vec![Vec::new(); self.size()]);
        self.all_to_all(&|to, words| words.push(messages[to].len() as f64), &|_| 1, &mut |from, words| {
            lengths[from] = words[0] as usize
        });
        self.all_to_all(
            &|to, words| words.extend(&messages[to]),
            &|from| lengths[from],
            &mut |from, words| delivered[from] = words.into(),
        );
        delivered
    }
}

/// Consecutive parts of `words` for messages, each with its process and length.
fn split(
    mut words: &mut [f64],
    messages: impl Iterator<Item = (usize, usize)>,
) -> SmallVec<[(usize, &mut [f64]); 16]> {
    let part = |(rank, len)| {
        let part;
        (part, words) = std::mem::take(&mut words).split_at_mut(len);
        (rank, part)
    };
    messages.map(part).collect()
}

impl Reduction for Ranks {
    fn sum(&self, values: &mut [f64]) {
        self.0.counts[0].fetch_add(1, Ordering::Relaxed);
        self.0.communicator.sum(values);
    }

    fn max(&self, values: &mut [f64]) {
        self.0.counts[0].fetch_add(1, Ordering::Relaxed);
        self.0.communicator.max(values);
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranks").field("rank", &self.rank()).field("size", &self.size()).finish()
    }
}
