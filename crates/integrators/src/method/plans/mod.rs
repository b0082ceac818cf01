//! Coefficients ready for stepping: what each stepper needs of its tableau, worked out once for each method.
//!
//! A tableau states a method as its paper does. A stepper wants more, and in another shape: the weights of the error
//! estimate, a dense output, which stages share a factorisation. Each of these files makes that form for one stepper:
//!
//! | File | From | For |
//! |---|---|---|
//! | `explicit_rk` | an explicit Butcher tableau | explicit Runge–Kutta methods |
//! | `additive_rk` | a diagonally implicit tableau, or an additive pair | DIRK and IMEX methods |
//! | `implicit_rk` | any other Butcher tableau | Radau IIA and other fully implicit methods |
//! | `rosenbrock` | a Rosenbrock tableau | Rodas and its kin |
//! | `rock` | the tableaus of ROCK4 | ROCK4 |
//!
//! `dense_output` derives an interpolant from order conditions, and `decoupling` diagonalises the matrix of a fully
//! implicit method.

mod additive_rk;
mod decoupling;
mod dense_output;
mod explicit_rk;
mod implicit_rk;
mod rock;
mod rosenbrock;

pub(crate) use additive_rk::AdditivePlan;
pub(crate) use dense_output::Continuation;
pub(crate) use explicit_rk::{ExplicitPlan, ExplicitTable};
pub(crate) use implicit_rk::{ImplicitPlan, RadauTable};
pub(crate) use rock::RockPlan;
pub(crate) use rosenbrock::RosenbrockPlan;
use tableau::ButcherTableau;

/// The numbers of a matrix that is written down by rows.
type Rows = &'static [&'static [f64]];

fn to_vectors(rows: Rows) -> Vec<Vec<f64>> {
    rows.iter().map(|row| row.to_vec()).collect()
}

/// The rows of A, and then b.
fn rows_and_weights(tableau: &ButcherTableau) -> Vec<Vec<f64>> {
    let mut rows = tableau.a().to_vec();
    rows.push(tableau.b().to_vec());
    rows
}

/// The nodes, and then 1 as the node of the result.
fn nodes_and_end(tableau: &ButcherTableau) -> Vec<f64> {
    [tableau.c(), &[1.0]].concat()
}

/// The weights of the result less the embedded ones. The list is empty if the tableau has no embedded weights.
fn error_weights(tableau: &ButcherTableau) -> Vec<f64> {
    let embedded = tableau.b_embedded().unwrap_or_default();
    tableau.b().iter().zip(embedded).map(|(b, embedded)| b - embedded).collect()
}

/// Column i of the identity matrix of `len` rows.
fn unit_vector(len: usize, i: usize) -> Vec<f64> {
    let mut vector = vec![0.0; len];
    vector[i] = 1.0;
    vector
}

/// xᵀy, over the length of the shorter vector.
fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The matrix with these `rows`, times x.
fn matrix_times(rows: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| dot(row, x)).collect()
}
