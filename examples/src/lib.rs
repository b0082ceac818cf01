//! Runs the code in the manual as doctests.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/solving.md")]
mod solving {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/pdes.md")]
mod pdes {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/implicit.md")]
mod implicit {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/constraints.md")]
mod constraints {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/tableaus.md")]
mod tableaus {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/operators.md")]
mod operators {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/matrix-functions.md")]
mod matrix_functions {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/mpi.md")]
mod mpi {}
