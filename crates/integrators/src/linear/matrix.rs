//! The matrix M - γJ of a problem, as implicit methods use it.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use linops::solvers::LinearMethod;
use linops::solvers::choice::{MAX_SMALL_DIM, Remedy, SolverKind};
use linops::{Buffer, Complex64, Scalar};

use super::LinearCosts;
use super::costs::{CLOSURE_PER_UNKNOWN, COMPLEX_SOLVE_FACTOR};
use super::operators::{Operators, Source};
use super::slot::Request;
use super::solvers::Solvers;
use crate::problem::{FailureRecovery, Jacobian};
use crate::solution::Work;
use crate::system::{Interval, System};
use crate::{Error, Problem, vectors};

/// The relative residual at which iterative solves end until a method sets another. It is the default `rtol`.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The loosest tolerance once loose solves have proved not to serve. A product by differences allows little less.
const TIGHT_TOLERANCE: f64 = 1e-6;

/// A run on products that could have entries takes them once Newton's iteration has failed this often, and in one step of
/// so many. A product by differences cannot suit unknowns of very different sizes.
const MIN_FAILURES_ON_PRODUCTS: u64 = 3;
const MAX_STEPS_PER_FAILURE_ON_PRODUCTS: u64 = 30;

/// Evaluates a right-hand side f, takes its Jacobian J, and solves with M - γJ.
///
/// A method may solve with several γ side by side. It gives each a *slot*, a small index under which the setup for that γ
/// is kept until it or J changes.
pub(crate) struct IterationMatrix<'a, T: Scalar> {
    operators: Operators<'a, T>,
    solvers: Solvers<'a, T>,
    /// The relative residual at which iterative solves end.
    tolerance: f64,
    /// Whether the tolerance is held to [`TIGHT_TOLERANCE`], whatever a method sets.
    needs_tight_solves: bool,
    /// The start of the step that errors name.
    time: f64,
    /// The failures of Newton's iteration with a current Jacobian.
    newton_failures: u64,
    /// The evaluations of f, apart from those for differences.
    evaluations: u64,
    jacobians: u64,
    /// What the work so far has cost beyond what it would at the present costs.
    cost_correction: f64,
    recovery: Arc<FailureRecovery<T>>,
    /// The vector of a solve with a complex γ.
    complex_vector: Buffer<Complex64>,
    scratch: Buffer<T>,
}

impl<'a, T: Scalar> IterationMatrix<'a, T> {
    /// For the right-hand side of `problem`, which is the system's or a part of it.
    pub fn new(system: &System<'a, T>, problem: &'a Problem<'a, T>) -> Result<Self, Error> {
        Ok(Self::of(system, Operators::new(system, problem, Source::RightHandSide)))
    }

    /// M - γL, for the linear part L of the system's problem.
    pub fn of_linear_part(system: &System<'a, T>) -> Self {
        Self::of(system, Operators::new(system, system.problem, Source::LinearPart))
    }

    fn of(system: &System<'a, T>, operators: Operators<'a, T>) -> Self {
        Self {
            operators,
            solvers: Solvers::new(),
            tolerance: DEFAULT_TOLERANCE,
            needs_tight_solves: false,
            time: 0.0,
            newton_failures: 0,
            evaluations: 0,
            jacobians: 0,
            cost_correction: 0.0,
            recovery: system.recovery.clone(),
            complex_vector: Buffer::default(),
            scratch: system.vector(),
        }
    }

    /// out = f(t, u).
    #[inline(always)]
    pub fn evaluate(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.evaluations += 1;
        self.operators.problem.evaluate(t, u, out, &self.recovery, &mut self.scratch)
    }

    /// Gives the next Jacobian by differences the change of M(t, u) u' with u, for u' = `scale` times `increment`. An
    /// increment of zeros is no guess at all, and keeps the last velocity.
    pub fn set_velocity(&mut self, scale: f64, increment: &[T]) {
        if let Some(mass_term) = &mut self.operators.linearisation.mass_term
            && increment.iter().any(|entry| !entry.is_zero())
        {
            vectors::update(&mut mass_term.velocity, 0.0, [(scale, increment)]);
        }
    }

