//! The local parts of the sums that a [`Space`](crate::Space) offers.

use std::ops::Range;

use crate::kernels::vectorized;

use crate::parallel;

/// Partial results kept side by side, which the compiler maps to SIMD registers.
const LANES: usize = 16;

/// Folds `step(partial, words)` over the words of `range`, a lane for each position in a block.
#[inline(always)]
fn fold<const N: usize>(
    vectors: [&[f64]; N],
    range: Range<usize>,
    step: impl Fn(f64, [f64; N]) -> f64,
) -> [f64; LANES] {
    let vectors = vectors.map(|x| x[range.clone()].as_chunks::<LANES>());
    vectorized(
        #[inline(always)]
        || {
            let mut partial = [0.0; LANES];
            for b in 0..range.len() / LANES {
                let blocks: [&[f64; LANES]; N] = std::array::from_fn(|v| &vectors[v].0[b]);
                for (lane, partial) in partial.iter_mut().enumerate() {
                    *partial = step(*partial, std::array::from_fn(|v| blocks[v][lane]));
                }
            }
            for (lane, partial) in partial.iter_mut().enumerate().take(range.len() % LANES) {
                *partial = step(*partial, std::array::from_fn(|v| vectors[v].1[lane]));
            }
            partial
        },
    )
}

fn sum(words: usize, part: &(dyn Fn(Range<usize>) -> f64 + Sync)) -> f64 {
    parallel::reduce(words, part, |a, b| a + b)
}

/// The real and imaginary parts of xᴴy.
pub(crate) fn dot(x: &[f64], y: &[f64], complex: bool) -> [f64; 2] {
    assert_eq!(x.len(), y.len(), "vectors differ in length");
    let products = |x, y, range| fold([x, y], range, |sum, [x, y]| sum + x * y);
    let part = |range: Range<usize>| {
        let re = products(x, y, range.clone()).iter().sum();
        if !complex || range.is_empty() {
            return [re, 0.0];
        }
        // Shifting one vector by a word pairs real with imaginary parts in the even lanes.
        let shifted = range.start..range.end - 1;
        let even = |x, y| products(x, y, shifted.clone()).iter().step_by(2).sum::<f64>();
        [re, even(x, &y[1..]) - even(&x[1..], y)]
    };
    parallel::reduce(x.len(), &part, |a, b| [a[0] + b[0], a[1] + b[1]])
}

/// Σ (scale xᵢ)².
pub(crate) fn squares(x: &[f64], scale: f64) -> f64 {
    sum(x.len(), &|range| fold([x], range, |sum, [x]| sum + (scale * x) * (scale * x)).iter().sum())
}

pub(crate) fn max_abs(x: &[f64]) -> f64 {
    let larger = |largest: f64, [x]: [f64; 1]| {
        let size = if x.is_nan() { f64::INFINITY } else { x.abs() };
        if size > largest { size } else { largest }
    };
    parallel::reduce(x.len(), &|range| fold([x], range, larger).into_iter().fold(0.0, f64::max), f64::max)
}

/// The sum of squares behind [`Space::weighted_rms`](crate::Space::weighted_rms).
pub(crate) fn weighted_squares([e, u, v]: [&[f64]; 3], complex: bool, atol: &[f64], rtol: f64) -> f64 {
    let width = 1 + usize::from(complex);
    assert!(e.len() == u.len() && e.len() == v.len(), "vectors differ in length");
    if e.is_empty() {
        return 0.0;
    }
    assert!((e.len() / width).is_multiple_of(atol.len()), "the tolerances do not divide the vector");
    let share = e.len() / atol.len();
    let ratio = |e: f64, atol: f64, size: f64| squared_ratio(e, atol + rtol * size);
    let real = |e: f64, atol: f64, u: f64, v: f64| ratio(e, atol, u.abs().max(v.abs()));
    if complex {
        sum(e.len(), &|range| {
            let entry = |i: usize| {
                let (atol, size) = (atol[i / share], modulus(u[i], u[i + 1]).max(modulus(v[i], v[i + 1])));
                ratio(e[i], atol, size) + ratio(e[i + 1], atol, size)
            };
            range.step_by(2).map(entry).sum()
        })
    } else if share == 1 {
        sum(e.len(), &|range| {
            fold([e, atol, u, v], range, |s, [e, a, u, v]| s + real(e, a, u, v)).iter().sum()
        })
    } else {
        let part = |(c, &atol): (usize, &f64)| {
            let vectors = [e, u, v].map(|x| &x[c * share..][..share]);
            sum(share, &|range| fold(vectors, range, |s, [e, u, v]| s + real(e, atol, u, v)).iter().sum())
        };
        atol.iter().enumerate().map(part).sum()
    }
}

/// |re + i im|, much faster than `hypot`. Where the squares leave the range of `f64` it is within √2.
#[inline(always)]
fn modulus(re: f64, im: f64) -> f64 {
    (re * re + im * im).sqrt().max(re.abs().max(im.abs())).min(re.abs() + im.abs())
}

#[inline(always)]
fn squared_ratio(error: f64, weight: f64) -> f64 {
    // The smallest weight turns 0 / 0 into 0.
    (error / (weight + f64::MIN_POSITIVE)).powi(2)
}

/// [`weighted_squares`] of a few real numbers. `e` may hold several vectors, which share the divisions.
#[inline]
pub(crate) fn few_weighted_squares([e, u, v]: [&[f64]; 3], atol: f64, rtol: f64) -> f64 {
    assert!(u.len() == v.len(), "vectors differ in length");
    let entry = |i: usize| {
        let inverse = 1.0 / (atol + rtol * u[i].abs().max(v[i].abs()) + f64::MIN_POSITIVE);
        let (mut sum, mut place) = (0.0, i);
        while let Some(error) = e.get(place) {
            (sum, place) = (sum + (error * inverse).powi(2), place + u.len());
        }
        sum
    };
    (0..u.len()).map(entry).sum()
}
