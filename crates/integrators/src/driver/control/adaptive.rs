//! The loop that attempts adaptive steps until one meets the tolerance.

use linops::Scalar;

use super::controller::{Controller, FirstStep};
use super::discontinuities::{Discontinuities, JumpInTime};
use super::pulse_search::TimeDependence;
use super::time_rounding::TimeRounding;
use super::{StepContext, StepOutcome, first_step};
use crate::driver::clock::PlannedStep;
use crate::newton::undeclared_index;
use crate::settings::Settings;
use crate::stepper::{Estimate, StepFailure};
use crate::system::{Norm, Part, System};
use crate::{Error, Family, Method, StepAttempt};

/// No step is longer. Ten times as much, which a controller may ask for, can still be represented.
const MAX_STEP: f64 = 1e306;

/// Steps that fall by this factor at once have met a new transient, and not a singularity, which they would approach gradually.
/// A state within a loose tolerance can lie where f is steeper by many decades.
const SUDDEN_DROP: f64 = 1e6;

/// After this many rejections in a row, the state is suspected of having left its constraints, since the error then does not
/// fall with the step. A lower number would spend a Newton iteration on ordinary rejections.
const REJECTIONS_BEFORE_PROJECTION: u32 = 5;

/// The size of a varying mass matrix scales the tests of residuals. It is measured this often, and after each rejection.
const STEPS_PER_MASS_MEASUREMENT: u64 = 16;

/// All that only adaptive steps need.
pub(in crate::driver) struct AdaptiveControl<T> {
    norm: Norm<T>,
    controller: Controller,
    phase: Phase,
    limits: StepLimits,
    /// The terms of f that the method approximates, which set the size of the first step.
    approximated_part: Part,
    /// Whether the method has inner iterations whose accuracy must follow the tolerance.
    sets_inner_accuracy: bool,
    discontinuities: Discontinuities<T>,
    time_rounding: TimeRounding,
    last_accepted: AcceptedStep,
    /// The number of the last step for which a projection onto the constraints was asked. Each step gets one at most.
    last_projected_step: Option<u64>,
}

/// Whether the controller has a size for the next step.
#[derive(Clone, Copy)]
enum Phase {
    /// The first size is yet to be chosen. That waits for the first step, since it evaluates f and so may fail.
    Starting {
        max_first_step: f64,
    },
    Running,
}

/// The user's bounds on the step size, with their defaults filled in.
struct StepLimits {
    first_step: Option<f64>,
    min_step: f64,
    max_step: f64,
}

/// What is remembered of an accepted step.
struct AcceptedStep {
    size: f64,
    /// The error estimate in units of the tolerance.
    error: f64,
}

/// An attempt that a smaller step may improve on, if it needs to.
struct Attempt {
    estimate: Estimate,
    /// Why the stepper gave no result, if it gave none.
    failure: Option<Error>,
}

impl<T: Scalar> AdaptiveControl<T> {
    /// Step control for `method`. The `abscissa_step` is the bound on the size that `Solver::abscissa_limit` gives.
    pub fn new(system: &System<'_, T>, method: &Method, settings: &Settings, abscissa_step: f64) -> Self {
        let max_step = settings.max_step.unwrap_or(MAX_STEP).min(abscissa_step).min(MAX_STEP);
        Self {
            norm: Norm::new(system),
            controller: Controller::new(method, settings),
            phase: Phase::Starting { max_first_step: f64::INFINITY },
            limits: StepLimits {
                first_step: settings.first_step,
                min_step: settings.min_step.unwrap_or(0.0),
                max_step,
            },
            approximated_part: Part::approximated_by(method),
            sets_inner_accuracy: has_inner_iterations(system, method) && settings.backend_tolerance.is_none(),
            discontinuities: Discontinuities::new(system, method),
            time_rounding: TimeRounding::default(),
            last_accepted: AcceptedStep { size: 0.0, error: 1.0 },
            last_projected_step: None,
        }
    }

    /// Forgets the step size, because the method starts afresh. The next step is no longer than `max_first_step`.
    pub fn restart(&mut self, max_first_step: f64) {
        self.forget_state();
        self.controller.reset();
        self.discontinuities.pulse_search.forget_smooth_times();
        self.phase = Phase::Starting { max_first_step };
    }

