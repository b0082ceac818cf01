//! The operators that this crate offers.

mod banded;
mod dense;
mod diagonal;
mod kronecker;
mod matrix_free;
mod scaled;
mod sparse;
mod transformed;

pub use banded::Banded;
pub use dense::Dense;
pub use diagonal::Diagonal;
pub use kronecker::KroneckerSum;
pub(crate) use kronecker::sums as kronecker_sums;
pub use matrix_free::MatrixFree;
pub use scaled::Scaled;
pub use sparse::Sparse;
pub use transformed::Transformed;
