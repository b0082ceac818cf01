//! Time integrators for stiff ODEs and PDEs behind one interface.
//!
//! Describe the equation as a [`Problem`] and give it to a [`Solver`]. [`Solver::solve`] runs it to the end;
//! [`Solver::start`] gives an [`Integrator`] to step by hand.
//!
//! ```
//! use integrators::{Diagonal, Problem, Solver};
//!
//! // u' = -1000 u + 1000 cos t - sin t, whose solution is cos t.
//! let problem = Problem::semilinear(Diagonal::new([-1000.0])?, |t, _u, n| n[0] = 1000.0 * t.cos() - t.sin());
//! let solution = Solver::new(&problem).rtol(1e-8).solve(&[1.0], 0.0..2.0)?;
//! assert!((solution.state()[0] - 2f64.cos()).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module uses only those above it, apart from the public types that errors and docs name.

// What every layer shares.
mod error;
mod settings;
mod vectors;

// What the user states, and methods as data.
mod method;
mod problem;

// A problem as one run sees it.
mod system;

// What a run gives back.
mod solution;

// The derivatives of the right-hand side, solves with M - γJ, and Newton's iteration on those.
mod jacobian;
mod linear;
mod newton;

// One step of each family.
mod stepper;

// The choice of a method, and the run from step to step.
mod driver;
mod selection;

pub use driver::{Integrator, Solver, Step};
pub use error::Error;
pub use linops::solvers::LinearMethod;
pub use linops::{Banded, Complex64, Dense, Diagonal, Scalar, Sparse};
pub use matfun::Backend;
pub use method::{Family, IntoMethod, Method};
pub use problem::{
    Event, Fatal, JacobianPreconditioner, Occurrence, Outcome, Problem, Rhs, RhsError, mutating,
};
pub use settings::{StepAttempt, StepController, Tolerance};
pub use solution::{Failure, Interpolant, Phase, Reason, Solution, Statistics};
pub use {linops, tableau};
