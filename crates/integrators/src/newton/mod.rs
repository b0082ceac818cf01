//! Newton's iteration for the stages of any implicit method.
//!
//! A stepper states its [`equations`], and [`Newton`] in [`iteration`] solves them. It runs the [`simplified`] iteration,
//! which keeps one Jacobian for as long as [`renewal`] allows, and asks [`convergence`] after each correction. If that
//! fails with a current Jacobian, an adaptive run takes a smaller step, and a run at fixed steps goes on to the [`damped`]
//! iteration. The [`prices`] of a Jacobian and of its factors decide how long they are kept, even as [`stale_factors`].
//!
//! [`consistent`] uses all this to move an initial state onto the constraints.

mod consistent;
mod convergence;
mod damped;
mod equations;
mod iteration;
mod prices;
mod renewal;
mod simplified;
mod stale_factors;

pub(crate) use consistent::{make_consistent, undeclared_index};
pub(crate) use equations::{JacobianStage, Stage, Unknowns};
pub(crate) use iteration::Newton;
