//! The operator trait, and the operators that this crate offers. The trait hands out the entries as two of them.

mod banded;
mod dense;
mod diagonal;
mod distributed;
mod interface;
mod kronecker;
mod matrix_free;
mod scaled;
mod sparse;
mod transformed;

pub use banded::Banded;
pub use dense::Dense;
pub use diagonal::Diagonal;
pub use distributed::DistributedSparse;
pub use interface::{Diagonalisation, Matrix, Operator};
pub use kronecker::KroneckerSum;
pub(crate) use kronecker::sums as kronecker_sums;
pub use matrix_free::MatrixFree;
pub use scaled::Scaled;
pub use sparse::Sparse;
pub use transformed::Transformed;
