//! One attempt at a step.

use std::sync::Arc;

use linops::Scalar;

use super::StepOutcome;
use super::non_negative::NonNegative;
use crate::Error;
use crate::driver::clock::{Clock, PlannedStep};
use crate::stepper::{Estimate, StepFailure, Stepper};
use crate::system::{Interval, Norm, System};

/// The parts of the engine that the attempts at one step work on.
pub(in crate::driver) struct StepContext<'r, 'a, T> {
    pub system: &'r mut System<'a, T>,
    pub stepper: &'r mut dyn Stepper<'a, T>,
    pub clock: &'r mut Clock,
    pub non_negative: Option<&'r mut NonNegative<T>>,
    /// The state at the start of the step.
    pub state: &'r [T],
    /// The state at the end of the last attempt.
    pub result: &'r mut [T],
}

impl<'r, T: Scalar> StepContext<'r, '_, T> {
    /// Takes the next fixed step. Any failure ends the run, as there is no smaller step to try.
    pub fn take_fixed_step(mut self) -> Result<StepOutcome, Error> {
        let step = self.clock.plan_fixed_step();
        match self.attempt(step, None) {
            Ok(_) => Ok(StepOutcome::Accepted(step)),
            Err(StepFailure::Retry(error) | StepFailure::Fatal(error)) => Err(error),
        }
    }

    /// The time at which f is evaluated for the start of the step. At a jump, it lies just on the step's side.
    pub(super) fn start_time(&self) -> f64 {
        self.system.window.nearest(self.clock.now())
    }

    /// The `step` as a stepper sees it.
    pub(super) fn interval(&self, step: PlannedStep) -> Interval<'r, T> {
        Interval { t: self.start_time(), h: step.h, u: self.state }
    }

    /// Attempts `step`, and deals with failures of the user's closures. Adaptive steps give the `norm` for the error estimate.
    pub(super) fn attempt(
        &mut self,
        step: PlannedStep,
        norm: Option<&mut Norm<T>>,
    ) -> Result<Estimate, StepFailure> {
        let is_fixed = norm.is_none();
        let outcome = self.run_stepper(step, norm);

        // A fatal failure of f ends the run, even if the stepper has found a way round it.
        if let Some(fatal) = self.system.recovery.fatal() {
            let error = match outcome {
                Err(StepFailure::Fatal(error @ Error::Rhs { .. })) => error,
                _ => Error::Rhs { time: self.clock.now(), cause: Arc::new(fatal.clone()) },
            };
            return Err(StepFailure::Fatal(error));
        }

        // A stage may have left the domain of f by turning slightly negative. Clipping cures that from now on.
        if let Err(StepFailure::Retry(Error::NonFinite { .. } | Error::Rhs { .. })) = outcome {
            let is_clipping_new = self.system.start_clipping();
            if is_clipping_new && is_fixed {
                return self.run_stepper(step, None);
            }
        }
        outcome
    }

    /// Calls the stepper once, and checks that its result and its estimate are numbers.
    fn run_stepper(
        &mut self,
        step: PlannedStep,
        mut norm: Option<&mut Norm<T>>,
    ) -> Result<Estimate, StepFailure> {
        if let Some(norm) = &mut norm {
            norm.forget_end();
        }
        let interval = self.interval(step);
        if let Some(weights) = &mut self.system.index_weights {
            weights.prepare(step.h);
        }
        let estimate = self.stepper.attempt(self.system, interval, norm.as_deref_mut(), self.result)?;

        let time = self.clock.now();
        // The norm may have passed over the result already, which saves a pass here.
        let is_known_finite = norm.is_some_and(|norm| norm.saw_finite());
        if !is_known_finite {
            self.system.check_finite(time, self.result)?;
        }
        if estimate.error.is_nan() {
            return Err(Error::NonFinite { time }.into());
        }
        if let Some(weights) = &mut self.system.index_weights {
            weights.observe(&self.system.space, step.h, [self.state, self.result]);
        }
        Ok(estimate)
    }
}
