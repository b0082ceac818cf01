//! The exponential and the φ functions of scalars, matrices and linear operators.
//!
//! φ₀(z) = eᶻ and φₖ₊₁(z) = (φₖ(z) - 1/k!) / z.
//!
//! | For | Use |
//! |---|---|
//! | numbers | [`phi`], [`phi_array`] |
//! | whole matrices | [`expm`], [`phi_matrices`] |
//! | exp(tA) v, once | [`expmv`] |
//! | φₖ(tA) v and sums of such, with a choice of back end, tolerance or mass matrix | [`Plan`] |
//!
//! ```
//! use linops::Banded;
//!
//! // The heat equation on 999 points, from its slowest mode.
//! let a = Banded::constant(999, &[(-1, 1e6), (0, -2e6), (1, 1e6)])?;
//! let v: Vec<f64> = (1..1000).map(|j| (std::f64::consts::PI * j as f64 / 1000.0).sin()).collect();
//! let w = matfun::expmv(&a, 0.1, &v)?;
//! assert!((w[499] - 0.372708).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod actions;
mod backend;
mod choice;
mod dense;
mod engines;
mod error;
mod evaluator;

mod phi;
mod plan;
mod recent;
mod tables;
mod tabulator;
mod term;

pub use backend::Backend;
pub use dense::{expm, phi_matrices};
pub use engines::Statistics;
pub use error::Error;
pub use linops;
pub use phi::{phi, phi_array};
pub use plan::{Plan, expmv};

// For the steppers of `integrators`, which pins this crate's version. What is hidden is no part of the interface.
#[doc(hidden)]
pub use {actions::Actions, tables::Tables, term::Term};

/// The highest index of a φ function of a matrix or operator.
pub const MAX_INDEX: usize = 64;
