//! The one place that chooses among linear solvers, with all thresholds of that choice.
//!
//! There are two situations. A [`LinearSolver`] is given operators that exist already, and `method_for` picks a method
//! from their structure. A time integrator has yet to find its Jacobian, so [`plan`] also says in which form to find it,
//! from a [`Description`] of what is known. The functions after it give the solver for each form.
//! Between kinds of factors, and between factors and iterations, an integrator chooses by counted work: see `elimination` and
//! [`AdaptiveSolver`].

pub use super::adaptive::AdaptiveSolver;
use super::{LinearMethod, LinearSolver, Pencil, PencilSolver, Preconditioner};
use crate::elimination::Costs;
use crate::{Matrix, Operator, Scalar};

/// Up to this many rows, a dense LU of a pencil is cheapest, even if its operators must first be written out by products.
const MAX_TINY_PENCIL: usize = 16;

/// A pencil with up to this many diagonals on either side counts as banded, however few entries they hold. A wider band must
/// be well filled, as banded LU works on its zeros too.
const ALWAYS_NARROW_BANDWIDTH: usize = 8;

/// A band is well filled if its diagonals on either side are at most this many times the entries of a row.
const MAX_BANDWIDTH_PER_ENTRY: usize = 2;

/// Banded LU stores up to this many diagonals for each on one side of the matrix, so a wider band saves no memory.
const STORED_DIAGONALS_PER_BANDWIDTH: usize = 3;

/// If more than one entry in this many is stored, sparse factors would fill in, and dense ones spare their indices.
const MIN_SPARSITY: usize = 4;

/// Up to this many rows, sparse factors are affordable even with the fill-in of a 3-D grid.
const MAX_FACTORISED_DIM: usize = 30_000;

/// The factors of a 2-D grid, with its five entries a row, fill in far less than those of a 3-D one with seven. So a matrix
/// with at most this many entries a row is factorised up to a larger size.
const MAX_PLANAR_ENTRIES_PER_ROW: usize = 6;
const MAX_FACTORISED_PLANAR_DIM: usize = 1_000_000;

/// Up to this many real unknowns, dense factors of a Jacobian are cheapest whatever its pattern.
const MAX_TINY_DIM: usize = 10;

/// Up to this many real unknowns, a Jacobian and its factors cost no more than a few iterations, even if they are dense.
pub const MAX_SMALL_DIM: usize = 24;

/// Up to this many real unknowns, a Jacobian of unknown structure is written out. That costs an evaluation for each column
/// and a dense LU, and buys solves that cannot fail to converge.
pub const MAX_DENSE_DIM: usize = 300;

/// Up to this many real unknowns (32 MB), a Jacobian is written out where products with it do not serve. With a singular M,
/// M - γJ is as hard for an iterative solver as J is, however short the step.
const MAX_DENSE_DIM_IF_NEEDED: usize = 2000;

/// Up to this many diagonals on either side of a Jacobian, banded factors beat sparse ones.
pub const MAX_BANDWIDTH: usize = 12;

/// Inexact solves are given up only after this many failures of Newton's iteration, since exact ones have a few too.
const MIN_FAILURES: u64 = 10;

/// They are also kept while fewer than one step in this many fails, which costs less than exact solves would.
const MAX_STEPS_PER_FAILURE: u64 = 10;

/// An iterative solve with incomplete factors seldom takes fewer iterations than this, where a step is worth being implicit.
const FEW_ITERATIONS: f64 = 25.0;

/// An iterative solve that preconditions another ends at this relative residual. The outer one does not correct its error.
const PRECONDITIONER_TOLERANCE: f64 = 1e-8;

/// Whether the user has given a preconditioner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioning {
    /// There is none.
    Absent,
    /// There is one, but a tiny system or a named direct method does without it.
    Offered,
    /// There is one that must be used.
    Required,
}

/// The farthest that an entry of `operator` lies from the diagonal; `usize::MAX` if it stores no entries.
pub fn bandwidth<T: Scalar>(operator: &dyn Operator<T>) -> usize {
    let Some(matrix) = operator.matrix() else { return usize::MAX };
    let mut bandwidth = 0;
    matrix.for_each(|i, j, _| bandwidth = bandwidth.max(i.abs_diff(j)));
    bandwidth
}

