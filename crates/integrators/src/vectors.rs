//! Linear combinations of working vectors, whose terms come from an iterator, and vectors for probing operators.
//!
//! On a small system, starting a loop costs more than running it. So each short length has code of its own, which
//! keeps the sum in registers.

use std::array::from_fn;

use bytemuck::{cast_slice, cast_slice_mut};
use linops::{Buffer, Scalar, by_blocks, by_length, kernels};
use smallvec::SmallVec;

/// Up to this length, a plain loop is done before a kernel has started.
const MAX_PLAIN_LOOP_LEN: usize = 24;

/// Up to this many real entries, a combination by simple blocks is done before a kernel has started.
const MAX_SHORT_LEN: usize = 100;

/// Up to this length, a loop over one or two vectors is done before a kernel has started.
const MAX_PLAIN_SUM_LEN: usize = 128;

/// Beyond this length, a [`transform`] goes through the kernels, which are shared between threads.
const MAX_BLOCKED_LEN: usize = 4096;

/// out = x + y.
#[inline(always)]
pub(crate) fn add<T: Scalar>(out: &mut [T], x: &[T], y: &[T]) {
    let len = out.len();
    if len > MAX_PLAIN_SUM_LEN {
        return kernels::combine(out, &[(1.0, x), (1.0, y)]);
    }
    let (x, y) = (&x[..len], &y[..len]);
    by_blocks!(len, start, WIDTH => {
        let (x, y) = (&x[start..][..WIDTH], &y[start..][..WIDTH]);
        out[start..][..WIDTH].copy_from_slice(&from_fn::<T, WIDTH, _>(|i| x[i] + y[i]))
    })
}

/// out += x.
#[inline]
pub(crate) fn add_to<T: Scalar>(out: &mut [T], x: &[T]) {
    if out.len() > MAX_PLAIN_SUM_LEN {
        return kernels::accumulate(out, 1.0, &[(1.0, x)]);
    }
    for (out, &x) in out.iter_mut().zip(x) {
        *out += x;
    }
}

/// out = β out + Σ aⱼ xⱼ. Neither `out` with β = 0 nor a vector with aⱼ = 0 is read.
#[inline]
pub(crate) fn update<'v, T: Scalar>(
    out: &mut [T],
    beta: f64,
    terms: impl IntoIterator<Item = (f64, &'v [T])>,
) {
    let terms = terms.into_iter();
    if T::COMPLEX {
        return update_any_length(out, beta, terms);
    }
    by_length!(out.len(), N => update_unrolled::<T, N>(out, beta, terms), update_any_length(out, beta, terms))
}

/// [`update`] for vectors of length `N`.
#[inline(always)]
fn update_unrolled<'v, T: Scalar, const N: usize>(
    out: &mut [T],
    beta: f64,
    terms: impl Iterator<Item = (f64, &'v [T])>,
) {
    let mut sum: [T; N] = if beta == 0.0 { [T::zero(); N] } else { from_fn(|i| out[i] * beta) };
    terms.for_each(
        #[inline(always)]
        |(a, x)| {
            if a != 0.0 {
                let x = &x[..N];
                for i in 0..N {
                    sum[i] += x[i] * a;
                }
            }
        },
    );
    out.copy_from_slice(&sum);
}

/// [`update`] by loops. It is not inlined, so that the callers' code for short vectors stays small.
#[inline(never)]
fn update_any_length<'v, T: Scalar>(out: &mut [T], beta: f64, terms: impl Iterator<Item = (f64, &'v [T])>) {
    let mut listed: SmallVec<[(f64, &[f64]); 32]> = SmallVec::new();
    // Callers chain iterators, which `for_each` runs faster than a `for` loop does.
    terms.for_each(|(a, x)| {
        if a != 0.0 {
            listed.push((a, cast_slice(x)));
        }
    });
    update_listed(cast_slice_mut(out), beta, &listed);
}

