//! Linear stability.

mod amplification;
mod function;
mod polynomial;
mod regions;

pub use function::{AdditiveStabilityFunction, StabilityFunction};
