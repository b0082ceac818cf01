//! Patterns that lie on few diagonals, as those of bands, periodic bands and stencils do in any layout of their components.
//!
//! The offset of a diagonal is the column of its entries less their row.

use linops::Scalar;
use linops::internal::elimination::Pattern;

use super::{Probe, Setback};

/// A set of diagonals, one bit for each.
type DiagonalSet = u128;

/// A column with more entries than this, or than half of all rows, counts as full.
const MAX_COLUMN_LEN: usize = 200;

/// So many full columns show a dense matrix, if they are the most. Fewer may be those of unknowns that act everywhere.
const FULL_COLUMNS_OF_DENSE: usize = 3;

/// Sampling ends once so many columns in a row have shown no new diagonal. They meet each of up to six components.
const QUIET_SAMPLES: usize = 6;

/// Samples fall on successive remainders by this number, which each count of components up to six divides.
const INTERLEAVING_PERIOD: usize = 60;

/// Multiples of this number, the golden ratio less one, spread most evenly over the unit interval.
const GOLDEN_FRACTION: f64 = 0.618_033_988_749_895;

/// With more diagonals than this for each entry of the longest column, a pattern counts as irregular. Periodic corners double
/// a stencil's diagonals, and so can its mirror image and its components.
const MAX_DIAGONALS_PER_ENTRY: usize = 6;

/// The offsets, in order, of the diagonals that a few columns have entries on, with their mirror images. There are none if
/// the pattern is irregular.
pub(crate) fn sample_diagonals<T: Scalar>(probe: &mut Probe<'_, '_, T>) -> Result<Vec<isize>, Setback> {
    let dim = probe.dim();
    let mut offsets = vec![0];
    let mut column = Vec::new();
    let mut longest = 1;
    let mut full_columns = 0;
    let mut quiet_samples = 0;
    for sample in 0.. {
        let j = sampled_column(sample, dim);
        column.clear();
        column.extend(probe.column(j)?.map(|i| j as isize - i as isize));
        if column.len() > MAX_COLUMN_LEN.min(dim / 2) {
            full_columns += 1;
            if full_columns >= FULL_COLUMNS_OF_DENSE && 2 * full_columns > sample {
                return Err(Setback::TooDense);
            }
            continue;
        }
        longest = longest.max(column.len());
        let known = offsets.len();
        offsets.extend(column.iter().flat_map(|&offset| [offset, -offset]));
        offsets.sort_unstable();
        offsets.dedup();
        if offsets.len() > (MAX_DIAGONALS_PER_ENTRY * longest).min(DiagonalSet::BITS as usize) {
            return Ok(Vec::new());
        }
        quiet_samples = if offsets.len() == known { quiet_samples + 1 } else { 0 };
        if quiet_samples == QUIET_SAMPLES {
            break;
        }
    }
    Ok(offsets)
}

/// The first and the last column show periodic corners. The others are spread over the components, however those are laid out.
fn sampled_column(sample: usize, dim: usize) -> usize {
    match sample {
        0 => 0,
        1 => dim - 1,
        _ => {
            let spread = ((sample as f64 * GOLDEN_FRACTION).fract() * dim as f64) as usize;
            (spread - spread % INTERLEAVING_PERIOD + sample % INTERLEAVING_PERIOD) % dim
        }
    }
}

/// Finds the entries that lie on the diagonals with these `offsets`, and the rows that are seen to have others.
///
/// Every p-th unknown moves at once, where no two offsets differ by a multiple of p. So each row has at most one of them on
/// those diagonals. An entry elsewhere can pass for that one, which is left to the check of the pattern.
pub(super) fn confirm<T: Scalar>(
    probe: &mut Probe<'_, '_, T>,
    offsets: &[isize],
) -> Result<(Pattern, Vec<u32>), Setback> {
    let dim = probe.dim();
    let diagonal_of_remainder = separate(offsets);
    let period = diagonal_of_remainder.len();
    let mut diagonals_of_row: Vec<DiagonalSet> = vec![0; dim];
    let mut open_rows = Vec::new();
    let mut stored = dim;
    for first in 0..period {
        let change = probe.change((first..dim).step_by(period))?;
        // The remainder of the offset from row i to the unknowns that moved.
        let mut remainder = first;
        for (i, (change, diagonals)) in change.iter().zip(&mut diagonals_of_row).enumerate() {
            if !change.is_zero() {
                match diagonal_of_remainder[remainder] {
                    Some(k) if i.wrapping_add_signed(offsets[k]) < dim => *diagonals |= 1 << k,
                    _ => open_rows.push(i as u32),
                }
                stored += 1;
            }
            remainder = remainder.checked_sub(1).unwrap_or(period - 1);
        }
    }
    open_rows.sort_unstable();
    open_rows.dedup();
    // What an open row seems to have may come from its other entries.
    open_rows.iter().for_each(|&i| diagonals_of_row[i as usize] = 0);

    let main_diagonal: DiagonalSet = 1 << offsets.partition_point(|&offset| offset < 0);
    let pattern = Pattern::from_rows(dim, stored, |i, columns| {
        let mut diagonals = diagonals_of_row[i] | main_diagonal;
        while diagonals != 0 {
            columns.push(i.wrapping_add_signed(offsets[diagonals.trailing_zeros() as usize]) as u32);
            diagonals &= diagonals - 1;
        }
    });
    Ok((pattern, open_rows))
}

/// For the least period that leaves all `offsets` different remainders, the index of the offset that has each remainder.
fn separate(offsets: &[isize]) -> Vec<Option<usize>> {
    let mut table = vec![None; offsets.len()];
    loop {
        let period = table.len() as isize;
        let mut numbered = offsets.iter().enumerate();
        if numbered.all(|(k, offset)| table[offset.rem_euclid(period) as usize].replace(k).is_none()) {
            return table;
        }
        table.fill(None);
        table.push(None);
    }
}
