//! What can go wrong in this crate.

/// Why coefficients do not make a tableau.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A part has the wrong number of entries.
    #[error("{0}")]
    Shape(String),
    /// A coefficient is infinite, NaN or otherwise unusable.
    #[error("{0}")]
    Coefficient(String),
}
