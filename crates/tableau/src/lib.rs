//! Coefficients of Runge–Kutta methods, and their analysis.
//!
//! A method is data: its properties are computed from its coefficients.
//!
//! ```
//! use tableau::{ExponentialTableau, phi};
//!
//! // ETD2RK: an exponential Euler predictor, and a correction by φ₂.
//! let method = ExponentialTableau::new(
//!     [0.0, 1.0],
//!     [vec![], vec![phi(1, 1.0)]],
//!     [phi(1, 1.0) - phi(2, 1.0), phi(2, 1.0)],
//! )?;
//! assert_eq!(method.order(), 2);
//! # Ok::<(), tableau::Error>(())
//! ```

pub mod catalogue;
mod error;
mod exponential;
mod grouped;
mod order;
mod phi_sum;
mod trees;

pub use error::Error;
pub use exponential::ExponentialTableau;
pub use phi_sum::{PhiSum, PhiTerm, phi};
