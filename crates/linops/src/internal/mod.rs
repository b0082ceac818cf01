//! What the other crates of phistep use of this one beyond its interface. They pin this crate's exact version, and
//! anything here may change in any release.
//!
//! None of it is fit to be promised to users:
//!
//! - [`PerScalar`] and [`by_length!`] only steer code generation, and compute nothing.
//! - [`Arnoldi`], [`Recurrence`], [`Spectrum`], [`dense`] and [`elimination`] are the inner loops of solvers both here and in the crates
//!   above. They check nothing, show their storage, and change shape whenever that makes a caller faster.
//! - [`headroom`] is exported for the test that gives it a folder in place of the system's files.

mod arnoldi;
mod codegen;
mod recurrence;
mod spectrum;

pub use arnoldi::Arnoldi;
pub use codegen::PerScalar;
pub use recurrence::Recurrence;
pub use spectrum::Spectrum;

pub use crate::by_length;
pub use crate::memory::{Headroom, headroom};

/// Products and factorisations of dense and banded matrices.
pub mod dense {
    pub use crate::dense::{BandedLu, Blocks, Lu, multiply, times_power_of_two};
}

/// Sparsity patterns, and factorisations of one matrix after another on them.
pub mod elimination {
    pub use crate::elimination::{Analysis, Breakdown, Costs, Pattern, PatternLu, Sparsity, colour};
}
