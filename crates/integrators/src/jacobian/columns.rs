//! The entries of a Jacobian, from differences of f along its columns.
//!
//! No one increment suits a column. It must be small beside its own unknown, or f is no longer linear over it, and large
//! beside the rounding of each row, where that unknown may be added to others many decades larger. So a small unknown is
//! moved twice, narrowly and widely. Each entry is taken from the wide difference, unless the narrow one contradicts it by
//! more than its own rounding.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use linops::internal::elimination::Sparsity;
use linops::{Buffer, Scalar};

use super::{Component, JacobianProduct, MIN_SCALE, ROOT_EPSILON, Weights, increment_for_size};
use crate::problem::Jacobian;
use crate::system::System;

/// The relative increment of a central difference. It is below the usual ∛ε, for terms that vary faster than their unknown.
const CENTRAL_INCREMENT: f64 = 5e-7;

/// If the wide increment is within this factor of the narrow one, it alone gives five digits, which is enough.
const SIMILAR_INCREMENTS: f64 = 1e3;

/// The rounding of a difference, relative to the sum of the magnitudes of its row's terms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A column whose change in every row is below this fraction of that row's terms has under three digits, and counts as lost.
const LOST_IN_ROUNDING: f64 = 1e3 * ROUNDING;

/// A constraint such as Σ uᵢ = 1 must see each of its unknowns move, so the wide increment is then at least this fraction
/// of that of the largest unknown.
const CONSTRAINT_SHARE: f64 = 1e-3;

/// With constraints, a column that is lost in rounding makes M - γJ singular. Its increment grows by this factor, up to so
/// many times, which together span more than the digits of a float.
const WIDENING_FACTOR: f64 = 1e5;
const MAX_WIDENINGS: usize = 4;

/// Finds the entries of Jacobians, and keeps its memory from one to the next.
#[derive(Default)]
pub(crate) struct Columns<T> {
    /// Without a pattern, every column is full and is found alone.
    sparsity: Option<Arc<Sparsity>>,
    /// Whether the first differences are central. That doubles their cost and gains two or three digits.
    pub is_central: bool,
    /// Whether any column that is lost in rounding is tried ever more widely, and not only that of an algebraic unknown.
    /// That may move far from the state, so it is for a matrix M - γJ that has proved singular.
    pub widens_all: bool,
    /// Whether each row of a singular M is zero. It is empty for a regular one.
    is_algebraic: Vec<bool>,
    /// The entries, column by column.
    entries: Vec<T>,
    increments: Vec<Increments>,
    /// For each row, the sum of the magnitudes of its terms.
    term_sizes: Vec<f64>,
    /// The move of the state in one difference. It is zero between differences.
    direction: Buffer<T>,
    /// The state with that move.
    moved: Buffer<T>,
    /// The change of f in that difference.
    change: Buffer<T>,
    /// The evaluations of f that the linearisation has yet to count.
    evaluations: u64,
}

/// The increments of one column.
#[derive(Clone, Copy)]
struct Increments {
    /// The signed increment that the entries come from; 0 if there are none yet.
    used: f64,
    /// The signed increment to try next; 0 if there is none.
    pending: f64,
    /// The size of the wide increment.
    wide: f64,
}

impl Increments {
    /// Whether the entries come from a narrow increment that needs a wide one too. The factor 2 allows for the rounding of
    /// the increment that was used.
    fn needs_wide(&self) -> bool {
        self.used.abs() * SIMILAR_INCREMENTS < 2.0 * self.wide
    }
}

/// What becomes of the quotients of a difference.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Merge {
    /// They replace the known entries, unless those contradict them.
    Replace,
    /// They are averaged with the known entries, whose increment went the other way.
    Average,
}

