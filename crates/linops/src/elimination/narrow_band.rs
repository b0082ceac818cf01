//! A = D L U within a narrow band, without exchanges. D is diagonal, and L and U have unit diagonals.
//!
//! Each width has code of its own, which keeps a row and the last few unknowns in registers.

use super::Pattern;
use super::ordering::inverse;
use super::stability::{Pivots, Unstable};
use crate::{Scalar, by_length, kernels};

/// The most diagonals on either side. The row of a wider band would not fit the registers.
pub(super) const MAX_WIDTH: usize = 8;

/// Where the entries of a pattern go in a band.
///
/// The band is stored in three parts: the rows of L, then D, then the rows of U after as many rows of zeros as it is wide.
#[derive(Debug)]
pub(super) struct Band {
    dim: usize,
    /// The diagonals on either side of the main one.
    width: usize,
    /// The order of the unknowns, unless it is their own.
    order: Option<Vec<u32>>,
    /// The place of each entry of the pattern.
    places: Vec<u32>,
}

impl Band {
    /// The band of `pattern` in this `order`, if it is narrow.
    pub fn new(pattern: &Pattern, order: Option<Vec<u32>>) -> Option<Self> {
        let dim = pattern.dim();
        let steps = order.as_deref().map(inverse);
        let step = |unknown: usize| steps.as_ref().map_or(unknown, |steps| steps[unknown] as usize);
        let entries = pattern.entries().map(|(i, j)| (step(i), step(j)));
        let width = entries.clone().fold(1, |width, (i, j)| width.max(i.abs_diff(j)));
        if width > MAX_WIDTH || u32::try_from(storage_len(dim, width)).is_err() {
            return None;
        }
        let mut places = Vec::with_capacity(pattern.stored());
        entries.for_each(|(i, j)| {
            let place = match j.cmp(&i) {
                std::cmp::Ordering::Less => (i + 1) * width - (i - j),
                std::cmp::Ordering::Equal => dim * width + i,
                std::cmp::Ordering::Greater => dim * (width + 1) + (i + width) * width + (j - i - 1),
            };
            places.push(place as u32);
        });
        Some(Self { dim, width, order, places })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The unknowns in the order of the band.
    pub fn order(&self) -> Vec<u32> {
        self.order.clone().unwrap_or_else(|| (0..self.dim as u32).collect())
    }

    /// The numbers that the factors take.
    pub fn storage_len(&self) -> usize {
        storage_len(self.dim, self.width)
    }

    /// Overwrites `factors` with those of the matrix that has these `entries`.
    pub fn factorise<T: Scalar>(&self, entries: &[T], factors: &mut [T]) -> Result<(), Unstable> {
        factors.fill(T::zero());
        self.places.iter().zip(entries).for_each(|(&place, &entry)| factors[place as usize] = entry);
        by_length!(self.width, W => eliminate::<T, W>(self.dim, factors), Err(Unstable))
    }

    /// Overwrites b with A⁻¹ b. `work` is as long as `x`.
    pub fn solve<T: Scalar>(&self, factors: &[T], x: &mut [T], work: &mut [T]) {
        let substitute = |x: &mut [T]| by_length!(self.width, W => substitute::<T, W>(factors, x), ());
        let Some(order) = &self.order else { return substitute(x) };
        work.iter_mut().zip(order).for_each(|(entry, &i)| *entry = x[i as usize]);
        substitute(work);
        work.iter().zip(order).for_each(|(&entry, &i)| x[i as usize] = entry);
    }
}

fn storage_len(dim: usize, width: usize) -> usize {
    dim * (2 * width + 1) + width * width
}

/// Overwrites a band of `dim` rows with its factors, one row at a time. D is left inverted.
fn eliminate<T: Scalar, const W: usize>(dim: usize, band: &mut [T]) -> Result<(), Unstable> {
    let (lower, rest) = band.split_at_mut(dim * W);
    let (diagonal, multipliers) = rest.split_at_mut(dim);
    let lower = lower.as_chunks_mut::<W>().0;
    let upper = multipliers.as_chunks_mut::<W>().0;
    let pivots = kernels::vectorized(
        #[inline(always)]
        || {
            let mut pivots = Pivots::default();
            for (i, (left, diagonal)) in lower.iter_mut().zip(diagonal).enumerate() {
                let (above, right) = upper[i..=i + W].split_at_mut(W);
                let right = &mut right[0];
                // The W entries of the row that follow those which have been eliminated.
                let mut window = *left;
                for k in 0..W {
                    let factor = window[0];
                    let entering = if k == 0 { *diagonal } else { right[k - 1] };
                    left[k] = factor;
                    for m in 0..W {
                        window[m] = if m + 1 < W { window[m + 1] } else { entering } - factor * above[k][m];
                    }
                }
                let inverse = pivots.invert(window[0], *diagonal);
                *diagonal = inverse;
                for k in 0..W {
                    left[k] *= inverse;
                    right[k] = if k + 1 < W { window[k + 1] } else { right[k] } * inverse;
                }
            }
            pivots
        },
    );
    pivots.check(multipliers)
}

/// Overwrites b with U⁻¹ L⁻¹ D⁻¹ b. Each sum takes the newest unknown last, so that the next row waits least for it.
fn substitute<T: Scalar, const W: usize>(factors: &[T], x: &mut [T]) {
    let (lower, rest) = factors.split_at(x.len() * W);
    let (inverse_pivots, upper) = rest.split_at(x.len());
    let mut recent = [T::zero(); W];
    for ((x, left), &inverse_pivot) in x.iter_mut().zip(lower.as_chunks::<W>().0).zip(inverse_pivots) {
        let known = (0..W).fold(*x * inverse_pivot, |sum, k| sum - left[k] * recent[k]);
        recent = std::array::from_fn(|k| if k + 1 < W { recent[k + 1] } else { known });
        *x = known;
    }
    recent = [T::zero(); W];
    for (x, right) in x.iter_mut().zip(&upper.as_chunks::<W>().0[W..]).rev() {
        let known = (0..W).rev().fold(*x, |sum, k| sum - right[k] * recent[k]);
        recent = std::array::from_fn(|k| if k > 0 { recent[k - 1] } else { known });
        *x = known;
    }
}
