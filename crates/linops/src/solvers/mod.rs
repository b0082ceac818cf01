//! Solvers for (M - γA) x = b, with the setup apart from the solves.
//!
//! A [`Pencil`] is the matrix M - γA. [`PencilSolver`] is the contract of every solver: set up, solve, and solve with the
//! conjugate transpose. [`LinearSolver`] keeps it with any of the built-in [methods](LinearMethod), and an iterative one
//! may take a [`Preconditioner`]. A solver of your own implements the contract.
//!
//! ```
//! use linops::Banded;
//! use linops::solvers::{LinearSolver, LinearMethod, Pencil};
//!
//! let a = Banded::constant(100, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?;
//! let pencil = Pencil::new(&a, 0.5);
//! let mut solver = LinearSolver::new();
//! let mut x = vec![0.0; 100];
//! solver.setup(&pencil)?;
//! solver.solve(&pencil, &[1.0; 100], &mut x)?;
//! assert_eq!(solver.method(), LinearMethod::BandedLu);
//! assert!((x[50] - 1.0).abs() < 1e-14);
//! # Ok::<(), linops::Error>(())
//! ```

// To add a built-in method:
//
// 1. Write it. A direct method implements `Factorisation` and gets an arm in `empty_factors`, both in `direct.rs`. A Krylov
//    method runs one cycle, as `iterative/cg.rs` does. In `iterative/mod.rs` it gets a field of `Iterative` for its
//    vectors, and an arm in `solve`.
// 2. In `method.rs`, give it a variant of `LinearMethod` and a name, and list it in the predicates that hold for it. The
//    tests that run over all methods then cover it, and integrators and the program take its name.
// 3. In `choice.rs`, say when it is the automatic choice, if ever.
// 4. Add it to the table in `docs/operators.md`.

// The interface.
mod contract;
mod method;
mod pencil;

// The one place that chooses among solvers, the solver that runs the chosen method, and one that revises the choice.
mod adaptive;
#[doc(hidden)]
pub mod choice;
mod solver;

// Direct methods: `direct` factorises what `assembly` writes out, and `singularity` tests the factors.
mod assembly;
mod direct;
mod singularity;
mod sparse;

// Division in an eigenbasis.
mod spectral;

// Krylov methods and their preconditioners.
mod ilu;
mod iterative;
mod preconditioner;

pub use contract::PencilSolver;
pub use method::LinearMethod;
pub use pencil::Pencil;
pub use preconditioner::{Precondition, Preconditioner};
pub use solver::{LinearSolver, Statistics};

/// Whether a solve is with a matrix, or with its conjugate transpose.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Orientation {
    Plain,
    Adjoint,
}
