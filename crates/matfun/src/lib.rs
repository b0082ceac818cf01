//! The exponential and the φ functions of scalars and linear operators.
//!
//! φ₀(z) = eᶻ and φₖ₊₁(z) = (φₖ(z) - 1/k!) / z. A [`Plan`] computes w(τ) = Σ τᵏ φₖ(τA) vₖ, which solves
//! w' = A w + v₁ + τ v₂ + τ² v₃ / 2! + … from w(0) = v₀.
//!
//! ```
//! use linops::Diagonal;
//! use matfun::{Plan, phi};
//!
//! let a = Diagonal::new([-1.0, -1e6])?;
//! let mut w = [0.0; 2];
//! Plan::new(&a)?.apply(&[2.0], &[&[0.0, 0.0], &[1.0, 1.0]], &mut [&mut w])?;
//! assert_eq!(w[0], 2.0 * phi(1, -2.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod formulas;
mod phi;
mod plan;
mod table;

pub use error::Error;
pub use formulas::Formulas;
pub use phi::{phi, phi_array};
pub use plan::Plan;
pub use table::Term;
