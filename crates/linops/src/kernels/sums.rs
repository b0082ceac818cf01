//! This process's parts of the sums that a [`Space`](crate::Space) offers. Vectors are given as their reals.

use std::array::from_fn;
use std::ops::Range;

use super::vectorized;
use crate::scalar::ScalarKind;
use crate::{Complex64, by_blocks, by_length, parallel};

/// The partial results that are kept side by side, which the compiler maps to SIMD registers. Their number does not depend
/// on the instruction set, so neither does the order of a sum.
const LANES: usize = 16;

/// Folds `step(partial result, one real of each vector)` over the `range` of the `vectors`. Lane k of the result holds
/// the fold, from zero, of the positions k, k + `LANES`, … of the range.
#[inline(always)]
fn fold_lanes<const N: usize>(
    vectors: [&[f64]; N],
    range: Range<usize>,
    step: impl Fn(f64, [f64; N]) -> f64,
) -> [f64; LANES] {
    // A short range needs no choice of an instruction set.
    if range.len() <= LANES {
        let mut partials = [0.0; LANES];
        partials.iter_mut().zip(range).for_each(|(partial, k)| *partial = step(0.0, vectors.map(|x| x[k])));
        return partials;
    }
    let vectors = vectors.map(|x| x[range.clone()].as_chunks::<LANES>());
    vectorized(
        #[inline(always)]
        || {
            let mut partials = [0.0; LANES];
            for block in 0..range.len() / LANES {
                let blocks: [&[f64; LANES]; N] = from_fn(|v| &vectors[v].0[block]);
                for (lane, partial) in partials.iter_mut().enumerate() {
                    *partial = step(*partial, from_fn(|v| blocks[v][lane]));
                }
            }
            let remainders: [&[f64]; N] = from_fn(|v| vectors[v].1);
            for (lane, partial) in partials.iter_mut().enumerate().take(range.len() % LANES) {
                *partial = step(*partial, from_fn(|v| remainders[v][lane]));
            }
            partials
        },
    )
}

/// Sums `term(one real of each vector)` over vectors of one length, on all threads.
#[inline(always)]
fn sum_terms<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64 + Sync) -> f64 {
    let sum_range = |range| fold_lanes(vectors, range, |sum, values| sum + term(values)).iter().sum();
    sum_pieces(vectors[0].len(), &sum_range)
}

/// Adds up `sum_range` of the pieces of `0..len`, on all threads.
fn sum_pieces(len: usize, sum_range: &(dyn Fn(Range<usize>) -> f64 + Sync)) -> f64 {
    parallel::reduce(len, sum_range, |a, b| a + b)
}

/// xᴴy, for vectors of this `kind`.
pub(crate) fn dot(x: &[f64], y: &[f64], kind: ScalarKind) -> Complex64 {
    assert_eq!(x.len(), y.len(), "vectors differ in length");
    let products = |x, y, range| fold_lanes([x, y], range, |sum, [x, y]| sum + x * y);
    let dot_range = |range: Range<usize>| {
        let re = products(x, y, range.clone()).iter().sum();
        if kind == ScalarKind::Real || range.is_empty() {
            return Complex64::new(re, 0.0);
        }
        // Shifting one vector by one real pairs real with imaginary parts in the even lanes.
        let shortened = range.start..range.end - 1;
        let sum_even_lanes = |x, y| products(x, y, shortened.clone()).iter().step_by(2).sum::<f64>();
        let re_times_im = sum_even_lanes(x, &y[1..]);
        let im_times_re = sum_even_lanes(&x[1..], y);
        Complex64::new(re, re_times_im - im_times_re)
    };
    parallel::reduce(x.len(), &dot_range, |a, b| a + b)
}

/// Σ (scale xᵢ)².
pub(crate) fn squares(x: &[f64], scale: f64) -> f64 {
    sum_terms([x], |[x]| (scale * x) * (scale * x))
}

/// Σ (scale xᵢ)² for a short vector.
#[inline(always)]
pub(crate) fn short_squares(x: &[f64], scale: f64) -> f64 {
    let (blocks, remainder) = x.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for block in blocks {
        for (sum, x) in sums.iter_mut().zip(block) {
            *sum += (scale * x).powi(2);
        }
    }
    remainder.iter().fold(sums.iter().sum(), |sum, x| sum + (scale * x).powi(2))
}

/// max |xᵢ|, in which NaN counts as infinite.
pub(crate) fn max_abs(x: &[f64]) -> f64 {
    let larger = |largest: f64, [x]: [f64; 1]| {
        let size = if x.is_nan() { f64::INFINITY } else { x.abs() };
        if size > largest { size } else { largest }
    };
    if x.len() < LANES {
        return x.iter().fold(0.0, |largest, &x| larger(largest, [x]));
    }
    let max_of_range = |range| fold_lanes([x], range, larger).into_iter().fold(0.0, f64::max);
    parallel::reduce(x.len(), &max_of_range, f64::max)
}

/// The weights atolᵢ + rtol max(|uᵢ|, |vᵢ|) of [`Space::weighted_rms`](crate::Space::weighted_rms).
#[derive(Clone, Copy)]
pub(crate) struct ErrorWeights<'a> {
    pub u: &'a [f64],
    pub v: &'a [f64],
    /// Each absolute tolerance serves an equal share of the vector.
    pub atol: &'a [f64],
    pub rtol: f64,
}

