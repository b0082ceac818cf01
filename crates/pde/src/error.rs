//! What can go wrong in this crate.

/// Why a grid or a problem could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A grid or mesh is degenerate or too large, or does not suit the discretisation.
    #[error("{0}")]
    Grid(String),
    /// Boundary conditions are missing or contradict each other.
    #[error("{0}")]
    Boundary(String),
    /// A coefficient or an option is out of range.
    #[error("{0}")]
    Setting(String),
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

impl From<linops::Error> for Error {
    fn from(cause: linops::Error) -> Self {
        Self::Equation { part: "the discretisation", cause }
    }
}

pub(crate) fn within(part: &'static str) -> impl Fn(linops::Error) -> Error {
    move |cause| Error::Equation { part, cause }
}