impl Merge {
    /// What becomes of a `known` entry, which came from this `increment` in a row with this `term_size`.
    #[inline(always)]
    fn of<T: Scalar>(self, known: T, quotient: T, increment: f64, term_size: f64) -> T {
        if self == Self::Average {
            return (known + quotient) * 0.5;
        }
        // Constants that cancel in a row do not show among its terms, but can swallow a narrow increment whole.
        let agrees =
            known.is_zero() || (quotient - known).modulus() * increment.abs() <= ROUNDING * term_size;
        if agrees { quotient } else { known }
    }
}

/// One round of differences over all columns that have a pending increment.
#[derive(Clone, Copy)]
struct Sweep<'s, 'a, T> {
    jacobian: &'s JacobianProduct<'s, 'a, T>,
    sparsity: Option<&'s Sparsity>,
    /// The part of each unknown that is moved.
    component: Component,
    merge: Merge,
}

/// Calls `visit(row, entry)` for the column `j` among the `entries` of a matrix with `dim` rows and this `sparsity`.
#[inline(always)]
fn for_column<T>(
    sparsity: Option<&Sparsity>,
    dim: usize,
    j: usize,
    entries: &mut [T],
    mut visit: impl FnMut(usize, &mut T),
) {
    match sparsity {
        Some(Sparsity { columns, .. }) => {
            let rows = columns.row(j).iter();
            rows.zip(&mut entries[columns.positions(j)]).for_each(|(&i, entry)| visit(i as usize, entry));
        }
        None => entries[j * dim..][..dim].iter_mut().enumerate().for_each(|(i, entry)| visit(i, entry)),
    }
}

impl<T: Scalar> Columns<T> {
    /// Finds only the entries of this `sparsity` from now on, or else all.
    pub fn set_sparsity(&mut self, sparsity: Option<Arc<Sparsity>>) {
        self.sparsity = sparsity;
        self.entries.clear();
    }

    #[inline]
    pub fn sparsity(&self) -> Option<&Sparsity> {
        self.sparsity.as_deref()
    }

