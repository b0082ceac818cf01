//! The equations to be solved.

use std::fmt;

use linops::{Operator, Scalar, kernels};

use crate::rhs::Closure;
use crate::{Error, Outcome, Rhs};

/// A system of ordinary differential equations, with what is known of its structure.
///
/// A problem holds no state of any solve, so many threads can solve one at once. `'a` is the lifetime of
/// whatever its closures borrow.
pub struct Problem<'a, T> {
    pub(crate) linear: Box<dyn Operator<T> + 'a>,
    pub(crate) nonlinear: Box<dyn Rhs<T> + 'a>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// u' = L u + N(t, u). The closure `nonlinear(t, u, n)` writes N(t, u) to `n`, which starts as zeros.
    pub fn semilinear<R: Outcome>(
        linear: impl Operator<T> + 'a,
        nonlinear: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::semilinear_with(linear, Closure(nonlinear))
    }

    /// u' = L u + N(t, u), with N given as an [`Rhs`].
    pub fn semilinear_with(linear: impl Operator<T> + 'a, nonlinear: impl Rhs<T> + 'a) -> Self {
        Self { linear: Box::new(linear), nonlinear: Box::new(nonlinear) }
    }

    /// The length of a state.
    pub fn dim(&self) -> usize {
        self.linear.dim()
    }

    /// The whole right-hand side at time `t` and state `u`.
    pub fn rhs(&self, t: f64, u: &[T]) -> Result<Vec<T>, Error> {
        linops::Error::check_vector("the state", u, self.dim())?;
        let (mut sum, mut linear) = (u.to_vec(), u.to_vec());
        self.nonlinear
            .evaluate(t, u, &mut sum)
            .map_err(|cause| Error::Rhs { time: t, cause: cause.into() })?;
        self.linear.apply(u, &mut linear);
        kernels::accumulate(&mut sum, 1.0, &[(1.0, &linear)]);
        Ok(sum)
    }
}

impl<T: Scalar> fmt::Debug for Problem<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem").field("dim", &self.dim()).finish_non_exhaustive()
    }
}
