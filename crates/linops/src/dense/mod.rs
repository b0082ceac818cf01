//! Products and factorisations of dense and banded matrices, on one thread and without allocation.

mod banded;
mod library;
mod lu;

pub use banded::BandedLu;
use faer::{MatMut, MatRef};
pub(crate) use library::{Scratch, clear_upper_registers, eigenvalues};
pub use lu::Lu;

use crate::Scalar;

/// out = a b.
///
/// # Panics
/// If the shapes do not fit.
pub fn multiply<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    library::kernels().multiply(out, a, b);
}
