//! The choice of the form in which [`Operators`] keep M and J, and its changes in the course of a run.

use std::sync::Arc;

use linops::internal::elimination::{Analysis, Pattern, Sparsity};
use linops::solvers::LinearMethod;
use linops::solvers::choice::{self, Description, KnownEntries, Preconditioning, SolverKind, Storage};
use linops::{Matrix, Operator, Scalar};

use super::LinearCosts;
use super::discovery::{self, Outlook};
use super::operators::{Operators, Source};
use super::stored::StoredPair;
use crate::Error;
use crate::system::System;

/// A dense matrix with at most one entry in this many other than zero is treated as a sparse one.
const MIN_SPARSITY: usize = 3;

/// A detected pattern is used for differences only if it saves this factor in evaluations. A Jacobian that is found column
/// by column needs no check, and can lose no entry.
const MIN_SAVING: usize = 2;

/// The evaluations that a check of a pattern takes, with those for a suspect row now and then.
const CHECK_EVALUATIONS: usize = 2;

impl<'a, T: Scalar> Operators<'a, T> {
    /// Decides the plan at (t, u), and makes room for the entries that it stores. The user's J must have been asked for.
    pub fn choose_storage(&mut self, system: &System<'a, T>, t: f64, u: &[T]) -> Result<(), Error> {
        let description = self.describe(system);
        let mut outlook = Outlook::Unknown;
        let plan = choice::plan(&description, || {
            if self.may_detect(&description) {
                let needs_entries = !description.may_use_products();
                let evaluations = self.linearisation.evaluations.get_mut();
                outlook = discovery::examine(system, self.problem, (t, u), needs_entries, evaluations);
            }
            if matches!(outlook, Outlook::Pattern(_)) {
                KnownEntries::Sparse
            } else {
                self.known_entries(&description)
            }
        });
        self.plan = plan.map_err(|refusal| Error::Setting(refusal.to_string()))?;
        self.stored = None;
        self.postponement = None;
        self.checks_pattern = false;
        let mut sparsity = None;
        match outlook {
            Outlook::Pattern(detected) => {
                let differences = detected.groups.dim() + CHECK_EVALUATIONS;
                self.checks_pattern = MIN_SAVING * differences <= u.len() || description.may_use_products();
                sparsity = Some(detected);
            }
            Outlook::Postponed(postponement) => self.postponement = Some(postponement),
            Outlook::Unknown if self.plan.storage == Storage::Products => {}
            Outlook::Unknown if self.linearisation.operator_given().is_some() => {}
            Outlook::Unknown => sparsity = discovery::declared_pattern(system, self.problem)?,
        }
        let is_coloured = self.checks_pattern || self.problem.sparsity.is_some();
        self.columns.set_sparsity(sparsity.clone().filter(|_| is_coloured));
        match self.plan.storage {
            Storage::Products => self.update_costs(),
            Storage::Dense => self.store(None)?,
            Storage::Sparse => self.store(Some(self.first_pattern(system, sparsity.as_deref())))?,
        }
        Ok(())
    }

    fn describe(&self, system: &System<'a, T>) -> Description {
        let space = &self.problem.space;
        let preconditioning = if self.plug_ins.preconditioner_factory.is_some() {
            Preconditioning::Required
        } else if self.plug_ins.preconditioner_closure.is_some() {
            Preconditioning::Offered
        } else {
            Preconditioning::Absent
        };
        let is_diagonal_on_grid = |linear: &dyn Operator<T>| {
            linear.diagonalisation().is_some()
                && linear.kronecker_factors().is_some_and(|factors| factors.len() > space.components())
        };
        Description {
            requested: self.requested,
            dim: self.real_dim(),
            is_distributed: space.is_distributed(),
            has_constraints: system.has_singular_mass(),
            preconditioning,
            has_custom_solver: self.plug_ins.solver_factory.is_some(),
            is_real_operator: !T::COMPLEX && self.linearisation.operator_given().is_some(),
            has_grid_transform: self.current_mass().is_none()
                && self.problem.effective_linear().is_some_and(is_diagonal_on_grid),
        }
    }

