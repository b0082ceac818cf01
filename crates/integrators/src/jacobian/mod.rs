//! The derivatives of the right-hand side: as the user gives them, or by differences.
//!
//! - [`linearisation`] keeps what the user's functions gave at one time and state.
//! - [`product`] multiplies by the Jacobian there, however it is known.
//! - [`columns`] finds its entries by such products, several columns at once if a sparsity pattern allows.
//! - [`detection`] finds that pattern, and checks it.
//! - [`mass_term`] adds the change of a varying mass matrix to those differences.
//! - [`component`] names the real and imaginary parts, in each of which a complex unknown is moved.
//! - [`time_derivative`](mod@time_derivative) gives ∂f/∂t, and [`spectral_radius`] the largest rate.

mod columns;
mod component;
mod detection;
mod linearisation;
mod mass_term;
mod product;
mod spectral_radius;
mod time_derivative;

pub(crate) use columns::Columns;
pub(crate) use component::Component;
pub(crate) use detection::{
    MAX_DIM_BY_COLUMNS, PatternCheck, Setback, find_pattern, probe_near, repaired, sample_diagonals,
};
pub(crate) use linearisation::Linearisation;
pub(crate) use product::{JacobianProduct, VectorNorm, Weights, increment};
pub(crate) use spectral_radius::PowerMethod;
pub(crate) use time_derivative::time_derivative;

/// √ε, the relative increment of a one-sided difference that balances rounding against curvature.
pub(crate) const ROOT_EPSILON: f64 = 1.490_116_119_384_765_6e-8;

/// Below this size a state counts as zeros: its increments would come near the subnormal numbers.
const MIN_SCALE: f64 = 1e-280;

/// The increment of a one-sided difference for a quantity of this `size`. One that counts as zero is taken to be of size 1.
fn increment_for_size(size: f64) -> f64 {
    ROOT_EPSILON * if size > MIN_SCALE { size } else { 1.0 }
}
