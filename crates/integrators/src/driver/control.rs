//! Attempts at a step, until one is good.

use linops::Scalar;

use super::clock::{Clock, Stride};
use super::controller::Controller;
use super::first_step;
use crate::interval::Interval;
use crate::norm::Norm;
use crate::settings::Settings;
use crate::stepper::{Estimate, Setback, Stepper};
use crate::system::System;
use crate::{Error, Family, Method};

/// What an attempt works on.
pub(super) struct Trial<'r, 'a, T> {
    pub system: &'r mut System<'a, T>,
    pub stepper: &'r mut dyn Stepper<'a, T>,
    pub clock: &'r Clock,
    pub state: &'r [T],
    pub next: &'r mut [T],
}

impl<T: Scalar> Trial<'_, '_, T> {
    fn attempt(&mut self, stride: Stride, mut norm: Option<&mut Norm<T>>) -> Result<Estimate, Setback> {
        let ((t, h), time) = (self.clock.inside(stride), self.clock.now());
        norm.iter_mut().for_each(|norm| norm.forget(true));
        self.system.window = self.clock.window();
        let estimate = self.stepper.attempt(
            self.system,
            Interval { t, h, u: self.state },
            norm.as_deref_mut(),
            self.next,
        )?;
        if !norm.is_some_and(|norm| norm.saw_finite()) {
            self.system.check_finite(time, self.next)?;
        }
        if estimate.error.is_nan() { Err(Error::NonFinite { time }.into()) } else { Ok(estimate) }
    }

    pub fn fixed(mut self) -> Result<Stride, Error> {
        let stride = self.clock.fixed_stride();
        self.attempt(stride, None)
            .map(|_| stride)
            .map_err(|(Setback::Retry(error) | Setback::Fatal(error))| error)
    }
}

/// What only adaptive steps need.
pub(super) struct Control<T> {
    norm: Norm<T>,
    /// Made at the first step, which may evaluate the right-hand side and so fail.
    controller: Option<Controller>,
    first_step: Option<f64>,
    /// A bound on the first step alone.
    longest_first: f64,
    min_step: f64,
    max_step: f64,
    /// Whether inner iterations follow the tolerance.
    coupled: bool,
    predictive: bool,
}

impl<T: Scalar> Control<T> {
    pub fn new(system: &System<'_, T>, method: &Method, settings: &Settings, limit: Option<f64>) -> Self {
        let iterates = match method.family() {
            Family::ExponentialCollocation => true,
            family => system.eigenvalues.is_none() && (family.is_exponential() || family == Family::Imex),
        };
        Self {
            norm: Norm::new(system),
            controller: None,
            first_step: settings.first_step,
            longest_first: f64::INFINITY,
            min_step: settings.min_step.unwrap_or(0.0),
            max_step: settings.max_step.into_iter().chain(limit).fold(f64::INFINITY, f64::min),
            coupled: iterates && settings.backend_tolerance.is_none(),
            predictive: method.family().is_implicit() && method.family() != Family::Imex,
        }
    }

    /// Forgets the step size. The next step is no longer than `longest`.
    pub fn restart(&mut self, longest: f64) {
        self.norm.forget(false);
        (self.controller, self.longest_first) = (None, longest);
    }

    /// Finds a step that meets the tolerance, and counts those `rejected`.
    pub fn adaptive(&mut self, mut trial: Trial<'_, '_, T>, rejected: &mut u64) -> Result<Stride, Error> {
        let (clock, power) = (trial.clock, trial.stepper.error_power());
        if self.coupled {
            trial.system.accuracy = self.norm.accuracy(trial.system, trial.state);
        }
        let least = self.min_step.max(4.0 * f64::EPSILON * clock.now().abs()).max(f64::MIN_POSITIVE);
        let controller = match &mut self.controller {
            Some(controller) => controller,
            none => {
                let (t, reach) = clock.inside(clock.adaptive_stride(f64::INFINITY, f64::INFINITY));
                let size = match self.first_step {
                    Some(size) => size,
                    None => first_step::estimate(
                        trial.system,
                        &mut self.norm,
                        (t, trial.state),
                        clock.remaining(),
                        reach,
                        power,
                    )?,
                };
                let top = clock.remaining().abs().min(self.max_step);
                none.insert(Controller::new(
                    top,
                    size.min(self.longest_first),
                    self.first_step.is_some(),
                    self.predictive,
                ))
            }
        };
        loop {
            let size = controller.size().min(trial.stepper.longest_step()).max(least);
            let stride = clock.adaptive_stride(size, self.max_step);
            let (Estimate { error, advice }, cause) = match trial.attempt(stride, Some(&mut self.norm)) {
                Ok(estimate) => (estimate, Error::StepTooSmall { time: clock.now(), step: size }),
                Err(Setback::Retry(cause)) => (Estimate { error: f64::NAN, advice: None }, cause),
                Err(Setback::Fatal(cause)) => return Err(cause),
            };
            match advice {
                Some(factor) => controller.follow(stride.h.abs(), factor),
                None if error <= 1.0 => controller.accept(stride.h.abs(), error, power),
                None => controller.reject(stride.h.abs(), error, power),
            }
            if error <= 1.0 {
                self.norm.accept();
                return Ok(stride);
            }
            *rejected += 1;
            if size <= least {
                return Err(cause);
            }
        }
    }
}
