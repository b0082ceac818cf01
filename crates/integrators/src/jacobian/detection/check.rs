//! The check that a detected pattern still holds all entries of the Jacobian, and its repair.
//!
//! The entries that were found must predict the change of f in a random direction, row by row and up to that row's own
//! rounding. Curvature and kinks can spoil the prediction too. So a suspect row is put to an exact test: it must not change
//! when only the unknowns outside its pattern move.

use std::collections::BTreeSet;

use linops::internal::elimination::{Pattern, Sparsity};
use linops::{Buffer, Scalar};

use super::{Probe, Setback, group_testing};
use crate::jacobian::{Columns, Component, JacobianProduct, Weights};

/// The rounding of a prediction and of the change that it is compared with, relative to the sum of a row's terms.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The curvature that a difference over √ε of an unknown usually has, relative to the sum of the changes of a row's terms.
const CURVATURE: f64 = 1e-7;

/// Each unknown moves by at least this fraction of the increment of its column, and at most by all of it.
const MIN_MOVE: f64 = 0.25;

/// A pattern is regular if its diagonals in full have at most this many times its entries.
const MAX_DIAGONAL_EXCESS: usize = 4;

/// The memory of the check.
#[derive(Default)]
pub(crate) struct PatternCheck<T> {
    /// Seeds the direction, so that what one check misses by chance, the next one sees.
    count: u64,
    direction: Buffer<T>,
    /// That direction without the unknowns in the pattern of one row.
    outside: Buffer<T>,
    /// The change of f, and then what the prediction leaves of it.
    change: Buffer<T>,
    /// For each row, how much may be left.
    allowances: Buffer<f64>,
    suspects: Vec<u32>,
}

impl<T: Scalar> PatternCheck<T> {
    /// The entries of the rows whose pattern proves incomplete, or None if no row does. The `columns` of this `component`
    /// of the `jacobian` have just been found on `sparsity`.
    pub fn find_missing(
        &mut self,
        jacobian: &JacobianProduct<'_, '_, T>,
        component: Component,
        columns: &Columns<T>,
        sparsity: &Sparsity,
    ) -> Result<Option<Pattern>, Setback> {
        self.count += 1;
        let mut rng = fastrand::Rng::with_seed(self.count);
        for (j, entry) in self.direction.at_least(jacobian.u.len()).iter_mut().enumerate() {
            let unknown = component.of(jacobian.u[j]);
            let share = MIN_MOVE + (1.0 - MIN_MOVE) * rng.f64();
            *entry = component.unit::<T>() * ((unknown + share * columns.increment(j)) - unknown);
        }
        self.find_suspects(jacobian, component, columns.entries(), &sparsity.columns);

        // A missing entry matters most where it is a fast rate. The second row gives the others a chance too.
        let rate = |i: u32| self.change[i as usize].modulus() / self.direction[i as usize].modulus();
        let Some(worst) = self.suspects.iter().copied().max_by(|&a, &b| rate(a).total_cmp(&rate(b))) else {
            return Ok(None);
        };
        let other = self.suspects[rng.usize(..self.suspects.len())];
        let is_incomplete = self.lacks_entries(jacobian, &sparsity.rows, worst)
            || (other != worst && self.lacks_entries(jacobian, &sparsity.rows, other));
        if !is_incomplete {
            return Ok(None);
        }
        group_testing::find_rows(&mut Probe::new(jacobian, &self.direction), &self.suspects).map(Some)
    }

    /// Lists the rows whose change is not what their `entries` predict. `columns` lists the rows of each column.
    fn find_suspects(
        &mut self,
        jacobian: &JacobianProduct<'_, '_, T>,
        component: Component,
        entries: &[T],
        columns: &Pattern,
    ) {
        let dim = jacobian.u.len();
        let change = self.change.at_least(dim);
        jacobian.combine_with_increment(Weights::JACOBIAN, 1.0, &self.direction, change);
        let allowances = self.allowances.at_least(dim);
        allowances.fill(0.0);
        for (allowance, f) in allowances.iter_mut().zip(&*jacobian.linearisation.nonlinear_term) {
            *allowance = ROUNDING * f.modulus();
        }
        for (j, (unknown, &moved)) in jacobian.u.iter().zip(&*self.direction).enumerate() {
            let moved = component.of(moved);
            let allowance_per_entry = ROUNDING * unknown.modulus() + CURVATURE * moved.abs();
            for (&i, &entry) in columns.row(j).iter().zip(&entries[columns.positions(j)]) {
                change[i as usize] -= entry * moved;
                allowances[i as usize] += entry.modulus() * allowance_per_entry;
            }
        }
        self.suspects.clear();
        // No later check may allocate.
        self.suspects.reserve(dim);
        self.outside.at_least(dim);
        let rows = change.iter().zip(&*allowances).zip(0..);
        self.suspects
            .extend(rows.filter(|&((left, &allowance), _)| left.modulus() > allowance).map(|(_, i)| i));
    }

    /// Whether the row `i` changes when only the unknowns outside its pattern move.
    fn lacks_entries(&mut self, jacobian: &JacobianProduct<'_, '_, T>, rows: &Pattern, i: u32) -> bool {
        let outside = self.outside.at_least(self.direction.len());
        outside.copy_from_slice(&self.direction);
        rows.row(i as usize).iter().for_each(|&j| outside[j as usize] = T::zero());
        jacobian.combine_with_increment(Weights::JACOBIAN, 1.0, outside, &mut self.change);
        self.change[i as usize].modulus() > 0.0
    }
}

/// The `known` pattern with the entries that were `found`, or None if it has them all.
///
/// Entries that keep appearing on a regular pattern follow a front, so if this `is_repeated` their diagonals are added in
/// full. Otherwise each step of the front would take a repair.
pub(crate) fn repaired(known: &Pattern, found: &Pattern, is_repeated: bool) -> Option<Pattern> {
    let new_offsets = offsets_of(found.entries().filter(|&(i, j)| known.position(i, j).is_none()));
    if new_offsets.is_empty() {
        return None;
    }
    let pattern = known.union(found);
    let is_regular =
        || offsets_of(pattern.entries()).len() * pattern.dim() <= MAX_DIAGONAL_EXCESS * pattern.stored();
    if is_repeated && is_regular() {
        return Some(pattern.union(&Pattern::from_diagonals(pattern.dim(), &new_offsets)));
    }
    Some(pattern)
}

/// The offsets of the diagonals on which these `entries` lie, in order.
fn offsets_of(entries: impl Iterator<Item = (usize, usize)>) -> Vec<isize> {
    let mut offsets = BTreeSet::new();
    offsets.extend(entries.map(|(i, j)| j as isize - i as isize));
    offsets.into_iter().collect()
}
