//! The operators M and J: how J is taken, and in which form both are kept.

use std::sync::atomic::Ordering;

use bytemuck::{cast_slice, cast_slice_mut};
use linops::solvers::choice::{Plan, SolverKind};
use linops::solvers::{LinearMethod, Pencil};
use linops::{Buffer, Operator, Scalar};

use super::LinearCosts;
use super::custom::RealForm;
use super::discovery::{self, Postponement};
use super::scaling::Scales;
use super::stored::StoredPair;
use super::varying_mass::VaryingMass;
use crate::jacobian::{
    self, Columns, Component, JacobianProduct, Linearisation, PatternCheck, VectorNorm, Weights,
};
use crate::problem::{Jacobian, PlugIns};
use crate::system::{FrozenMass, System};
use crate::{Error, Problem, vectors};

/// What J is the derivative of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    /// The whole right-hand side of the problem.
    RightHandSide,
    /// Its linear part, so that J is L.
    LinearPart,
}

/// M and the last J of a problem.
pub(super) struct Operators<'a, T: Scalar> {
    pub problem: &'a Problem<'a, T>,
    pub source: Source,
    /// M, unless it is the identity or varies.
    pub mass: Option<&'a dyn Operator<T>>,
    pub varying_mass: Option<VaryingMass<'a, T>>,
    /// The method that the user asked for.
    pub requested: LinearMethod,
    pub plug_ins: PlugIns<'a, T>,
    /// How J is kept and who solves. It is decided at the first Jacobian.
    pub plan: Plan,
    pub linearisation: Linearisation<'a, T>,
    pub columns: Columns<T>,
    /// Whether the columns are found on a detected pattern, which may lack entries.
    pub checks_pattern: bool,
    pattern_check: PatternCheck<T>,
    /// The account of a run on products that may yet change to entries.
    pub postponement: Option<Postponement>,
    /// Whether a Krylov method solves with the stored entries.
    pub iterates_on_entries: bool,
    /// The costs in the present form, and that of all analyses of patterns so far.
    pub costs: LinearCosts,
    pub analysis_cost: f64,
    /// The time and the state at which J was taken.
    pub t: f64,
    pub u: Buffer<T>,
    /// The entries of J and M, unless the solves use only products.
    pub stored: Option<StoredPair>,
    /// For Krylov methods on products, unless the unknowns and the equations have like sizes.
    pub scales: Option<Scales>,
    /// The stored entries as operators of the public types, for the user's solver.
    jacobian_copy: Option<Box<dyn Operator<f64>>>,
    mass_copy: Option<Box<dyn Operator<f64>>>,
}

impl<'a, T: Scalar> Operators<'a, T> {
    pub fn new(system: &System<'a, T>, problem: &'a Problem<'a, T>, source: Source) -> Self {
        Self {
            problem,
            source,
            mass: system.problem.mass(),
            varying_mass: FrozenMass::of(system.problem).map(VaryingMass::new),
            requested: system.linear_solver,
            plug_ins: PlugIns::new(system.problem, problem),
            plan: Plan::JACOBIAN_FREE,
            linearisation: Linearisation::new(system),
            columns: Columns::default(),
            checks_pattern: false,
            pattern_check: PatternCheck::default(),
            postponement: None,
            iterates_on_entries: system.linear_solver.is_iterative(),
            costs: LinearCosts::default(),
            analysis_cost: 0.0,
            t: 0.0,
            u: system.vector(),
            stored: None,
            scales: None,
            jacobian_copy: None,
            mass_copy: None,
        }
    }

    /// M where the Jacobian was taken, unless it is the identity.
    pub fn current_mass(&self) -> Option<&dyn Operator<T>> {
        match &self.varying_mass {
            Some(mass) => Some(&mass.operator),
            None => self.mass,
        }
    }

    /// Calls the user's functions at (t, u). [`take_jacobian`](Self::take_jacobian) must follow.
    pub fn move_to(&mut self, t: f64, u: &[T]) -> Result<(), Error> {
        if let Some(mass) = &mut self.varying_mass {
            mass.operator.move_to(t, u);
        }
        match self.source {
            Source::RightHandSide => self.linearisation.update(self.problem, t, u),
            Source::LinearPart => self.linearisation.update_to_linear_part(self.problem, t, u),
        }
    }

    /// Chooses the storage at (t, u) and analyses its pattern, with no Jacobian by differences.
    pub fn prepare(&mut self, system: &System<'a, T>, t: f64, u: &[T]) -> Result<(), Error> {
        let is_given = matches!(self.problem.jacobian, Jacobian::Matrix(_));
        if is_given {
            self.move_to(t, u)?;
        }
        self.choose_storage(system, t, u)?;
        if is_given {
            self.store_entries(system, t, u);
        }
        self.analyse(system)
    }

    /// The evaluations of f for Jacobians and their patterns.
    pub fn evaluations(&self) -> u64 {
        self.linearisation.evaluations.load(Ordering::Relaxed)
    }

