//! Fourier collocation on periodic grids.

mod builder;
mod multiplier;
mod nonlinear;
mod term;

pub use builder::Fourier;
pub use multiplier::Multiplier;
pub use term::Point;