/// The method of a [`LinearSolver`] that names none.
///
/// The entries are looked at last, since some operators assemble them only when they are asked for.
pub(super) fn method_for<T: Scalar>(
    pencil: &Pencil<'_, T>,
    preconditioning: Preconditioning,
) -> LinearMethod {
    let dim = pencil.a.dim();
    let is_distributed = pencil.a.space().is_distributed();
    if pencil.mass.is_none() && pencil.a.diagonalisation().is_some() {
        return LinearMethod::Transform;
    }
    if !is_distributed && dim <= MAX_TINY_PENCIL {
        return LinearMethod::DenseLu;
    }
    // A preconditioner that is given may spoil the symmetry that conjugate gradients need.
    if preconditioning != Preconditioning::Absent {
        return LinearMethod::Gmres;
    }
    if is_distributed || !pencil.has_entries() {
        return if pencil.is_hermitian() { LinearMethod::Cg } else { LinearMethod::Gmres };
    }
    method_for_entries(pencil)
}

/// The method for a pencil on one process whose operators store their entries.
fn method_for_entries<T: Scalar>(pencil: &Pencil<'_, T>) -> LinearMethod {
    let dim = pencil.a.dim();
    let mut stored = dim;
    let mut band = 0;
    for operator in std::iter::once(pencil.a).chain(pencil.mass) {
        let Some(matrix @ Matrix::Sparse(_)) = operator.matrix() else { return LinearMethod::DenseLu };
        stored = stored.max(matrix.stored());
        band = band.max(bandwidth(operator));
    }
    let is_narrow = band <= ALWAYS_NARROW_BANDWIDTH.max(MAX_BANDWIDTH_PER_ENTRY * stored / dim);
    if is_narrow && STORED_DIAGONALS_PER_BANDWIDTH * band < dim {
        return LinearMethod::BandedLu;
    }
    if MIN_SPARSITY * stored > dim.saturating_mul(dim) {
        return LinearMethod::DenseLu;
    }
    let is_planar = stored <= MAX_PLANAR_ENTRIES_PER_ROW * dim;
    let can_factorise = dim <= if is_planar { MAX_FACTORISED_PLANAR_DIM } else { MAX_FACTORISED_DIM };
    match (can_factorise, pencil.is_hermitian()) {
        (true, true) => LinearMethod::Cholesky,
        (true, false) => LinearMethod::SparseLu,
        (false, true) => LinearMethod::Cg,
        (false, false) => LinearMethod::Gmres,
    }
}

/// The preconditioner from the entries of a matrix that suits an iterative `method`. Conjugate gradients need a Hermitian one.
pub(super) fn preconditioner_for<'a, T: Scalar>(method: LinearMethod) -> Preconditioner<'a, T> {
    if method == LinearMethod::Cg { Preconditioner::jacobi() } else { Preconditioner::ilu0() }
}

/// What a time integrator knows of M - γJ before it finds J.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// The method that the user asked for.
    pub requested: LinearMethod,
    /// The real unknowns that this process holds. A complex one counts twice.
    pub dim: usize,
    /// Whether the unknowns are spread over processes.
    pub is_distributed: bool,
    /// Whether M is singular.
    pub has_constraints: bool,
    /// Whether the user has given a preconditioner.
    pub preconditioning: Preconditioning,
    /// Whether the user has given a solver.
    pub has_custom_solver: bool,
    /// Whether J is at hand as a real operator, which the user's solver can take as it is.
    pub is_real_operator: bool,
    /// Whether M = I and a transform on several axes diagonalises the linear part. That transform preconditions for far
    /// less than sparse factors cost.
    pub has_grid_transform: bool,
}

impl Description {
    /// Whether built-in factors would use a sparsity pattern, if one were found.
    pub fn could_use_pattern(&self) -> bool {
        let is_sparse_direct =
            matches!(self.requested, LinearMethod::Auto | LinearMethod::BandedLu | LinearMethod::SparseLu);
        is_sparse_direct && !self.has_custom_solver && self.dim > MAX_TINY_DIM
    }

    /// Whether a Jacobian without a pattern is written out.
    pub fn fits_dense(&self) -> bool {
        self.dim <= if self.has_constraints { MAX_DENSE_DIM_IF_NEEDED } else { MAX_DENSE_DIM }
    }

    /// Whether a Krylov method on products may stand in for factors, for as long as it is cheaper.
    pub fn may_use_products(&self) -> bool {
        self.requested == LinearMethod::Auto && !self.has_constraints && !self.fits_dense()
    }
}

/// What is known of the entries of a Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownEntries {
    /// Only products can be had, so writing it out takes one for each column.
    Unknown,
    /// It is given as a sparse matrix, or has a sparsity pattern.
    Sparse,
    /// It is given as a dense matrix.
    Dense,
}