/// [`update`] for a list of real `terms`. It is compiled once.
#[inline(never)]
fn update_listed(out: &mut [f64], beta: f64, terms: &[(f64, &[f64])]) {
    let len = out.len();
    if len > MAX_SHORT_LEN {
        return kernels::accumulate(out, beta, terms);
    }
    if len <= 4 {
        return by_length!(len, WIDTH => update_block::<WIDTH>(out, beta, terms, 0), (); 1 2 3 4);
    }
    kernels::vectorized(
        #[inline(always)]
        || {
            let mut start = 0;
            while len - start >= 8 {
                update_block::<8>(out, beta, terms, start);
                start += 8;
            }
            by_length!(len - start, WIDTH => update_block::<WIDTH>(out, beta, terms, start), (); 1 2 3 4 5 6 7)
        },
    )
}

/// [`update`] for the `WIDTH` entries that begin at `start`.
#[inline(always)]
fn update_block<const WIDTH: usize>(out: &mut [f64], beta: f64, terms: &[(f64, &[f64])], start: usize) {
    let terms = terms.iter().map(|&(a, x)| (a, &x[start..start + WIDTH]));
    let out = &mut out[start..start + WIDTH];
    let mut sum: [f64; WIDTH] = if beta == 0.0 { [0.0; WIDTH] } else { from_fn(|i| beta * out[i]) };
    for (a, x) in terms {
        for i in 0..WIDTH {
            sum[i] += a * x[i];
        }
    }
    out.copy_from_slice(&sum);
}

/// Sets `out` to zero. For a short vector, a call of `memset` would cost as much as a cheap right-hand side does.
#[inline]
pub(crate) fn clear<T: Scalar>(out: &mut [T]) {
    by_length!(out.len(), N => out[..N].copy_from_slice(&[T::zero(); N]), out.fill(T::zero()))
}

/// The terms `scale` wⱼ xⱼ, for vectors xⱼ of length `len` that lie one after another.
#[inline(always)]
pub(crate) fn weighted<'v, T>(
    scale: f64,
    weights: &'v [f64],
    vectors: &'v [T],
    len: usize,
) -> impl Iterator<Item = (f64, &'v [T])> {
    weights.iter().enumerate().map(move |(j, weight)| (scale * weight, &vectors[j * len..][..len]))
}

/// The entry `i` of a sequence between -1 and 1 in no regular order, which no operator is likely to treat specially.
pub(crate) fn irregular(i: usize) -> f64 {
    (1.0 + i as f64).powi(2).sin()
}

/// A positive vector with [irregular] entries.
pub(crate) fn rough_vector<T: Scalar>(len: usize) -> Vec<T> {
    (0..len).map(|i| (1.5 + irregular(i)).into()).collect()
}

/// The Lagrange polynomial of the node `j` among 0, 1, …, `count` - 1, at `x`.
pub(crate) fn lagrange(count: usize, j: usize, x: f64) -> f64 {
    let mut numerator = 1.0;
    let mut denominator = 1.0;
    for node in (0..count).filter(|&node| node != j) {
        numerator *= x - node as f64;
        denominator *= j as f64 - node as f64;
    }
    numerator / denominator
}

/// Replaces each of the `vectors` xᵢ by Σⱼ `weight(i, j)` xⱼ.
pub(crate) fn mix<T: Scalar>(vectors: &mut [Buffer<T>], weight: impl Fn(usize, usize) -> f64) {
    let is_short = vectors.first().is_some_and(|x| x.len() <= MAX_PLAIN_LOOP_LEN);
    let by_kernel = |vectors: &mut [Buffer<T>]| kernels::mix(vectors.iter_mut().map(|x| &mut x[..]), &weight);
    if !is_short {
        return by_kernel(vectors);
    }
    by_length!(vectors.len(), COUNT => mix_short::<T, COUNT>(vectors, &weight), by_kernel(vectors); 1 2 3 4 5)
}

/// [`mix`] for `COUNT` short vectors.
fn mix_short<T: Scalar, const COUNT: usize>(vectors: &mut [Buffer<T>], weight: impl Fn(usize, usize) -> f64) {
    let matrix: [[f64; COUNT]; COUNT] = from_fn(|i| from_fn(|j| weight(i, j)));
    for entry in 0..vectors[0].len() {
        let old: [T; COUNT] = from_fn(|j| vectors[j][entry]);
        for (x, row) in vectors.iter_mut().zip(&matrix) {
            x[entry] = old.iter().zip(row).fold(T::zero(), |sum, (&old, &weight)| sum + old * weight);
        }
    }
}