    /// Whether a pattern is unknown and could be used. A large M must be sparse too.
    fn may_detect(&self, description: &Description) -> bool {
        let is_unknown = self.source == Source::RightHandSide
            && self.problem.sparsity.is_none()
            && self.linearisation.operator_given().is_none();
        let is_sparse = |mass: &dyn Operator<T>| matches!(mass.matrix(), Some(Matrix::Sparse(_)));
        is_unknown
            && description.could_use_pattern()
            && (description.fits_dense() || self.mass.is_none_or(is_sparse))
    }

    fn known_entries(&self, description: &Description) -> KnownEntries {
        match self.linearisation.operator_given().and_then(Operator::matrix) {
            Some(matrix @ Matrix::Dense(_)) if description.could_use_pattern() => {
                let mut others = 0;
                matrix.for_each(|_, _, entry| {
                    if !entry.is_zero() {
                        others += 1;
                    }
                });
                if MIN_SPARSITY * others <= matrix.stored() {
                    KnownEntries::Sparse
                } else {
                    KnownEntries::Dense
                }
            }
            Some(Matrix::Dense(_)) => KnownEntries::Dense,
            Some(_) => KnownEntries::Sparse,
            None if self.source == Source::RightHandSide && self.problem.sparsity.is_some() => {
                KnownEntries::Sparse
            }
            None => KnownEntries::Unknown,
        }
    }

    /// The pattern on which to start: that of `sparsity`, and what an earlier stepper has analysed.
    fn first_pattern(&self, system: &System<'a, T>, sparsity: Option<&Sparsity>) -> Arc<Pattern> {
        let analysed =
            system.findings(self.problem).analysis.as_ref().map(|analysis| analysis.pattern().clone());
        match (sparsity.map(discovery::real_pattern::<T>), analysed) {
            (Some(needed), Some(analysed)) if needed != analysed => {
                let both = analysed.union(&needed);
                if both.stored() == analysed.stored() { analysed } else { Arc::new(both) }
            }
            (_, Some(pattern)) | (Some(pattern), None) => pattern,
            (None, None) => Arc::new(Pattern::from_diagonals(self.real_dim(), &[0])),
        }
    }

    fn real_dim(&self) -> usize {
        self.problem.dim() * T::WORDS
    }

    /// Keeps the entries on a `pattern`, or else all of them, from the next Jacobian on.
    pub fn store(&mut self, pattern: Option<Arc<Pattern>>) -> Result<(), Error> {
        // The entries of a varying M come with each Jacobian.
        let mass = if self.varying_mass.is_some() { Some(self.problem.zero()? as _) } else { self.mass };
        self.stored = Some(StoredPair::new(self.real_dim(), pattern, mass)?);
        self.update_costs();
        Ok(())
    }

    /// Takes new entries into the pattern, and finds out how to factorise on it unless that is known.
    #[inline]
    pub fn analyse(&mut self, system: &System<'a, T>) -> Result<(), Error> {
        let Some(stored) = self.stored.as_mut().filter(|stored| stored.pattern().is_some()) else {
            return Ok(());
        };
        stored.extend_pattern()?;
        let is_ours = self.plan.solver == SolverKind::BuiltIn && self.requested == LinearMethod::Auto;
        let Some(pattern) = stored.pattern().filter(|_| is_ours && stored.analysis.is_none()) else {
            return Ok(());
        };
        let analysis = {
            let kept = &mut system.findings(self.problem).analysis;
            match kept.as_ref().filter(|analysis| analysis.pattern() == pattern) {
                Some(analysis) => analysis.clone(),
                None => {
                    let analysis = kept.insert(Arc::new(Analysis::new(pattern.clone())));
                    self.analysis_cost += analysis.own_cost();
                    analysis.clone()
                }
            }
        };
        if analysis.method() == LinearMethod::DenseLu {
            stored.rearrange(None)?;
        } else {
            stored.analysis = Some(analysis);
        }
        self.update_costs();
        Ok(())
    }

    pub fn update_costs(&mut self) {
        self.costs = LinearCosts::of(self);
    }

    /// The evaluations of f for a Jacobian by differences, beside that at its own state.
    pub fn differences_per_jacobian(&self) -> usize {
        let groups = self.columns.sparsity().map_or(self.problem.dim(), |sparsity| sparsity.groups.dim());
        let sweeps = if self.columns.is_central { 2 } else { 1 };
        let checks = if self.checks_pattern { 1 } else { 0 };
        T::WORDS * (sweeps * groups + checks)
    }
}
