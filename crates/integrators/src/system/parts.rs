//! The right-hand side f = L(t) u + N(t, u) + b(t) and its parts, on working vectors.
//!
//! A stepper names the [`Part`] that it needs. [`System::evaluate`] gives it with M left on the other side of the
//! equation, as implicit methods need it, and [`System::velocity`] gives it with M divided out. What a function returns
//! never depends on the method that runs.

use linops::{Scalar, kernels};

use super::System;
use crate::problem::Linear;
use crate::{Error, Family, Method, RhsError};

/// Some of the terms of f = L(t) u + N(t, u) + b(t). A problem without a linear part has L = 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// All of f.
    Whole,
    /// N + b, which is what an exponential method leaves to its quadrature.
    Remainder,
    /// What an IMEX method takes explicitly: F if the problem is split into G + F, and otherwise N.
    Explicit,
}

impl Part {
    /// The terms whose size and smoothness set the error of a step of `method`. It treats the others exactly, or
    /// implicitly beside an explicit part.
    pub fn approximated_by(method: &Method) -> Self {
        if method.family() == Family::Imex {
            Self::Explicit
        } else if method.has_explicit_part() {
            Self::Remainder
        } else {
            Self::Whole
        }
    }
}

impl<T: Scalar> System<'_, T> {
    /// Writes a `part` of f(t, u) to `out`.
    #[inline]
    pub fn evaluate(&mut self, part: Part, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        match part {
            Part::Whole => self.whole(t, u, out),
            Part::Remainder => self.remainder(t, u, out),
            Part::Explicit => self.explicit_part(t, u, out),
        }
    }

    /// Writes M⁻¹ times a `part` of f(t, u) to `out`. If M is singular, it writes the part itself.
    #[inline]
    pub fn velocity(&mut self, part: Part, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.evaluate(part, t, u, out)?;
        self.divide_by_mass_at(t, u, out);
        Ok(())
    }

    /// out = M⁻¹ f(t, u) for a stage of an explicit method, whose time may lie beyond the time span.
    #[inline]
    pub fn stage_velocity(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        let window = self.window;
        window.continued(t, out, |t, out| self.velocity(Part::Whole, t, u, out))
    }

    /// Writes both parts for an IMEX method: G and F of a split problem, and otherwise L(t) u + b(t) and N.
    pub fn implicit_and_explicit_parts(
        &mut self,
        t: f64,
        u: &[T],
        implicit: &mut [T],
        explicit: &mut [T],
    ) -> Result<(), Error> {
        let Some(split) = &self.problem.split else {
            self.linear_part(t, u, implicit)?;
            return self.nonlinear_term(t, u, explicit);
        };
        self.evaluations += split.calls_for_both_parts();
        split.evaluate(t, u, implicit, explicit, &self.recovery, &mut self.scratch[0])
    }

    /// Refuses parts of a split problem that leave out its forcing, in a run from the values `u` at `t` of this signed `length`.
    pub fn check_split(&self, t: f64, length: f64, u: &[T]) -> Result<(), Error> {
        match &self.problem.split {
            Some(split) if split.must_hold_forcings => {
                split.check_sum(self.problem, t, length, u, &self.recovery)
            }
            _ => Ok(()),
        }
    }

    /// out = L(t) u + b(t), which an IMEX method takes implicitly unless the problem is split.
    pub fn linear_part(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        if let Some(eigenvalues) = self.eigenvalues {
            eigenvalues.multiply(u, out);
        } else if self.problem.has_linear_part() {
            self.problem.with_linear(t, u, |linear| linear.apply(u, out))?;
        } else {
            out.fill(T::zero());
        }
        self.add_forcing(t, 1.0, out);
        Ok(())
    }

    /// out = f(t, u) less a constant linear part. These are the terms that can jump.
    pub fn variable_part(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.remainder(t, u, out)?;
        self.add_varying_linear(t, u, out)
    }

    /// out = the sum of those terms of f that may depend on t, and a sample of a varying M.
    pub fn time_dependent_part(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        if !self.is_nonlinear_term_autonomous {
            self.variable_part(t, u, out)?;
            self.add_mass_sample(t, u, out);
            return Ok(());
        }
        out.fill(T::zero());
        self.add_forcing(t, 1.0, out);
        self.add_varying_linear(t, u, out)
    }

    /// out += `weight` b(t).
    pub fn add_forcing(&mut self, t: f64, weight: f64, out: &mut [T]) {
        let problem = self.problem;
        if problem.forcings.is_empty() {
            return;
        }
        let Some(transform) = self.transform else {
            return problem.add_terms(&problem.forcings, t, weight, out);
        };
        let [values, modes] = &mut self.scratch;
        let values = values.at_least(self.space.dim());
        let modes = modes.at_least(out.len());
        values.fill(T::zero());
        problem.add_forcing(t, values);
        transform.forward(values, modes);
        kernels::accumulate(out, 1.0, &[(weight, modes)]);
    }

    /// out += L(t) u.
    pub fn add_linear(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        // Without a transform the working vectors are values, on which the problem's own operator acts.
        let (Some(_), Some(eigenvalues)) = (self.transform, self.eigenvalues) else {
            return self.problem.add_linear(t, u, out, &mut self.scratch[0]);
        };
        let product = self.scratch[0].at_least(u.len());
        eigenvalues.multiply(u, product);
        kernels::accumulate(out, 1.0, &[(1.0, product)]);
        Ok(())
    }

    /// out += L(t) u if L depends on t.
    fn add_varying_linear(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        if matches!(self.problem.linear, Linear::Varying(_)) { self.add_linear(t, u, out) } else { Ok(()) }
    }

    /// out = f(t, u).
    fn whole(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        if !self.problem.has_linear_part() {
            return self.remainder(t, u, out);
        }
        let may_fuse = self.transform.is_none() && !self.recovery.is_active();
        if may_fuse && self.problem.evaluate_in_one_pass(t, u, out) {
            self.evaluations += 1;
            return Ok(());
        }
        self.remainder(t, u, out)?;
        self.add_linear(t, u, out)
    }

    /// out = F(t, u) of a split problem, and otherwise N(t, u).
    fn explicit_part(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        let Some(split) = &self.problem.split else { return self.nonlinear_term(t, u, out) };
        self.evaluations += 1;
        split.evaluate_explicit(t, u, out, &self.recovery)
    }

    /// out = N(t, u) + b(t). The sum is taken on values, so that both terms share one transform.
    #[inline]
    fn remainder(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        let problem = self.problem;
        if problem.forcings.is_empty() {
            return self.nonlinear_term(t, u, out);
        }
        self.evaluations += 1;
        let outcome = self.nonlinear_term_on_values(t, u, out, |values| problem.add_forcing(t, values));
        problem.agree_on_nonlinear(t, outcome)
    }

    /// out = N(t, u).
    #[inline]
    fn nonlinear_term(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.evaluations += 1;
        // Only values can be clipped, so a run that recovers from failures does not evaluate on the modes.
        if self.transform.is_some()
            && !self.recovery.is_active()
            && let Some(outcome) = self.problem.nonlinear.evaluate_modes(t, u, out)
        {
            return self.problem.agree_on_nonlinear(t, outcome);
        }
        let outcome = self.nonlinear_term_on_values(t, u, out, |_| {});
        self.problem.agree_on_nonlinear(t, outcome)
    }

    /// Calls the user's N on the values of `u`, lets `add_terms` add to the result, and writes that as a working vector.
    #[inline]
    fn nonlinear_term_on_values(
        &mut self,
        t: f64,
        u: &[T],
        out: &mut [T],
        add_terms: impl FnOnce(&mut [T]),
    ) -> Result<(), RhsError> {
        let Some(transform) = self.transform else {
            let outcome = self.problem.evaluate_nonlinear(t, u, out, &self.recovery);
            add_terms(out);
            return outcome;
        };
        let [values, result] = self.scratch.each_mut().map(|buffer| buffer.at_least(self.space.dim()));
        transform.inverse(u, values);
        let outcome = self.problem.evaluate_nonlinear(t, values, result, &self.recovery);
        add_terms(result);
        transform.forward(result, out);
        outcome
    }
}
