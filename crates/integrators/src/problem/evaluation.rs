//! Evaluating a problem and its terms, on the values of a state.
//!
//! These functions call the user's closures; only a term that is evaluated on modes bypasses them. In a distributed problem
//! a closure may fail on one process only, so they also make all processes agree on the outcome.

use std::sync::Arc;

use linops::internal::Recurrence;
use linops::{Buffer, Diagonal, Operator, Scalar};

use super::{BoxedOperator, BoxedOperatorFn, FailureRecovery, Forcing, Linear, Problem, enter_pool};
use crate::{Error, Fatal, RhsError, vectors};

/// Up to this length, L u and the sum that it goes into fit a core's cache together. Longer products are added piece by
/// piece, while each piece is in cache.
const MAX_CACHED_LEN: usize = 4096;

impl<'a, T: Scalar> Problem<'a, T> {
    /// The whole right-hand side f at time `t` and state `u`.
    pub fn rhs(&self, t: f64, u: &[T]) -> Result<Vec<T>, Error> {
        self.check()?;
        self.space.agree(linops::Error::check_vector("the state", u, self.dim()))?;
        let mut f = u.to_vec();
        enter_pool::<T, _>(u.len(), || {
            self.evaluate(t, u, &mut f, &FailureRecovery::default(), &mut Buffer::default())
        })?;
        Ok(f)
    }

