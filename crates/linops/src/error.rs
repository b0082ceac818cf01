//! What can go wrong in this crate.

/// Why an operator or a transform could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector has the wrong number of entries.
    #[error("{what} has length {found}, but {expected} is needed")]
    #[non_exhaustive]
    Length {
        /// The vector.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// An input holds an infinity or a NaN.
    #[error("{what} is infinite or NaN at {place}")]
    #[non_exhaustive]
    NonFinite {
        /// The input.
        what: &'static str,
        /// Where its first such value is.
        place: String,
    },
    /// A shape that cannot be used.
    #[error("{0}")]
    Shape(String),
    /// A symbol would make a real field complex.
    #[error(
        "the symbol at mode {mode:?} is not the conjugate of that at the opposite mode, so it would make a \
         real field complex; odd derivatives carry a factor i, or use a complex field"
    )]
    #[non_exhaustive]
    NotReal {
        /// The mode's number along each axis.
        mode: Vec<f64>,
    },
}

impl Error {
    /// Checks that the vector `x`, called `what` in messages, has `len` entries and that all are finite.
    pub fn check_vector<T: crate::Scalar>(what: &'static str, x: &[T], len: usize) -> Result<(), Self> {
        Self::check_length(what, x.len(), len)?;
        match x.iter().position(|entry| !entry.is_finite()) {
            Some(index) => Err(Self::NonFinite { what, place: format!("index {index}") }),
            None => Ok(()),
        }
    }

    /// Checks the length of the vector that messages call `what`.
    pub fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }
}
