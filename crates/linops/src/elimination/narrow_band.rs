//! A = D L U within a narrow band, without exchanges. D is diagonal, and L and U have unit diagonals.
//!
//! Each row waits for the one before it, which leaves most of a processor idle. So the band is eliminated from both ends at
//! once, in the two lanes of a [`Pair`]. That fills in nothing more. The ends meet in a *middle* block of as many rows as the
//! band is wide, which is factorised densely. Each width has code of its own, which keeps the last few rows in registers.

use super::ordering::inverse;
use super::pair::Pair;
use super::stability::{Pivots, Unstable};
use super::{Breakdown, Pattern};
use crate::{Error, Scalar, by_length};

/// The widths that have code. A band takes the next of them.
const WIDTHS: [usize; 13] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 20, 24];

/// The most diagonals on either side. A wider band has so many zeros that sparse factors are as fast.
pub(super) const MAX_WIDTH: usize = WIDTHS[WIDTHS.len() - 1];

/// Up to this width, a row and the last few unknowns fit the registers.
pub(super) const MAX_WIDTH_IN_REGISTERS: usize = 8;

/// Evaluates an expression with one of the [`WIDTHS`] as a constant.
macro_rules! by_width {
    ($width:expr, $w:ident => $fixed:expr, $other:expr) => {
        by_length!($width, $w => $fixed, $other; 1 2 3 4 5 6 7 8 10 12 16 20 24)
    };
}

/// Where the entries of a pattern go in a band.
///
/// Each lane is a band of its own: the rows from its end on, and then those of the middle. Only the first lane holds the
/// entries within the middle block. The rows of L are stored first, then D, and then the rows of U after as many rows of zeros
/// as the band is wide.
#[derive(Debug)]
pub(super) struct Band {
    /// The diagonals on either side of the main one.
    width: usize,
    /// The unknowns that the two lanes eliminate in each step.
    ends: Vec<[u32; 2]>,
    middle: Vec<u32>,
    /// Whether the second lane starts with a row of the identity, to be as long as the first. It names the unknown of the first.
    is_padded: bool,
    /// Twice the place of each entry of the pattern, plus its lane.
    places: Vec<u32>,
}

/// The factors of a [`Band`].
#[derive(Default)]
pub(super) struct BandFactors<T> {
    lanes: Vec<Pair<T>>,
    /// The factors of the middle block by rows: L with its diagonal inverted, and U without its unit diagonal.
    middle: Vec<T>,
    /// The unknowns of both lanes during a solve, with room for a band's width before and after them.
    work: Vec<Pair<T>>,
}

impl Band {
    /// The band of `pattern` with its unknowns in this `order`, if it is narrow.
    pub fn new(pattern: &Pattern, order: &[u32]) -> Option<Self> {
        let dim = pattern.dim();
        let steps = inverse(order);
        let entries = pattern.entries().map(|(i, j)| (steps[i] as usize, steps[j] as usize));
        let needed = entries.clone().fold(0, |width, (i, j)| width.max(i.abs_diff(j)));
        let width = WIDTHS.into_iter().find(|&width| width >= needed).filter(|width| dim >= width + 2)?;
        let end_len = (dim - width).div_ceil(2);
        let rows = end_len + width;
        let last = end_len + rows - 1;
        let ends = (0..end_len).map(|i| [order[i], *order.get(last - i).unwrap_or(&order[0])]).collect();
        let middle = order[end_len..rows].to_vec();
        let mut band = Self {
            width,
            ends,
            middle,
            is_padded: last == dim,
            places: Vec::with_capacity(pattern.stored()),
        };
        u32::try_from(2 * band.storage_len()).ok()?;
        entries.for_each(|(i, j)| {
            let place =
                if i.max(j) < rows { 2 * band.place(i, j) } else { 2 * band.place(last - i, last - j) + 1 };
            band.places.push(place as u32);
        });
        Some(band)
    }

    /// The rows of each lane.
    fn rows(&self) -> usize {
        self.ends.len() + self.width
    }

    fn storage_len(&self) -> usize {
        self.rows() * (2 * self.width + 1) + self.width * self.width
    }

