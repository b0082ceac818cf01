//! The one-step methods that use no φ functions.

mod additive_rk;
mod continuation;
mod decoupling;
mod explicit_rk;
mod implicit_rk;
mod linear_stages;
mod rodas;
mod rosenbrock;

pub(crate) use additive_rk::{AdditivePlan, AdditiveRk};
pub(crate) use explicit_rk::{ExplicitPlan, ExplicitRk};
pub(crate) use implicit_rk::{ImplicitPlan, ImplicitRk};
pub(crate) use rodas::{RODAS, RosenbrockTableau};
pub(crate) use rosenbrock::Rosenbrock;
use tableau::ButcherTableau;

/// The rows of A, and then b.
fn rows_and_weights(tableau: &ButcherTableau) -> Vec<Vec<f64>> {
    tableau.a().iter().cloned().chain([tableau.b().to_vec()]).collect()
}

/// The weights of the result less the embedded ones; none if there are none.
fn error_weights(tableau: &ButcherTableau) -> Vec<f64> {
    tableau
        .b()
        .iter()
        .zip(tableau.b_embedded().unwrap_or_default())
        .map(|(b, embedded)| b - embedded)
        .collect()
}
