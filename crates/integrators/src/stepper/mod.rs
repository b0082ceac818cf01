//! Steppers: each attempts a step, estimates its error and interpolates. The driver does the rest.

mod exponential_rk;
mod one_step;

use linops::Scalar;

use crate::norm::Norm;
use crate::system::System;
use crate::{Error, Method, Problem, Statistics};
use exponential_rk::ExponentialRk;
use one_step::OneStep;

/// A step of size `h` from the state `u` at time `t`.
#[derive(Clone, Copy)]
pub(crate) struct Interval<'u, T> {
    pub t: f64,
    pub h: f64,
    pub u: &'u [T],
}

/// Why an attempt gave no result.
pub(crate) enum Setback {
    /// A smaller step may succeed.
    Retry(Error),
    /// No step from this state can.
    Fatal(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Retry(error)
    }
}

/// What the driver asks of every family. All vectors are the [`System`]'s working vectors.
pub(crate) trait Stepper<T: Scalar>: Send {
    /// The power of the step size to which the error estimate is proportional.
    fn error_power(&self) -> usize;

    /// Writes the state at the end of `step` to `next`. With a `norm`, returns the size of the error
    /// estimate; without, 0.
    fn attempt(
        &mut self,
        system: &mut System<'_, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<f64, Setback>;

    /// Learns that the next attempt starts where the last one ended.
    fn accept(&mut self);

    /// Writes the state at the fraction `theta` of `step`, which was the last one attempted, to `out`.
    fn interpolate(&mut self, step: Interval<'_, T>, theta: f64, out: &mut [T]);

    /// Adds the work that only the stepper knows of.
    fn count(&self, statistics: &mut Statistics);
}

/// The stepper that runs `method` on `problem`.
pub(crate) fn build<'a, T: Scalar>(
    method: &Method,
    problem: &'a Problem<'a, T>,
    system: &System<'a, T>,
    adaptive: bool,
) -> Result<Box<dyn Stepper<T> + 'a>, Error> {
    let scheme = || ExponentialRk::new(method, &*problem.linear, system, adaptive);
    Ok(Box::new(OneStep::new(method, system, adaptive, scheme)?))
}
