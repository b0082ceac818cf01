//! When and how work is shared between threads.
//!
//! Threads are those of the current [rayon] pool. Work is cut at places that depend on its size alone, so
//! results are the same, bit for bit, on any number of threads.

use std::ops::Range;

use smallvec::SmallVec;

use crate::Scalar;

/// Vectors of fewer words stay on one thread: handing over half would cost more than it saves.
const THRESHOLD: usize = 1 << 15;

/// The words in one piece of a vector operation; a multiple of every kernel's block.
const PIECE: usize = 1 << 13;

/// The number of threads that should share an operation on so many words.
pub(crate) fn threads(words: usize) -> usize {
    if words < THRESHOLD { 1 } else { rayon::current_num_threads() }
}

/// Runs `work`, a long series of operations on vectors of `len` scalars, inside the thread pool if they are
/// long enough to be shared. Each operation would otherwise enter the pool anew, at some 10 µs a time.
pub fn enter<T: Scalar, R: Send>(len: usize, work: impl FnOnce() -> R + Send) -> R {
    if threads(len * T::WORDS) > 1 { rayon::scope(|_| work()) } else { work() }
}

/// Where to cut so many words, unless they are one piece.
pub(crate) fn middle(words: usize) -> Option<usize> {
    (words > PIECE).then(|| words.div_ceil(PIECE) / 2 * PIECE)
}

/// Runs both, on two threads if the work is `shared`.
pub(crate) fn join<R: Send>(
    shared: bool,
    left: impl FnOnce() -> R + Send,
    right: impl FnOnce() -> R + Send,
) -> (R, R) {
    if shared { rayon::join(left, right) } else { (left(), right()) }
}

/// Calls `work(offset, piece)` on pieces that cover `out`, on any thread.
pub fn for_pieces(out: &mut [f64], work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    fn split(offset: usize, out: &mut [f64], shared: bool, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        let Some(half) = middle(out.len()) else { return work(offset, out) };
        let (left, right) = out.split_at_mut(half);
        join(shared, || split(offset, left, shared, work), || split(offset + half, right, shared, work));
    }
    split(0, out, threads(out.len()) > 1, work);
}

/// [`for_pieces`] for several `vectors` side by side.
///
/// # Panics
/// If the vectors differ in length.
pub fn for_pieces_of<'v>(vectors: impl IntoIterator<Item = &'v mut [f64]>, work: &Pieces<'_>) {
    type Vectors<'v> = SmallVec<[&'v mut [f64]; 16]>;
    fn split(range: Range<usize>, mut vectors: Vectors<'_>, shared: bool, work: &Pieces<'_>) {
        let Some(half) = middle(range.len()) else { return work(range.start, &mut vectors) };
        let (left, right) = vectors.into_iter().map(|x| x.split_at_mut(half)).unzip();
        let cut = range.start + half;
        join(
            shared,
            || split(range.start..cut, left, shared, work),
            || split(cut..range.end, right, shared, work),
        );
    }
    let vectors: Vectors<'_> = vectors.into_iter().collect();
    let len = vectors.first().map_or(0, |x| x.len());
    assert!(vectors.iter().all(|x| x.len() == len), "vectors differ in length");
    let shared = threads(len * vectors.len()) > 1;
    split(0..len, vectors, shared, work);
}

type Pieces<'w> = dyn Fn(usize, &mut [&mut [f64]]) + Sync + 'w;

/// Calls `work(first row, piece)` on pieces of the product `y` of `x` with an operator of `dim` rows.
pub(crate) fn for_rows<T: Scalar>(dim: usize, x: &[T], y: &mut [T], work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    assert!(x.len() == dim && y.len() == dim, "a vector does not fit the operator");
    for_pieces(bytemuck::cast_slice_mut(y), &|offset, piece| {
        work(offset / T::WORDS, bytemuck::cast_slice_mut(piece))
    });
}

/// Merges `part` of the pieces of `0..words` pairwise, in an order that is fixed.
pub(crate) fn reduce<R: Send>(
    words: usize,
    part: &(dyn Fn(Range<usize>) -> R + Sync),
    merge: fn(R, R) -> R,
) -> R {
    fn split<R: Send>(
        range: Range<usize>,
        shared: bool,
        part: &(dyn Fn(Range<usize>) -> R + Sync),
        merge: fn(R, R) -> R,
    ) -> R {
        let Some(half) = middle(range.len()).map(|half| range.start + half) else { return part(range) };
        let (left, right) = join(
            shared,
            || split(range.start..half, shared, part, merge),
            || split(half..range.end, shared, part, merge),
        );
        merge(left, right)
    }
    split(0..words, threads(words) > 1, part, merge)
}

/// Deals `out` to the `lanes`, each a thread's scratch, in whole `unit`s, and calls
/// `work(offset, share, lane)` for each.
pub(crate) fn for_lanes<E: Send, L: Send>(
    out: &mut [E],
    unit: usize,
    lanes: &mut [L],
    work: &(dyn Fn(usize, &mut [E], &mut L) + Sync),
) {
    fn split<E: Send, L: Send>(
        offset: usize,
        out: &mut [E],
        unit: usize,
        lanes: &mut [L],
        work: &(dyn Fn(usize, &mut [E], &mut L) + Sync),
    ) {
        let units = out.len().div_ceil(unit);
        if lanes.len() == 1 || units <= 1 {
            return work(offset, out, &mut lanes[0]);
        }
        let half = (units * (lanes.len() / 2) / lanes.len()).max(1) * unit;
        let (left, right) = out.split_at_mut(half);
        let (first, second) = lanes.split_at_mut(lanes.len() / 2);
        rayon::join(
            || split(offset, left, unit, first, work),
            || split(offset + half, right, unit, second, work),
        );
    }
    split(0, out, unit, lanes, work);
}