/// outᵢ = β outᵢ + `scale` Σ aᵢⱼ xⱼ, for the `count` vectors xⱼ in `x`. The `matrix` lists its rows one after another, one for
/// each vector in `out`. All vectors have the length `len`.
#[inline(always)]
pub(crate) fn transform<T: Scalar>(
    out: &mut [T],
    [beta, scale]: [f64; 2],
    matrix: &[f64],
    x: &[T],
    [count, len]: [usize; 2],
) {
    let transform = Transform { beta, scale, matrix, x: cast_slice(x), len: len * T::WORDS };
    let out = cast_slice_mut(out);
    if len > MAX_BLOCKED_LEN {
        return transform.by_rows(out, count);
    }
    by_length!(count, COUNT => transform.by_blocks::<COUNT>(out), transform.by_rows(out, count); 3 5 7)
}

/// The arguments of [`transform`], on real numbers.
#[derive(Clone, Copy)]
struct Transform<'t> {
    beta: f64,
    scale: f64,
    matrix: &'t [f64],
    x: &'t [f64],
    len: usize,
}

impl Transform<'_> {
    /// Takes one pass over all inputs for each row.
    #[inline(never)]
    fn by_rows(self, out: &mut [f64], count: usize) {
        for (out, row) in out.chunks_mut(self.len.max(1)).zip(self.matrix.chunks(count)) {
            update_any_length(out, self.beta, weighted(self.scale, row, self.x, self.len));
        }
    }

    /// Keeps a block of each of the `COUNT` inputs in registers while all rows read it.
    #[inline(always)]
    fn by_blocks<const COUNT: usize>(&self, out: &mut [f64]) {
        // One block is done before wider registers have been chosen.
        by_length!(self.len, WIDTH => self.only_block::<COUNT, WIDTH>(out), self.all_blocks::<COUNT>(out); 1 2 3 4)
    }

    /// [`by_blocks`](Self::by_blocks) for vectors of the length `WIDTH`.
    #[inline(never)]
    fn only_block<const COUNT: usize, const WIDTH: usize>(&self, out: &mut [f64]) {
        // Nearly all matrices are square, and a constant number of rows unrolls the loop over them.
        if self.matrix.len() == COUNT * COUNT {
            let square = Self { len: WIDTH, matrix: &self.matrix[..COUNT * COUNT], ..*self };
            square.block::<COUNT, WIDTH>(&mut out[..COUNT * WIDTH], 0);
        } else {
            self.by_rows(out, COUNT);
        }
    }

    /// [`by_blocks`](Self::by_blocks) for vectors of any length.
    #[inline(never)]
    fn all_blocks<const COUNT: usize>(&self, out: &mut [f64]) {
        kernels::vectorized(
            #[inline(always)]
            || {
                let transform = *self;
                by_blocks!(transform.len, start, WIDTH => transform.block::<COUNT, WIDTH>(out, start))
            },
        )
    }

    /// Transforms the `WIDTH` entries of each vector that begin at `start`.
    #[inline(always)]
    fn block<const COUNT: usize, const WIDTH: usize>(self, out: &mut [f64], start: usize) {
        let mut inputs = [[0.0; WIDTH]; COUNT];
        for (j, input) in inputs.iter_mut().enumerate() {
            let position = j * self.len + start;
            input.copy_from_slice(&self.x[position..position + WIDTH]);
        }
        let mut position = start;
        for row in self.matrix.as_chunks::<COUNT>().0 {
            let mut sum = [0.0; WIDTH];
            for i in 0..WIDTH {
                sum[i] = row[0] * inputs[0][i];
            }
            for j in 1..COUNT {
                for i in 0..WIDTH {
                    sum[i] += row[j] * inputs[j][i];
                }
            }
            let out = &mut out[position..position + WIDTH];
            sum = sum.map(|sum| self.scale * sum);
            if self.beta != 0.0 {
                sum = from_fn(|i| sum[i] + self.beta * out[i]);
            }
            out.copy_from_slice(&sum);
            position += self.len;
        }
    }
}
