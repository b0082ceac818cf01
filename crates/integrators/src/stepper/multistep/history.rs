//! The past values of a multistep method, at a constant step size.
//!
//! At a constant size, the coefficients of a step depend on that size alone, and so can be kept, as can a factorisation.
//! When the size changes, the values are replaced by those of their interpolating polynomial at the new spacing. This is
//! the quasi-constant step size of Shampine and Reichelt, The MATLAB ODE Suite, SIAM J. Sci. Comput. 18 (1997), 1–22.

use linops::{Buffer, Scalar};
use tableau::adams;

use crate::method::MAX_BDF_ORDER;
use crate::stepper::StepSizes;
use crate::system::System;
use crate::vectors::{self, lagrange};

/// A step may be this many times as long as the one before. Beyond that, as after a short step to a stop time, the
/// polynomial would be extrapolated too far back, so the method restarts. The bound lies just above the greatest growth
/// that the [order selection](super::order_selection) asks for.
const MAX_STEP_RATIO: f64 = 4.5;

/// Fixed steps have no error estimate to catch a poor extrapolation, so they may grow by little more than rounding.
const MAX_FIXED_STEP_RATIO: f64 = 1.01;

/// Vectors that belong to equally spaced times, the newest first.
pub(crate) struct History<T> {
    /// All vectors that the history owns. Only the first `len` hold past values.
    values: Vec<Buffer<T>>,
    len: usize,
    /// The time from one value to the next, with its sign; 0 before the first step.
    step_size: f64,
}

impl<T: Scalar> History<T> {
    /// An empty history with room for `capacity` working vectors.
    pub fn new(system: &System<'_, T>, capacity: usize) -> Self {
        Self { values: (0..capacity).map(|_| system.vector()).collect(), len: 0, step_size: 0.0 }
    }

    /// The number of past values.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The time from one value to the next, with its sign.
    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// The `count` newest values, the newest first.
    pub fn newest(&self, count: usize) -> impl Iterator<Item = &[T]> {
        self.values.iter().take(count).map(|value| &value[..])
    }

    /// Pairs each of the `weights` with a value, the newest first.
    #[inline(always)]
    pub fn weighted<'h>(&'h self, weights: &'h [f64]) -> impl Iterator<Item = (f64, &'h [T])> {
        weights.iter().zip(&self.values).map(|(&weight, value)| (weight, &value[..]))
    }

    /// Writes to `out` the backward difference of order `j` that ends with `next_value`, one step after the newest.
    pub fn backward_difference(&self, j: usize, next_value: &[T], out: &mut [T]) {
        let values = [next_value].into_iter().chain(self.newest(j));
        vectors::update(out, 0.0, adams::difference(j as u8).zip(values));
    }

    /// Takes `value` as the newest, and leaves in its place a vector that is no longer needed.
    ///
    /// At most `max_len` values stay, so that a method of low order cycles through no more memory than it needs.
    pub fn push(&mut self, value: &mut Buffer<T>, max_len: usize) {
        let max_len = max_len.min(self.values.len());
        for kept in &mut self.values[..max_len] {
            std::mem::swap(value, kept);
        }
        self.len = max_len.min(self.len + 1);
    }

    /// Starts anew with the one `value`, which belongs to the step size `h`. See [`push`](Self::push).
    pub fn start_with(&mut self, value: &mut Buffer<T>, h: f64) {
        self.push(value, 1);
        self.step_size = h;
    }

    /// Forgets all but the `len` newest values.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Whether a method of this `order` must give up its past to change to the step size `h`.
    pub fn needs_restart(&self, h: f64, order: usize, step_sizes: StepSizes) -> bool {
        let ratio = h / self.step_size;
        match step_sizes {
            StepSizes::Adaptive => ratio > MAX_STEP_RATIO,
            // Interpolating too few values would leave errors of a lower order in the history.
            StepSizes::Fixed => ratio > MAX_FIXED_STEP_RATIO || self.len < order,
        }
    }

    /// Changes to the step size `h`, where the history holds the values of a polynomial.
    pub fn rescale_values(&mut self, h: f64) {
        let ratio = h / self.step_size;
        self.step_size = h;
        let len = self.len;
        if len > 1 {
            self.transform(|i, j| lagrange(len, j, i as f64 * ratio));
        }
    }

    /// Changes to the step size `h`, where the history holds the increments of a polynomial from each time to the next.
    pub fn rescale_increments(&mut self, h: f64) {
        let ratio = h / self.step_size;
        self.step_size = h;
        let len = self.len;
        if len == 0 {
            return;
        }
        // Row i holds the weights of the old increments in the change over the last i new steps.
        let mut changes = [[0.0; MAX_BDF_ORDER + 1]; MAX_BDF_ORDER + 2];
        for (i, weights) in changes.iter_mut().enumerate().take(len + 1).skip(1) {
            increment_weights(i as f64 * ratio, &mut weights[..len]);
        }
        self.transform(|i, j| changes[i + 1][j] - changes[i][j]);
    }

    /// Replaces each value xᵢ by Σ `weight(i, j)` xⱼ.
    fn transform(&mut self, weight: impl Fn(usize, usize) -> f64) {
        vectors::mix(&mut self.values[..self.len], weight);
    }
}

/// Writes the `weights` wⱼ with p(0) - p(-`steps_back`) = Σ wⱼ dⱼ, for the polynomial p that has the increments
/// dⱼ = p(-j) - p(-j - 1). Its degree is the number of weights.
pub(crate) fn increment_weights(steps_back: f64, weights: &mut [f64]) {
    // In Newton's form p(0) - p(-s) = Σ bₘ ∇ᵐd₀, with bₘ = (-1)ᵐ s (s - 1) ⋯ (s - m) / (m + 1)!.
    let mut binomial = -1.0;
    for (m, weight) in weights.iter_mut().enumerate() {
        binomial *= (m as f64 - steps_back) / (m + 1) as f64;
        *weight = binomial;
    }
    // ∇ is 1 less the shift to the past, so Horner's rule turns the powers of ∇ into those of the shift.
    for first in (1..weights.len()).rev() {
        for j in first..weights.len() {
            weights[j - 1] += weights[j];
            weights[j] = -weights[j];
        }
    }
}
