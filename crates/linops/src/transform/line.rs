//! Transforms of complex lines along one axis.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::{Buffer, Complex64};

/// One axis of a [`GridTransform`](super::GridTransform): its number of points and its boundary conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis {
    points: usize,
}

impl Axis {
    /// A periodic axis, whose modes are exp(2πi m j / points) at the points j.
    pub fn periodic(points: usize) -> Self {
        Self { points }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }
}

/// Unnormalised transforms of any number of contiguous lines of one length.
pub(super) struct Lines {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    scratch: usize,
}

impl Lines {
    pub fn new(planner: &mut FftPlanner<f64>, len: usize) -> Self {
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch = forward.get_immutable_scratch_len().max(inverse.get_immutable_scratch_len());
        Self { forward, inverse, scratch }
    }

    pub fn len(&self) -> usize {
        self.forward.len()
    }

    pub fn forward(&self, values: &[Complex64], modes: &mut [Complex64], scratch: &mut Buffer<Complex64>) {
        self.forward.process_immutable_with_scratch(values, modes, scratch.at_least(self.scratch));
    }

    pub fn inverse(&self, modes: &[Complex64], values: &mut [Complex64], scratch: &mut Buffer<Complex64>) {
        self.inverse.process_immutable_with_scratch(modes, values, scratch.at_least(self.scratch));
    }
}