    /// Where a lane stores its entry in row `i` and column `j`.
    #[inline]
    fn place(&self, i: usize, j: usize) -> usize {
        let width = self.width;
        match j.cmp(&i) {
            std::cmp::Ordering::Less => (i + 1) * width - (i - j),
            std::cmp::Ordering::Equal => self.rows() * width + i,
            std::cmp::Ordering::Greater => self.rows() * (width + 1) + (i + width) * width + (j - i - 1),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The unknowns in the order of the band.
    pub fn order(&self) -> Vec<u32> {
        let second_lane =
            self.ends[if self.is_padded { 1 } else { 0 }..].iter().rev().map(|&[_, unknown]| unknown);
        self.ends
            .iter()
            .map(|&[unknown, _]| unknown)
            .chain(self.middle.iter().copied())
            .chain(second_lane)
            .collect()
    }

    /// Room for the factors.
    pub fn allocate<T: Scalar>(&self) -> Result<BandFactors<T>, Breakdown> {
        Error::check_memory::<Pair<T>>(self.storage_len(), "the factors").map_err(|_| Breakdown::Fill)?;
        let zeros = |len: usize| vec![Pair::default(); len];
        Ok(BandFactors {
            lanes: zeros(self.storage_len()),
            middle: vec![T::zero(); self.width * self.width],
            work: zeros(self.ends.len() + 2 * self.width),
        })
    }

    /// Overwrites `factors` with those of the matrix that has these `entries`.
    pub fn factorise<T: Scalar>(&self, entries: &[T], factors: &mut BandFactors<T>) -> Result<(), Unstable> {
        let lanes = &mut factors.lanes[..];
        lanes.fill(Pair::default());
        for (&place, &entry) in self.places.iter().zip(entries) {
            lanes[place as usize / 2].set(place as usize % 2, entry);
        }
        if self.is_padded {
            lanes[self.place(0, 0)].set(1, T::one());
        }
        by_width!(self.width, W => self.eliminate::<T, W>(factors), Err(Unstable))
    }

    /// Overwrites b with A⁻¹ b.
    pub fn solve<T: Scalar>(&self, factors: &mut BandFactors<T>, x: &mut [T]) {
        by_width!(self.width, W => self.substitute::<T, W>(factors, x), ());
    }

    /// Overwrites the band with its factors, one row at a time. D is left inverted.
    #[inline(never)]
    fn eliminate<T: Scalar, const W: usize>(&self, factors: &mut BandFactors<T>) -> Result<(), Unstable> {
        let end_len = self.ends.len();
        let (lower, rest) = factors.lanes.split_at_mut(self.rows() * W);
        let (diagonal, multipliers) = rest.split_at_mut(self.rows());
        let lower = lower.as_chunks_mut::<W>().0;
        let upper = multipliers.as_chunks_mut::<W>().0;
        let mut pivots = Pivots::default();
        for (i, (left, diagonal)) in lower[..end_len].iter_mut().zip(&mut *diagonal).enumerate() {
            let (above, right) = upper[i..=i + W].split_at_mut(W);
            let right = &mut right[0];
            let reduced = reduce_row(left, *diagonal, right, above);
            let [pivot, entry] = [reduced[0], *diagonal].map(Pair::lanes);
            let inverse = Pair::new([pivots.invert(pivot[0], entry[0]), pivots.invert(pivot[1], entry[1])]);
            *diagonal = inverse;
            for k in 0..W {
                left[k] = left[k] * inverse;
                right[k] = if k + 1 < W { reduced[k + 1] } else { right[k] } * inverse;
            }
        }

        // The rows of the middle are reduced by the ends alone, so their own rows of U count as zeros.
        factors.middle.fill(T::zero());
        let middle = &mut factors.middle.as_chunks_mut::<W>().0[..W];
        for row in 0..W {
            let i = end_len + row;
            let right = std::mem::replace(&mut upper[i + W], [Pair::default(); W]);
            let reduced = reduce_row(&mut lower[i], diagonal[i], &right, &upper[i..i + W]);
            for column in 0..W {
                let entry = if column < row { lower[i][W - row + column] } else { reduced[column - row] };
                let [first, second] = entry.lanes();
                middle[row][column] += first;
                middle[W - 1 - row][W - 1 - column] += second;
            }
        }
        for k in 0..W {
            let (pivot_row, later_rows) = middle[k..].split_at_mut(1);
            let pivot_row = &mut pivot_row[0];
            let inverse = pivots.invert(pivot_row[k], diagonal[end_len + k].lanes()[0]);
            pivot_row[k] = inverse;
            pivot_row[k + 1..].iter_mut().for_each(|entry| *entry *= inverse);
            for row in later_rows {
                let factor = row[k];
                (k + 1..W).for_each(|j| row[j] -= factor * pivot_row[j]);
            }
        }
        let of_middle = middle.iter().enumerate().flat_map(|(k, row)| &row[k + 1..]).copied();
        pivots.check(multipliers.iter().flat_map(|multiplier| multiplier.lanes()).chain(of_middle))
    }

    /// Overwrites b with U⁻¹ L⁻¹ D⁻¹ b.
    #[inline(never)]
    fn substitute<T: Scalar, const W: usize>(&self, factors: &mut BandFactors<T>, x: &mut [T]) {
        let end_len = self.ends.len();
        let (lower, rest) = factors.lanes.split_at(self.rows() * W);
        let (inverse_pivots, upper) = rest.split_at(self.rows());
        let (lower, lower_of_middle) = lower.as_chunks::<W>().0.split_at(end_len);
        let upper = &upper.as_chunks::<W>().0[W..W + end_len];
        let work = &mut factors.work[..end_len + 2 * W];

        let mut recent = [Pair::default(); W];
        for (i, ((unknowns, left), &inverse_pivot)) in
            self.ends.iter().zip(lower).zip(inverse_pivots).enumerate()
        {
            let b = Pair::new([x[unknowns[0] as usize], x[unknowns[1] as usize]]) * inverse_pivot;
            let earlier = if W <= MAX_WIDTH_IN_REGISTERS { &recent } else { &work[i..i + W] };
            let known = subtract_terms::<T, W>(b, |k| left[k] * earlier[k]);
            if W <= MAX_WIDTH_IN_REGISTERS {
                recent = std::array::from_fn(|k| if k + 1 < W { recent[k + 1] } else { known });
            }
            work[i + W] = known;
        }

        let mut middle: [T; W] = std::array::from_fn(|row| x[self.middle[row] as usize]);
        for (row, left) in lower_of_middle.iter().enumerate() {
            let terms = left.iter().zip(&work[end_len + row..end_len + W]);
            let [first, second] = terms.fold(Pair::default(), |sum, (&l, &y)| sum - l * y).lanes();
            middle[row] += first;
            middle[W - 1 - row] += second;
        }
        let rows = &factors.middle.as_chunks::<W>().0[..W];
        for k in 0..W {
            middle[k] = (0..k).fold(middle[k], |sum, j| sum - rows[k][j] * middle[j]) * rows[k][k];
        }
        for k in (0..W).rev() {
            middle[k] = (k + 1..W).rfold(middle[k], |sum, j| sum - rows[k][j] * middle[j]);
        }
        self.middle.iter().zip(middle).for_each(|(&i, known)| x[i as usize] = known);

        recent = std::array::from_fn(|k| Pair::new([middle[k], middle[W - 1 - k]]));
        work[end_len + W..].copy_from_slice(&recent);
        for (i, (unknowns, right)) in self.ends.iter().zip(upper).enumerate().rev() {
            let later = if W <= MAX_WIDTH_IN_REGISTERS { &recent } else { &work[i + W + 1..][..W] };
            let known = subtract_terms::<T, W>(work[i + W], |k| right[W - 1 - k] * later[W - 1 - k]);
            if W <= MAX_WIDTH_IN_REGISTERS {
                recent = std::array::from_fn(|k| if k > 0 { recent[k - 1] } else { known });
            } else {
                work[i + W] = known;
            }
            // The first lane goes last, since a row of padding names its unknown.
            let [first, second] = known.lanes();
            x[unknowns[1] as usize] = second;
            x[unknowns[0] as usize] = first;
        }
    }
}

/// `start` less W terms. The last is that of the newest unknown, so that the next row waits least for it.
#[inline(always)]
fn subtract_terms<T: Scalar, const W: usize>(start: Pair<T>, term: impl Fn(usize) -> Pair<T>) -> Pair<T> {
    let mut sum = start;
    for k in 0..W {
        sum = sum - term(k);
    }
    sum
}

/// Subtracts multiples of the rows of U `above` from a row. The multiples replace the entries `left` of the `diagonal`, and
/// the W entries from the diagonal on are returned. The last of those on the `right` does not change.
#[inline(always)]
fn reduce_row<T: Scalar, const W: usize>(
    left: &mut [Pair<T>; W],
    diagonal: Pair<T>,
    right: &[Pair<T>; W],
    above: &[[Pair<T>; W]],
) -> [Pair<T>; W] {
    // The W entries that follow those which have been eliminated.
    let mut window = *left;
    for k in 0..W {
        let factor = window[0];
        let entering = if k == 0 { diagonal } else { right[k - 1] };
        left[k] = factor;
        for m in 0..W {
            window[m] = if m + 1 < W { window[m + 1] } else { entering } - factor * above[k][m];
        }
    }
    window
}
