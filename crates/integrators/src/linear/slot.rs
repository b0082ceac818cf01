//! One solve through the contract of all solvers, with a setup first if one is due.

use linops::Scalar;
use linops::solvers::{Pencil, PencilSolver};

use crate::Statistics;

/// A solve with M - γJ, for a real or a complex γ.
#[derive(Clone, Copy)]
pub(super) struct Request<S> {
    /// The index under which the setup for this γ is kept.
    pub slot: usize,
    pub gamma: S,
    /// The relative residual at which an iterative solve ends.
    pub tolerance: f64,
    /// The start of the step, which errors name.
    pub time: f64,
}

/// Remembers the γ for which a solver is set up.
#[derive(Default)]
pub(super) struct SetupState<S> {
    /// None if the solver has not seen the present J, or has failed since.
    gamma: Option<S>,
}

impl<S: Scalar> SetupState<S> {
    /// Makes the next solve set up anew.
    pub fn forget(&mut self) {
        self.gamma = None;
    }

    /// Whether the last setup was for `gamma` and the present J.
    #[inline(always)]
    pub fn holds_for(&self, gamma: S) -> bool {
        self.gamma == Some(gamma)
    }

    /// Calls `setup` and counts it, unless the last one holds for `gamma`.
    #[inline(always)]
    pub fn ensure<E>(
        &mut self,
        gamma: S,
        statistics: &mut Statistics,
        setup: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        if !self.holds_for(gamma) {
            self.gamma = None;
            statistics.setups += 1;
            setup()?;
            self.gamma = Some(gamma);
        }
        Ok(())
    }

    /// Overwrites `x` with the solution for `pencil`.
    pub fn solve(
        &mut self,
        solver: &mut impl PencilSolver<S>,
        pencil: &Pencil<'_, S>,
        tolerance: f64,
        x: &mut [S],
        statistics: &mut Statistics,
    ) -> Result<(), linops::Error> {
        self.ensure(pencil.gamma(), statistics, || solver.setup(pencil))?;
        let iterations_before = solver.iterations();
        solver.set_tolerance(tolerance);
        solver.solve_in_place(pencil, x).inspect_err(|_| self.forget())?;
        statistics.products += solver.iterations().saturating_sub(iterations_before);
        Ok(())
    }
}

/// What is kept in a `slot` of `slots`, which grow to have one.
#[inline]
pub(super) fn slot_of<X: Default>(slots: &mut Vec<X>, slot: usize) -> &mut X {
    if slot >= slots.len() {
        slots.resize_with(slot + 1, X::default);
    }
    &mut slots[slot]
}
