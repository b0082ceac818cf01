//! A solve in progress.

use std::fmt;

use linops::Scalar;

use super::compiled::OwnedRun;
use crate::{Backend, Error, Interpolant, LinearMethod, Method, Occurrence, Statistics};

/// A solve that the caller steps. [`Solver::start`](crate::Solver::start) makes one.
///
/// It borrows its problem, or shares in owning it if the solver was made by [`Solver::owning`](crate::Solver::owning).
///
/// ```
/// use integrators::{Diagonal, Problem, Solver};
///
/// let problem = Problem::semilinear(Diagonal::new([-2.0])?, |_t, u, n| n[0] = u[0] * u[0]);
/// let mut run = Solver::new(&problem).start(&[1.0], 0.0..1.0)?;
/// run.set_stop_time(0.5)?;
/// while run.time() < 0.5 {
///     run.step()?;
/// }
/// assert_eq!(run.time(), 0.5);
/// assert!((run.state()[0] - 2.0 / (1.0 + 1f64.exp())).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Integrator<'a, T>(pub(super) Box<dyn OwnedRun<T> + 'a>);

impl<T: Scalar> Integrator<'_, T> {
    /// The time reached.
    pub fn time(&self) -> f64 {
        self.0.run().time()
    }

    /// The time at which the last step began. The dense output reaches back to it.
    pub fn previous_time(&self) -> f64 {
        self.0.run().previous_time()
    }

    /// Whether the end of the time span is reached.
    pub fn is_finished(&self) -> bool {
        self.0.run().is_finished()
    }

    /// The state at the time reached. The first call after a step may cost a transform.
    pub fn state(&mut self) -> &[T] {
        self.0.run_mut().state()
    }

    /// Replaces the state at the time reached. The method starts afresh from there.
    pub fn set_state(&mut self, state: &[T]) -> Result<(), Error> {
        self.0.run_mut().set_state(state)
    }

    /// The events of the last step. A terminal one has ended that step; further steps may follow it.
    pub fn events(&self) -> &[Occurrence<T>] {
        self.0.run().events()
    }

    /// The method in use.
    pub fn method(&self) -> &Method {
        self.0.run().method()
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.0.run().work().statistics
    }

    /// The back end that last computed φ functions, if any did.
    pub fn backend(&self) -> Option<Backend> {
        self.0.run().work().backend
    }

    /// The solver that last solved with M - γJ, if any did. It is never [`LinearMethod::Auto`].
    pub fn linear_solver(&self) -> Option<LinearMethod> {
        self.0.run().work().linear_solver
    }

    /// Whether the adaptive steps of a named explicit method have been held down by its stability.
    pub fn is_stiff(&self) -> bool {
        self.0.run().is_stiff()
    }

    /// Makes a step end exactly at `time`, in place of any time set by an earlier call. Later steps go on from it
    /// with what the method knows; for a jump, use [`Solver::stop_times`](crate::Solver::stop_times).
    pub fn set_stop_time(&mut self, time: f64) -> Result<(), Error> {
        self.0.run_mut().set_stop_time(time)
    }

    /// Writes the state at a `time` within the last step to `out`.
    pub fn interpolate(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        self.0.run_mut().interpolate(time, out)
    }

    /// The dense output of the last step, as a value that later steps do not change. Before the first step, and
    /// after one that failed, it covers only the time reached.
    pub fn interpolant(&mut self) -> Result<Interpolant<T>, Error> {
        self.0.run_mut().interpolant()
    }

    /// Takes one step, after as many rejected attempts as it needs. After an error, the time and state are
    /// still those of the last good step.
    pub fn step(&mut self) -> Result<(), Error> {
        self.0.run_mut().step()
    }
}

impl<T: Scalar> fmt::Debug for Integrator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("method", &self.method().name())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
