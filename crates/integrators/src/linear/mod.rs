//! Solving with the iteration matrix M - γJ.
//!
//! Newton's iteration and the Rosenbrock methods see only an [`IterationMatrix`]. It describes the problem to
//! [`linops::solvers::choice`], which decides how J is kept and who solves. Every solver is then reached through the
//! contract [`PencilSolver`](linops::solvers::PencilSolver).
//!
//! - [`operators`] takes J and keeps it with M: as [`stored`] entries, or as products. [`storage`] chooses
//!   between them, with the pattern that [`discovery`] finds, and [`costs`] tells what the choice costs.
//! - [`varying_mass`] finds the entries of an M that depends on the time or the state.
//! - [`solvers`] sends each solve to one of three kinds of solver:
//!   - [`direct`] factorises stored entries;
//!   - [`krylov`] needs only products, with a [`preconditioner`], and with [`scaling`] where sizes differ much;
//!   - [`custom`] is the user's own, whose first [`residual`] is checked.
//! - [`slot`] sets a solver up when its γ or J has changed, and solves.
//!
//! A complex state counts as twice as many *real unknowns*, its real and imaginary parts in turn, since a term such as |u|²u
//! has no complex derivative. So M and J are real, and only γ can be complex.

mod costs;
mod custom;
mod direct;
mod discovery;
mod krylov;
mod matrix;
mod operators;
mod preconditioner;
mod residual;
mod scaling;
mod slot;
mod solvers;
mod storage;
mod stored;
mod varying_mass;

pub(crate) use costs::{CALL_OF_CLOSURE, CLOSURE_PER_UNKNOWN, COMPLEX_SETUP_FACTOR, LinearCosts, forecast};
pub(crate) use linops::solvers::choice::{MAX_BANDWIDTH, MAX_DENSE_DIM, bandwidth};
pub(crate) use matrix::IterationMatrix;

use crate::Error;

/// The error of a step from `time` whose linear solver failed.
pub(crate) fn solver_error(error: linops::Error, time: f64) -> Error {
    match error {
        linops::Error::Singular | linops::Error::NotPositiveDefinite => Error::Singular { time },
        linops::Error::NotConverged { residual, .. } if residual.is_nan() => Error::NonFinite { time },
        linops::Error::NotConverged { .. } => Error::NotConverged { time },
        linops::Error::NonFinite { .. } => Error::NonFinite { time },
        error => error.into(),
    }
}
