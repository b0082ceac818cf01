//! Several vectors replaced by combinations of themselves, in one pass over memory.

use smallvec::SmallVec;

use super::{Term, accumulate_piece};
use crate::scalar::words_mut;
use crate::{Complex64, Scalar, parallel};

/// The most vectors that can be mixed.
const MOST: usize = 16;

/// The words of each that are set aside at a time, which keeps them all in L1.
const BLOCK: usize = 128;

type Pieces<'a> = SmallVec<[&'a mut [f64]; MOST]>;

/// xᵢ = Σ `weight(i, j)` xⱼ for all of up to 16 `vectors` at once.
pub fn mix<'a, T: Scalar>(
    vectors: impl IntoIterator<Item = &'a mut [T]>,
    weight: impl Fn(usize, usize) -> f64,
) {
    let vectors: Pieces<'_> = vectors.into_iter().map(words_mut).collect();
    let count = vectors.len();
    assert!(count <= MOST, "the vectors are too many");
    let matrix =
        std::array::from_fn(|i| std::array::from_fn(|j| if i.max(j) < count { weight(i, j) } else { 0.0 }));
    parallel::for_pieces_of(vectors, &|_, pieces| mix_pieces(pieces, &matrix));
}

fn mix_pieces(vectors: &mut [&mut [f64]], matrix: &[[f64; MOST]; MOST]) {
    let len = vectors.first().map_or(0, |x| x.len());
    let mut old = [[0.0; BLOCK]; MOST];
    for block in (0..len).step_by(BLOCK).map(|start| start..len.min(start + BLOCK)) {
        old.iter_mut()
            .zip(&*vectors)
            .for_each(|(old, x)| old[..block.len()].copy_from_slice(&x[block.clone()]));
        for (x, row) in vectors.iter_mut().zip(matrix) {
            let terms: SmallVec<[Term<'_>; MOST]> = row
                .iter()
                .zip(&old)
                .filter(|(a, _)| **a != 0.0)
                .map(|(a, old)| (a.into(), &old[..]))
                .collect();
            accumulate_piece(&mut x[block.clone()], 0, Complex64::ZERO, &terms);
        }
    }
}
