//! The number of stages of `radau`, chosen for the least cost per unit of time.
//!
//! Hairer and Wanner's code RADAU changes among the same methods, by how fast Newton's iteration contracts. Here the error
//! estimate also tells which step each of them could take, and the counted work what that step would cost.
//!
//! Let the Taylor terms of the solution over a step be d, d x, d x², …, in tolerances. The error estimate of s stages is then
//! Kₛ d xˢ, where Kₛ depends only on the method. The increment gives d and the estimate gives x, which is proportional to
//! the step size. So the estimate of any other method follows.

use crate::method::RADAU_STAGES;

/// Kₛ = (s + 1) λ c₁ ⋯ cₛ for each of the [`RADAU_STAGES`], with the real eigenvalue λ of A and the nodes cᵢ.
const ERROR_CONSTANTS: [f64; 3] = [0.11, 7.6e-3, 5.2e-4];

/// The loosest `rtol` at which each method is taken. Its steps are then so long that its predictor fails.
const MAX_RTOL: [f64; 3] = [f64::INFINITY, 5e-4, 5e-7];

/// The estimate of s stages has the order s, and the result 2s - 1. So at one tolerance the next higher method is the more
/// accurate, which is worth this factor in cost.
const ACCURACY_BONUS: f64 = 1.4;

/// The steps that are taken between two reviews of the order.
const STEPS_PER_REVIEW: u32 = 3;

/// Another order must promise to be cheaper by this factor, since the change spoils a prediction.
const MIN_GAIN: f64 = 1.1;

/// A change of order also takes new factors, which must pay within about this many iterations.
const ITERATIONS_PER_ORDER: f64 = 50.0;

/// Below this error the size is still growing, or is limited by something else than the error, and more stages gain nothing.
const MIN_LIMITING_ERROR: f64 = 0.02;

/// The error at which the step of each method is compared.
const TARGET_ERROR: f64 = 0.5;

/// The errors are extrapolated to steps of at most this many times the size.
const MAX_COMPARED_GROWTH: f64 = 10.0;

/// The first step of a new order is at most this many times as long as the last, since its error is only extrapolated.
const MAX_GROWTH_AT_CHANGE: f64 = 2.0;

/// What an accepted step tells of the solution.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    /// The error estimate, in tolerances.
    pub error: f64,
    /// The size of u⁺ - u, in tolerances.
    pub increment: f64,
    /// The factor by which Newton's iteration allows the step to grow.
    pub max_growth: f64,
}

/// Chooses among the [`RADAU_STAGES`].
#[derive(Default)]
pub(super) struct OrderSelector {
    /// The position of the next attempt's method in [`RADAU_STAGES`].
    index: usize,
    /// The accepted steps since the last review.
    steps: u32,
}

impl OrderSelector {
    pub fn index(&self) -> usize {
        self.index
    }

    /// Counts an accepted step of a run at this `rtol`, and returns whether the order is to be reviewed.
    pub fn is_review_due(&mut self, rtol: f64) -> bool {
        self.steps += 1;
        self.steps >= STEPS_PER_REVIEW && rtol <= MAX_RTOL[1]
    }

    /// Chooses the order. If that changes, it returns the factor for the step size. The `setup_price` is in iterations.
    pub fn review(&mut self, observation: Observation, rtol: f64, setup_price: f64) -> Option<f64> {
        self.steps = 0;
        let present = self.index;
        let may_rise = MAX_RTOL.get(present + 1).is_some_and(|&max_rtol| rtol <= max_rtol)
            && observation.error >= MIN_LIMITING_ERROR;
        let higher = may_rise.then_some(present + 1);
        let lower = present.checked_sub(1);

        let min_gain = MIN_GAIN + (setup_price / ITERATIONS_PER_ORDER).min(ACCURACY_BONUS - 1.0);
        let present_merit = merit(present, observation.step_ratio(present, present));
        for index in [higher, lower].into_iter().flatten() {
            let step_ratio = observation.step_ratio(present, index);
            if merit(index, step_ratio) > min_gain * present_merit {
                self.index = index;
                return Some(step_ratio.min(MAX_GROWTH_AT_CHANGE));
            }
        }
        None
    }
}

/// The time that the method with this `index` covers per unit of cost, if its steps have the relative size `step_ratio`.
///
/// Evaluations, solves and factorisations all grow with the stages, and the checks of a step cost about one stage more.
fn merit(index: usize, step_ratio: f64) -> f64 {
    let cost = (RADAU_STAGES[index] + 1) as f64;
    ACCURACY_BONUS.powi(index as i32) * step_ratio / cost
}

impl Observation {
    /// The size that the method `other` could take, relative to the step that was observed with the method `present`.
    fn step_ratio(self, present: usize, other: usize) -> f64 {
        let stages = RADAU_STAGES[present] as f64;
        let other_stages = RADAU_STAGES[other] as f64;
        let other_error = if other == present {
            self.error
        } else {
            let last_term = self.error / (ERROR_CONSTANTS[present] * self.increment);
            ERROR_CONSTANTS[other] * self.increment * last_term.powf(other_stages / stages)
        };
        let by_error = (TARGET_ERROR / other_error).powf(1.0 / (other_stages + 1.0));
        by_error.min(self.max_growth).min(MAX_COMPARED_GROWTH)
    }
}
