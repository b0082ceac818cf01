//! Coefficients of Runge–Kutta methods, and their analysis.
//!
//! There are three kinds of tableau: [`ButcherTableau`], [`AdditiveTableau`] (IMEX) and
//! [`ExponentialTableau`]. Properties are computed from the coefficients, never declared. The [`catalogue`]
//! holds published methods. The feature `serde` adds a JSON form of a [`Record`].
//!
//! ```
//! use tableau::{ButcherTableau, ExponentialTableau, phi};
//!
//! let heun = ButcherTableau::new([vec![], vec![1.0]], [0.5, 0.5])?;
//! assert_eq!(heun.order(), 2);
//! assert_eq!(heun.conditions().failures()[0].to_string(), "b·c² = 1/3 for f''(f, f), off by 1.7e-1");
//! assert!(!heun.is_a_stable());
//!
//! // ETD2RK: an exponential Euler predictor, and a correction by φ₂.
//! let etd2rk = ExponentialTableau::new(
//!     [0.0, 1.0],
//!     [vec![], vec![phi(1, 1.0)]],
//!     [phi(1, 1.0) - phi(2, 1.0), phi(2, 1.0)],
//! )?;
//! assert_eq!(etd2rk.stiff_order(), 2);
//! # Ok::<(), tableau::Error>(())
//! ```

pub mod adams;
mod additive;
mod butcher;
pub mod catalogue;
mod checks;
mod collocation;
mod conditions;
mod error;
mod exponential;
mod interpolation;
#[cfg(feature = "serde")]
mod json;
mod legendre;
mod linear;
mod phi_sum;
mod print;
mod record;
mod simplifying;
mod ssp;
mod stability;
pub mod trees;

pub use additive::AdditiveTableau;
pub use butcher::ButcherTableau;
pub use checks::{DEFAULT_TOLERANCE, MAX_STAGES};
pub use conditions::{Condition, OrderReport};
pub use error::Error;
pub use exponential::{ExponentialTableau, LinearPart};
pub use num_complex::Complex64;
pub use phi_sum::{PhiSum, PhiTerm, phi};
pub use record::{Claims, Record, Tableau};
pub use stability::{AdditiveStabilityFunction, StabilityFunction};