    /// The entries that were last found, column by column.
    #[inline]
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// Calls `visit(row, column, entry)` for each of them.
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, T)) {
        match self.sparsity() {
            Some(sparsity) => {
                sparsity
                    .columns
                    .entries()
                    .enumerate()
                    .for_each(|(position, (j, i))| visit(i, j, self.entries[position]));
            }
            None => {
                for (j, column) in self.entries.chunks_exact(self.increments.len().max(1)).enumerate() {
                    column.iter().enumerate().for_each(|(i, &entry)| visit(i, j, entry));
                }
            }
        }
    }

    /// The signed increment that the entries of the column `j` come from.
    #[inline]
    pub(super) fn increment(&self, j: usize) -> f64 {
        self.increments[j].used
    }

    /// Finds the derivatives by this `component` of each unknown, for a `jacobian` that is not given as an operator. An
    /// entry that cannot be found is NaN.
    pub fn find(
        &mut self,
        system: &System<'_, T>,
        jacobian: &JacobianProduct<'_, '_, T>,
        component: Component,
    ) {
        if self.entries.is_empty() {
            self.allocate(system, jacobian.u.len());
        }
        // The pattern is lent to the calls below, which change the other fields.
        let sparsity = self.sparsity.take();
        let sweep = Sweep { jacobian, sparsity: sparsity.as_deref(), component, merge: Merge::Replace };
        self.moved.copy_from_slice(jacobian.u);
        self.choose_increments(system, jacobian.u);
        self.take_pending(sweep);
        // The user's own products are exact at any increment.
        if matches!(jacobian.problem.jacobian, Jacobian::Differences) {
            if self.is_central {
                self.increments.iter_mut().for_each(|column| column.pending = -column.used);
                self.take_pending(Sweep { merge: Merge::Average, ..sweep });
            }
            self.refine(sweep);
        }
        self.sparsity = sparsity;
        jacobian
            .linearisation
            .evaluations
            .fetch_add(std::mem::take(&mut self.evaluations), Ordering::Relaxed);
    }

    #[cold]
    fn allocate(&mut self, system: &System<'_, T>, dim: usize) {
        self.is_algebraic = system.zero_rows_of_mass();
        let count = self.sparsity().map_or(dim * dim, |sparsity| sparsity.columns.stored());
        self.entries.resize(count, T::zero());
        self.term_sizes.resize(dim, 0.0);
        self.direction.at_least(dim);
        self.moved.at_least(dim);
        self.change.at_least(dim);
    }

    /// Gives each column its wide increment, and makes the first one pending.
    fn choose_increments(&mut self, system: &System<'_, T>, u: &[T]) {
        let largest = system.space.max_abs(u);
        let min_wide =
            if system.has_singular_mass() { CONSTRAINT_SHARE * ROOT_EPSILON * largest } else { 0.0 };
        let relative = if self.is_central { CENTRAL_INCREMENT } else { ROOT_EPSILON };
        let entries_per_atol = (u.len() / system.atol.len().max(1)).max(1);
        self.increments.clear();
        for (unknowns, &atol) in u.chunks(entries_per_atol).zip(&system.atol) {
            let widest = increment_for_size(largest.max(system.size_for(atol)));
            // A move by the absolute tolerance must show in f, or that tolerance could not be met.
            let tolerance = atol.min(widest);
            self.increments.extend(unknowns.iter().map(|unknown| {
                let narrow;
                let wide;
                if unknown.is_zero() {
                    narrow = if tolerance > 0.0 { tolerance } else { widest };
                    wide = widest;
                } else {
                    narrow = (relative * unknown.modulus().max(tolerance)).max(MIN_SCALE);
                    wide = tolerance.max(min_wide);
                }
                let one_serves = wide <= SIMILAR_INCREMENTS * narrow;
                Increments { used: 0.0, pending: if one_serves { narrow.max(wide) } else { narrow }, wide }
            }));
        }
    }

    /// Takes the wide differences, and wider ones for the columns that are still lost in rounding.
    fn refine(&mut self, sweep: Sweep<'_, '_, T>) {
        let may_widen = self.widens_all || !self.is_algebraic.is_empty();
        if !may_widen && !self.increments.iter().any(Increments::needs_wide) {
            return;
        }
        self.measure_terms(sweep);
        for column in self.increments.iter_mut().filter(|column| column.needs_wide()) {
            column.pending = column.wide.copysign(column.used);
        }
        self.take_pending(sweep);
        if may_widen {
            self.widen_lost_columns(sweep);
        }
    }

    /// Estimates the sizes of the terms in each row of f, from f itself and from |J| |u|.
    fn measure_terms(&mut self, Sweep { jacobian, sparsity, .. }: Sweep<'_, '_, T>) {
        for (size, f) in self.term_sizes.iter_mut().zip(&*jacobian.linearisation.nonlinear_term) {
            *size = f.modulus();
        }
        for (j, unknown) in jacobian.u.iter().enumerate() {
            let size = unknown.modulus();
            for_column(sparsity, jacobian.u.len(), j, &mut self.entries, |i, entry| {
                self.term_sizes[i] += entry.modulus() * size;
            });
        }
    }

    fn widen_lost_columns(&mut self, sweep: Sweep<'_, '_, T>) {
        for _ in 0..MAX_WIDENINGS {
            let mut is_any_lost = false;
            for j in 0..self.increments.len() {
                if (self.widens_all || self.is_algebraic[j]) && self.is_lost(sweep.sparsity, j) {
                    self.increments[j].pending = WIDENING_FACTOR * self.increments[j].used;
                    is_any_lost = true;
                }
            }
            if !is_any_lost {
                return;
            }
            self.take_pending(sweep);
        }
    }

    /// Whether the increment of the column `j` has changed no row by much more than its rounding.
    fn is_lost(&mut self, sparsity: Option<&Sparsity>, j: usize) -> bool {
        let increment = self.increments[j].used;
        let mut is_lost = true;
        for_column(sparsity, self.increments.len(), j, &mut self.entries, |i, entry| {
            is_lost &= (*entry * increment).modulus() <= LOST_IN_ROUNDING * self.term_sizes[i];
        });
        is_lost
    }

    /// Takes a difference for each column that has a pending increment.
    fn take_pending(&mut self, sweep: Sweep<'_, '_, T>) {
        let Some(sparsity) = sweep.sparsity else {
            // Stating the absence of a pattern lets the compiler drop the code for one.
            let sweep = Sweep { sparsity: None, ..sweep };
            for j in 0..self.increments.len() as u32 {
                if !self.try_difference(sweep, &[j]) {
                    self.retry(sweep, &[j]);
                }
            }
            return;
        };
        for group in sparsity.groups.rows() {
            if !self.try_difference(sweep, group) {
                self.retry(sweep, group);
            }
        }
    }

    /// Takes the differences of a `group` that have left the domain of f the other way. Those that fail together again are
    /// taken alone, since the failure of a closure does not tell which column caused it.
    #[cold]
    fn retry(&mut self, sweep: Sweep<'_, '_, T>, group: &[u32]) {
        let attempt = |columns: &mut Self, group: &[u32]| columns.try_difference(sweep, group);
        if attempt(self, group) {
            return;
        }
        for &column in group {
            let is_found = group.len() > 1 && (0..2).any(|_| attempt(self, &[column]));
            let j = column as usize;
            if !is_found && self.increments[j].used == 0.0 {
                for_column(sweep.sparsity, self.increments.len(), j, &mut self.entries, |_, entry| {
                    *entry = f64::NAN.into()
                });
            }
            self.increments[j].pending = 0.0;
        }
    }

    /// Takes one difference for the columns of `group` that have a pending increment, and returns whether all are finite.
    /// Those that are not have their increment reversed.
    #[inline(always)]
    fn try_difference(&mut self, sweep: Sweep<'_, '_, T>, group: &[u32]) -> bool {
        let Sweep { jacobian, sparsity, component, .. } = sweep;
        let u = jacobian.u;
        let dim = u.len();
        let direction = &mut self.direction[..dim];
        let moved = &mut self.moved[..dim];
        let change = &mut self.change[..dim];
        let increments = &mut self.increments[..dim];
        let group = group.iter().map(|&j| j as usize);

        let mut is_needed = false;
        for j in group.clone() {
            let pending = &mut increments[j].pending;
            if *pending != 0.0 {
                // The increment that is left after rounding the sum is known exactly.
                let unknown = component.of(u[j]);
                *pending = (unknown + *pending) - unknown;
                direction[j] = component.unit::<T>() * *pending;
                moved[j] += direction[j];
                is_needed = true;
            }
        }
        if !is_needed {
            return true;
        }
        if jacobian.is_plain_difference() {
            self.evaluations += 1;
            jacobian.change_at(moved, change);
        } else {
            jacobian.combine_with_increment(Weights::JACOBIAN, 1.0, direction, change);
        }
        // Without an early exit, the loop is vectorised.
        let is_change_finite = change.iter().fold(true, |is_finite, entry| is_finite & entry.is_finite());

        let mut are_all_finite = true;
        for j in group {
            direction[j] = T::zero();
            moved[j] = u[j];
            let column = &mut increments[j];
            if column.pending == 0.0 {
                continue;
            }
            let mut is_finite = true;
            if !is_change_finite {
                for_column(sparsity, dim, j, &mut self.entries, |i, _| is_finite &= change[i].is_finite());
            }
            if !is_finite {
                column.pending = -column.pending;
                are_all_finite = false;
                continue;
            }
            let scale = 1.0 / column.pending;
            if column.used == 0.0 {
                for_column(sparsity, dim, j, &mut self.entries, |i, entry| *entry = change[i] * scale);
            } else {
                for_column(sparsity, dim, j, &mut self.entries, |i, entry| {
                    *entry = sweep.merge.of(*entry, change[i] * scale, column.used, self.term_sizes[i]);
                });
            }
            if sweep.merge == Merge::Replace {
                column.used = column.pending;
            }
            column.pending = 0.0;
        }
        are_all_finite
    }
}
