//! Linear combinations of vectors, in one pass over memory.

use pulp::{Simd, WithSimd};
use smallvec::SmallVec;

use super::simd::{MAX_LANES, dispatch, lanes, load, store, times_i_plus, vectorized};
use crate::scalar::{reals, reals_mut};
use crate::{Complex64, Scalar, parallel};

/// The registers that accumulate side by side, to hide the latency of the multiply-add.
const REGISTERS: usize = 4;

/// One pass over memory takes at most this many terms. More would overwhelm the prefetcher.
pub(crate) const MAX_TERMS_PER_PASS: usize = 16;

/// One term a x of a linear combination, with the scalar types erased.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    coefficient: Complex64,
    /// The reals of the vector.
    x: &'a [f64],
}

impl<'a> Term<'a> {
    #[inline]
    pub fn new<T: Scalar>(coefficient: impl Into<Complex64>, x: &'a [T]) -> Self {
        Self { coefficient: coefficient.into(), x: reals(x) }
    }
}

/// The terms of one pass, on the stack.
pub(crate) type Terms<'a> = SmallVec<[Term<'a>; MAX_TERMS_PER_PASS]>;

/// out = Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ). The coefficients are real, or of the vectors' type.
pub fn combine<T: Scalar, C: Scalar>(out: &mut [T], terms: &[(C, &[T])]) {
    accumulate(out, C::zero(), terms);
}

/// out = β out + Σ aⱼ xⱼ over the `terms` (aⱼ, xⱼ). With β = 0, `out` is not read.
pub fn accumulate<T: Scalar, C: Scalar>(out: &mut [T], beta: C, terms: &[(C, &[T])]) {
    const { assert!(T::COMPLEX || !C::COMPLEX, "real vectors take real coefficients") };
    assert!(terms.iter().all(|(_, x)| x.len() == out.len()), "vectors differ in length");
    let out = reals_mut(out);
    let mut beta = beta.into();
    if terms.is_empty() {
        return accumulate_pass(out, beta, &[]);
    }
    for batch in terms.chunks(MAX_TERMS_PER_PASS) {
        let batch: Terms<'_> = batch.iter().map(|&(a, x)| Term::new(a, x)).collect();
        accumulate_pass(out, beta, &batch);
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
    let x = reals(x);
    parallel::for_pieces(reals_mut(out), &|offset, piece| piece.copy_from_slice(&x[offset..][..piece.len()]));
}

/// Sets the subnormal numbers in `x` to zero. Arithmetic on them takes up to a hundred times as long.
pub fn flush_subnormals<T: Scalar>(x: &mut [T]) {
    parallel::for_pieces(reals_mut(x), &|_, piece| flush_piece(piece));
}

fn flush_piece(piece: &mut [f64]) {
    #[inline(always)]
    fn flush(piece: &mut [f64]) {
        for x in piece {
            // Storing in both cases lets the loop be vectorised.
            *x = if x.abs() < f64::MIN_POSITIVE { 0.0 } else { *x };
        }
    }
    // A vector that fills no register needs no choice of an instruction set.
    if piece.len() < MAX_LANES {
        return flush(piece);
    }
    vectorized(
        #[inline(always)]
        || flush(piece),
    );
}

/// One pass of [`accumulate`], shared between threads.
#[inline]
fn accumulate_pass(out: &mut [f64], beta: Complex64, terms: &[Term<'_>]) {
    parallel::for_pieces(out, &|offset, piece| accumulate_piece(piece, offset, beta, terms));
}

/// One pass of [`accumulate`] on this thread. The piece `out` corresponds to the terms' reals from `offset` on.
pub(crate) fn accumulate_piece(out: &mut [f64], offset: usize, beta: Complex64, terms: &[Term<'_>]) {
    let has_real_coefficients = beta.im == 0.0 && terms.iter().all(|term| term.coefficient.im == 0.0);
    if has_real_coefficients {
        Accumulate::<1> { out, offset, beta, terms }.run();
    } else {
        Accumulate::<2> { out, offset, beta, terms }.run();
    }
}

/// The arguments of [`accumulate_piece`], for coefficients of `PARTS` reals: 1 if they are real, and 2 if complex.
struct Accumulate<'a, const PARTS: usize> {
    out: &'a mut [f64],
    offset: usize,
    beta: Complex64,
    terms: &'a [Term<'a>],
}

impl<const PARTS: usize> WithSimd for Accumulate<'_, PARTS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, offset, beta, terms } = self;
        let block_len = REGISTERS * lanes::<S>();
        let blocks_end = out.len() / block_len * block_len;
        let registers_end = out.len() / lanes::<S>() * lanes::<S>();
        Self::by_blocks::<S, REGISTERS>(simd, &mut out[..blocks_end], offset, beta, terms);
        Self::by_blocks::<S, 1>(simd, &mut out[blocks_end..registers_end], offset + blocks_end, beta, terms);
        Self::by_entries(&mut out[registers_end..], offset + registers_end, beta, terms);
    }
}