    /// M(t, u) x.
    #[inline]
    pub fn times_mass_at<'x>(&'x mut self, system: &System<'_, T>, t: f64, u: &[T], x: &'x [T]) -> &'x [T] {
        if !system.problem.has_mass() {
            return x;
        }
        system.times_mass(t, u, x, &mut self.scratch);
        &self.scratch
    }

    /// Multiplies each of the `vectors`, which lie one after another, by a constant M.
    pub fn multiply_by_mass(&mut self, vectors: &mut [T]) {
        let Some(mass) = self.operators.mass else { return };
        for x in vectors.chunks_mut(mass.dim().max(1)) {
            mass.apply(x, &mut self.scratch);
            x.copy_from_slice(&self.scratch);
        }
    }

    /// Takes the Jacobian at the time and the state of `at`, for the step from `time`.
    pub fn linearise(&mut self, system: &System<'a, T>, time: f64, at: Interval<'_, T>) -> Result<(), Error> {
        self.time = time;
        if let Some(mass_term) = &mut self.operators.linearisation.mass_term
            && mass_term.velocity.iter().all(|entry| entry.is_zero())
        {
            system.consistent_velocity(&mut mass_term.velocity);
        }
        self.operators.move_to(at.t, at.u)?;
        if !self.is_linearised() {
            self.operators.choose_storage(system, at.t, at.u)?;
        }
        let earlier_costs = self.costs();
        if self.operators.postponement.is_some() && self.are_entries_due() {
            self.change_to_entries(system, at)?;
        }
        self.solvers.forget_setups();
        let outcome = self.operators.take_jacobian(system, at.t, at.u);
        if self.costs() != earlier_costs {
            self.correct_cost(earlier_costs);
        }
        self.jacobians += 1;
        outcome?;
        if self.operators.is_finite() { Ok(()) } else { Err(Error::NonFinite { time }) }
    }

    /// Weighs the latest solves on products against factors.
    fn are_entries_due(&mut self) -> bool {
        // A complex γ takes two real products in an iteration, and its factors cost about twice as much too.
        let [real, complex] = self.solvers.statistics();
        let as_real = |real: u64, complex: u64| real as f64 + COMPLEX_SOLVE_FACTOR * complex as f64;
        let solves = as_real(real.solves, complex.solves);
        let iteration = self.costs().solve + CLOSURE_PER_UNKNOWN * (self.scratch.len() * T::WORDS) as f64;
        let cost =
            iteration * as_real(real.products, complex.products) + self.solvers.spent_on_preconditioners();
        self.operators.postponement.as_mut().is_some_and(|account| account.are_entries_due(solves, cost))
    }

    /// Finds the pattern, and stores the entries on it if there is one.
    #[cold]
    fn change_to_entries(&mut self, system: &System<'a, T>, at: Interval<'_, T>) -> Result<(), Error> {
        system.findings(self.operators.problem).needs_entries = true;
        self.operators.choose_storage(system, at.t, at.u)
    }

    /// Keeps the work so far at the `earlier` costs, which have just changed.
    fn correct_cost(&mut self, earlier: LinearCosts) {
        self.cost_correction += self.cost_at(earlier) - self.cost_at(self.costs());
    }

    /// What the work so far would have cost at these `costs`.
    fn cost_at(&self, costs: LinearCosts) -> f64 {
        costs.total(self.jacobians, self.solvers.statistics())
    }

    /// Overwrites x with (M - γJ)⁻¹ x. The setup for γ is kept in its `slot`.
    #[inline]
    pub fn solve(&mut self, slot: usize, gamma: f64, x: &mut [T]) -> Result<(), Error> {
        if self.solvers.try_real_factors(slot, gamma, cast_slice_mut(x)) {
            return Ok(());
        }
        let request = Request { slot, gamma, tolerance: self.tolerance, time: self.time };
        self.set_up_and_solve(request, cast_slice_mut(x))
    }

    #[inline(never)]
    fn set_up_and_solve(&mut self, request: Request<f64>, x: &mut [f64]) -> Result<(), Error> {
        self.solvers.solve_real(&self.operators, request, x)?;
        // The solver of a large matrix chooses for itself between iterations and factors.
        let iterates = self.solvers.method().is_some_and(LinearMethod::is_iterative);
        if iterates != self.operators.iterates_on_entries && self.operators.stored.is_some() {
            let earlier_costs = self.costs();
            self.operators.iterates_on_entries = iterates;
            self.operators.update_costs();
            self.correct_cost(earlier_costs);
        }
        Ok(())
    }

    /// Overwrites x = `re` + i `im` with (M - γJ)⁻¹ x, for a complex γ. This i is not that of a complex state: it acts on
    /// each real unknown.
    #[inline(always)]
    pub fn solve_pair(
        &mut self,
        slot: usize,
        gamma: Complex64,
        [re, im]: [&mut [T]; 2],
    ) -> Result<(), Error> {
        let re: &mut [f64] = cast_slice_mut(re);
        let im: &mut [f64] = cast_slice_mut(im);
        let x = self.complex_vector.at_least(re.len());
        for (z, (&re, &im)) in x.iter_mut().zip(re.iter().zip(&*im)) {
            *z = Complex64::new(re, im);
        }
        if !self.solvers.try_complex_factors(slot, gamma, x) {
            let request = Request { slot, gamma, tolerance: self.tolerance, time: self.time };
            self.solvers.solve_complex(&self.operators, request, x)?;
        }
        for (z, (re, im)) in x.iter().zip(re.iter_mut().zip(im)) {
            *re = z.re;
            *im = z.im;
        }
        Ok(())
    }

    /// Sets the relative residual at which iterative solves end.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = if self.needs_tight_solves { tolerance.min(TIGHT_TOLERANCE) } else { tolerance };
    }

    /// Sets the start of the step that errors name, for a step that takes no Jacobian.
    pub fn set_time(&mut self, time: f64) {
        self.time = time;
    }

    /// Makes the differences of a Jacobian that is written out central.
    pub fn use_central_differences(&mut self) {
        self.operators.columns.is_central = true;
    }

    /// Whether a Jacobian has been taken.
    pub fn is_linearised(&self) -> bool {
        self.jacobians > 0
    }

    /// Whether a new Jacobian costs neither a factorisation nor a setup of the user's.
    pub fn is_renewal_free(&self) -> bool {
        self.operators.stored.is_none() && !self.operators.plug_ins.need_setup()
    }

    /// Whether a new Jacobian and its factors cost no more than a few iterations.
    pub fn is_small(&self) -> bool {
        self.operators.problem.space.global_dim() * T::WORDS <= MAX_SMALL_DIM
    }

    /// Whether solves may be by a Krylov method on products, whose error then limits how fast Newton's iteration contracts.
    pub fn has_inexact_solves(&self) -> bool {
        self.operators.stored.is_none() || self.operators.plan.solver != SolverKind::BuiltIn
    }

    /// Whether taking J costs just one evaluation of f, which [`Self::value_at_linearisation`] gives back.
    pub fn linearising_evaluates_f(&self) -> bool {
        let is_by_differences = matches!(self.operators.problem.jacobian, Jacobian::Differences);
        self.is_linearised() && self.is_renewal_free() && is_by_differences
    }

    /// out = f where J was taken, if [that evaluated it](Self::linearising_evaluates_f).
    pub fn value_at_linearisation(&mut self, out: &mut [T]) -> Result<(), Error> {
        let Operators { problem, linearisation, t, u, .. } = &self.operators;
        vectors::update(out, 0.0, [(1.0, &linearisation.nonlinear_term[..u.len()])]);
        problem.add_forcing(*t, out);
        problem.add_linear(*t, u, out, &mut self.scratch)
    }

    /// Counts a failure of Newton's iteration with a current Jacobian, in a run that has taken this number of `steps`. If
    /// failures are frequent, it makes the solves more exact from now on. It returns whether it has changed anything.
    pub fn try_better_solves(&mut self, steps: u64) -> bool {
        self.newton_failures += 1;
        if let Some(account) = &mut self.operators.postponement {
            let is_frequent = self.newton_failures
                >= MIN_FAILURES_ON_PRODUCTS.max(steps / MAX_STEPS_PER_FAILURE_ON_PRODUCTS);
            if is_frequent {
                account.end();
            }
            return is_frequent;
        }
        match self.operators.plan.remedy(self.newton_failures, steps) {
            Some(Remedy::DenseJacobian) if self.operators.stored.is_none() => {
                let earlier_costs = self.costs();
                let outcome = self.operators.store(None);
                self.correct_cost(earlier_costs);
                outcome.is_ok()
            }
            Some(Remedy::TighterSolves) if !self.needs_tight_solves => {
                self.needs_tight_solves = true;
                true
            }
            _ => false,
        }
    }

    /// Takes wider differences from now on, which may make a singular M - γJ regular. It returns whether that is new.
    pub fn try_wider_differences(&mut self) -> bool {
        let is_new = !self.operators.columns.widens_all;
        self.operators.columns.widens_all = true;
        is_new
    }

    /// What a Jacobian, a setup and a solve cost. It is valid once a Jacobian has been taken.
    pub fn costs(&self) -> LinearCosts {
        self.operators.costs
    }

    /// Adds the work so far, and the solver that did it.
    pub fn add_work_to(&self, work: &mut Work) {
        self.solvers.add_work_to(work);
        work.linear_cost += self.cost_at(self.costs()) + self.cost_correction + self.operators.analysis_cost;
        work.linear_cost += self.solvers.spent_on_preconditioners();
        work.statistics.jacobians += self.jacobians;
        work.statistics.evaluations += self.evaluations;
        work.statistics.evaluations += self.operators.evaluations();
    }
}
