//! The transform along one axis of any kind.

use bytemuck::{cast_slice, cast_slice_mut};
use rustfft::FftPlanner;

use super::Axis;
use super::periodic::Periodic;
use super::trigonometric::{Trigonometric, TrigonometricScratch};
use crate::{Buffer, Complex64};

/// What the values of a line are, and how its modes are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    /// Complex values and modes.
    Complex,
    /// Real values on a periodic axis, and the modes of numbers from 0 up.
    Half,
    /// Real values between walls. Each real mode is widened to a complex one, for a periodic axis to come.
    Widened,
    /// Real values between walls. Real modes are paired, as the other axes treat both parts alike.
    Paired,
}

/// Transforms any number of contiguous lines. The forward transform is scaled, and the inverse is not.
pub(super) struct Line {
    /// The words in a line of values.
    pub words: usize,
    /// The complex numbers in a line of modes.
    pub modes: usize,
    algorithm: Algorithm,
}

enum Algorithm {
    Periodic(Periodic),
    Walls { transform: Trigonometric, storage: Storage, scale: f64 },
}

#[derive(Default)]
pub(super) struct LineScratch {
    real: Buffer<f64>,
    inner: TrigonometricScratch,
}

impl Storage {
    /// The complex numbers that hold the modes of so many points.
    pub fn modes(self, points: usize) -> usize {
        match self {
            Self::Complex | Self::Widened => points,
            Self::Half => points / 2 + 1,
            Self::Paired => points.div_ceil(2),
        }
    }
}

impl Line {
    pub fn new(planner: &mut FftPlanner<f64>, axis: Axis, storage: Storage, scale: f64) -> Self {
        let (n, complex) = (axis.points(), storage == Storage::Complex);
        let algorithm = match axis.is_periodic() {
            true => Algorithm::Periodic(Periodic::new(planner, n, complex, scale)),
            false => {
                Algorithm::Walls { transform: Trigonometric::new(planner, axis, complex), storage, scale }
            }
        };
        Self { words: if complex { 2 * n } else { n }, modes: storage.modes(n), algorithm }
    }

    pub fn forward(&self, values: &[f64], modes: &mut [Complex64], scratch: &mut LineScratch) {
        let (transform, storage, scale) = match &self.algorithm {
            Algorithm::Periodic(periodic) => return periodic.forward(values, modes, &mut scratch.inner.fft),
            Algorithm::Walls { transform, storage, scale } => (transform, *storage, *scale),
        };
        for (values, modes) in values.chunks_exact(self.words).zip(modes.chunks_exact_mut(self.modes)) {
            match storage {
                Storage::Complex => transform.forward(cast_slice(values), modes, scale, &mut scratch.inner),
                Storage::Paired => {
                    modes[self.modes - 1].im = 0.0;
                    transform.forward(
                        values,
                        &mut cast_slice_mut(modes)[..self.words],
                        scale,
                        &mut scratch.inner,
                    );
                }
                Storage::Widened | Storage::Half => {
                    let real = scratch.real.at_least(self.words);
                    transform.forward(values, real, scale, &mut scratch.inner);
                    modes.iter_mut().zip(real).for_each(|(mode, real)| *mode = (*real).into());
                }
            }
        }
    }

    pub fn inverse(&self, modes: &[Complex64], values: &mut [f64], scratch: &mut LineScratch) {
        let (transform, storage) = match &self.algorithm {
            Algorithm::Periodic(periodic) => return periodic.inverse(modes, values, &mut scratch.inner.fft),
            Algorithm::Walls { transform, storage, .. } => (transform, *storage),
        };
        for (values, modes) in values.chunks_exact_mut(self.words).zip(modes.chunks_exact(self.modes)) {
            match storage {
                Storage::Complex => transform.inverse(modes, cast_slice_mut(values), &mut scratch.inner),
                Storage::Paired => {
                    transform.inverse(&cast_slice(modes)[..self.words], values, &mut scratch.inner)
                }
                Storage::Widened | Storage::Half => {
                    let real = scratch.real.at_least(self.words);
                    real.iter_mut().zip(modes).for_each(|(real, mode)| *real = mode.re);
                    transform.inverse(real, values, &mut scratch.inner);
                }
            }
        }
    }
}
