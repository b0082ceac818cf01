//! The starting values for Newton's iteration, from the polynomial through the stages of the step before.

use std::sync::Arc;

use linops::{Buffer, Scalar};

use crate::method::plans::ImplicitPlan;
use crate::system::Interval;
use crate::vectors;

/// The polynomial of one step predicts the next only if that is less than this many times as long. Farther out, it is a
/// worse guess than the start of the step.
const MAX_STEP_RATIO: f64 = 12.0;

/// Extrapolation amplifies the error that Newton's iteration has left, by thousands at high orders. If that moves the guess
/// by more than this fraction of the state, the iteration may find a spurious root.
const MAX_AMPLIFIED_ERROR: f64 = 3e-2;

/// The difference of two times is trusted only for steps that are longer than this many roundings of the time.
const MIN_RESOLVED_STEP: f64 = 1e3 * f64::EPSILON;

/// A step starts at most this many earlier steps' lengths after that one's start. The usual distance is 1, or 2 for the
/// halves of doubled steps; the bound keeps the extrapolation from going much farther.
const MAX_START_DISTANCE: f64 = 4.0;

/// The stages of one attempt.
pub(super) struct Stages<T> {
    /// The method whose stages these are.
    pub plan: Arc<ImplicitPlan>,
    /// The increments Zᵢ, one after another.
    pub increments: Buffer<T>,
    /// The step to which they belong, if Newton's iteration converged.
    pub solved_step: Option<SolvedStep>,
}

/// The start `t` and the size `h` of a step whose stages are known.
#[derive(Clone, Copy)]
pub(super) struct SolvedStep {
    pub t: f64,
    pub h: f64,
}

impl<T: Scalar> Stages<T> {
    /// Room for the stages of `plan`, each of length `dim`. They belong to no step yet.
    pub fn new(plan: &Arc<ImplicitPlan>, dim: usize) -> Self {
        Self { plan: plan.clone(), increments: Buffer::zeros(plan.c.len() * dim), solved_step: None }
    }

    /// Writes a `guess` of the increments of a later `step` with these `nodes`. These stages have errors of the size `relative_error`.
    ///
    /// Where extrapolation is not safe, every stage starts from u. The `weights` are scratch memory.
    pub fn predict(
        &self,
        nodes: &[f64],
        step: Interval<'_, T>,
        relative_error: f64,
        weights: &mut Vec<f64>,
        guess: &mut [T],
    ) {
        let Interval { t, h, u } = step;
        let plan = &*self.plan;
        let Some(past) = self.solved_step.filter(|past| (h / past.h).abs() < MAX_STEP_RATIO) else {
            return guess.fill(T::zero());
        };
        // This is the start of the new step, as a fraction of the past one.
        let is_resolved = past.h.abs() > MIN_RESOLVED_STEP * t.abs();
        let start = if is_resolved { ((t - past.t) / past.h).clamp(0.0, MAX_START_DISTANCE) } else { 1.0 };

        // Each new stage has a row of weights, which follow those of the start.
        let count = plan.c.len();
        weights.clear();
        weights.resize((nodes.len() + 1) * count, 0.0);
        let (at_start, rows) = weights.split_at_mut(count);
        plan.lagrange(start, at_start);
        let ratio = h / past.h;
        for (i, node) in nodes.iter().enumerate() {
            let row = &mut rows[i * count..][..count];
            plan.lagrange(start + node * ratio, row);
            for (weight, at_start) in row.iter_mut().zip(&*at_start) {
                *weight -= at_start;
            }
        }

        let amplification: f64 = rows[rows.len() - count..].iter().map(|weight| weight.abs()).sum();
        if amplification * relative_error > MAX_AMPLIFIED_ERROR {
            return guess.fill(T::zero());
        }
        vectors::transform(guess, [0.0, 1.0], rows, &self.increments, [count, u.len()]);
    }
}
