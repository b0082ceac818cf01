//! Sine and cosine transforms, by way of an FFT.

use std::f64::consts::{PI, SQRT_2};

use bytemuck::cast_slice_mut;
use rustfft::FftPlanner;

use super::axis::{Axis, Kind};
use super::periodic::{Periodic, PeriodicScratch};
use crate::kernels::vectorized;
use crate::scalar::{words, words_mut};
use crate::{Buffer, Complex64, Scalar};

/// The transform of one line, real or complex, in a basis whose functions have mean square 1.
///
/// The DST-I is the FFT of the odd extension. The DCT-II is Makhoul's: an FFT of the even points followed by
/// the odd ones backwards. The DST-II is the DCT-II with every other value negated.
pub(super) struct Trigonometric {
    kind: Kind,
    fft: Periodic,
    /// exp(-iπk / 2n) / √2.
    twiddles: Vec<Complex64>,
}

#[derive(Default)]
pub(super) struct TrigonometricScratch {
    values: Buffer<f64>,
    modes: Buffer<Complex64>,
    pub fft: PeriodicScratch,
}

impl Trigonometric {
    pub fn new(planner: &mut FftPlanner<f64>, axis: Axis, complex: bool) -> Self {
        let n = axis.points();
        let fft = Periodic::new(planner, if axis.kind == Kind::Sine { 2 * (n + 1) } else { n }, complex, 1.0);
        let twiddles = (0..n).map(|k| Complex64::cis(-PI * k as f64 / (2 * n) as f64) / SQRT_2).collect();
        Self { kind: axis.kind, fft, twiddles }
    }

    /// The sums of the values with each basis function, times `scale`.
    pub fn forward<T: Scalar>(&self, x: &[T], out: &mut [T], scale: f64, scratch: &mut TrigonometricScratch) {
        let (n, sign) = (x.len(), if self.kind == Kind::CellSine { -1.0 } else { 1.0 });
        let v: &mut [T] = cast_slice_mut(scratch.values.at_least(self.fft.words));
        let modes = scratch.modes.at_least(self.fft.modes);
        vectorized(
            #[inline(always)]
            || {
                if self.kind == Kind::Sine {
                    (v[0], v[n + 1]) = (T::zero(), T::zero());
                    v[1..=n].copy_from_slice(x);
                    v[n + 2..].iter_mut().rev().zip(x).for_each(|(v, &x)| *v = -x);
                    self.fft.forward(words(v), modes, &mut scratch.fft);
                    let factor = scale * (0.5 * n as f64 / (n + 1) as f64).sqrt();
                    return out
                        .iter_mut()
                        .zip(&modes[1..])
                        .for_each(|(out, z)| *out = T::from_parts(-z.im, z.re) * factor);
                }
                let (even, odd) = v.split_at_mut(n.div_ceil(2));
                even[n.div_ceil(2) - 1] = x[(n - 1) / 2 * 2];
                for ((even, odd), pair) in even.iter_mut().zip(odd.iter_mut().rev()).zip(x.as_chunks::<2>().0)
                {
                    (*even, *odd) = (pair[0], pair[1] * sign);
                }
                self.fft.forward(words(v), modes, &mut scratch.fft);
                out[0] = T::from_parts(modes[0].re, modes[0].im) * scale;
                for k in 1..=n / 2 {
                    let a = self.twiddles[k] * modes[k] * scale;
                    let b =
                        if T::COMPLEX { self.twiddles[k].conj() * modes[n - k] * scale } else { a.conj() };
                    (out[n - k], out[k]) =
                        (T::from_parts(b.im - a.im, a.re - b.re), T::from_parts(a.re + b.re, a.im + b.im));
                }
            },
        );
    }

    /// The sum of the basis functions with these `coefficients`.
    pub fn inverse<T: Scalar>(&self, coefficients: &[T], x: &mut [T], scratch: &mut TrigonometricScratch) {
        if self.kind == Kind::Sine {
            return self.forward(coefficients, x, 1.0, scratch);
        }
        let (n, sign) = (x.len(), if self.kind == Kind::CellSine { -1.0 } else { 1.0 });
        let v: &mut [T] = cast_slice_mut(scratch.values.at_least(self.fft.words));
        let modes = scratch.modes.at_least(self.fft.modes);
        vectorized(
            #[inline(always)]
            || {
                modes[0] = coefficients[0].into();
                let pairs = coefficients[1..].iter().zip(coefficients[1..].iter().rev());
                for ((mode, twiddle), (a, b)) in modes[1..].iter_mut().zip(&self.twiddles[1..]).zip(pairs) {
                    *mode = twiddle.conj() * Complex64::new(a.re() + b.im(), a.im() - b.re());
                }
                self.fft.inverse(modes, words_mut(v), &mut scratch.fft);
                let (even, odd) = v.split_at(n.div_ceil(2));
                x[(n - 1) / 2 * 2] = even[n.div_ceil(2) - 1];
                for ((&even, &odd), pair) in even.iter().zip(odd.iter().rev()).zip(x.as_chunks_mut::<2>().0) {
                    *pair = [even, odd * sign];
                }
            },
        );
    }
}
