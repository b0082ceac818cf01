//! The first line of a file.

use std::fmt;

use crate::{Complex64, UnknownName};

/// How entries are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Some, each with its row and column.
    Coordinate,
    /// All, column by column.
    Array,
}

/// What the entries are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// Real numbers.
    Real,
    /// Complex numbers.
    Complex,
    /// Integers.
    Integer,
    /// Places only; each stands for a 1.
    Pattern,
}

/// The symmetry by which the upper triangle follows from the lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mirror {
    /// None: both are listed.
    General,
    /// Aᵀ = A.
    Symmetric,
    /// Aᵀ = -A.
    SkewSymmetric,
    /// Aᴴ = A.
    Hermitian,
}

/// The kind of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// How entries are listed.
    pub format: Format,
    /// What they are.
    pub field: Field,
    /// Their symmetry.
    pub mirror: Mirror,
}

// The first name of each is the standard one, and in the order of the variants.
const FORMATS: [(Format, &str); 4] = [
    (Format::Coordinate, "coordinate"),
    (Format::Array, "array"),
    (Format::Coordinate, "sparse"),
    (Format::Array, "dense"),
];
const FIELDS: [(Field, &str); 6] = [
    (Field::Real, "real"),
    (Field::Complex, "complex"),
    (Field::Integer, "integer"),
    (Field::Pattern, "pattern"),
    (Field::Real, "double"),
    (Field::Integer, "unsigned-integer"),
];
const MIRRORS: [(Mirror, &str); 4] = [
    (Mirror::General, "general"),
    (Mirror::Symmetric, "symmetric"),
    (Mirror::SkewSymmetric, "skew-symmetric"),
    (Mirror::Hermitian, "hermitian"),
];

impl Mirror {
    /// The entry opposite to one of this value.
    pub(super) fn image(self, value: Complex64) -> Option<Complex64> {
        match self {
            Self::General => None,
            Self::Symmetric => Some(value),
            Self::SkewSymmetric => Some(-value),
            Self::Hermitian => Some(value.conj()),
        }
    }

    /// The first row of a column that is listed.
    pub(super) fn first_row(self, column: usize) -> usize {
        match self {
            Self::General => 0,
            Self::SkewSymmetric => column + 1,
            Self::Symmetric | Self::Hermitian => column,
        }
    }

    pub(super) fn name(self) -> &'static str {
        MIRRORS[self as usize].1
    }
}

impl Header {
    /// Reads the words after `%%MatrixMarket`, and tells whether they announce a vector.
    pub(super) fn parse(words: &str) -> Result<(Self, bool), String> {
        let words = words.to_lowercase().replace('_', "-");
        let (object, format, field, mirror) = match words.split_whitespace().collect::<Vec<_>>()[..] {
            [object, format, field, mirror] => (object, format, field, mirror),
            ["vector", format, field] => ("vector", format, field, "general"),
            _ => return Err("the header needs four words, such as `matrix coordinate real general`".into()),
        };
        let find = || -> Result<(Self, bool), UnknownName> {
            let vector = UnknownName::find("object", object, &[(false, "matrix"), (true, "vector")])?;
            let format = UnknownName::find("format", format, &FORMATS)?;
            let (field, mirror) = (
                UnknownName::find("field", field, &FIELDS)?,
                UnknownName::find("symmetry", mirror, &MIRRORS)?,
            );
            Ok((Self { format, field, mirror }, vector))
        };
        let (header, vector) = find().map_err(|unknown| unknown.to_string())?;
        header.check().map(|()| (header, vector))
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.field == Field::Pattern
            && (self.format == Format::Array || self.mirror == Mirror::SkewSymmetric)
        {
            return Err("a pattern can be neither an array nor skew-symmetric".into());
        }
        Ok(())
    }
}

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (format, field) = (FORMATS[self.format as usize].1, FIELDS[self.field as usize].1);
        write!(f, "%%MatrixMarket matrix {format} {field} {}", self.mirror.name())
    }
}
