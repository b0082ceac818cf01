//! Finding the sparsity pattern of a Jacobian from the right-hand side alone.
//!
//! A [`probe`] moves some unknowns and sees which entries of f change at all. A few single columns suggest the
//! [`diagonals`] of a band or a stencil, which a few more probes confirm entry by entry. Any other pattern is narrowed down by
//! [`group_testing`]. No pattern is trusted: each Jacobian on it undergoes a [`check`], and what that misses is added.

mod check;
mod diagonals;
mod group_testing;
mod probe;

pub(crate) use check::{PatternCheck, repaired};
pub(crate) use diagonals::sample_diagonals;
use linops::Scalar;
use linops::internal::elimination::Pattern;
pub(crate) use probe::{Probe, probe_near};

/// Up to this many unknowns, probing each column is as cheap as any search.
pub(crate) const MAX_DIM_BY_COLUMNS: usize = 32;

/// Why no pattern was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setback {
    /// f failed, or was not finite.
    OutOfDomain,
    /// The pattern has too many entries to be worth finding.
    TooDense,
}

/// The pattern with its whole diagonal, where samples have suggested the diagonals with these `offsets`, or none.
pub(crate) fn find_pattern<T: Scalar>(
    probe: &mut Probe<'_, '_, T>,
    offsets: &[isize],
) -> Result<Pattern, Setback> {
    let dim = probe.dim();
    let (found, open_rows) = if offsets.is_empty() {
        (Pattern::from_diagonals(dim, &[0]), (0..dim as u32).collect())
    } else {
        diagonals::confirm(probe, offsets)?
    };
    if open_rows.is_empty() {
        return Ok(found);
    }
    Ok(found.union(&group_testing::find_rows(probe, &open_rows)?))
}
