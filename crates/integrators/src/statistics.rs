//! Counts of work.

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
