//! The default step-size controller.
//!
//! It has two control laws, which it may combine. Both are by K. Gustafsson,
//! "Control-theoretic techniques for stepsize selection":
//! - proportional-integral control, "… in explicit Runge–Kutta methods", ACM Trans. Math. Softw. 17 (1991), 533–554;
//! - predictive control, "… in implicit Runge–Kutta methods", ACM Trans. Math. Softw. 20 (1994), 496–517.
//!
//! All sizes here are levels of a [`SizeGrid`], that is base-2 logarithms, so the laws' products become sums. The *ideal* level
//! of a step is the one at which its error would have met the target.

use super::FirstStep;
use super::grid::{SIZES_PER_OCTAVE, SizeGrid};
use crate::StepAttempt;

/// The error aimed at, in units of the tolerance. It can be this near to 1 because rounding down to the grid adds to
/// the margin.
const TARGET_ERROR: f64 = 0.7;

/// The gains of proportional-integral control on the last error and on the one before. They are the usual ones for this law.
const LAST_GAIN: f64 = 0.7;
const PREVIOUS_GAIN: f64 = -0.4;

/// One step changes the level by at most this much, which is a factor of about 10. An estimate says little of sizes
/// further away.
const MAX_CHANGE: f64 = 3.3;

/// A rejection lowers the level by at least one point of the grid, or the same attempt would be repeated.
const MIN_REJECTION_CHANGE: f64 = 1.0 / SIZES_PER_OCTAVE;

/// An attempt without an estimate halves the size, or quarters it if it follows a rejection.
const FIRST_FAILURE_CHANGE: f64 = 1.0;
const REPEATED_FAILURE_CHANGE: f64 = 2.0;

/// A step that was cut short by more levels than this, as by a stop time, says little about a step of the wanted size.
const MAX_INFORMATIVE_CUT: f64 = 1.0;

/// Proportional-integral control applies within this many levels below the ideal. Further away there is no oscillation to damp.
const MAX_DAMPED_GAP: f64 = 1.0;

/// How far the level may rise above the ideal of the last step but one. A single error is tiny by chance where its leading term
/// changes sign, and the much longer step that it asks for can then slip through too.
const MAX_UNCONFIRMED_GROWTH: f64 = 0.75;

/// Predictive control takes smaller errors for this one, as they say nothing of the trend. Hairer and Wanner's code RADAU5 has
/// the same bound.
const MIN_TREND_ERROR: f64 = 0.01;

/// Predictive control expects the ideal level to fall by at most this much in a step, so that one outlier costs little.
const MAX_PREDICTED_FALL: f64 = 1.0;

/// How the size follows from the errors of accepted steps.
#[derive(Clone, Copy)]
pub(super) enum ControlLaw {
    /// Damps the oscillation of the size where stability limits it.
    ProportionalIntegral,
    /// Expects a falling size to fall on. That spares implicit methods a rejection in every other step towards a sharp front.
    Predictive,
    /// Takes the smaller size of both laws. Explicit methods meet both limits of stability and sharp fronts.
    Combined,
}

/// A controller whose steps lie on a grid.
///
/// The wanted level moves freely, and only the step taken is rounded down. Each error is rescaled to the wanted level, so the
/// rounding does not feed back.
pub(in crate::driver::control) struct BuiltInController {
    law: ControlLaw,
    grid: SizeGrid,
    wanted_level: f64,
    /// The size of the next attempt. It is the wanted level rounded down, unless the user or the stepper has set it.
    size: f64,
    /// The level of that size.
    level: f64,
    /// The ideal level of the last accepted step.
    last_ideal_level: Option<f64>,
    /// How far the wanted level was below the ideal one in the last accepted step, unless a rejection has followed.
    last_gap: Option<f64>,
    /// Whether an attempt was rejected since the control law was last applied.
    has_rejected: bool,
}

impl BuiltInController {
    pub(super) fn new(law: ControlLaw) -> Self {
        Self {
            law,
            grid: SizeGrid::default(),
            wanted_level: 0.0,
            size: 0.0,
            level: 0.0,
            last_ideal_level: None,
            last_gap: None,
            has_rejected: false,
        }
    }

    pub fn start(&mut self, first_step: FirstStep, max_size: f64) {
        let size = first_step.size().min(max_size);
        self.grid = SizeGrid::new(max_size);
        self.set_wanted_level(self.grid.level(size));
        if let FirstStep::Given(_) = first_step {
            self.size = size;
            self.level = self.wanted_level;
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.law);
    }

    pub fn size(&self) -> f64 {
        self.size
    }

    pub fn limit(&mut self, max_size: f64) {
        let max_level = self.grid.level(max_size);
        if self.size <= max_size {
            self.wanted_level = self.wanted_level.min(max_level);
        } else {
            self.set_wanted_level(max_level);
        }
    }

