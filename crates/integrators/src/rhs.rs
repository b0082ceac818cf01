//! Right-hand sides.

use std::sync::{Mutex, PoisonError};

use linops::Scalar;

/// The failure of a right-hand side. In a trial step it leads to a smaller step.
pub type RhsError = Box<dyn std::error::Error + Send + Sync>;

/// A right-hand side, or a term of one. Closures serve most users; discretisations implement this.
pub trait Rhs<T: Scalar>: Send + Sync {
    /// Overwrites `out` with the term's value at time `t` and state `u`.
    fn evaluate(&self, t: f64, u: &[T], out: &mut [T]) -> Result<(), RhsError>;

    /// The same on the modes of the transform that diagonalises the problem's linear part. The default,
    /// `None`, leaves it to the solver to transform there and back.
    fn evaluate_modes(&self, _t: f64, _modes: &[T], _out: &mut [T]) -> Option<Result<(), RhsError>> {
        None
    }

    /// Whether it ever returns an error. If not, processes need not ask each other after each evaluation.
    fn can_fail(&self) -> bool {
        true
    }

    /// Overwrites `out` with the term plus what `rows(first, piece)` writes to each piece of it, in one pass over memory.
    /// Returns false, and does nothing, if it cannot.
    #[doc(hidden)]
    fn evaluate_onto(
        &self,
        _t: f64,
        _u: &[T],
        _rows: &(dyn Fn(usize, &mut [T]) + Sync),
        _out: &mut [T],
    ) -> bool {
        false
    }
}

/// What a closure for a right-hand side may return: `()`, or `Result<(), E>` if it can fail.
pub trait Outcome {
    /// Whether it can be an error.
    const FALLIBLE: bool = true;

    /// The outcome as a result.
    fn into_result(self) -> Result<(), RhsError>;
}

impl Outcome for () {
    const FALLIBLE: bool = false;

    fn into_result(self) -> Result<(), RhsError> {
        Ok(())
    }
}

impl<E: Into<RhsError>> Outcome for Result<(), E> {
    fn into_result(self) -> Result<(), RhsError> {
        self.map_err(Into::into)
    }
}

/// Lets a right-hand side change the data that it captures. Its calls take turns, also between solves on several
/// threads. They come in no order of time, and also for steps that are rejected.
///
/// ```
/// use integrators::{Problem, Solver, mutating};
///
/// let mut calls = 0;
/// let problem = Problem::new(1, mutating(|_t, u: &[f64], f| {
///     calls += 1;
///     f[0] = -u[0];
/// }));
/// let solution = Solver::new(&problem).solve(&[1.0], 0.0..1.0)?;
/// drop(problem);
/// assert_eq!(calls, solution.statistics().evaluations);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn mutating<T, R>(
    f: impl FnMut(f64, &[T], &mut [T]) -> R + Send,
) -> impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync {
    let f = Mutex::new(f);
    move |t, u, out| f.lock().unwrap_or_else(PoisonError::into_inner)(t, u, out)
}

pub(crate) struct Closure<F>(pub F);

impl<T: Scalar, R: Outcome, F: Fn(f64, &[T], &mut [T]) -> R + Send + Sync> Rhs<T> for Closure<F> {
    fn evaluate(&self, t: f64, u: &[T], out: &mut [T]) -> Result<(), RhsError> {
        // An entry that the closure forgets is then zero, not what an earlier stage left there.
        out.fill(T::zero());
        (self.0)(t, u, out).into_result()
    }

    fn can_fail(&self) -> bool {
        R::FALLIBLE
    }
}
