//! Solvers for (M - γA) x = b, with the setup apart from the solves.
//!
//! ```
//! use linops::Banded;
//! use linops::solvers::{LinearSolver, LinearMethod, Pencil};
//!
//! let a = Banded::constant(100, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?;
//! let pencil = Pencil::new(&a, 0.5);
//! let (mut solver, mut x) = (LinearSolver::new(), vec![0.0; 100]);
//! solver.setup(&pencil)?;
//! solver.solve(&pencil, &[1.0; 100], &mut x)?;
//! assert_eq!(solver.method(), LinearMethod::BandedLu);
//! assert!((x[50] - 1.0).abs() < 1e-14);
//! # Ok::<(), linops::Error>(())
//! ```

mod assembly;

mod direct;
mod ilu;
mod iterative;
mod method;
mod pencil;
mod preconditioner;
mod solver;
mod sparse;
mod spectral;

pub use method::LinearMethod;
pub use pencil::Pencil;
pub use preconditioner::{Precondition, Preconditioner};
pub use solver::{LinearSolver, Statistics};
