//! The limit on the number of steps, and the early end of a run that is bound to exceed it.

use std::ops::Range;

use linops::Scalar;

use super::{Engine, StiffnessDetector, stiffness};
use crate::Error;
use crate::settings::{OPEN_ENDED, Settings, Stepping, is_open_ended};
use crate::system::Part;

/// The default limit for runs whose number of steps is not known beforehand. Few sound runs need more.
const DEFAULT_MAX_STEPS: u64 = 1_000_000;

/// The steps between two checks of the run's progress. A check may cost some tens of evaluations, which is little beside these.
const STEPS_PER_CHECK: u64 = 1000;

/// A stiff run is not given up before this many steps of a common explicit method, since its stiffness may pass.
const MIN_STEPS_TO_GIVE_UP: u64 = 10_000;

/// A stiff run is given up if it would need this many times the steps that are left to it. The margin allows for steps that grow.
const HOPELESS_FACTOR: f64 = 10.0;

/// The limit on the number of steps, and what it takes to predict whether a run keeps it.
pub(super) struct StepLimit {
    max_steps: u64,
    /// The time since the start at the last check of the progress.
    elapsed_at_last_check: f64,
}

impl StepLimit {
    pub fn new(settings: &Settings, span: &Range<f64>) -> Self {
        let is_count_known = settings.stepping != Stepping::Adaptive && !is_open_ended(span);
        let default = if is_count_known { u64::MAX } else { DEFAULT_MAX_STEPS };
        Self { max_steps: settings.max_steps.unwrap_or(default), elapsed_at_last_check: 0.0 }
    }

    /// Notes a check after this many `steps` and so much time `elapsed`. Returns the mean size of the steps since the last.
    fn take_mean_step(&mut self, steps: u64, elapsed: f64) -> f64 {
        let steps_since_check = (steps - 1) % STEPS_PER_CHECK + 1;
        let time_since_check = elapsed - self.elapsed_at_last_check;
        self.elapsed_at_last_check = elapsed;
        time_since_check / steps_since_check as f64
    }
}

impl<T: Scalar> Engine<'_, T> {
    /// Ends a run that has reached its limit on steps, or is bound to for a cause that can be named.
    pub(super) fn check_step_limit(&mut self) -> Result<(), Error> {
        let time = self.clock.now();
        if self.clock.span().end.is_infinite() && self.clock.elapsed() >= OPEN_ENDED {
            return Err(Error::Endless { time });
        }
        let steps = self.steps();
        let steps_left = self.step_limit.max_steps.saturating_sub(steps);
        let is_check_due = steps_left == 0 || steps.is_multiple_of(STEPS_PER_CHECK);
        if is_check_due && steps > 0 && self.is_adaptive() {
            let mean_step = self.step_limit.take_mean_step(steps, self.clock.elapsed());
            self.check_progress(mean_step, steps_left)?;
        }
        if steps_left == 0 {
            return Err(Error::TooManySteps { time, steps });
        }
        Ok(())
    }

    /// Whether half of the steps that the run may take have covered less than half of its span.
    pub(super) fn is_short_of_steps(&self) -> bool {
        self.steps() > self.step_limit.max_steps / 2
            && !is_open_ended(self.clock.span())
            && self.clock.elapsed() < self.clock.remaining().abs()
    }

    /// Names what holds the steps down to `mean_step`, if the `steps_left` will not reach the end.
    fn check_progress(&mut self, mean_step: f64, steps_left: u64) -> Result<(), Error> {
        // A run without an end may meet its event at any time.
        let has_no_end = is_open_ended(self.clock.span());
        let distance = if has_no_end { 0.0 } else { self.clock.remaining().abs() };
        let steps_needed = distance / mean_step;

        let is_too_slow = steps_left == 0 || steps_needed > steps_left as f64 || has_no_end;
        if is_too_slow && self.is_sliding(mean_step) {
            return Err(Error::Sliding { time: self.clock.now() });
        }

        let step_cost = self.stiffness.as_ref().map_or(1, StiffnessDetector::step_cost);
        let has_run_long = self.steps() >= MIN_STEPS_TO_GIVE_UP / step_cost;
        let is_hopeless = has_run_long && steps_needed > HOPELESS_FACTOR * steps_left as f64;
        if (steps_left == 0 || is_hopeless)
            && let Some(rate) = self.limiting_rate(mean_step)
        {
            return Err(self.stiffness_error(rate));
        }
        Ok(())
    }

    /// The fastest rate in the part of f that the method takes explicitly, if that holds the steps down to `mean_step`.
    fn limiting_rate(&mut self, mean_step: f64) -> Option<f64> {
        if let Some(stiffness) = &self.stiffness {
            return stiffness.is_stiff_now().then_some(stiffness.spectral_radius());
        }
        if !self.method.has_explicit_part() {
            return None;
        }
        let part = Part::approximated_by(&self.method);
        let time = self.evaluation_time();
        stiffness::limiting_rate_of_part(&mut self.system, part, time, &self.state, mean_step)
    }
}