    /// Reports a call of a builder that could not be honoured.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let outcome = match &self.builder_error {
            Some(message) => Err(Error::Setting(message.clone())),
            None => Ok(()),
        };
        self.space.agree(outcome)
    }

    /// out = f(t, u).
    #[inline(always)]
    pub(crate) fn evaluate(
        &self,
        t: f64,
        u: &[T],
        out: &mut [T],
        recovery: &FailureRecovery<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<(), Error> {
        if self.is_linear_part_zero && self.forcings.is_empty() {
            let outcome = self.evaluate_nonlinear(t, u, out, recovery);
            return self.agree_on_nonlinear(t, outcome);
        }
        self.evaluate_all_terms(t, u, out, recovery, scratch)
    }

    /// [`evaluate`](Self::evaluate) with a linear part or a forcing. It is not inlined, so that a plain problem pays nothing.
    #[inline(never)]
    fn evaluate_all_terms(
        &self,
        t: f64,
        u: &[T],
        out: &mut [T],
        recovery: &FailureRecovery<T>,
        scratch: &mut Buffer<T>,
    ) -> Result<(), Error> {
        if !recovery.is_active() && self.evaluate_in_one_pass(t, u, out) {
            return Ok(());
        }
        let outcome = self.evaluate_nonlinear(t, u, out, recovery);
        self.agree_on_nonlinear(t, outcome)?;
        self.add_forcing(t, out);
        self.add_linear(t, u, out, scratch)
    }

    /// out = N(t, u). The outcome is this process's alone, until it has been through
    /// [`agree_on_nonlinear`](Self::agree_on_nonlinear).
    #[inline]
    pub(crate) fn evaluate_nonlinear(
        &self,
        t: f64,
        u: &[T],
        out: &mut [T],
        recovery: &FailureRecovery<T>,
    ) -> Result<(), RhsError> {
        recovery.call(&self.space, u, out, |u, out| self.nonlinear.evaluate(t, u, out))
    }

    /// out = f(t, u) in one pass over memory, if both L u and N can be evaluated piece by piece. Returns whether they can.
    #[inline]
    pub(crate) fn evaluate_in_one_pass(&self, t: f64, u: &[T], out: &mut [T]) -> bool {
        let Some(linear) = self.effective_linear() else { return false };
        // Asking for no rows tells whether the operator can give some of them.
        if !linear.apply_rows(u, 0, &mut []) {
            return false;
        }
        let linear_rows = |first: usize, rows: &mut [T]| {
            linear.apply_rows(u, first, rows);
        };
        if !self.nonlinear.evaluate_onto(t, u, &linear_rows, out) {
            return false;
        }
        self.add_forcing(t, out);
        true
    }

    /// Whether the problem is semilinear, even if its L is zero.
    pub(crate) fn has_linear_part(&self) -> bool {
        !matches!(self.linear, Linear::Absent)
    }

    /// The linear part, if it is constant and not zero.
    pub(crate) fn effective_linear(&self) -> Option<&dyn Operator<T>> {
        if self.is_linear_part_zero { None } else { self.linear() }
    }

    /// The operator 0. With it as the linear part, an exponential method is a classical one.
    pub(crate) fn zero(&self) -> Result<&Diagonal<T>, Error> {
        if let Some(zero) = self.zero.get() {
            return Ok(zero);
        }
        let zero = Diagonal::new(vec![T::zero(); self.dim()])?;
        Ok(self.zero.get_or_init(|| zero))
    }

    /// Turns the `outcome` of a user's closure at time `t` into a failure on all processes, if it is one on any. It is
    /// then [`Fatal`] on all or on none, so that all take the same next step.
    pub(crate) fn agree<R>(&self, t: f64, outcome: Result<R, RhsError>) -> Result<R, Error> {
        if !self.space.any(outcome.is_err()) {
            return outcome.map_err(|cause| Error::Rhs { time: t, cause: cause.into() });
        }
        let mut cause = outcome.err().unwrap_or_else(|| linops::Error::Elsewhere.into());
        let is_fatal_here = Fatal::within(&*cause).is_some();
        if self.space.any(is_fatal_here) && !is_fatal_here {
            cause = Fatal::new(cause).into();
        }
        Err(Error::Rhs { time: t, cause: cause.into() })
    }

    /// Like [`agree`](Self::agree) for an evaluation of N, with no communication if N cannot fail.
    #[inline(always)]
    pub(crate) fn agree_on_nonlinear(&self, t: f64, outcome: Result<(), RhsError>) -> Result<(), Error> {
        if outcome.is_ok() && !self.nonlinear_can_fail { Ok(()) } else { self.agree(t, outcome) }
    }

    /// The operator that a user's closure `make` gives at (t, u), checked for its size.
    pub(crate) fn operator<'m>(
        &self,
        make: &'m BoxedOperatorFn<'a, T>,
        t: f64,
        u: &[T],
    ) -> Result<BoxedOperator<'m, T>, Error> {
        let operator = self.agree(t, make.make(t, u))?;
        let what = "a column of the Jacobian or linear part";
        self.space.agree(linops::Error::check_length(what, operator.dim(), self.dim()))?;
        Ok(operator)
    }

    /// out += L(t) u.
    pub(crate) fn add_linear(
        &self,
        t: f64,
        u: &[T],
        out: &mut [T],
        scratch: &mut Buffer<T>,
    ) -> Result<(), Error> {
        if self.is_linear_part_zero {
            return Ok(());
        }
        self.with_linear(t, u, |linear| {
            if u.len() > MAX_CACHED_LEN {
                return Recurrence::new(T::one(), 1.0, &[]).update(linear, u, out, scratch);
            }
            let product = scratch.at_least(u.len());
            linear.apply(u, product);
            vectors::update(out, 1.0, [(1.0, &*product)]);
        })?;
        Ok(())
    }

    /// out += b(t).
    pub(crate) fn add_forcing(&self, t: f64, out: &mut [T]) {
        self.add_terms(&self.forcings, t, 1.0, out);
    }

    /// out += `weight` times the sum of these `terms` of b(t). Each closure writes to zeros, so it may assign or add.
    #[inline]
    pub(crate) fn add_terms(&self, terms: &[Arc<Forcing<'a, T>>], t: f64, weight: f64, out: &mut [T]) {
        for forcing in terms {
            self.forcing_scratch.with(|term| {
                let term = term.at_least(out.len());
                term.fill(T::zero());
                forcing(t, term);
                vectors::update(out, 1.0, [(weight, &*term)]);
            });
        }
    }

    /// Calls `inspect` with the linear part at (t, u), if there is one.
    pub(crate) fn with_linear<R>(
        &self,
        t: f64,
        u: &[T],
        inspect: impl FnOnce(&dyn Operator<T>) -> R,
    ) -> Result<Option<R>, Error> {
        Ok(match &self.linear {
            Linear::Absent => None,
            Linear::Constant(linear) => Some(inspect(&**linear)),
            Linear::Varying(make) => Some(inspect(&*self.operator(make, t, u)?)),
        })
    }
}