    /// Takes J at (t, u), where the operators were last [moved to](Self::move_to).
    #[inline]
    pub fn take_jacobian(&mut self, system: &System<'a, T>, t: f64, u: &[T]) -> Result<(), Error> {
        self.t = t;
        self.u.copy_from_slice(u);
        // Each repair adds entries, and their number is limited.
        while !self.store_entries(system, t, u) {
            self.choose_storage(system, t, u)?;
        }
        self.analyse(system)?;
        if self.stored.is_some() && self.plan.solver == SolverKind::BuiltIn {
            return Ok(());
        }
        self.prepare_products(system, u)
    }

    /// Prepares for the user's solver or a Krylov method.
    fn prepare_products(&mut self, system: &System<'a, T>, u: &[T]) -> Result<(), Error> {
        if self.stored.is_none() {
            self.linearisation.increment = jacobian::increment(&system.space, u, 0.0);
        } else if self.is_finite() {
            self.copy_for_custom_solver()?;
        } else {
            return Ok(());
        }
        // Conjugate gradients need the symmetry that scaling would spoil. A linear part is taken once for all states, so
        // the sizes of one state must not scale it.
        if self.requested != LinearMethod::Cg && self.source == Source::RightHandSide {
            self.scales =
                Scales::new(system, u, |v, out| self.multiply(Weights::JACOBIAN, VectorNorm::Any, v, out));
        }
        Ok(())
    }

    /// Copies the entries of the operator that the user gives, or finds them column by column, if they are stored at all.
    /// It returns false if their pattern has proved incomplete, and has changed.
    fn store_entries(&mut self, system: &System<'a, T>, t: f64, u: &[T]) -> bool {
        let Some(stored) = &mut self.stored else { return true };
        if let (Some(mass), Some(entries)) = (&mut self.varying_mass, &mut stored.mass) {
            mass.store(entries);
        }
        if let Some(operator) = self.linearisation.operator_given() {
            stored.jacobian.assign(operator);
            return true;
        }
        let product = self.linearisation.product(self.problem, t, u, VectorNorm::Any);
        for component in Component::all::<T>() {
            self.columns.find(system, &product, component);
            if self.checks_pattern
                && let Some(sparsity) = self.columns.sparsity()
            {
                let missing = self.pattern_check.find_missing(&product, component, &self.columns, sparsity);
                if discovery::record_check(system, self.problem, sparsity, missing) {
                    return false;
                }
            }
            stored.assign_columns(component, &self.columns);
        }
        true
    }

    /// A real M needs no copy: the user's solver takes it as it was given.
    fn copy_for_custom_solver(&mut self) -> Result<(), Error> {
        let Some(stored) = &self.stored else { return Ok(()) };
        self.jacobian_copy = Some(stored.jacobian.to_operator()?);
        if let Some(mass) = &stored.mass
            && T::COMPLEX
            && (self.mass_copy.is_none() || self.varying_mass.is_some())
        {
            self.mass_copy = Some(mass.to_operator()?);
        }
        Ok(())
    }

    /// Whether all stored entries of J and of a varying M are finite.
    pub fn is_finite(&self) -> bool {
        let Some(stored) = &self.stored else { return true };
        let varying_mass = stored.mass.as_ref().filter(|_| self.varying_mass.is_some());
        stored.jacobian.is_finite() && varying_mass.is_none_or(|mass| mass.is_finite())
    }

    /// Products with J where it was taken, for vectors of this `norm`. Its entries must not be stored.
    fn product(&self, norm: VectorNorm) -> JacobianProduct<'_, 'a, T> {
        self.linearisation.product(self.problem, self.t, &self.u, norm)
    }

    /// Writes J v and v, with these `weights`, to `out`.
    pub fn multiply(&self, weights: Weights, norm: VectorNorm, v: &[T], out: &mut [T]) {
        let Some(stored) = &self.stored else { return self.product(norm).combine(weights, v, out) };
        stored.jacobian.multiply(cast_slice(v), cast_slice_mut(out));
        vectors::update(out, weights.jacobian, [(weights.identity, v)]);
    }

    /// out = J v. If that takes a difference of f, it goes from u to u + `epsilon` v.
    pub fn multiply_with_increment(&self, epsilon: f64, v: &[T], out: &mut [T]) {
        let has_entries = self.stored.is_some() || self.linearisation.operator_given().is_some();
        if has_entries || !matches!(self.problem.jacobian, Jacobian::Differences) {
            return self.multiply(Weights::JACOBIAN, VectorNorm::AtMostOne, v, out);
        }
        self.product(VectorNorm::Any).combine_with_increment(Weights::JACOBIAN, epsilon, v, out);
    }

    /// Calls `work` with M - γJ on the real unknowns, in the form that the user's solver is promised.
    pub fn with_real_pencil<R>(&self, gamma: f64, work: impl FnOnce(&Pencil<'_, f64>) -> R) -> R {
        let product = self.product(VectorNorm::Any);
        let jacobian = RealForm(self.linearisation.operator_given().unwrap_or(&product));
        let mass = self.current_mass().map(RealForm);
        let mut pencil = Pencil::new(jacobian.or_copy(self.jacobian_copy.as_deref()), gamma);
        if let Some(mass) = &mass {
            pencil = pencil.with_mass(mass.or_copy(self.mass_copy.as_deref()));
        }
        work(&pencil)
    }

    /// Whether products with the real pencil are exact, and not differences of f.
    pub fn has_exact_pencil(&self) -> bool {
        self.jacobian_copy.is_some() || self.linearisation.operator_given().is_some()
    }
}