/// One register of a sum Σ aⱼ xⱼ. The factor i is applied once at the end, so that no term needs a shuffle.
#[derive(Clone, Copy)]
struct Accumulator<V> {
    /// Σ Re(aⱼ) xⱼ.
    by_re: V,
    /// Σ Im(aⱼ) xⱼ.
    by_im: V,
}

impl<const PARTS: usize> Accumulate<'_, PARTS> {
    /// A vector that fills no register needs no choice of an instruction set, which the first time takes tens of microseconds.
    #[inline(always)]
    fn run(self) {
        if self.out.len() < MAX_LANES {
            Self::by_entries(self.out, self.offset, self.beta, self.terms)
        } else {
            dispatch(self)
        }
    }

    /// Fills `out`, which is a whole number of blocks of `N` registers.
    #[inline(always)]
    fn by_blocks<S: Simd, const N: usize>(
        simd: S,
        out: &mut [f64],
        offset: usize,
        beta: Complex64,
        terms: &[Term<'_>],
    ) {
        let block_len = N * lanes::<S>();
        let zero = simd.splat_f64s(0.0);
        for (block, offset) in out.chunks_exact_mut(block_len).zip((offset..).step_by(block_len)) {
            let mut sums = [Accumulator { by_re: zero, by_im: zero }; N];
            if beta != Complex64::ZERO {
                Self::add_term(simd, &mut sums, beta, block);
            }
            for term in terms {
                Self::add_term(simd, &mut sums, term.coefficient, &term.x[offset..][..block_len]);
            }
            for (r, Accumulator { by_re, by_im }) in sums.into_iter().enumerate() {
                let sum = if PARTS == 2 { times_i_plus(simd, by_im, by_re) } else { by_re };
                store(&mut block[r * lanes::<S>()..], sum);
            }
        }
    }

    /// Adds a x to the `sums` of one block.
    #[inline(always)]
    fn add_term<S: Simd, const N: usize>(
        simd: S,
        sums: &mut [Accumulator<S::f64s>; N],
        a: Complex64,
        x: &[f64],
    ) {
        for (r, sum) in sums.iter_mut().enumerate() {
            let x = load(&x[r * lanes::<S>()..]);
            sum.by_re = simd.mul_add_e_f64s(simd.splat_f64s(a.re), x, sum.by_re);
            if PARTS == 2 {
                sum.by_im = simd.mul_add_e_f64s(simd.splat_f64s(a.im), x, sum.by_im);
            }
        }
    }

    /// Fills `out`, which is shorter than a register, by scalar arithmetic.
    #[inline(always)]
    fn by_entries(out: &mut [f64], offset: usize, beta: Complex64, terms: &[Term<'_>]) {
        let times_first = |a: Complex64, x: &[f64]| {
            if PARTS == 2 { a * Complex64::new(x[0], x[1]) } else { (a.re * x[0]).into() }
        };
        for (entry, i) in out.chunks_exact_mut(PARTS).zip((offset..).step_by(PARTS)) {
            let start = if beta == Complex64::ZERO { beta } else { times_first(beta, entry) };
            let sum = terms.iter().fold(start, |sum, term| sum + times_first(term.coefficient, &term.x[i..]));
            entry.copy_from_slice(&[sum.re, sum.im][..PARTS]);
        }
    }
}
