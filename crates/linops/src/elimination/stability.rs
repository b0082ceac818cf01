//! Whether an elimination that searched for no pivots was stable.
//!
//! Either of two signs is enough. No pivot has grown far beyond the entry that it came from, which does not depend on the
//! units of the equations or the unknowns. Or all multipliers are moderate, as threshold pivoting would have made them.

use crate::Scalar;
use crate::dense::magnitude;

/// Growth by this factor loses four digits, which leaves more than a Jacobian by differences has.
const MAX_PIVOT_GROWTH: f64 = 1e4;

/// This is well above what a search for pivots accepts, so that a new order lasts for many matrices.
const MAX_MULTIPLIER: f64 = 1e2;

/// The pivots must be chosen anew.
pub(super) struct Unstable;

/// What the pivots of one elimination have shown.
#[derive(Default)]
pub(super) struct Pivots {
    has_grown: bool,
    has_vanished: bool,
}

impl Pivots {
    /// The reciprocal of a `pivot` that elimination has made of the matrix's `entry`.
    #[inline(always)]
    pub fn invert<T: Scalar>(&mut self, pivot: T, entry: T) -> T {
        let inverse = pivot.reciprocal();
        self.has_grown |= magnitude(pivot) > MAX_PIVOT_GROWTH * magnitude(entry);
        self.has_vanished |= !inverse.is_finite();
        inverse
    }

    /// Judges the elimination, whose `multipliers` are the entries of its unit upper factor.
    pub fn check<T: Scalar>(self, mut multipliers: impl Iterator<Item = T>) -> Result<(), Unstable> {
        let is_moderate = |multiplier: T| magnitude(multiplier) <= MAX_MULTIPLIER;
        let is_stable = !self.has_vanished && (!self.has_grown || multipliers.all(is_moderate));
        if is_stable { Ok(()) } else { Err(Unstable) }
    }
}