    /// Chooses the size that follows an `attempt`. It stays as it is unless it can grow by the factor `min_growth`.
    pub fn update(&mut self, attempt: StepAttempt, stepper_factor: Option<f64>, min_growth: f64) {
        let is_own_size = attempt.step_size == self.size;
        if is_own_size && stepper_factor == Some(1.0) {
            self.wanted_level = self.level;
            return;
        }
        let level = if is_own_size { self.level } else { self.grid.level(attempt.step_size) };
        let wanted_level = if let Some(factor) = stepper_factor {
            // The stepper has chosen the size together with its order, so the trend of earlier errors is void.
            self.last_ideal_level = None;
            level + factor.log2()
        } else if attempt.is_accepted {
            self.after_acceptance(attempt, level)
        } else {
            self.after_rejection(attempt, level)
        };
        self.set_wanted_level(wanted_level.min(self.grid.max_level));
        if is_own_size && attempt.step_size < self.size && self.size < min_growth * attempt.step_size {
            self.size = attempt.step_size;
            self.level = level;
        }
    }

    fn set_wanted_level(&mut self, level: f64) {
        self.wanted_level = level;
        (self.level, self.size) = self.grid.round_down(level);
    }

    /// The next level by the control law, after an `attempt` at this `level`.
    fn after_acceptance(&mut self, attempt: StepAttempt, level: f64) -> f64 {
        if level < self.wanted_level - MAX_INFORMATIVE_CUT {
            return self.wanted_level;
        }
        // A size that was just rejected is not tried again at once.
        let max_growth = if self.has_rejected { 0.0 } else { MAX_CHANGE };
        self.has_rejected = false;

        let ideal_level = level + change_to_target(attempt.error, attempt.error_power);
        let gap = (ideal_level - self.wanted_level).min(MAX_CHANGE);
        match self.law {
            ControlLaw::ProportionalIntegral | ControlLaw::Combined => {
                self.proportional_integral_level(ideal_level, gap, max_growth)
            }
            ControlLaw::Predictive => {
                let max_trend_level = level + change_to_target(MIN_TREND_ERROR, attempt.error_power);
                self.predictive_level(ideal_level.min(max_trend_level), gap, max_growth)
            }
        }
    }

    /// The next level by proportional-integral control. The `gap` is how far the wanted level is below the ideal one.
    fn proportional_integral_level(&mut self, ideal_level: f64, gap: f64, max_growth: f64) -> f64 {
        let damped_change = match self.last_gap {
            Some(last_gap) if gap < MAX_DAMPED_GAP => {
                LAST_GAIN * gap + PREVIOUS_GAIN * last_gap.min(MAX_DAMPED_GAP)
            }
            _ => gap,
        };
        let change = damped_change.min(gap).min(max_growth);
        let max_confirmed_level = match self.last_ideal_level {
            Some(last_ideal_level) => (last_ideal_level + MAX_UNCONFIRMED_GROWTH).max(self.wanted_level),
            None => f64::INFINITY,
        };
        let change = match self.law {
            ControlLaw::Combined => change.min(gap + self.trend(ideal_level)),
            _ => change,
        };
        self.last_ideal_level = Some(ideal_level);
        self.last_gap = Some(gap);
        (self.wanted_level + change).min(max_confirmed_level)
    }

    /// The next level by predictive control. The `gap` is how far the wanted level is below the ideal one.
    fn predictive_level(&mut self, ideal_level: f64, gap: f64, max_growth: f64) -> f64 {
        let trend = self.trend(ideal_level);
        self.last_ideal_level = Some(ideal_level);
        self.wanted_level + (gap + trend).min(max_growth)
    }

    /// The change that is expected of the `ideal_level` in the next step. A rise is not relied on.
    fn trend(&self, ideal_level: f64) -> f64 {
        self.last_ideal_level.map_or(0.0, |last| (ideal_level - last).clamp(-MAX_PREDICTED_FALL, 0.0))
    }

    /// Goes straight to the ideal level, since the errors before a rejection no longer predict the next.
    fn after_rejection(&mut self, attempt: StepAttempt, level: f64) -> f64 {
        let change = if !attempt.error.is_nan() {
            change_to_target(attempt.error, attempt.error_power).clamp(-MAX_CHANGE, -MIN_REJECTION_CHANGE)
        } else if self.has_rejected {
            -REPEATED_FAILURE_CHANGE
        } else {
            -FIRST_FAILURE_CHANGE
        };
        self.last_gap = None;
        self.has_rejected = true;
        level + change
    }
}

/// The change of level that would have turned an `error`, proportional to the size to this `power`, into the target.
fn change_to_target(error: f64, power: usize) -> f64 {
    (TARGET_ERROR / error).log2() / power as f64
}