/// The form in which a Jacobian is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// All entries are stored.
    Dense,
    /// The entries that can differ from zero are stored.
    Sparse,
    /// No entries are stored, beyond any that an operator which is given has itself.
    Products,
}

/// Who solves with M - γJ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolverKind {
    /// A built-in method on the entries if they are stored, and else a Krylov method on products.
    BuiltIn,
    /// The user's solver. It is real, so for a complex γ it preconditions GMRES.
    Custom,
    /// The Krylov method that was named, with the user's solver as its preconditioner.
    KrylovOnCustom,
}

/// How a time integrator keeps its Jacobian and solves with it.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The form of the Jacobian.
    pub storage: Storage,
    /// Who solves.
    pub solver: SolverKind,
    /// Whether a Jacobian that is known by products may be written out later.
    may_write_out: bool,
}

impl Plan {
    /// A built-in Krylov method on products, for the whole run.
    pub const JACOBIAN_FREE: Self =
        Self { storage: Storage::Products, solver: SolverKind::BuiltIn, may_write_out: false };

    /// What to change once Newton's iteration has had this number of `failures` in this number of `steps`.
    pub fn remedy(&self, failures: u64, steps: u64) -> Option<Remedy> {
        if failures < MIN_FAILURES.max(steps / MAX_STEPS_PER_FAILURE) {
            None
        } else if self.solver == SolverKind::Custom {
            Some(Remedy::TighterSolves)
        } else {
            self.may_write_out.then_some(Remedy::DenseJacobian)
        }
    }
}

/// A change to the linear solves of a run whose Newton iteration keeps failing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Write the Jacobian out. A product by differences has one increment for all unknowns, which cannot suit those of very
    /// different sizes, or those on the edge of the domain of f.
    DenseJacobian,
    /// Ask more of the user's solver. If it iterates, its residual is not scaled, and so overlooks small unknowns.
    TighterSolves,
}

/// Why the method that was asked for cannot be used.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Refusal {
    /// A direct method needs the whole matrix.
    #[error("the linear solver `{0}` cannot take a distributed problem; use `gmres` or `bicgstab`")]
    Distributed(LinearMethod),
    /// The method needs more than products.
    #[error(
        "the linear solver `{0}` cannot take this Jacobian; direct ones need its entries or its sparsity pattern"
    )]
    Structure(LinearMethod),
    /// A direct method would ignore the user's solver or preconditioner.
    #[error(
        "the linear solver `{0}` would leave the problem's own solver or preconditioner unused; name none, or `gmres`, \
         `bicgstab` or `cg`"
    )]
    Unused(LinearMethod),
    /// The user's solver was asked for, but there is none.
    #[error("the linear solver `custom` needs a problem that has one; give it with `with_linear_solver`")]
    NoCustomSolver,
}

/// Decides how to keep a Jacobian and solve with it. `entries` is called only if its answer matters, since some operators
/// assemble their entries only when they are asked for.
pub fn plan(description: &Description, entries: impl FnOnce() -> KnownEntries) -> Result<Plan, Refusal> {
    let requested = description.requested;
    if description.has_custom_solver {
        return plan_with_custom_solver(description, entries);
    }
    if requested == LinearMethod::Custom {
        return Err(Refusal::NoCustomSolver);
    }
    let may_iterate = requested == LinearMethod::Auto || requested.is_iterative();
    if may_iterate && prefers_products(description) {
        return Ok(Plan::JACOBIAN_FREE);
    }
    if description.is_distributed {
        return Err(Refusal::Distributed(requested));
    }
    if description.preconditioning == Preconditioning::Required {
        return Err(Refusal::Unused(requested));
    }
    let storage = match (requested, entries()) {
        (LinearMethod::Auto, _) if description.dim <= MAX_TINY_DIM => Storage::Dense,
        (LinearMethod::Auto, entries) => natural_storage(description, entries),
        (LinearMethod::DenseLu, _) => Storage::Dense,
        (LinearMethod::Transform, _) => return Err(Refusal::Structure(requested)),
        (_, KnownEntries::Sparse | KnownEntries::Dense) => Storage::Sparse,
        (_, KnownEntries::Unknown) if requested.is_iterative() => Storage::Products,
        (_, KnownEntries::Unknown) => return Err(Refusal::Structure(requested)),
    };
    Ok(Plan {
        storage,
        solver: SolverKind::BuiltIn,
        may_write_out: requested == LinearMethod::Auto && description.dim <= MAX_DENSE_DIM_IF_NEEDED,
    })
}

