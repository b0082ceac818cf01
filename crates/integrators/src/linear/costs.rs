//! What Jacobians, setups and solves cost, in nominal nanoseconds: counted operations times their usual durations.

use linops::Scalar;
use linops::internal::elimination::Costs;
use linops::solvers::choice::{self, SolverKind};

use super::operators::{Operators, Source};
use super::stored::Stored;
use crate::system::System;
use crate::{Error, Statistics};

/// The cost of a user's closure cannot be counted. It is taken to be that of a short stencil: so much for reaching it, and
/// so much for each real unknown.
pub(crate) const CALL_OF_CLOSURE: f64 = 10.0;
pub(crate) const CLOSURE_PER_UNKNOWN: f64 = 2.0;

/// The costs of a Jacobian beside its evaluations of f: for the whole, for each entry, and for each unknown in each
/// evaluation.
const JACOBIAN_COST: f64 = 50.0;
const DENSE_ENTRY_COST: f64 = 0.5;
const SPARSE_ENTRY_COST: f64 = 4.0;
const DIFFERENCE_COST: f64 = 0.5;

/// The cost of a Jacobian that the user gives, for each entry. It includes making the operator.
const GIVEN_ENTRY_COST: f64 = 15.0;

/// A preconditioner costs this much for each unknown, as a pair of transforms or a few sweeps over a stencil do.
const PRECONDITIONER_COST: f64 = 8.0;

/// While only samples of a grid's pattern are known, it is taken to have this many entries in a row, and colours.
const USUAL_ROW_LEN: f64 = 7.0;

/// How many times a setup and a solve cost for a complex γ what they do for a real one.
pub(crate) const COMPLEX_SETUP_FACTOR: f64 = 2.5;
pub(super) const COMPLEX_SOLVE_FACTOR: f64 = 2.0;

/// The costs of the work with M - γJ, in nominal nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LinearCosts {
    /// The evaluations of f that one Jacobian takes.
    pub evaluations_per_jacobian: f64,
    /// The other cost of one Jacobian.
    pub jacobian: f64,
    /// The cost of one setup for a real γ.
    pub setup: f64,
    /// The cost of one solve for a real γ. For an iterative solver it is that of one iteration, without its evaluation of f.
    pub solve: f64,
    pub is_iterative: bool,
    pub is_preconditioned: bool,
}

impl LinearCosts {
    /// The costs with these `operators` in their present form. The processes of a distributed run must all ask.
    pub(super) fn of<T: Scalar>(operators: &Operators<'_, T>) -> Self {
        let Some(stored) = &operators.stored else { return Self::on_products(operators) };
        let dim = stored.jacobian.rows();
        let entries = stored.jacobian.values().len();
        let is_iterative = operators.iterates_on_entries;
        let (Costs { setup, solve }, entry_cost) = match (&stored.jacobian, &stored.analysis) {
            (Stored::Dense { .. }, _) => (Costs::dense(dim), DENSE_ENTRY_COST),
            _ if is_iterative => (Costs::incomplete(dim, entries), SPARSE_ENTRY_COST),
            (_, Some(analysis)) => (analysis.costs(), SPARSE_ENTRY_COST),
            (_, None) => (Costs::estimate(dim, dim.isqrt()), SPARSE_ENTRY_COST),
        };
        let costs = Self { setup, solve, is_iterative, is_preconditioned: is_iterative, ..Self::default() };
        if operators.linearisation.operator_given().is_some() {
            let entry_cost = if stored.pattern().is_some() { GIVEN_ENTRY_COST } else { 2.0 * entry_cost };
            return Self { jacobian: JACOBIAN_COST + entry_cost * entries as f64, ..costs };
        }
        costs.by_differences(dim, operators.differences_per_jacobian() as f64, entry_cost * entries as f64)
    }

    /// These costs with a Jacobian of `dim` rows from this many `differences`, whose entries cost this much `to_store`.
    fn by_differences(self, dim: usize, differences: f64, to_store: f64) -> Self {
        let jacobian = JACOBIAN_COST + to_store + DIFFERENCE_COST * differences * dim as f64;
        Self { evaluations_per_jacobian: 1.0 + differences, jacobian, ..self }
    }

    fn on_products<T: Scalar>(operators: &Operators<'_, T>) -> Self {
        let problem = operators.problem;
        let dim = problem.space.global_dim() * T::WORDS;
        let is_preconditioned = problem.space.any(
            operators.plug_ins.need_setup()
                || operators.plug_ins.preconditioner_closure.is_some()
                || problem.effective_linear().is_some(),
        );
        let preconditioner = if is_preconditioned { PRECONDITIONER_COST * dim as f64 } else { 0.0 };
        let is_given = problem.space.any(operators.linearisation.operator_given().is_some());
        let entry_cost = if is_given { USUAL_ROW_LEN * GIVEN_ENTRY_COST } else { DIFFERENCE_COST };
        Self {
            evaluations_per_jacobian: if is_given { 0.0 } else { 1.0 },
            jacobian: JACOBIAN_COST + entry_cost * dim as f64,
            setup: preconditioner,
            solve: Costs::krylov(dim).solve + preconditioner,
            is_iterative: operators.plan.solver != SolverKind::Custom,
            is_preconditioned,
        }
    }

    /// The cost of this many `jacobians`, and of the work that was counted for a `real` and for a `complex` γ.
    pub(super) fn total(&self, jacobians: u64, [real, complex]: [&Statistics; 2]) -> f64 {
        // An iterative solve also has work before its first iteration and after its last.
        let solves = |counts: &Statistics| {
            (counts.solves + if self.is_iterative { counts.products } else { 0 }) as f64
        };
        self.jacobian * jacobians as f64
            + self.setup * (real.setups as f64 + COMPLEX_SETUP_FACTOR * complex.setups as f64)
            + self.solve * (solves(real) + COMPLEX_SOLVE_FACTOR * solves(complex))
    }
}

/// What an implicit method would pay for the whole right-hand side of `system` near (t, u). The working vectors must be
/// values. All processes get the same answer.
///
/// Where a run would start on products and change to factors if those prove cheaper, the answer is that for the factors.
pub(crate) fn forecast<T: Scalar>(system: &mut System<'_, T>, t: f64, u: &[T]) -> Result<LinearCosts, Error> {
    let mut operators = Operators::new(system, system.problem, Source::RightHandSide);
    let outcome = operators.prepare(system, t, u);
    system.evaluations += operators.evaluations();
    outcome?;
    let dim = u.len() * T::WORDS;
    if let Some(analysis) = operators.stored.as_ref().and_then(|stored| stored.analysis.as_ref()) {
        let iterating = Costs::incomplete(dim, analysis.pattern().stored());
        operators.iterates_on_entries |=
            analysis.is_large() && !choice::factorises_at_once(analysis.costs(), iterating);
        return Ok(LinearCosts::of(&operators));
    }
    let Some(postponement) =
        operators.postponement.filter(|postponement| postponement.are_factors_affordable())
    else {
        return Ok(operators.costs);
    };
    let Costs { setup, solve } = postponement.estimate;
    let costs = LinearCosts { setup, solve, ..LinearCosts::default() };
    Ok(costs.by_differences(dim, USUAL_ROW_LEN, SPARSE_ENTRY_COST * USUAL_ROW_LEN * dim as f64))
}
