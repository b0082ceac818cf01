//! Counts of work.

use linops::solvers::LinearMethod;
use matfun::Backend;

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// Evaluations of the right-hand side, or of the nonlinear term of a semilinear problem.
    pub evaluations: u64,
    /// Computations of coefficients or of dense matrix functions, and factorisations.
    pub setups: u64,
    /// Calls of a back end for the action of φ functions. A run in an eigenbasis makes none.
    pub actions: u64,
    /// Products with the linear part or Jacobian in a back end, and iterations of linear solvers.
    pub products: u64,
    /// Linear solves.
    pub solves: u64,
    /// The Jacobians that an implicit method took.
    pub jacobians: u64,
    /// Newton iterations.
    pub iterations: u64,
}

impl Statistics {
    /// Adds the work of a part of a stepper.
    pub(crate) fn add(&mut self, part: Self) {
        self.evaluations += part.evaluations;
        self.setups += part.setups;
        self.actions += part.actions;
        self.products += part.products;
        self.solves += part.solves;
        self.jacobians += part.jacobians;
        self.iterations += part.iterations;
    }
}

/// The work of a run and the algorithms that did it. Each part of a stepper adds its own share.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub statistics: Statistics,
    /// The cost of all work with M - γJ apart from evaluations of f, in nominal nanoseconds. It is counted, not timed.
    pub linear_cost: f64,
    /// The back end that last computed φ functions, if any did.
    pub backend: Option<Backend>,
    /// The solver that last solved with M - γJ, if any did.
    pub linear_solver: Option<LinearMethod>,
}