/// Whether a Krylov method on products is better than any use of the entries, or the only way.
fn prefers_products(description: &Description) -> bool {
    if description.is_distributed || description.preconditioning == Preconditioning::Required {
        return true;
    }
    let is_preconditioned =
        description.preconditioning == Preconditioning::Offered || description.has_grid_transform;
    let is_left_to_dense_lu = description.requested == LinearMethod::Auto && description.dim <= MAX_SMALL_DIM;
    is_preconditioned && !is_left_to_dense_lu
}

/// The storage that follows from what is known of the entries, where no method asks for another.
fn natural_storage(description: &Description, entries: KnownEntries) -> Storage {
    match entries {
        KnownEntries::Sparse => Storage::Sparse,
        KnownEntries::Unknown if !description.fits_dense() => Storage::Products,
        KnownEntries::Unknown | KnownEntries::Dense => Storage::Dense,
    }
}

/// The user's solver runs at any size. It gives way only to a preconditioner, for a Krylov method that was named.
fn plan_with_custom_solver(
    description: &Description,
    entries: impl FnOnce() -> KnownEntries,
) -> Result<Plan, Refusal> {
    let solver = match description.requested {
        LinearMethod::Auto | LinearMethod::Custom => SolverKind::Custom,
        method if method.is_iterative() => SolverKind::KrylovOnCustom,
        direct => return Err(Refusal::Unused(direct)),
    };
    if solver == SolverKind::KrylovOnCustom && description.preconditioning != Preconditioning::Absent {
        return Ok(Plan::JACOBIAN_FREE);
    }
    let storage = if description.is_distributed || description.is_real_operator {
        Storage::Products
    } else {
        natural_storage(description, entries())
    };
    Ok(Plan { storage, solver, ..Plan::JACOBIAN_FREE })
}

/// Whether sparse factors are so cheap that iterations with incomplete ones are not tried first.
pub fn factorises_at_once(factorising: Costs, iterating: Costs) -> bool {
    factorising.per_solve() <= FEW_ITERATIONS * iterating.solve
}

/// The solver for a Jacobian that is stored as a list of entries, and a γ of the type `T`.
pub fn sparse_solver<T: Scalar>(requested: LinearMethod) -> AdaptiveSolver<T> {
    // A complex γ leaves no symmetry to use.
    let lacks_symmetry = T::COMPLEX && requested.needs_hermitian_system();
    let method = if lacks_symmetry { LinearMethod::Auto } else { requested };
    let solver = LinearSolver::new().with_method(method);
    AdaptiveSolver::new(if method.is_iterative() {
        solver.with_preconditioner(preconditioner_for(method))
    } else {
        solver
    })
}

/// The Krylov method for products with a Jacobian, and a γ of the type `T`.
pub fn krylov_method<T: Scalar>(requested: LinearMethod) -> LinearMethod {
    // A complex γ leaves no symmetry to use.
    let lacks_symmetry = T::COMPLEX && requested.needs_hermitian_system();
    if requested.is_iterative() && !lacks_symmetry { requested } else { LinearMethod::Gmres }
}

/// A way to solve with M - γL for the linear part L of a problem, which preconditions M - γJ if the user gives nothing better.
#[derive(Debug)]
pub enum LinearPartInverse<'a, T> {
    /// A transform, or the incomplete factors of each process's own rows.
    Preconditioner(Preconditioner<'a, T>),
    /// A solver on the entries.
    Solver(Box<AdaptiveSolver<T>>),
}

/// The cheapest way to solve with M - γL, or None if the `linear` part offers only products.
pub fn linear_part_inverse<'a, T: Scalar>(
    linear: &'a dyn Operator<T>,
    mass: Option<&dyn Operator<T>>,
) -> Option<LinearPartInverse<'a, T>> {
    if mass.is_none() && linear.diagonalisation().is_some() {
        return Some(LinearPartInverse::Preconditioner(Preconditioner::transform(linear)));
    }
    if linear.local_block().is_some() {
        return Some(LinearPartInverse::Preconditioner(Preconditioner::ilu0()));
    }
    let has_entries = linear.matrix().is_some() && mass.is_none_or(|mass| mass.matrix().is_some());
    has_entries.then(|| {
        let mut solver = AdaptiveSolver::new(LinearSolver::new());
        solver.set_tolerance(PRECONDITIONER_TOLERANCE);
        LinearPartInverse::Solver(Box::new(solver))
    })
}
