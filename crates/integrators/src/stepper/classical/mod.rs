//! The one-step methods that use no φ functions.

mod additive_rk;
mod explicit_rk;
mod implicit_rk;
mod linear_stages;
mod rock;
mod rosenbrock;

pub(super) use additive_rk::AdditiveRk;
pub(super) use explicit_rk::ExplicitRk;
pub(super) use implicit_rk::ImplicitRk;
pub(super) use rock::Rock;
pub(super) use rosenbrock::Rosenbrock;
