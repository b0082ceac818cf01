//! Linear combinations of vectors, in one pass over memory.

use pulp::{Simd, WithSimd};
use smallvec::SmallVec;

use super::{load, on_pairs, store, times_i, vectorized};
use crate::scalar::{words, words_mut};
use crate::{Complex64, Scalar, parallel};

/// Registers that accumulate side by side, to hide the latency of the multiply-add.
const REGISTERS: usize = 4;

/// The terms that one pass takes. More would overwhelm the prefetcher.
const BATCH: usize = 16;

/// A coefficient, and the words of its vector.
pub(crate) type Term<'a> = (Complex64, &'a [f64]);

/// out = Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ). The coefficients are real, or of the vectors' type.
pub fn combine<T: Scalar, C: Scalar>(out: &mut [T], terms: &[(C, &[T])]) {
    accumulate(out, C::zero(), terms);
}

/// out = β out + Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ). With β = 0, `out` is not read.
pub fn accumulate<T: Scalar, C: Scalar>(out: &mut [T], beta: C, terms: &[(C, &[T])]) {
    const { assert!(T::COMPLEX || !C::COMPLEX, "real vectors take real coefficients") };
    assert!(terms.iter().all(|(_, x)| x.len() == out.len()), "vectors differ in length");
    let mut beta = beta.into();
    for batch in terms.chunks(BATCH).chain(terms.is_empty().then_some(terms)) {
        let batch: SmallVec<[Term<'_>; BATCH]> = batch.iter().map(|&(a, x)| (a.into(), words(x))).collect();
        parallel::for_pieces(words_mut(out), &|offset, out| accumulate_piece(out, offset, beta, &batch));
        beta = Complex64::ONE;
    }
}

/// x = a x.
pub fn scale<T: Scalar, C: Scalar>(x: &mut [T], a: C) {
    if a != C::one() {
        accumulate(x, a, &[]);
    }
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

/// [`accumulate`] on this thread, for the words from `offset` on.
pub(crate) fn accumulate_piece(out: &mut [f64], offset: usize, beta: Complex64, terms: &[Term<'_>]) {
    if beta.im == 0.0 && terms.iter().all(|(a, _)| a.im == 0.0) {
        on_pairs(Accumulate::<false> { out, offset, beta, terms });
    } else {
        on_pairs(Accumulate::<true> { out, offset, beta, terms });
    }
}

struct Accumulate<'a, const COMPLEX: bool> {
    out: &'a mut [f64],
    offset: usize,
    beta: Complex64,
    terms: &'a [Term<'a>],
}

impl<const COMPLEX: bool> WithSimd for Accumulate<'_, COMPLEX> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, offset, beta, terms } = self;
        let lanes = size_of::<S::f64s>() / 8;
        let (wide, narrow) =
            (out.len() / (REGISTERS * lanes) * (REGISTERS * lanes), out.len() / lanes * lanes);
        Self::blocks::<S, REGISTERS>(simd, &mut out[..wide], offset, beta, terms);
        Self::blocks::<S, 1>(simd, &mut out[wide..narrow], offset + wide, beta, terms);
        let width = 1 + usize::from(COMPLEX);
        for (entry, i) in out[narrow..].chunks_exact_mut(width).zip((offset + narrow..).step_by(width)) {
            let product = |a: Complex64, x: &[f64]| {
                if COMPLEX { a * Complex64::new(x[0], x[1]) } else { (a.re * x[0]).into() }
            };
            let start = if beta == Complex64::ZERO { beta } else { product(beta, entry) };
            let sum = terms.iter().fold(start, |sum, &(a, x)| sum + product(a, &x[i..]));
            entry.copy_from_slice(&[sum.re, sum.im][..width]);
        }
    }
}

impl<const COMPLEX: bool> Accumulate<'_, COMPLEX> {
    #[inline(always)]
    fn blocks<S: Simd, const N: usize>(
        simd: S,
        out: &mut [f64],
        offset: usize,
        beta: Complex64,
        terms: &[Term<'_>],
    ) {
        let lanes = size_of::<S::f64s>() / 8;
        for (block, offset) in out.chunks_exact_mut(N * lanes).zip((offset..).step_by(N * lanes)) {
            let mut sums = [[simd.splat_f64s(0.0); 2]; N];
            if beta != Complex64::ZERO {
                Self::add(simd, &mut sums, beta, block);
            }
            for &(a, x) in terms {
                Self::add(simd, &mut sums, a, &x[offset..][..N * lanes]);
            }
            for (r, [by_re, by_im]) in sums.into_iter().enumerate() {
                store(&mut block[r * lanes..], if COMPLEX { times_i(simd, by_im, by_re) } else { by_re });
            }
        }
    }

    /// Adds x times the real part of a to the first of each pair of `sums`, and times the imaginary part to
    /// the second.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(simd: S, sums: &mut [[S::f64s; 2]; N], a: Complex64, x: &[f64]) {
        for (r, [by_re, by_im]) in sums.iter_mut().enumerate() {
            let x = load(&x[r * size_of::<S::f64s>() / 8..]);
            *by_re = simd.mul_add_e_f64s(simd.splat_f64s(a.re), x, *by_re);
            if COMPLEX {
                *by_im = simd.mul_add_e_f64s(simd.splat_f64s(a.im), x, *by_im);
            }
        }
    }
}
