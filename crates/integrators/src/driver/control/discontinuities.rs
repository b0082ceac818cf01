//! When to search for pulses and jumps of f that the user has not announced, and what to do with those found.
//!
//! A jump in time becomes a stop time. A jump in the state cannot, as its time depends on the solution. Its error is added to
//! the estimate instead, so that the steps shrink until one may cross it.

use linops::Scalar;

use super::StepContext;
use super::controller::is_predictive;
use super::jump_search::{JumpSearch, Segment, SegmentKind};
use super::pulse_search::{PulseSearch, TimeDependence};
use crate::Method;
use crate::driver::clock::{Clock, PlannedStep};
use crate::system::{Norm, System};

/// The error estimate of a smooth problem seldom exceeds the tolerance by this factor, and that across a jump nearly
/// always does.
const SUSPICIOUS_ERROR: f64 = 4.0;

/// After an error below this, the step grows much, and may hold several jumps whose effects on the estimate cancel.
const TINY_ERROR: f64 = 1e-3;

/// A step across a jump of f errs by about this share of the jump times the step, whatever the method's order.
const JUMP_ERROR_SHARE: f64 = 0.25;

/// The searches for pulses and jumps, and what they have found.
pub(super) struct Discontinuities<T> {
    pub pulse_search: PulseSearch<T>,
    pub jump_search: JumpSearch<T>,
    estimate_at_jump: EstimateAtJump,
    /// Whether a step is searched if the error of the one before was [tiny](TINY_ERROR).
    searches_after_tiny_error: bool,
    /// The time since the start up to which steps may meet a jump in the state that was found.
    jump_expected_until: f64,
}

/// How the error estimate of a method responds to a jump of f within the step.
#[derive(Clone, Copy, PartialEq)]
enum EstimateAtJump {
    /// The past values of a multistep method magnify the jump, so the estimate needs no help.
    Reliable,
    /// The estimate of a one-step method rises, but can be far too small.
    TooSmall,
    /// A one-step method without a stage at each end of the step can miss the jump altogether.
    Blind,
}

/// Where a search has found f to jump in time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum JumpInTime {
    /// There is no jump in the step, or only one that was known.
    NotFound,
    /// A jump lies within the step, and is now a stop time.
    Ahead,
    /// A jump lies at the present time, so the method must start afresh.
    AtStart,
}

impl<T: Scalar> Discontinuities<T> {
    /// Allocates for the searches that `method` and `system` can need, so that no step has to.
    pub fn new(system: &System<'_, T>, method: &Method) -> Self {
        let estimate_at_jump = if method.is_multistep() {
            EstimateAtJump::Reliable
        } else if method.samples_both_ends() {
            EstimateAtJump::TooSmall
        } else {
            EstimateAtJump::Blind
        };
        let is_reliable = estimate_at_jump == EstimateAtJump::Reliable;

        let mut pulse_search = PulseSearch::default();
        let mut jump_search = JumpSearch::default();
        if !system.is_autonomous {
            pulse_search.reserve(system.working_dim());
        }
        if !system.is_autonomous || !is_reliable {
            jump_search.reserve(system.working_dim());
        }
        Self {
            pulse_search,
            jump_search,
            estimate_at_jump,
            searches_after_tiny_error: !is_reliable && !is_predictive(method),
            jump_expected_until: 0.0,
        }
    }

    /// Samples f over the times of `step`, before it is attempted. The system must not be autonomous.
    pub fn sample_ahead(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        step: PlannedStep,
    ) -> TimeDependence {
        let interval = context.interval(step);
        self.pulse_search.classify(context.system, context.clock, interval)
    }

    /// Searches the times of `step` for a jump of f, and makes a stop time of one that it finds.
    pub fn stop_at_jump(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        norm: &mut Norm<T>,
        step: PlannedStep,
    ) -> JumpInTime {
        if context.system.is_autonomous {
            return JumpInTime::NotFound;
        }
        norm.forget_end();
        let step = context.interval(step);
        let mut segment = Segment { system: context.system, norm, step, kind: SegmentKind::Time };
        let Some(jump) = self.jump_search.locate_in_time(&mut segment) else { return JumpInTime::NotFound };

        let now = context.clock.now();
        let is_at_start = jump.before == now || (jump.after - now).abs() <= f64::MIN_POSITIVE;
        let is_new = context.clock.add_jump(if is_at_start { now } else { jump.after });
        if !is_new {
            return JumpInTime::NotFound;
        }
        context.system.window = context.clock.window();
        if is_at_start { JumpInTime::AtStart } else { JumpInTime::Ahead }
    }

    /// Whether an attempt with this `error` is worth a search for a jump. The `previous_error` is that of the last
    /// accepted step.
    pub fn suspects_jump(&self, clock: &Clock, error: f64, previous_error: f64) -> bool {
        let is_jump_expected = clock.elapsed() < self.jump_expected_until;
        if error <= 1.0 {
            let has_grown_much = self.searches_after_tiny_error && previous_error < TINY_ERROR;
            return self.estimate_at_jump == EstimateAtJump::Blind || is_jump_expected || has_grown_much;
        }
        // The attempt is rejected anyway. A search pays only if it can reveal a new jump, to check the next attempts for.
        self.estimate_at_jump != EstimateAtJump::Reliable && error > SUSPICIOUS_ERROR && !is_jump_expected
    }

    /// The error, in units of the tolerance, from a jump of f between the start and the result of `step`, if there is one.
    pub fn error_from_jump(
        &mut self,
        context: &mut StepContext<'_, '_, T>,
        norm: &mut Norm<T>,
        step: PlannedStep,
    ) -> Option<f64> {
        let interval = context.interval(step);
        let kind = SegmentKind::Chord { end: context.result };
        let jump =
            self.jump_search.find(&mut Segment { system: context.system, norm, step: interval, kind })?;
        self.jump_expected_until = self.jump_expected_until.max(context.clock.elapsed() + step.size);
        Some(JUMP_ERROR_SHARE * jump.effect)
    }
}
