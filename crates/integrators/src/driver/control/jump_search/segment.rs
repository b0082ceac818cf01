//! The right-hand side along a straight line in time and state.

use linops::Scalar;

use crate::system::{Interval, Norm, System};
use crate::{Error, vectors};

/// The state is moved by up to this many roundings to find the noise in f. Fewer would leave many entries as they are.
pub(super) const NOISE_ROUNDINGS: f64 = 8.0;

/// Where a [`Segment`] leads, and what is evaluated along it.
#[derive(Clone, Copy)]
pub(in crate::driver) enum SegmentKind<'e, T> {
    /// The terms of f that depend on t are evaluated over the times of the step, at its first state.
    Time,
    /// The terms of f beside a constant linear part are evaluated from the start of the step to the state `end` at its end.
    Chord { end: &'e [T] },
}

/// A straight line through a step, with what it takes to evaluate and measure along it. A point is given by its fraction
/// `theta` of the line, and all sizes are in units of the tolerance.
pub(in crate::driver) struct Segment<'s, 'a, T> {
    pub system: &'s mut System<'a, T>,
    pub norm: &'s mut Norm<T>,
    pub step: Interval<'s, T>,
    pub kind: SegmentKind<'s, T>,
}

impl<T: Scalar> Segment<'_, '_, T> {
    /// The time at `theta`.
    pub(super) fn time(&self, theta: f64) -> f64 {
        self.system.window.nearest(self.step.t + theta * self.step.h)
    }

    /// Writes f at `theta` to `out`.
    pub(super) fn evaluate(&mut self, theta: f64, out: &mut [T], scratch: &mut [T]) -> Result<(), Error> {
        self.write_state(theta, scratch);
        self.evaluate_with_state(theta, scratch, out)
    }

    /// How much the `value` of f at `theta` changes with the rounding of the state. Where stiff terms cancel, that is much.
    pub(super) fn noise(
        &mut self,
        theta: f64,
        value: &[T],
        perturbed_value: &mut [T],
        scratch: &mut [T],
    ) -> Result<f64, Error> {
        self.write_state(theta, scratch);
        for (i, entry) in scratch.iter_mut().enumerate() {
            *entry *= 1.0 + NOISE_ROUNDINGS * f64::EPSILON * vectors::irregular(i);
        }
        self.evaluate_with_state(theta, scratch, perturbed_value)?;
        Ok(self.difference(perturbed_value, value, scratch))
    }

    /// The size of the vector `x`.
    pub(super) fn size(&mut self, x: &[T]) -> f64 {
        let end = match self.kind {
            SegmentKind::Time => self.step.u,
            SegmentKind::Chord { end } => end,
        };
        self.norm.of(self.system, x, [self.step.u, end])
    }

    /// Writes a - b to `out`, and returns its size.
    pub(super) fn difference(&mut self, a: &[T], b: &[T], out: &mut [T]) -> f64 {
        vectors::update(out, 0.0, [(1.0, a), (-1.0, b)]);
        self.size(out)
    }

    /// Writes a - 2 `middle` + b to `out`, and returns its size.
    pub(super) fn second_difference(&mut self, a: &[T], middle: &[T], b: &[T], out: &mut [T]) -> f64 {
        vectors::update(out, 0.0, [(1.0, a), (-2.0, middle), (1.0, b)]);
        self.size(out)
    }

    /// How much a `change` of f alters the state over the whole step. It may overwrite `change`.
    pub(super) fn effect(&mut self, change: &mut [T]) -> f64 {
        let step_size = self.step.h.abs();
        let is_singular = self.system.has_singular_mass();
        if !is_singular && self.system.problem.varying_mass.is_none() {
            self.system.divide_by_mass(change);
            return step_size * self.size(change);
        }
        // A constraint passes on a jump in time at once, however small it is and however short the step.
        if is_singular && matches!(self.kind, SegmentKind::Time) {
            return f64::INFINITY;
        }
        // M has no inverse at hand, so its typical size stands in for it.
        let change_size = self.size(change);
        let mass_size = self.system.mass_size;
        if mass_size > 0.0 { step_size * change_size / mass_size } else { 0.0 }
    }

    /// Writes the state at `theta` to `out`.
    fn write_state(&self, theta: f64, out: &mut [T]) {
        match self.kind {
            SegmentKind::Time => out.copy_from_slice(self.step.u),
            SegmentKind::Chord { end } => {
                vectors::update(out, 0.0, [(1.0 - theta, self.step.u), (theta, end)])
            }
        }
    }

    /// Writes f at the time of `theta` and at this `state` to `out`.
    fn evaluate_with_state(&mut self, theta: f64, state: &[T], out: &mut [T]) -> Result<(), Error> {
        let time = self.time(theta);
        match self.kind {
            SegmentKind::Time => self.system.time_dependent_part(time, state, out),
            SegmentKind::Chord { .. } => self.system.variable_part(time, state, out),
        }
    }
}
