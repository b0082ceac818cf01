//! What can go wrong in this crate.

/// Why a matrix function could not be computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input has the wrong length or is not finite.
    #[error(transparent)]
    Input(#[from] linops::Error),
    /// No back end suits the operator.
    #[error("{0}")]
    Unsupported(String),
    /// The result is too large for `f64`.
    #[error("the result overflows f64; use a shorter time, or shift the operator")]
    Overflow,
}
