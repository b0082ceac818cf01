//! The methods of solving, and the choice among them.

use std::fmt;
use std::str::FromStr;

use super::Pencil;
use crate::{Matrix, Scalar, UnknownName};

/// Up to this size a dense LU is cheapest, even if the matrix must be written out.
const SMALL: usize = 16;

/// A way to solve a linear system. It parses from, and prints as, names such as `sparse-lu`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearMethod {
    /// One of the others, chosen from the structure of the operators.
    #[default]
    Auto,
    /// LU with partial pivoting, on the matrix written out.
    DenseLu,
    /// LU with partial pivoting, within the band.
    BandedLu,
    /// Sparse LU. The symbolic analysis is kept while the pattern stays the same.
    SparseLu,
    /// Sparse Cholesky for Hermitian positive definite systems, with its symbolic analysis kept likewise.
    Cholesky,
    /// Division in the eigenbasis of A, for M = I.
    Transform,
    /// Conjugate gradients, for Hermitian definite systems.
    Cg,
    /// Restarted GMRES.
    Gmres,
    /// BiCGStab, which needs less memory than GMRES.
    BiCgStab,
}

const NAMES: [(LinearMethod, &str); 9] = [
    (LinearMethod::Auto, "auto"),
    (LinearMethod::DenseLu, "dense-lu"),
    (LinearMethod::BandedLu, "banded-lu"),
    (LinearMethod::SparseLu, "sparse-lu"),
    (LinearMethod::Cholesky, "cholesky"),
    (LinearMethod::Transform, "transform"),
    (LinearMethod::Cg, "cg"),
    (LinearMethod::Gmres, "gmres"),
    (LinearMethod::BiCgStab, "bicgstab"),
];

impl LinearMethod {
    /// All methods.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|(method, _)| *method)
    }

    pub(super) fn is_iterative(self) -> bool {
        matches!(self, Self::Cg | Self::Gmres | Self::BiCgStab)
    }

    pub(super) fn choose<T: Scalar>(pencil: &Pencil<'_, T>, preconditioned: bool) -> Self {
        let (n, whole) = (pencil.a.dim(), !pencil.a.space().is_distributed());
        if pencil.mass.is_none() && pencil.a.diagonalisation().is_some() {
            return Self::Transform;
        }
        if whole && n <= SMALL {
            return Self::DenseLu;
        }
        if preconditioned || !whole || !pencil.has_entries() {
            return if pencil.is_hermitian() && !preconditioned { Self::Cg } else { Self::Gmres };
        }
        let (mut stored, mut band) = (n, 0);
        for matrix in [Some(pencil.a), pencil.mass].into_iter().flatten().filter_map(|a| a.matrix()) {
            if matches!(matrix, Matrix::Dense(_)) {
                return Self::DenseLu;
            }
            stored = stored.max(matrix.stored());
            matrix.for_each(|i, j, _| band = band.max(i.abs_diff(j)));
        }
        // The factors of a 2-D grid, with its five entries a row, fill in far less than those of a 3-D one.
        let direct = n <= 30_000 || (stored <= 6 * n && n <= 1_000_000);
        match (pencil.is_hermitian(), direct) {
            _ if band <= 8.max(2 * stored / n) && 3 * band < n => Self::BandedLu,
            _ if 4 * stored > n.saturating_mul(n) => Self::DenseLu,
            (true, true) => Self::Cholesky,
            (false, true) => Self::SparseLu,
            (true, false) => Self::Cg,
            (false, false) => Self::Gmres,
        }
    }
}

impl fmt::Display for LinearMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for LinearMethod {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        UnknownName::find("linear solver", name, &NAMES)
    }
}
