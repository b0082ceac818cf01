//! What can go wrong in this crate.

/// Why a grid or a problem could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A grid is degenerate or too large.
    #[error("{0}")]
    Grid(String),
    /// A part of the equation cannot be used.
    #[error("in {part}: {cause}")]
    #[non_exhaustive]
    Equation {
        /// The part.
        part: &'static str,
        /// What is wrong with it.
        cause: linops::Error,
    },
}
