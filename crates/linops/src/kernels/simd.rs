//! Run-time dispatch, and safe loads and stores of SIMD registers. `V` is a register of `f64` words.

use bytemuck::Pod;
use pulp::{Arch, Scalar128b, Simd, WithSimd};

#[inline(always)]
pub(crate) fn load<V: Pod>(words: &[f64]) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words[..size_of::<V>() / 8]))
}

#[inline(always)]
pub(crate) fn store<V: Pod>(words: &mut [f64], register: V) {
    words[..size_of::<V>() / 8].copy_from_slice(bytemuck::cast_slice(&[register]));
}

/// The register whose word `i` is `lane(i)`. The compiler turns this into shuffles.
#[inline(always)]
pub(crate) fn from_lanes<V: Pod>(lane: impl Fn(usize) -> f64) -> V {
    let mut register = [V::zeroed()];
    for (i, word) in bytemuck::cast_slice_mut::<V, f64>(&mut register).iter_mut().enumerate() {
        *word = lane(i);
    }
    register[0]
}

/// Runs `work`, compiled for the best instruction set that the processor has. Mark the closure, and what it
/// calls in its loops, `#[inline(always)]`: anything not inlined keeps the baseline instruction set.
// Given straight to pulp, a closure would be called through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// Runs a kernel whose registers must hold at least a pair of words, which pulp's plain scalars do not.
#[inline(always)]
pub(crate) fn on_pairs(kernel: impl WithSimd<Output = ()>) {
    match Arch::new() {
        Arch::Scalar => Scalar128b.vectorize(kernel),
        arch => arch.dispatch(kernel),
    }
}

/// Exchanges the words of each pair.
#[inline(always)]
pub(crate) fn swap<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    bytemuck::cast(simd.swap_re_im_c64s(bytemuck::cast(x)))
}

/// i x + y, for pairs of words as complex numbers.
#[inline(always)]
pub(crate) fn times_i<S: Simd>(simd: S, x: S::f64s, y: S::f64s) -> S::f64s {
    simd.mul_add_e_f64s(from_lanes(|lane| if lane % 2 == 0 { -1.0 } else { 1.0 }), swap(simd, x), y)
}
