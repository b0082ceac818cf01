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

/// The steps that are taken between two reviews of the order.
const STEPS_PER_REVIEW: u32 = 3;

/// Another order must promise to be cheaper by this factor, since the change costs a factorisation and a good guess.
const MIN_GAIN: f64 = 1.1;

/// With more iterations in a step than this, it is Newton's iteration that limits the size, and more stages do not help.
const MAX_ITERATIONS_TO_RISE: f64 = 4.0;

/// Below this error the size is still growing, or is limited by something else than the error.
const MIN_LIMITING_ERROR: f64 = 0.02;

/// What an accepted step tells of the solution. Sizes are in tolerances.
pub(super) struct Observation {
    pub error: f64,
    pub increment: f64,
}

/// Chooses among the [`RADAU_STAGES`].
#[derive(Default)]
pub(super) struct OrderSelector {
    /// The position of the next attempt's method in [`RADAU_STAGES`].
    index: usize,
    /// The accepted steps, Newton iterations and failures of the iteration since the last review.
    steps: u32,
    iterations: u64,
    failures: u32,
}

impl OrderSelector {
    pub fn index(&self) -> usize {
        self.index
    }

    /// Counts the `iterations` of one attempt.
    pub fn count_iterations(&mut self, iterations: u64, has_converged: bool) {
        self.iterations += iterations;
        if !has_converged {
            self.failures += 1;
        }
    }

    /// Counts an accepted step, and returns whether the order is to be reviewed.
    pub fn is_review_due(&mut self) -> bool {
        self.steps += 1;
        self.steps >= STEPS_PER_REVIEW
    }

    /// Chooses the order. If that changes, it returns the factor for the step size.
    pub fn review(&mut self, observation: Observation) -> Option<f64> {
        let present = self.index;
        let iterations = self.iterations as f64 / f64::from(self.steps);
        let has_failed = self.failures > 0;
        *self = Self { index: present, ..Self::default() };

        let cost = |index: usize| 1.0 + RADAU_STAGES[index] as f64;
        let gain = |index: usize| step_ratio(&observation, present, index) * cost(present) / cost(index);
        let may_rise = present + 1 < RADAU_STAGES.len()
            && !has_failed
            && iterations <= MAX_ITERATIONS_TO_RISE
            && observation.error >= MIN_LIMITING_ERROR;
        if may_rise && gain(present + 1) > MIN_GAIN {
            self.index += 1;
        } else if present > 0 && gain(present - 1) > MIN_GAIN {
            self.index -= 1;
        } else {
            return None;
        }
        Some(step_ratio(&observation, present, self.index).min(2.0))
    }
}

/// The size at which the method `other` would just meet the tolerance, relative to the step observed with `present`.
fn step_ratio(observation: &Observation, present: usize, other: usize) -> f64 {
    let Observation { error, increment } = *observation;
    let stages = RADAU_STAGES[present] as f64;
    let other_stages = RADAU_STAGES[other] as f64;
    let decay = (error / (ERROR_CONSTANTS[present] * increment)).powf(1.0 / stages);
    let other_error = ERROR_CONSTANTS[other] * increment * decay.powf(other_stages);
    (0.5 / other_error).powf(1.0 / (other_stages + 1.0))
}
