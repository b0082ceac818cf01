//! What a one-step family implements.

use linops::{Buffer, Scalar};

use crate::Error;
use crate::solution::Work;
use crate::system::{Interval, Norm, System};

/// The formulas of a method that needs nothing from earlier steps. [`OneStep`](super::OneStep) makes a stepper of it.
///
/// Four functions are required: [`evaluate_slope`](Self::evaluate_slope), [`advance`](Self::advance),
/// [`embedded_error`](Self::embedded_error) and [`interpolate`](Self::interpolate). The argument `slope` is always what
/// the first of these gives at the start of the step. The functions that follow `advance` refer to the step that it
/// took last, so they may read its stages.
pub(crate) trait Scheme<'a, T: Scalar>: Send {
    /// Writes to `slope` those terms of f(t, u) that the scheme reads at the start of a step.
    fn evaluate_slope(
        &self,
        system: &mut System<'a, T>,
        t: f64,
        u: &[T],
        slope: &mut [T],
    ) -> Result<(), Error>;

    /// Computes the stages of `step`, and writes its result to `next`.
    fn advance(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error>;

    /// Writes the difference between the result and the embedded result to `error`.
    ///
    /// This is never called for a method without an [embedded order](crate::Method::embedded_order), whose error is
    /// estimated by step doubling.
    fn embedded_error(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        error: &mut [T],
    ) -> Result<(), Error>;

    /// Writes the dense output at the fraction `theta` of the step to `out`.
    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error>;

    /// Tells the scheme that the next step starts from a new state. Until then, attempts share their start and may share
    /// what was computed there, such as a Jacobian.
    fn begin_step(&mut self) {}

    /// The power of the step size in the next error estimate, for a scheme that changes its order.
    fn error_power(&self) -> Option<usize> {
        None
    }

    /// Lets a scheme of variable order choose that of the next step, after one that has passed with this `error` and
    /// `result`. If the order changes, it returns the factor for the step size.
    fn select_order(
        &mut self,
        _system: &System<'a, T>,
        _step: Interval<'_, T>,
        _norm: &mut Norm<T>,
        _result: &[T],
        _error: f64,
    ) -> Option<f64> {
        None
    }

    /// The greatest size of the next step, for a scheme that knows what it can keep stable.
    fn max_stable_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The least factor by which it pays to lengthen the step, since a new size costs a setup.
    fn min_growth(&self) -> f64 {
        1.0
    }

    /// Whether the scheme reads the slope at the start of a step.
    fn needs_slope(&self) -> bool {
        true
    }

    /// Makes a vector that can hold a slope.
    fn new_slope(&self, system: &System<'a, T>) -> Buffer<T> {
        system.vector()
    }

    /// The slope at the result, if the step has found it. This saves the next step an evaluation.
    fn end_slope(&self) -> Option<&[T]> {
        None
    }

    /// Whether [`interpolate`](Self::interpolate) may evaluate the right-hand side.
    fn interpolation_reads_rhs(&self) -> bool {
        false
    }

    /// Whether the dense output is only a straight line. A doubled step then interpolates by a parabola.
    fn interpolates_linearly(&self) -> bool {
        false
    }

    /// Whether the dense output has an error that the embedded estimate misses, and [`dense_error`](Self::dense_error)
    /// estimates.
    fn estimates_dense_error(&self) -> bool {
        false
    }

    /// Writes to `error` the error of the dense output of a step that ended at `result`.
    fn dense_error(
        &mut self,
        _system: &mut System<'a, T>,
        _step: Interval<'_, T>,
        _slope: &[T],
        _result: &[T],
        error: &mut [T],
    ) -> Result<(), Error> {
        error.fill(T::zero());
        Ok(())
    }

    /// The scheme as an [`ImplicitScheme`], if it solves with M - γJ.
    fn as_implicit(&mut self) -> Option<&mut dyn ImplicitScheme<'a, T>> {
        None
    }

    /// Adds all that the scheme has done to `work`, apart from the evaluations that the [`System`] counts itself.
    fn add_work_to(&self, _work: &mut Work) {}
}

/// What a scheme that solves with M - γJ offers, so that its dense output can be checked by its
/// [defect](super::defect). All functions refer to the step that the scheme advanced last.
pub(crate) trait ImplicitScheme<'a, T: Scalar> {
    /// Where and how the dense output is to be checked.
    fn check_points(&self) -> CheckPoints;

    /// Writes the derivative of the dense output by θ, at the fraction `theta` of the step, to `out`.
    fn dense_derivative(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    );

    /// Overwrites a `defect` d with (M - γJ)⁻¹ γ d, for a γ whose factorisation the step has left.
    fn filter_defect(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        defect: &mut [T],
    ) -> Result<(), Error>;
}

/// Where and how the defect of a dense output is checked.
#[derive(Clone, Copy)]
pub(crate) struct CheckPoints {
    /// The fraction of the step at which the output is worst, leaving out the last third.
    pub early: f64,
    /// The fraction of the step at which the output is worst within the last third. A kink just before the end shows here.
    pub late: f64,
    /// Whether the end of the step is checked too, as it must be if the result is not an implicit stage.
    pub includes_end: bool,
    /// γ/h of the filter, for a second test that needs no Jacobian. A Jacobian that is far too stiff for the end of the
    /// step would hide any defect. None if the implicit part is linear, since its Jacobian is then exact.
    pub secant_gamma: Option<f64>,
}
