//! The methods of solving, and their names.

use std::fmt;
use std::str::FromStr;

use crate::UnknownName;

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
    /// A [`PencilSolver`](super::PencilSolver) of your own, in a report of what ran. It prints as `custom`. As a name
    /// cannot supply the solver, it is not parsed and is not among [`all`](Self::all).
    Custom,
}

/// The methods that can be asked for by name.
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
    /// All built-in methods.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|(method, _)| *method)
    }

    /// Whether it is one of the Krylov methods.
    #[doc(hidden)]
    pub fn is_iterative(self) -> bool {
        matches!(self, Self::Cg | Self::Gmres | Self::BiCgStab)
    }

    pub(super) fn needs_hermitian_system(self) -> bool {
        matches!(self, Self::Cholesky | Self::Cg)
    }
}

impl fmt::Display for LinearMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = NAMES.iter().find(|(method, _)| method == self);
        f.pad(listed.map_or("custom", |(_, name)| name))
    }
}

impl FromStr for LinearMethod {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        UnknownName::find("linear solver", name, &NAMES)
    }
}
