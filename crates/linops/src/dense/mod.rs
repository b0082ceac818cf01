//! Products and factorisations of dense and banded matrices, on one thread and without allocation.
//!
//! `library` is the one place that calls faer's dense kernels. `lu` and `banded` hold the LU factorisations, and `blocks`
//! the permutation that splits a matrix into independent diagonal blocks.

mod banded;
mod blocks;
mod library;
mod lu;

pub use banded::BandedLu;
pub use blocks::Blocks;
use faer::{MatMut, MatRef};
pub(crate) use library::{Scratch, clear_upper_registers, eigenvalues};
pub use lu::Lu;
pub(crate) use lu::magnitude;

use crate::Scalar;

/// x 2ᵉ, also where 2ᵉ itself is out of range.
#[inline]
pub fn times_power_of_two<T: Scalar>(x: T, exponent: i32) -> T {
    let half = exponent / 2;
    x * 2f64.powi(half) * 2f64.powi(exponent - half)
}

/// out = a b.
///
/// # Panics
/// If the shapes do not fit.
pub fn multiply<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    library::kernels().multiply(out, a, b);
}