    /// Notes that the state is no longer the result of the last step.
    pub fn forget_state(&mut self) {
        self.norm.forget_both_states();
    }

    /// Finds a step that meets the tolerance. It adds the attempts that do not to the count of `rejected` ones.
    pub fn find_step(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        rejected: &mut u64,
    ) -> Result<StepOutcome, Error> {
        if self.sets_inner_accuracy {
            context.system.accuracy = self.norm.accuracy(context.system, context.state);
        }
        if context.system.step_number.is_multiple_of(STEPS_PER_MASS_MEASUREMENT) {
            context.system.measure_mass(context.start_time(), context.state);
        }
        if let Phase::Starting { max_first_step } = self.phase {
            self.start_controller(context, max_first_step)?;
        }
        if self.look_ahead(context) == JumpInTime::AtStart {
            return Ok(StepOutcome::NeedsRestart);
        }

        let mut rejections_in_a_row = 0u32;
        loop {
            let is_shortest = self.proposed_size(context) <= self.min_size(context);
            let step = self.plan_step(context);
            // A multistep method may change its order during the attempt, for the next one.
            let error_power = context.stepper.error_power();
            let Attempt { estimate, failure } = self.attempt(context, step)?;
            let is_accepted = estimate.error <= 1.0;
            let summary =
                StepAttempt { step_size: step.size, error: estimate.error, error_power, is_accepted };

            if is_accepted {
                self.controller.update(context, summary, estimate.step_factor)?;
                self.accept(context, step, estimate.error);
                return Ok(StepOutcome::Accepted(step));
            }

            *rejected += 1;
            rejections_in_a_row += 1;
            context
                .system
                .measure_mass(context.system.stage_time(context.start_time(), 1.0, step.h), context.state);
            // A search for a jump costs evaluations, so ever fewer of the rejections start one.
            if rejections_in_a_row.is_power_of_two() {
                match self.discontinuities.stop_at_jump(context, &mut self.norm, step) {
                    JumpInTime::AtStart => return Ok(StepOutcome::NeedsRestart),
                    // The jump explains the error, so the size stays. The next attempt ends at the jump.
                    JumpInTime::Ahead => continue,
                    JumpInTime::NotFound => {}
                }
            }
            self.controller.update(context, summary, estimate.step_factor)?;

            let is_stuck = is_shortest || rejections_in_a_row == REJECTIONS_BEFORE_PROJECTION;
            if is_stuck && self.may_project(context) {
                self.last_projected_step = Some(context.system.step_number);
                return Ok(StepOutcome::NeedsProjection);
            }
            if is_shortest {
                return self.give_up(context, step, failure);
            }
        }
    }

    /// Gives the controller its first size: the user's, or an estimate.
    fn start_controller(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        max_first_step: f64,
    ) -> Result<(), Error> {
        let first_step = match self.limits.first_step {
            Some(size) => FirstStep::Given(size.min(max_first_step)),
            None => {
                let size = first_step::estimate(context, self.approximated_part, &mut self.norm)?;
                FirstStep::Estimated(size.min(max_first_step))
            }
        };
        let max_size = context.clock.remaining().abs().min(self.limits.max_step);
        self.controller.start(first_step, max_size);
        self.phase = Phase::Running;
        Ok(())
    }

    /// The controller's size, within what the stepper can keep stable.
    fn proposed_size(&self, context: &StepContext<'_, '_, T>) -> f64 {
        self.controller.size().min(context.stepper.max_stable_step())
    }

    /// The shortest step that the user and the rounding of the time allow.
    fn min_size(&self, context: &StepContext<'_, '_, T>) -> f64 {
        self.limits.min_step.max(context.clock.min_step())
    }

    /// The step to attempt next.
    fn plan_step(&self, context: &StepContext<'_, '_, T>) -> PlannedStep {
        let size = self.proposed_size(context).max(self.min_size(context));
        context.clock.plan_adaptive_step(size, self.limits.max_step)
    }

