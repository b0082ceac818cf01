//! Linear operators, vector kernels and transforms for large real and complex states.
//!
//! A vector is a slice of a [`Scalar`]. An [`Operator`] multiplies vectors and tells what it knows of its
//! own structure. Every sum over a vector goes through a [`Space`].
//!
//! ```
//! use linops::{Axis, GridTransform, Operator, Transformed};
//!
//! // The second derivative on 16 points of [0, 2π), applied to sin 3x.
//! let transform = GridTransform::new(&[Axis::periodic(16)], 1)?;
//! let second = Transformed::from_symbol(transform, |_component, m| -m[0] * m[0])?;
//! let u: Vec<f64> = (0..16).map(|j| (3.0 * j as f64 * std::f64::consts::TAU / 16.0).sin()).collect();
//! let mut w = vec![0.0; 16];
//! second.apply(&u, &mut w);
//! assert!((w[1] + 9.0 * u[1]).abs() < 1e-13);
//! # Ok::<(), linops::Error>(())
//! ```
//!
//! Each layer of the crate builds on those listed before it:
//!
//! | Layer | Items |
//! |---|---|
//! | vectors | [`Scalar`], [`Buffer`], [`Pool`], [`parallel`], [`kernels`], [`Space`], [`distributed`] |
//! | changes of basis | [`Transform`], [`GridTransform`], [`Entries`] |
//! | operators | [`Operator`], and its implementations from [`Dense`] to [`MatrixFree`] |
//! | algorithms | [`solvers`], [`analysis`], [`Inverse`], [`market`] |

pub mod analysis;
mod buffer;
mod dense;
pub mod distributed;
mod elimination;
mod entries;
mod error;
#[doc(hidden)]
pub mod internal;
mod inverse;
pub mod kernels;
pub mod market;
mod memory;
mod names;
mod operators;
pub mod parallel;
mod pool;
mod scalar;
pub mod solvers;
mod space;
mod structure;
mod transform;

pub use buffer::Buffer;
pub use entries::Entries;
pub use error::Error;
pub use inverse::{Inverse, Quotient};
pub use names::UnknownName;
pub use num_complex::Complex64;
pub use operators::{
    Banded, Dense, Diagonal, Diagonalisation, KroneckerSum, Matrix, MatrixFree, Operator, Scaled, Sparse,
    Transformed,
};
pub use pool::Pool;
pub use scalar::Scalar;
pub use space::{Reduction, Space};
pub use structure::{Bounds, Symmetry};
pub use transform::{Axis, Block, GridTransform, Transform};
pub use {faer, sprs};