impl ErrorWeights<'_> {
    /// Σ |eᵢ / weightᵢ|², for vectors of this `kind`.
    pub fn squares(self, e: &[f64], kind: ScalarKind) -> f64 {
        assert!(e.len() == self.u.len() && e.len() == self.v.len(), "vectors differ in length");
        if e.is_empty() {
            return 0.0;
        }
        let entries = e.len() / kind.reals();
        assert!(entries.is_multiple_of(self.atol.len()), "the tolerances do not divide the vector");
        match kind {
            ScalarKind::Real => self.real_squares(e),
            ScalarKind::Complex => self.complex_squares(e),
        }
    }

    fn real_squares(self, e: &[f64]) -> f64 {
        let Self { u, v, atol, rtol } = self;
        let term = |e: f64, atol: f64, u: f64, v: f64| squared_ratio(e, atol + rtol * u.abs().max(v.abs()));
        if atol.len() == e.len() {
            return sum_terms([e, atol, u, v], |[e, atol, u, v]| term(e, atol, u, v));
        }
        let share_len = e.len() / atol.len();
        let sum_share = |(share, &atol): (usize, &f64)| {
            let vectors = [e, u, v].map(|x| &x[share * share_len..][..share_len]);
            sum_terms(vectors, |[e, u, v]| term(e, atol, u, v))
        };
        atol.iter().enumerate().map(sum_share).sum()
    }

    fn complex_squares(self, e: &[f64]) -> f64 {
        let Self { u, v, atol, rtol } = self;
        let share_len = e.len() / atol.len();
        let term = |i: usize| {
            let size = fast_modulus(u[i], u[i + 1]).max(fast_modulus(v[i], v[i + 1]));
            let weight = atol[i / share_len] + rtol * size;
            squared_ratio(e[i], weight) + squared_ratio(e[i + 1], weight)
        };
        sum_pieces(e.len(), &|range| range.step_by(2).map(term).sum())
    }

    /// Σ (eᵢ / weightᵢ)² for short real vectors, with one absolute tolerance or one for each entry. `e` may hold several
    /// vectors, which then share the divisions.
    #[inline]
    pub fn short_squares(self, e: &[f64]) -> f64 {
        let len = self.u.len();
        assert!(len == self.v.len(), "vectors differ in length");
        by_length!(len, WIDTH => self.block_squares::<WIDTH>(e, 0), self.squares_by_blocks(e); 1 2 3 4)
    }

    /// [`short_squares`](Self::short_squares) for more than one block.
    #[inline(never)]
    fn squares_by_blocks(&self, e: &[f64]) -> f64 {
        vectorized(
            #[inline(always)]
            || {
                let weights = *self;
                let mut sum = 0.0;
                if e.len() > weights.u.len() || weights.atol.len() > 1 {
                    by_blocks!(weights.u.len(), start, WIDTH => sum += weights.block_squares::<WIDTH>(e, start));
                    return sum;
                }
                let Self { u, v, atol, rtol } = weights;
                let term = |e: f64, u: f64, v: f64| squared_ratio(e, atol[0] + rtol * larger_modulus(u, v));
                let [e, u, v] = [e, &u[..e.len()], &v[..e.len()]].map(<[f64]>::as_chunks::<4>);
                let mut sums = [0.0; 4];
                for ((e, u), v) in e.0.iter().zip(u.0).zip(v.0) {
                    sums = from_fn(|i| sums[i] + term(e[i], u[i], v[i]));
                }
                for ((&e, &u), &v) in e.1.iter().zip(u.1).zip(v.1) {
                    sum += term(e, u, v);
                }
                sum + sums.iter().sum::<f64>()
            },
        )
    }

    /// The part of [`short_squares`](Self::short_squares) from the `WIDTH` entries that begin at `start`.
    #[inline(always)]
    fn block_squares<const WIDTH: usize>(self, e: &[f64], start: usize) -> f64 {
        let block = |x: &[f64]| -> [f64; WIDTH] {
            let x = &x[start..][..WIDTH];
            from_fn(|i| x[i])
        };
        let atol = if let [atol] = *self.atol { [atol; WIDTH] } else { block(self.atol) };
        let [u, v] = [block(self.u), block(self.v)];
        let inverse_weights: [f64; WIDTH] =
            from_fn(|i| 1.0 / (atol[i] + self.rtol * larger_modulus(u[i], v[i]) + f64::MIN_POSITIVE));
        let mut sums = [0.0; WIDTH];
        let mut position = start;
        while let Some(errors) = e.get(position..position + WIDTH) {
            for i in 0..WIDTH {
                sums[i] += (errors[i] * inverse_weights[i]).powi(2);
            }
            position += self.u.len();
        }
        sums.iter().sum()
    }
}

/// max(|u|, |v|). This form of a maximum is one instruction, which `f64::max` is not.
#[inline(always)]
fn larger_modulus(u: f64, v: f64) -> f64 {
    if v.abs() > u.abs() { v.abs() } else { u.abs() }
}

/// |re + i im|, much faster than `hypot`. Where the squares leave the range of `f64` it is within a factor of √2.
#[inline(always)]
fn fast_modulus(re: f64, im: f64) -> f64 {
    let lower_bound = re.abs().max(im.abs());
    let upper_bound = re.abs() + im.abs();
    (re * re + im * im).sqrt().max(lower_bound).min(upper_bound)
}

/// (error / weight)². Adding the least normal number to the weight turns 0 / 0 into 0.
#[inline(always)]
fn squared_ratio(error: f64, weight: f64) -> f64 {
    (error / (weight + f64::MIN_POSITIVE)).powi(2)
}