    /// Shortens the next step if it could pass over a pulse, and searches it for a jump if f is rough in time.
    fn look_ahead(&mut self, context: &mut StepContext<'_, '_, T>) -> JumpInTime {
        if context.system.is_autonomous {
            return JumpInTime::NotFound;
        }
        let step = self.plan_step(context);
        match self.discontinuities.sample_ahead(context, step) {
            TimeDependence::Harmless => JumpInTime::NotFound,
            TimeDependence::Smooth { max_step } => {
                if max_step < step.h.abs() {
                    self.controller.limit(max_step);
                }
                JumpInTime::NotFound
            }
            TimeDependence::Rough { max_step } => {
                self.controller.limit(max_step);
                let shortened = self.plan_step(context);
                self.discontinuities.stop_at_jump(context, &mut self.norm, shortened)
            }
        }
    }

    /// Attempts `step` and checks its estimate. An error means that no smaller step can help.
    fn attempt(&mut self, context: &mut StepContext<'_, '_, T>, step: PlannedStep) -> Result<Attempt, Error> {
        let time_derivative = self.discontinuities.jump_search.time_derivative;
        self.norm.tolerance_factor =
            1.0 + self.time_rounding.error(context.clock.now(), step.size, time_derivative);
        let attempt = match context.attempt(step, Some(&mut self.norm)) {
            Ok(estimate) => {
                Attempt { estimate: self.check_estimate(context, step, estimate)?, failure: None }
            }
            Err(StepFailure::Retry(error)) => Attempt { estimate: Estimate::FAILED, failure: Some(error) },
            Err(StepFailure::Fatal(error)) => return Err(error),
        };
        self.norm.tolerance_factor = 1.0;
        Ok(attempt)
    }

    /// The stepper's `estimate`, raised if the step crosses a jump of f or takes a non-negative entry below zero.
    fn check_estimate(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        step: PlannedStep,
        mut estimate: Estimate,
    ) -> Result<Estimate, Error> {
        if self.discontinuities.suspects_jump(context.clock, estimate.error, self.last_accepted.error)
            && let Some(jump_error) = self.discontinuities.error_from_jump(context, &mut self.norm, step)
        {
            estimate.error = estimate.error.max(jump_error);
        }
        let interval = context.interval(step);
        if estimate.error <= 1.0
            && let Some(non_negative) = &mut context.non_negative
            && non_negative.undershoots(context.system, interval, context.result)?
        {
            return Ok(Estimate::FAILED);
        }
        Ok(estimate)
    }

    /// Remembers the accepted `step` and its `error`.
    fn accept(&mut self, context: &StepContext<'_, '_, T>, step: PlannedStep, error: f64) {
        let jump_search = &mut self.discontinuities.jump_search;
        self.time_rounding.measure_speed(context, &mut self.norm, jump_search, step.size);
        self.norm.accept();
        self.last_accepted = AcceptedStep { size: step.size, error };
    }

    /// Whether there are constraints, and the state has not yet been moved onto them for this step.
    fn may_project(&self, context: &StepContext<'_, '_, T>) -> bool {
        context.system.has_singular_mass() && self.last_projected_step != Some(context.system.step_number)
    }

    /// Ends the attempts after the shortest `step` was rejected. A restart lowers the shortest step, so a sudden transient
    /// gets one more chance.
    fn give_up(
        &self,
        context: &StepContext<'_, '_, T>,
        step: PlannedStep,
        failure: Option<Error>,
    ) -> Result<StepOutcome, Error> {
        let is_sudden = self.last_accepted.size > SUDDEN_DROP * step.size;
        let would_restart_help = self.limits.min_step == 0.0 && context.clock.has_stepped_since_restart();
        if is_sudden && would_restart_help {
            return Ok(StepOutcome::NeedsRestart);
        }
        let length = context.clock.nominal_remaining();
        let cause = undeclared_index(context.system, context.start_time(), length, context.state);
        Err(cause.or(failure).unwrap_or(Error::StepTooSmall { time: context.clock.now(), step: step.size }))
    }
}

/// Whether a step of `method` iterates to an accuracy that step control must set.
fn has_inner_iterations<T>(system: &System<'_, T>, method: &Method) -> bool {
    let family = method.family();
    if family == Family::ExponentialCollocation {
        return true;
    }
    // In an eigenbasis, φ functions and linear solves are exact.
    let works_with_linear_part = family.is_exponential() || family == Family::Imex;
    works_with_linear_part && system.eigenvalues.is_none()
}
