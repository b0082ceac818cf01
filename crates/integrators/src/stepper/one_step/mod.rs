//! What all one-step methods share.
//!
//! A family implements [`Scheme`], which is little more than its formulas. [`OneStep`] makes a [`Stepper`] of that: it
//! carries the slope from one step to the next, estimates the error, and checks the dense output.
//!
//! - [`scheme`] holds the traits that a family implements.
//! - [`doubling`] estimates the error of a method that has no embedded result.
//! - [`dense_output`] interpolates within a step, doubled or not.
//! - [`dense_check`] chooses how that output is checked, and [`defect`] is the check for implicit methods.

mod defect;
mod dense_check;
mod dense_output;
mod doubling;
mod scheme;

use dense_check::{DenseCheck, ErrorVector};
use dense_output::DenseOutput;
use doubling::Doubling;
use linops::{Buffer, Scalar, kernels};
pub(super) use scheme::{CheckPoints, ImplicitScheme, Scheme};

use super::{Estimate, StepFailure, StepSizes, Stepper};
use crate::solution::Work;
use crate::system::{Interval, Norm, System};
use crate::{Error, Method};

/// The [`Stepper`] of a one-step method.
pub(super) struct OneStep<S, T> {
    /// The scheme that takes each step, or the first half of a doubled one.
    scheme: S,
    /// None unless the steps are adaptive and the method has no embedded result.
    doubling: Option<Doubling<S, T>>,
    dense_check: DenseCheck<T>,
    /// The power of the step size to which the error estimate is proportional.
    error_power: usize,
    /// The error estimate of the last attempt, until the check of the dense output overwrites it. Empty at fixed steps.
    error: Buffer<T>,
    /// The slope at the start of the last attempt, and whether it has been computed.
    start_slope: Buffer<T>,
    has_start_slope: bool,
    /// The slope at the result of the last attempt, and whether it has been computed.
    end_slope: Buffer<T>,
    has_end_slope: bool,
    /// Whether the last attempt was accepted. Its stages stay in place for the dense output until the next one.
    is_accepted: bool,
}

impl<'a, T: Scalar, S: Scheme<'a, T>> OneStep<S, T> {
    /// Makes the stepper of `method`, with as many schemes from `new_scheme` as its error estimate needs.
    pub fn new(
        method: &Method,
        system: &System<'a, T>,
        step_sizes: StepSizes,
        new_scheme: impl Fn() -> Result<S, Error>,
    ) -> Result<Self, Error> {
        let scheme = new_scheme()?;
        let lower_order = match method.embedded_order() {
            Some(embedded_order) => method.order().min(embedded_order),
            None => method.order(),
        };
        let mut stepper = Self {
            start_slope: scheme.new_slope(system),
            has_start_slope: false,
            end_slope: Buffer::default(),
            has_end_slope: false,
            scheme,
            doubling: None,
            dense_check: DenseCheck::None,
            error_power: lower_order + 1,
            error: Buffer::default(),
            is_accepted: false,
        };
        if step_sizes == StepSizes::Fixed {
            return Ok(stepper);
        }

        stepper.error = system.vector();
        stepper.dense_check = DenseCheck::new(method, system, &stepper.scheme);
        if method.embedded_order().is_none() {
            let second_scheme = new_scheme()?;
            let whole_scheme = if method.family().is_implicit() { Some(new_scheme()?) } else { None };
            stepper.doubling = Some(Doubling::new(system, second_scheme, whole_scheme));
        }
        Ok(stepper)
    }

    /// Makes the end of the accepted step the start of the next.
    fn begin_step(&mut self) {
        self.is_accepted = false;
        self.has_start_slope = self.has_end_slope;
        if self.has_end_slope {
            std::mem::swap(&mut self.start_slope, &mut self.end_slope);
        }
        self.scheme.begin_step();
        if let Some(Doubling { whole_scheme: Some(whole_scheme), .. }) = &mut self.doubling {
            whole_scheme.begin_step();
        }
    }

