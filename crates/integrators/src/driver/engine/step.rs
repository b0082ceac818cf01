//! One step of a solve.
//!
//! [`Engine::step`] goes through these stages:
//!
//! 1. It checks that the run can go on, and with which method.
//! 2. `find_step` restarts the method if it must, and hands over to step control: `AdaptiveControl::find_step` or
//!    `StepContext::take_fixed_step`. Both reach `Stepper::attempt` through `StepContext::attempt`.
//! 3. `accept` makes the result of the good attempt the state.
//! 4. `advance_clock` searches the step for events, and moves the time to its end or to an event that cuts it short.
//! 5. `finish_step` makes the changes that are due there.

use std::mem::swap;

use linops::{Buffer, Scalar, kernels};

use super::dense::LastStep;
use super::{Engine, RestartCause};
use crate::driver::clock::PlannedStep;
use crate::driver::control::{StepContext, StepOutcome, non_negative};
use crate::newton::make_consistent;
use crate::settings::require;
use crate::stepper::StepSizes;
use crate::{Error, Occurrence, stepper};

/// Subnormal entries of the state are set to zero once in this many steps. They slow arithmetic down, but the pass that finds
/// them is not worth its cost in every step.
const STEPS_PER_FLUSH: u64 = 16;

impl<T: Scalar> Engine<'_, T> {
    /// Takes one step. After an error, the time and the state are still those of the last good step.
    pub fn step(&mut self) -> Result<(), Error> {
        self.prepare_step()?;
        let step = self.find_step()?;
        self.accept(step);
        if let Err(error) = self.advance_clock(step) {
            // A step whose events are unknown does not count.
            self.undo_accept();
            return Err(error);
        }
        self.past_work.statistics.steps += 1;
        self.monitor_stiffness(step);

        // A run that an event ends may be resumed, and a change that is due then is made at the start of the new run.
        let is_terminated = self.events.iter().any(Occurrence::is_terminal);
        if !is_terminated {
            self.pending_error = self.finish_step().err();
        }
        Ok(())
    }

    /// Checks that the run can go on, and forgets the last step.
    fn prepare_step(&mut self) -> Result<(), Error> {
        require(self.clock.remaining() != 0.0, || {
            format!("the run has already reached its end, t = {}", self.clock.now())
        })?;
        if let Some(error) = &self.pending_error {
            return Err(error.clone());
        }
        self.review_method()?;
        self.check_step_limit()?;
        self.last_step = None;
        self.events.clear();
        self.make_scheduled_changes()
    }

    /// Finds a good step, with as many restarts as that takes. Its result is left in `other_end`.
    fn find_step(&mut self) -> Result<PlannedStep, Error> {
        self.system.step_number = self.steps();
        loop {
            self.system.window = self.clock.window();
            if self.pending_restart.is_some() {
                let velocity = self.meet_constraints()?;
                self.restart(velocity)?;
            }
            match self.run_step_control() {
                Ok(StepOutcome::Accepted(step)) if self.is_runaway(step) => {
                    self.past_work.statistics.rejected += 1;
                    self.give_up_method()?;
                }
                Ok(StepOutcome::Accepted(step)) => return Ok(step),
                Ok(StepOutcome::NeedsRestart) => self.request_restart(),
                Ok(StepOutcome::NeedsProjection) => self.try_projection()?,
                Err(error) => self.recover_from(error)?,
            }
        }
    }

    /// Lends the parts of the engine to step control, which attempts steps.
    fn run_step_control(&mut self) -> Result<StepOutcome, Error> {
        let mut context = StepContext {
            system: &mut self.system,
            stepper: &mut *self.stepper,
            clock: &mut self.clock,
            non_negative: self.non_negative.as_mut(),
            state: &self.state,
            result: &mut self.other_end,
        };
        match &mut self.control {
            Some(control) => control.find_step(&mut context, &mut self.past_work.statistics.rejected),
            None => context.take_fixed_step(),
        }
    }

    /// Moves the state back onto the constraints and restarts there. If it is on them already or cannot be put there, the
    /// attempts go on as they were, since their own failure tells more.
    fn try_projection(&mut self) -> Result<(), Error> {
        self.other_end.copy_from_slice(&self.state);
        match self.meet_constraints() {
            Ok(velocity) if *self.state != *self.other_end => self.restart(velocity),
            Err(error) if error.is_fatal() => Err(error),
            _ => {
                self.state.copy_from_slice(&self.other_end);
                Ok(())
            }
        }
    }

    /// Prepares another try after step control has given up with this `error`, or else returns the cause of the error.
    fn recover_from(&mut self, error: Error) -> Result<(), Error> {
        // The state itself may lie just outside the domain of f, as the result of another run can.
        let has_rhs_failed = matches!(error, Error::NonFinite { .. } | Error::Rhs { .. });
        if has_rhs_failed && !error.is_fatal() {
            let is_clipping_new = self.system.start_clipping();
            if is_clipping_new {
                self.request_restart();
                return Ok(());
            }
        }
        // Explicit stages can leave the domain of f where implicit ones do not, and can be unstable at any step size.
        let is_users_to_mend = matches!(error, Error::Rhs { .. }) && error.is_fatal();
        if !is_users_to_mend && self.give_up_method()? {
            return Ok(());
        }
        Err(self.diagnose(error))
    }

    /// Makes the result of the last attempt the state.
    fn accept(&mut self, step: PlannedStep) {
        self.stepper.accept();
        swap(&mut self.state, &mut self.other_end);
        if let Some(transform) = self.system.transform {
            transform.project(&mut self.state);
        }
        // A mode that only decays sinks into the subnormals, where rounding can hold it for ever.
        if (self.steps() + 1).is_multiple_of(STEPS_PER_FLUSH) {
            kernels::flush_subnormals(&mut self.state);
        }
        self.clip_negative_entries();
        self.last_step = Some(LastStep::new(self.clock.place(step), self.system.window));
        self.are_values_current = false;
    }

    /// Sets the entries to zero that are declared non-negative and have fallen slightly below it.
    fn clip_negative_entries(&mut self) {
        let Some(non_negative) = &mut self.non_negative else { return };
        let has_clipped = non_negative.clip(&self.system, &mut self.state);
        if has_clipped {
            self.stepper.forget_end_slope();
            if let Some(control) = &mut self.control {
                control.forget_state();
            }
        }
    }

    /// Goes back to the state before the step that was just accepted. The clock must not have moved.
    fn undo_accept(&mut self) {
        swap(&mut self.state, &mut self.other_end);
        self.are_values_current = false;
        self.last_step = None;
        self.events.clear();
        self.pending_restart = Some(RestartCause::StateChanged);
    }

    /// Moves the clock to the end of the accepted `step`, or to an event that cuts it short.
    fn advance_clock(&mut self, step: PlannedStep) -> Result<(), Error> {
        let step = match self.handle_events(step)? {
            Some(theta) => self.clock.cut(step, theta),
            None => step,
        };
        let is_at_jump = self.clock.advance(step);
        if is_at_jump {
            self.request_restart();
        }
        Ok(())
    }

    /// Shows an adaptive `step` of an explicit method to the detector of stiffness.
    fn monitor_stiffness(&mut self, step: PlannedStep) {
        let steps = self.steps();
        if self.is_adaptive()
            && let Some(stiffness) = &mut self.stiffness
            && stiffness.is_probe_due(steps)
        {
            let time = self.system.window.nearest(self.clock.now());
            stiffness.probe(&mut self.system, time, &self.state, step.h);
        }
    }

    /// Completes the state at the end of a step, so that output there shows what the next step starts from.
    fn finish_step(&mut self) -> Result<(), Error> {
        if self.event_locator.as_ref().is_some_and(|locator| locator.has_changes()) {
            self.meet_constraints()?;
        }
        self.make_scheduled_changes()
    }

    /// Starts the method afresh. The state's `velocity` is given if meeting the constraints has found it.
    fn restart(&mut self, velocity: Option<Buffer<T>>) -> Result<(), Error> {
        let step_sizes = if self.is_adaptive() { StepSizes::Adaptive } else { StepSizes::Fixed };
        let fresh_stepper = stepper::build(&self.method, &self.system, step_sizes)?;
        self.stepper.add_work_to(&mut self.past_work);
        self.stepper = fresh_stepper;

        let max_first_step = self.restart_event_search(velocity)?;
        if let Some(control) = &mut self.control {
            control.restart(max_first_step);
        }
        self.clock.restart();
        self.pending_restart = None;
        Ok(())
    }

    /// Moves the state onto the constraints, if there are any, and returns its velocity there.
    pub(super) fn meet_constraints(&mut self) -> Result<Option<Buffer<T>>, Error> {
        if !self.system.has_singular_mass() || self.clock.remaining() == 0.0 {
            return Ok(None);
        }
        self.system.window = self.clock.window();
        let time = self.evaluation_time();
        let (velocity, statistics) =
            make_consistent(&self.system, time, self.clock.time_to_next_stop(), &mut self.state)?;
        self.past_work.statistics.add(statistics);
        self.are_values_current = false;

        // The constraints may have a negative root beside the one that is meant.
        if non_negative::check_values(&self.system, "the consistent state", &self.state).is_err() {
            return Err(Error::Inconsistent);
        }
        Ok(Some(velocity))
    }
}
