//! What can go wrong in this crate.

/// Why coefficients, or a file, do not make a tableau.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A part has the wrong number of entries.
    #[error("{0}")]
    Shape(String),
    /// A coefficient or setting is infinite, NaN or otherwise unusable.
    #[error("{0}")]
    Coefficient(String),
    /// A file breaks the format.
    #[error("{0}")]
    Format(String),
}
