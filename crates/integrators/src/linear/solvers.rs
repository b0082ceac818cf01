//! The solvers of one run, and which of them takes a solve.

use linops::solvers::LinearMethod;
use linops::solvers::choice::{self, SolverKind};
use linops::{Complex64, Scalar};

use super::custom::CustomSolver;
use super::direct::Direct;
use super::krylov::Krylov;
use super::operators::Operators;
use super::preconditioner::Preconditioner;
use super::slot::{Request, slot_of};
use super::solver_error;
use crate::solution::Work;
use crate::{Error, Statistics};

/// All that is set up for solves with M - γJ. Each solver allocates when it is first used.
pub(super) struct Solvers<'a, T: Scalar> {
    real: BuiltIn<f64>,
    complex: BuiltIn<Complex64>,
    common: Common<'a, T>,
    /// The user's solver for each slot whose γ is real.
    custom: Vec<Option<CustomSolver<'a>>>,
}

/// The built-in solvers for a γ of the type `S`.
#[derive(Default)]
struct BuiltIn<S: Scalar> {
    direct: Direct<S>,
    krylov: Krylov<S>,
    /// The work for such a γ.
    statistics: Statistics,
}

/// What solves with a real and with a complex γ have in common.
struct Common<'a, T: Scalar> {
    /// The preconditioner of each slot that a Krylov method solves for.
    preconditioners: Vec<Option<Preconditioner<'a, T>>>,
    /// The method of the last solve.
    method: Option<LinearMethod>,
}

impl<'a, T: Scalar> Solvers<'a, T> {
    pub fn new() -> Self {
        let common = Common { preconditioners: Vec::new(), method: None };
        Self { real: BuiltIn::default(), complex: BuiltIn::default(), common, custom: Vec::new() }
    }

    /// Makes the next solve set up anew, as it must when the Jacobian has changed.
    pub fn forget_setups(&mut self) {
        self.real.direct.forget_setups();
        self.complex.direct.forget_setups();
        self.custom.iter_mut().flatten().for_each(CustomSolver::forget_setup);
        self.common.preconditioners.iter_mut().flatten().for_each(Preconditioner::forget_jacobian);
    }

    /// Overwrites the real unknowns `x` with (M - γJ)⁻¹ x if the factors for `gamma` are at hand, and returns whether they are.
    #[inline(always)]
    pub fn try_real_factors(&mut self, slot: usize, gamma: f64, x: &mut [f64]) -> bool {
        self.real.try_factors(slot, gamma, x)
    }

    /// The same for a complex γ.
    #[inline(always)]
    pub fn try_complex_factors(&mut self, slot: usize, gamma: Complex64, x: &mut [Complex64]) -> bool {
        self.complex.try_factors(slot, gamma, x)
    }

    /// Overwrites the real unknowns `x` with (M - γJ)⁻¹ x, where the factors are not at hand.
    #[inline(never)]
    pub fn solve_real(
        &mut self,
        operators: &Operators<'a, T>,
        request: Request<f64>,
        x: &mut [f64],
    ) -> Result<(), Error> {
        let (SolverKind::Custom, Some(factory)) = (operators.plan.solver, operators.plug_ins.solver_factory)
        else {
            return self.real.solve(&mut self.common, operators, request, x);
        };
        self.real.statistics.solves += 1;
        self.common.method = Some(LinearMethod::Custom);
        let solver = slot_of(&mut self.custom, request.slot)
            .get_or_insert_with(|| CustomSolver::checked(factory.make()));
        solver.solve(operators, request, x, &mut self.real.statistics)
    }

    /// Overwrites `x` with (M - γJ)⁻¹ x, for a complex γ whose factors are not at hand.
    #[inline(never)]
    pub fn solve_complex(
        &mut self,
        operators: &Operators<'a, T>,
        request: Request<Complex64>,
        x: &mut [Complex64],
    ) -> Result<(), Error> {
        self.complex.solve(&mut self.common, operators, request, x)
    }

    /// The work so far for a real and for a complex γ.
    pub fn statistics(&self) -> [&Statistics; 2] {
        [&self.real.statistics, &self.complex.statistics]
    }

    /// The nominal nanoseconds of the preconditioners that count their own work.
    pub fn spent_on_preconditioners(&self) -> f64 {
        self.common.preconditioners.iter().flatten().map(Preconditioner::spent).sum()
    }

    /// The method of the last solve that was set up or iterated.
    pub fn method(&self) -> Option<LinearMethod> {
        self.common.method
    }

    /// Adds the work so far, and the solver that did it.
    pub fn add_work_to(&self, work: &mut Work) {
        self.statistics().into_iter().for_each(|counts| work.statistics.add(*counts));
        work.linear_solver = self.common.method.or(work.linear_solver);
    }
}

impl<S: Scalar> BuiltIn<S> {
    #[inline(always)]
    fn try_factors(&mut self, slot: usize, gamma: S, x: &mut [S]) -> bool {
        let is_solved = self.direct.try_substitute(slot, gamma, x);
        if is_solved {
            self.statistics.solves += 1;
        }
        is_solved
    }

    /// Solves on the stored entries if the plan is to, and otherwise by a Krylov method on products.
    #[inline]
    fn solve<'a, T: Scalar>(
        &mut self,
        common: &mut Common<'a, T>,
        operators: &Operators<'a, T>,
        request: Request<S>,
        x: &mut [S],
    ) -> Result<(), Error> {
        self.statistics.solves += 1;
        let (SolverKind::BuiltIn, Some(stored)) = (operators.plan.solver, &operators.stored) else {
            return self.solve_by_products(common, operators, request, x);
        };
        let outcome = self.direct.solve(stored, operators.requested, request, x, &mut self.statistics);
        common.method = Some(outcome.map_err(|error| solver_error(error, request.time))?);
        Ok(())
    }

    fn solve_by_products<'a, T: Scalar>(
        &mut self,
        common: &mut Common<'a, T>,
        operators: &Operators<'a, T>,
        request: Request<S>,
        x: &mut [S],
    ) -> Result<(), Error> {
        // GMRES only carries the user's solver over to a complex γ, so it is that solver which is reported.
        common.method = Some(match operators.plan.solver {
            SolverKind::Custom => LinearMethod::Custom,
            SolverKind::BuiltIn | SolverKind::KrylovOnCustom => {
                choice::krylov_method::<S>(operators.requested)
            }
        });
        let preconditioner = slot_of(&mut common.preconditioners, request.slot)
            .get_or_insert_with(|| Preconditioner::new(operators));
        self.krylov.solve(operators, preconditioner, request, x, &mut self.statistics)
    }
}
