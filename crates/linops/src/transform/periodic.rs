//! Fourier transforms of real and complex lines.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::kernels::{from_lanes, load, on_pairs, store, vectorized};
use crate::{Buffer, Complex64};

/// Rows are transformed in batches of about so many words, which keeps the intermediate result in L1.
const BATCH: usize = 512;

/// Transforms of any number of contiguous rows. The forward one is scaled.
pub(super) struct Periodic {
    /// The words in a row of values.
    pub words: usize,
    /// The modes in a row.
    pub modes: usize,
    /// The rows in a batch.
    batch: usize,
    scale: f64,
    algorithm: Algorithm,
}

enum Algorithm {
    Complex(Ffts),
    /// A complex transform of half the length and a butterfly. realfft does the same, but its butterfly is
    /// scalar code and it overwrites its input.
    EvenReal {
        half: Ffts,
        forward: Vec<Complex64>,
        inverse: Vec<Complex64>,
    },
    OddReal {
        forward: Arc<dyn RealToComplex<f64>>,
        inverse: Arc<dyn ComplexToReal<f64>>,
    },
}

#[derive(Default)]
pub(super) struct PeriodicScratch {
    batch: Buffer<Complex64>,
    fft: Buffer<Complex64>,
}

impl Periodic {
    pub fn new(planner: &mut FftPlanner<f64>, points: usize, complex: bool, scale: f64) -> Self {
        let algorithm = if complex {
            Algorithm::Complex(Ffts::new(planner, points))
        } else if points.is_multiple_of(2) {
            let twiddle = |k| -Complex64::I * Complex64::cis(-TAU * k as f64 / points as f64);
            Algorithm::EvenReal {
                half: Ffts::new(planner, points / 2),
                forward: (1..=points / 4).map(|k| twiddle(k) * (scale / 2.0)).collect(),
                inverse: (1..=points / 4).map(|k| twiddle(k).conj()).collect(),
            }
        } else {
            let mut planner = RealFftPlanner::new();
            Algorithm::OddReal {
                forward: planner.plan_fft_forward(points),
                inverse: planner.plan_fft_inverse(points),
            }
        };
        let (words, modes) = if complex { (2 * points, points) } else { (points, points / 2 + 1) };
        Self { words, modes, batch: (BATCH / words).max(1), scale, algorithm }
    }

    pub fn forward(&self, values: &[f64], modes: &mut [Complex64], scratch: &mut PeriodicScratch) {
        let (n, m, scale) = (self.words, self.modes, self.scale);
        for (values, modes) in values.chunks(self.batch * n).zip(modes.chunks_mut(self.batch * m)) {
            match &self.algorithm {
                Algorithm::Complex(ffts) => {
                    ffts.forward(cast_slice(values), modes, &mut scratch.fft);
                    rescale(modes, scale);
                }
                Algorithm::EvenReal { half, forward, .. } => {
                    let packed = scratch.batch.at_least(values.len() / 2);
                    half.forward(cast_slice(values), packed, &mut scratch.fft);
                    butterflies(packed, modes, [m - 1, m], scale / 2.0, forward);
                    for (z, x) in packed.chunks_exact(m - 1).zip(modes.chunks_exact_mut(m)) {
                        x[0] = ((z[0].re + z[0].im) * scale).into();
                        x[m - 1] = ((z[0].re - z[0].im) * scale).into();
                    }
                }
                Algorithm::OddReal { forward, .. } => {
                    let row = &mut cast_slice_mut(scratch.batch.at_least(m))[..n];
                    for (values, modes) in values.chunks_exact(n).zip(modes.chunks_exact_mut(m)) {
                        row.copy_from_slice(values);
                        let fft = scratch.fft.at_least(forward.get_scratch_len());
                        forward.process_with_scratch(row, modes, fft).expect("the lengths are the plan's");
                    }
                    rescale(modes, scale);
                }
            }
        }
    }

    /// For real rows, the imaginary parts of the mean and of the Nyquist mode are ignored.
    pub fn inverse(&self, modes: &[Complex64], values: &mut [f64], scratch: &mut PeriodicScratch) {
        let (n, m) = (self.words, self.modes);
        for (values, modes) in values.chunks_mut(self.batch * n).zip(modes.chunks(self.batch * m)) {
            match &self.algorithm {
                Algorithm::Complex(ffts) => ffts.inverse(modes, cast_slice_mut(values), &mut scratch.fft),
                Algorithm::EvenReal { half, inverse, .. } => {
                    let packed = scratch.batch.at_least(values.len() / 2);
                    butterflies(modes, packed, [m, m - 1], 1.0, inverse);
                    for (z, x) in packed.chunks_exact_mut(m - 1).zip(modes.chunks_exact(m)) {
                        z[0] = Complex64::new(x[0].re + x[m - 1].re, x[0].re - x[m - 1].re);
                    }
                    half.inverse(packed, cast_slice_mut(values), &mut scratch.fft);
                }
                Algorithm::OddReal { inverse, .. } => {
                    let row = scratch.batch.at_least(m);
                    for (values, modes) in values.chunks_exact_mut(n).zip(modes.chunks_exact(m)) {
                        row.copy_from_slice(modes);
                        row[0].im = 0.0;
                        let fft = scratch.fft.at_least(inverse.get_scratch_len());
                        inverse.process_with_scratch(row, values, fft).expect("the mean is real");
                    }
                }
            }
        }
    }
}

