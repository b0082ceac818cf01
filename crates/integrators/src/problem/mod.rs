//! What the user states: the equation M u' = L(t) u + N(t, u) + b(t), what is known of it, and events.
//!
//! Every kind of problem is kept in that one form. A plain problem has all of f in N, and a split one has the sum of its
//! parts there. So one definition runs under every family of methods.
//!
//! - [`constructors`] makes a [`Problem`], and [`structure`], [`constraints`], [`derivatives`] and [`linear_solver`] add
//!   to it.
//! - [`rhs`], [`operator_fn`] and [`mutating`](mod@mutating) wrap the user's closures, and [`split`] holds the parts for IMEX
//!   methods.
//! - [`evaluation`] calls those closures, through [`recovery`] once one of them has failed.
//! - [`event`] states events, which the driver locates.

mod constraints;
mod constructors;
mod derivatives;
mod evaluation;
mod event;
mod linear_solver;
mod mutating;
mod operator_fn;
mod recovery;
mod rhs;
mod split;
mod structure;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use constraints::MassProduct;
pub(crate) use derivatives::Jacobian;
use derivatives::SparsityPattern;
pub(crate) use event::{Change, ScheduledChange};
pub use event::{Event, Occurrence};
pub use linear_solver::JacobianPreconditioner;
pub(crate) use linear_solver::{LinearSolving, PlugIns, PreconditionClosure};
use linops::{Buffer, Diagonal, Operator, Pool, Scalar, Space};
pub(crate) use mutating::enter_pool;
pub use mutating::mutating;
pub(crate) use operator_fn::BoxedOperator;
use operator_fn::BoxedOperatorFn;
pub(crate) use recovery::FailureRecovery;
pub use rhs::{Fatal, Outcome, Rhs, RhsError};
use split::Split;
pub(crate) use structure::clip_at_zero;

/// `forcing(t, out)` writes one term of b(t).
pub(crate) type Forcing<'a, T> = dyn Fn(f64, &mut [T]) + Send + Sync + 'a;

/// The linear part L of a problem.
pub(crate) enum Linear<'a, T> {
    /// The problem is not semilinear.
    Absent,
    Constant(BoxedOperator<'a, T>),
    /// A closure makes L(t).
    Varying(BoxedOperatorFn<'a, T>),
}

/// A system of ordinary differential equations M u' = f(t, u), with what is known of its structure.
///
/// A problem holds no state of any solve, so many threads can solve one at once. `'a` is the lifetime of
/// whatever its closures borrow. The closures write to slices that start as zeros.
#[must_use]
pub struct Problem<'a, T> {
    pub(crate) space: Space,

    // The equation.
    pub(crate) mass: Option<BoxedOperator<'a, T>>,
    /// M(t, u), which takes the place of a constant `mass`.
    pub(crate) varying_mass: Option<MassProduct<'a, T>>,
    pub(crate) linear: Linear<'a, T>,
    /// N, which is all that f has beside its linear part and its forcing.
    pub(crate) nonlinear: Box<dyn Rhs<T> + 'a>,
    /// The terms of b(t), in the order in which they were given.
    pub(crate) forcings: Vec<Arc<Forcing<'a, T>>>,
    /// The parts that IMEX methods take in place of the terms above.
    pub(crate) split: Option<Split<'a, T>>,

    // Its derivatives, and how to solve with them.
    pub(crate) jacobian: Jacobian<'a, T>,
    pub(crate) sparsity: Option<Box<SparsityPattern<'a>>>,
    pub(crate) time_derivative: Option<Box<dyn Rhs<T> + 'a>>,
    pub(crate) linear_solving: LinearSolving<'a, T>,

    // What is known of it.
    /// The entries that are declared non-negative. Some may repeat.
    pub(crate) non_negative: Vec<usize>,
    /// The index of each entry. The list is empty unless one is declared.
    pub(crate) indices: Vec<u8>,
    /// Whether N is known not to depend on t.
    pub(crate) autonomous: bool,
    /// Whether the stiffness is declared to be that of diffusion on a grid of several axes.
    pub(crate) diffusive: bool,
    /// Whether the linear part adds nothing to f, so that products with it can be skipped.
    is_linear_part_zero: bool,
    /// Whether N can return an error. If not, processes need not compare their outcomes.
    nonlinear_can_fail: bool,

    /// What was wrong with a call of a builder. A solve reports it.
    builder_error: Option<String>,
    /// Room for one term of b(t).
    forcing_scratch: Pool<Buffer<T>>,
    /// The operator 0, made when a method first needs it as a linear part.
    zero: OnceLock<Diagonal<T>>,
}

impl<T: Scalar> Problem<'_, T> {
    /// The length of a state.
    pub fn dim(&self) -> usize {
        self.space.dim()
    }

    /// The linear part, if there is a constant one.
    pub fn linear(&self) -> Option<&dyn Operator<T>> {
        if let Linear::Constant(linear) = &self.linear { Some(&**linear) } else { None }
    }

    /// The mass matrix, unless it is the identity or [varies](Self::with_varying_mass).
    pub fn mass(&self) -> Option<&dyn Operator<T>> {
        self.mass.as_deref()
    }
}

impl<T: Scalar> fmt::Debug for Problem<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem").field("dim", &self.dim()).finish_non_exhaustive()
    }
}