    /// Writes the result of `step` to `next`, and the estimate of its error to `self.error`.
    fn advance_with_estimate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        next: &mut [T],
    ) -> Result<(), Error> {
        let slope = &self.start_slope;
        let Some(doubling) = &mut self.doubling else {
            self.scheme.advance(system, step, slope, next)?;
            return self.scheme.embedded_error(system, step, slope, &mut self.error);
        };

        let whole_scheme = doubling.whole_scheme.as_mut().unwrap_or(&mut self.scheme);
        whole_scheme.advance(system, step, slope, &mut self.error)?;
        self.dense_check.record_whole_step(whole_scheme, system, step, slope)?;
        doubling.advance_halves(&mut self.scheme, system, step, slope, next)?;
        // Dividing this difference by 2ᵖ - 1 would estimate the error of the halves, but only where no order is lost to
        // stiffness. As with an embedded pair, the estimate is that of the worse result.
        kernels::accumulate(&mut self.error, -1.0, &[(1.0, next)]);
        Ok(())
    }

    /// Estimates the error of the dense output of `step`, which ended at `result`. Up to 1 passes.
    fn dense_error(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: &mut Norm<T>,
        result: &[T],
    ) -> Result<f64, Error> {
        let mut output = DenseOutput {
            step,
            start_slope: &self.start_slope,
            scheme: &mut self.scheme,
            doubling: self.doubling.as_mut(),
        };
        let mut error = ErrorVector { values: &mut self.error, norm, start: step.u, result };
        self.dense_check.estimate(system, &mut output, &mut error)
    }

    /// Keeps the slope at the result for the next step, if the scheme has found it among its stages.
    fn copy_end_slope(&mut self) {
        let last_scheme = match &self.doubling {
            Some(doubling) => &doubling.second_scheme,
            None => &self.scheme,
        };
        if let Some(slope) = last_scheme.end_slope() {
            kernels::copy(self.end_slope.at_least(slope.len()), slope);
            self.has_end_slope = true;
        }
    }

    /// Finds the slope at the `result` of `step`, and fails unless it is finite.
    ///
    /// Most schemes need this slope for the next step anyway. Taken now, it keeps a step from ending where none can start.
    fn check_end_slope(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        result: &[T],
    ) -> Result<(), Error> {
        self.copy_end_slope();
        let slope = self.end_slope.at_least(self.start_slope.len());
        if !self.has_end_slope {
            let end_time = system.stage_time(step.t, 1.0, step.h);
            self.scheme.evaluate_slope(system, end_time, result, slope)?;
        }
        system.check_finite(step.t, slope)?;
        self.has_end_slope = true;
        Ok(())
    }
}

impl<'a, T: Scalar, S: Scheme<'a, T>> Stepper<'a, T> for OneStep<S, T> {
    fn error_power(&self) -> usize {
        self.scheme.error_power().unwrap_or(self.error_power)
    }

    fn max_stable_step(&self) -> f64 {
        self.scheme.max_stable_step()
    }

    fn min_growth(&self) -> f64 {
        self.scheme.min_growth()
    }

    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, StepFailure> {
        if self.is_accepted {
            self.begin_step();
        }
        self.has_end_slope = false;
        if !self.has_start_slope && self.scheme.needs_slope() {
            // A smaller step would need the same slope, so a failure here is fatal.
            self.scheme
                .evaluate_slope(system, step.t, step.u, &mut self.start_slope)
                .map_err(StepFailure::Fatal)?;
            self.has_start_slope = true;
        }

        let Some(norm) = norm else {
            self.scheme.advance(system, step, &self.start_slope, next)?;
            self.copy_end_slope();
            return Ok(Estimate::default());
        };

        self.advance_with_estimate(system, step, next)?;
        let mut error = norm.of(system, &self.error, [step.u, next]);
        // The further checks cost evaluations, so they are made only while the step may still be accepted.
        if error <= 1.0 && !matches!(self.dense_check, DenseCheck::None) {
            let dense_error = self.dense_error(system, step, norm, next)?;
            error = error.max(dense_error);
        }
        let mut step_factor = None;
        if error <= 1.0 {
            self.check_end_slope(system, step, next)?;
            step_factor = self.scheme.select_order(system, step, norm, next, error);
        }
        Ok(Estimate { error, step_factor })
    }

    fn accept(&mut self) {
        self.is_accepted = true;
    }

    fn forget_end_slope(&mut self) {
        self.has_end_slope = false;
    }

    fn interpolation_reads_rhs(&self) -> bool {
        self.scheme.interpolation_reads_rhs()
    }

    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let mut output = DenseOutput {
            step,
            start_slope: &self.start_slope,
            scheme: &mut self.scheme,
            doubling: self.doubling.as_mut(),
        };
        output.evaluate(system, theta, out)
    }

    fn add_work_to(&self, work: &mut Work) {
        self.scheme.add_work_to(work);
        let Some(doubling) = &self.doubling else { return };
        if let Some(whole_scheme) = &doubling.whole_scheme {
            whole_scheme.add_work_to(work);
        }
        doubling.second_scheme.add_work_to(work);
    }
}