/// rustfft's plans for both directions.
struct Ffts {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    scratch: usize,
}

impl Ffts {
    fn new(planner: &mut FftPlanner<f64>, len: usize) -> Self {
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch = forward.get_immutable_scratch_len().max(inverse.get_immutable_scratch_len());
        Self { forward, inverse, scratch }
    }

    fn forward(&self, values: &[Complex64], modes: &mut [Complex64], scratch: &mut Buffer<Complex64>) {
        self.forward.process_immutable_with_scratch(values, modes, scratch.at_least(self.scratch));
    }

    fn inverse(&self, modes: &[Complex64], values: &mut [Complex64], scratch: &mut Buffer<Complex64>) {
        self.inverse.process_immutable_with_scratch(modes, values, scratch.at_least(self.scratch));
    }
}

fn rescale(modes: &mut [Complex64], scale: f64) {
    if scale == 1.0 {
        return;
    }
    let words: &mut [f64] = cast_slice_mut(modes);
    vectorized(
        #[inline(always)]
        move || words.iter_mut().for_each(|word| *word *= scale),
    );
}

/// In each row, with a = from[k] and b = conj from[h - k], sets to[k] = s (a + b) + t (a - b) and
/// to[h - k] = conj(s (a + b) - t (a - b)) for 0 < k ≤ h / 2. Here h is half the number of points, and t the
/// twiddle of k. The same step separates the modes of a packed row, and packs them again.
fn butterflies(
    from: &[Complex64],
    to: &mut [Complex64],
    strides: [usize; 2],
    s: f64,
    twiddles: &[Complex64],
) {
    on_pairs(Butterflies { from, to, strides, s, twiddles });
}

struct Butterflies<'a> {
    from: &'a [Complex64],
    to: &'a mut [Complex64],
    strides: [usize; 2],
    s: f64,
    twiddles: &'a [Complex64],
}

impl WithSimd for Butterflies<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { from, to, strides, s, twiddles } = self;
        let lanes = size_of::<S::c64s>() / 16;
        let h = strides[0].min(strides[1]);
        let vectorised = h / 2 / lanes * lanes;
        let mirror = |z: S::f64s| -> S::f64s {
            let z = [z];
            from_lanes(|lane| cast_slice::<_, f64>(&z)[2 * (lanes - 1 - lane / 2) + lane % 2])
        };
        let (scale, conjugator) =
            (simd.splat_f64s(s), from_lanes(|lane| if lane % 2 == 0 { 1.0 } else { -1.0 }));
        let real_signs = from_lanes(|lane| if lane % 2 == 0 { -0.0 } else { 0.0 });
        for (from, to) in from.chunks_exact(strides[0]).zip(to.chunks_exact_mut(strides[1])) {
            let (from, to) = (&from[..h], &mut to[..h]);
            // At k = h / 2 the two ends overlap, and write the same value.
            for (k, t) in (1..).step_by(lanes).zip(twiddles.chunks_exact(lanes)) {
                let (front, back) = (k..k + lanes, h + 1 - k - lanes..h + 1 - k);
                let a = load(cast_slice(&from[front.clone()]));
                let b = mirror(load(cast_slice(&from[back.clone()])));
                let (sum, difference) =
                    (simd.mul_add_e_f64s(conjugator, b, a), simd.negate_mul_add_e_f64s(conjugator, b, a));
                let odd = cast(simd.mul_e_c64s(load(cast_slice(t)), cast(difference)));
                store(cast_slice_mut(&mut to[front]), simd.mul_add_e_f64s(scale, sum, odd));
                let negated = simd.negate_mul_add_e_f64s(scale, sum, odd);
                store(cast_slice_mut(&mut to[back]), mirror(simd.xor_f64s(negated, real_signs)));
            }
            for k in vectorised + 1..=h / 2 {
                let (a, b) = (from[k], from[h - k].conj());
                let (even, odd) = ((a + b) * s, twiddles[k - 1] * (a - b));
                (to[k], to[h - k]) = (even + odd, (even - odd).conj());
            }
        }
    }
}
