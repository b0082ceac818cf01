//! A problem as steppers see it: in the basis where the run takes place.

use linops::{Buffer, Scalar, Space, Transform, kernels};

use crate::{Error, Problem, Rhs};

/// Where a transform diagonalises the linear part, steppers work on its modes and never see values.
pub(crate) struct System<'a, T> {
    pub space: Space,
    pub transform: Option<&'a dyn Transform<T>>,
    pub evaluations: u64,
    nonlinear: &'a dyn Rhs<T>,
    scratch: [Buffer<T>; 2],
}

impl<'a, T: Scalar> System<'a, T> {
    pub fn new(problem: &'a Problem<'a, T>) -> Self {
        Self {
            space: problem.linear.space(),
            transform: problem.linear.diagonalisation().and_then(|basis| basis.transform()),
            evaluations: 0,
            nonlinear: &*problem.nonlinear,
            scratch: Default::default(),
        }
    }

    /// A new working vector.
    pub fn vector(&self) -> Buffer<T> {
        Buffer::zeros(self.transform.map_or(self.space.dim(), |transform| transform.modal_dim()))
    }

    pub fn to_working(&self, values: &[T], working: &mut [T]) {
        match self.transform {
            Some(transform) => transform.forward(values, working),
            None => kernels::copy(working, values),
        }
    }

    pub fn to_values(&self, working: &[T], values: &mut [T]) {
        match self.transform {
            Some(transform) => transform.inverse(working, values),
            None => kernels::copy(values, working),
        }
    }

    /// out = N(t, u).
    pub fn nonlinear(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.evaluations += 1;
        let outcome = match self.transform {
            None => self.nonlinear.evaluate(t, u, out),
            Some(transform) => self.nonlinear.evaluate_modes(t, u, out).unwrap_or_else(|| {
                let [values, result] =
                    self.scratch.each_mut().map(|buffer| buffer.at_least(self.space.dim()));
                transform.inverse(u, values);
                let outcome = self.nonlinear.evaluate(t, values, result);
                transform.forward(result, out);
                outcome
            }),
        };
        if !self.space.any(outcome.is_err()) {
            return Ok(());
        }
        let cause = outcome.err().unwrap_or_else(|| "it did so in another process".into());
        Err(Error::Rhs { time: t, cause: cause.into() })
    }

    /// Checks a result of the step from `time`.
    pub fn check_finite(&self, time: f64, x: &[T]) -> Result<(), Error> {
        if self.space.is_finite(x) { Ok(()) } else { Err(Error::NonFinite { time }) }
    }
}
