//! What Jacobians, setups and solves cost, in nominal nanoseconds.

use linops::Scalar;

use super::IterationMatrix;
use super::operators::Operators;
use super::stored::Stored;
use crate::Error;
use crate::system::{Interval, System};

/// The costs of the work with M - γJ, in nominal nanoseconds: counted operations times their usual durations.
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
    pub(super) fn of<T: Scalar>(operators: &Operators<'_, T>) -> Self {
        let n = (operators.problem.space.global_dim() * T::WORDS) as f64;
        let evaluations = match &operators.columns.colouring {
            _ if operators.linearisation.operator_given().is_some() => 0.0,
            Some(colouring) => 1.0 + colouring.groups.len() as f64,
            None => 1.0 + n,
        };
        let direct = |entries: f64, setup: f64, solve: f64| Self {
            evaluations_per_jacobian: evaluations,
            jacobian: 50.0 + 3.0 * entries,
            setup: 30.0 + setup,
            solve: 15.0 + solve,
            is_iterative: false,
            is_preconditioned: false,
        };
        match operators.stored.as_ref().map(|stored| &stored.jacobian) {
            Some(Stored::Dense { .. }) => {
                direct(n * n, 3.0 * n * n + 0.015 * n * n * n, 5.0 * n + 0.2 * n * n)
            }
            Some(Stored::Banded(band)) => {
                let width = band.bandwidth as f64;
                direct(n * (2.0 * width + 1.0), n * (6.0 + width * width), n * (4.0 + width))
            }
            Some(Stored::Sparse { .. }) => direct(5.0 * n, 6.0 * n * n.sqrt(), 5.0 * n * n.log2()),
            None => Self {
                evaluations_per_jacobian: 1.0,
                jacobian: n,
                setup: 0.0,
                solve: 100.0 + 4.0 * n,
                is_iterative: true,
                is_preconditioned: operators.problem.effective_linear().is_some(),
            },
        }
    }
}

/// What an implicit method would pay for the whole right-hand side of `system` near (t, u). The working vectors must be
/// values. All processes get the same answer.
pub(crate) fn forecast<T: Scalar>(system: &mut System<'_, T>, t: f64, u: &[T]) -> Result<LinearCosts, Error> {
    let mut matrix = IterationMatrix::new(system, system.problem)?;
    let outcome = matrix.linearise(system, t, Interval { t, h: 0.0, u });
    let mut work = crate::solution::Work::default();
    matrix.add_work_to(&mut work);
    system.evaluations += work.statistics.evaluations;
    outcome.map(|()| matrix.costs())
}
