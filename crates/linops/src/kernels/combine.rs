//! Linear combinations of vectors, in one pass over memory.

use pulp::{Arch, Simd, WithSimd};
use smallvec::SmallVec;

use super::{load, store, vectorized};
use crate::scalar::{words, words_mut};
use crate::{Scalar, parallel};

/// Registers that accumulate side by side, to hide the latency of the multiply-add.
const REGISTERS: usize = 4;

/// out = Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ).
pub fn combine<T: Scalar>(out: &mut [T], terms: &[(f64, &[T])]) {
    accumulate(out, 0.0, terms);
}

/// out = β out + Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ). With β = 0, `out` is not read.
pub fn accumulate<T: Scalar>(out: &mut [T], beta: f64, terms: &[(f64, &[T])]) {
    let terms: SmallVec<[(f64, &[f64]); 32]> = terms.iter().map(|&(a, x)| (a, words(x))).collect();
    accumulate_words(words_mut(out), beta, &terms);
}

/// out = x.
pub fn copy<T: Scalar>(out: &mut [T], x: &[T]) {
    assert_eq!(out.len(), x.len(), "vectors differ in length");
    let x = words(x);
    parallel::for_pieces(words_mut(out), &|offset, piece| piece.copy_from_slice(&x[offset..][..piece.len()]));
}

/// Sets the subnormal numbers in `x` to zero. Arithmetic on them takes up to a hundred times as long.
pub fn flush_subnormals<T: Scalar>(x: &mut [T]) {
    let flush = |word: &mut f64| *word = if word.abs() < f64::MIN_POSITIVE { 0.0 } else { *word };
    parallel::for_pieces(words_mut(x), &|_, piece| {
        vectorized(
            #[inline(always)]
            || piece.iter_mut().for_each(flush),
        )
    });
}

fn accumulate_words(out: &mut [f64], beta: f64, terms: &[(f64, &[f64])]) {
    assert!(terms.iter().all(|(_, x)| x.len() == out.len()), "vectors differ in length");
    parallel::for_pieces(out, &|offset, out| Arch::new().dispatch(Accumulate { out, offset, beta, terms }));
}

struct Accumulate<'a> {
    out: &'a mut [f64],
    offset: usize,
    beta: f64,
    terms: &'a [(f64, &'a [f64])],
}

impl WithSimd for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, mut offset, beta, terms } = self;
        let lanes = size_of::<S::f64s>() / 8;
        let mut blocks = out.chunks_exact_mut(REGISTERS * lanes);
        for block in &mut blocks {
            let mut sums = [simd.splat_f64s(0.0); REGISTERS];
            if beta != 0.0 {
                for (r, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_f64s(simd.splat_f64s(beta), load(&block[r * lanes..]));
                }
            }
            for &(a, x) in terms {
                let (a, x) = (simd.splat_f64s(a), &x[offset..offset + REGISTERS * lanes]);
                for (r, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f64s(a, load(&x[r * lanes..]), *sum);
                }
            }
            for (r, sum) in sums.into_iter().enumerate() {
                store(&mut block[r * lanes..], sum);
            }
            offset += REGISTERS * lanes;
        }
        for (word, i) in blocks.into_remainder().iter_mut().zip(offset..) {
            let start = if beta == 0.0 { 0.0 } else { beta * *word };
            *word = terms.iter().fold(start, |sum, (a, x)| sum + a * x[i]);
        }
    }
}
