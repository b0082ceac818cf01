//! What implicit methods solve with: Newton's iteration, and the matrix M - γJ under it.

mod approximate;
mod colouring;
mod consistent;
mod direct;
mod iteration;
mod krylov;
mod matrix;

pub(crate) use consistent::make_consistent;
pub(crate) use iteration::{Newton, Stage};
pub(crate) use matrix::{IterationMatrix, MOST_DENSE, solver_error};
