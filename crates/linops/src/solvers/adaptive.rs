//! A solver for the many systems of a time integration, which weighs factors against iterations by counted work.
//!
//! It factorises at once where that costs as little as a few iterations in each solve, as on grids of one or two axes.
//! Otherwise it iterates, and counts what that costs beyond factors. Once the excess would have paid for a factorisation,
//! it changes over. So no size of grid is much dearer than the one below it.

use super::choice::{self, Preconditioning};
use super::{LinearMethod, LinearSolver, Pencil, PencilSolver};
use crate::elimination::{Costs, Pattern};
use crate::{Buffer, Error, Matrix, Operator, Scalar};

/// Cholesky's method does this share of the work of LU.
const CHOLESKY_SHARE: f64 = 0.5;

/// The cost of dividing in an eigenbasis for each unknown, with both transforms.
const TRANSFORM_COST: f64 = 8.0;

/// A [`LinearSolver`] whose automatic choice for sparse matrices follows their costs, and which counts those.
#[derive(Debug)]
pub struct AdaptiveSolver<T> {
    solver: LinearSolver<'static, T>,
    requested: LinearMethod,
    /// The costs of the method in use. They are None before the first setup.
    costs: Option<Costs>,
    /// The factors that an iterative method may give way to.
    alternative: Option<Alternative>,
    tolerance: Option<f64>,
    /// The iterations of solvers that were given up.
    earlier_iterations: u64,
    spent: f64,
    /// A copy of the right-hand side of a solve in place.
    right_hand_side: Buffer<T>,
}

#[derive(Clone, Copy, Debug)]
struct Alternative {
    method: LinearMethod,
    costs: Costs,
    /// What the recent solves have cost beyond it.
    excess: f64,
}

impl<T: Scalar> AdaptiveSolver<T> {
    /// It runs `solver`, or replaces it if that leaves the method open.
    pub fn new(solver: LinearSolver<'static, T>) -> Self {
        let requested = solver.method();
        Self {
            solver,
            requested,
            costs: None,
            alternative: None,
            tolerance: None,
            earlier_iterations: 0,
            spent: 0.0,
            right_hand_side: Buffer::default(),
        }
    }

    /// The method in use.
    pub fn method(&self) -> LinearMethod {
        self.solver.method()
    }

    /// The cost of all setups and solves so far, in nominal nanoseconds.
    pub fn spent(&self) -> f64 {
        self.spent
    }

    /// Overwrites `x` with the solution for the right-hand side `b`.
    pub fn solve(&mut self, pencil: &Pencil<'_, T>, b: &[T], x: &mut [T]) -> Result<(), Error> {
        let before = self.solver.iterations();
        let outcome = self.solver.solve(pencil, b, x);
        let cost = self.costs.unwrap_or_default().solve * (1 + self.solver.iterations() - before) as f64;
        self.spent += cost;
        let Some(alternative) = &mut self.alternative else { return outcome };
        // What cheap solves have saved in the past says nothing of the next ones.
        alternative.excess = (alternative.excess + cost - alternative.costs.per_solve()).max(0.0);
        if alternative.excess > alternative.costs.setup {
            self.take_alternative(pencil)?;
            return outcome.or_else(|_| self.solve(pencil, b, x));
        }
        if matches!(outcome, Err(Error::NotConverged { .. })) && self.would_factorise(pencil) {
            self.take_alternative(pencil)?;
            return self.solve(pencil, b, x);
        }
        outcome
    }

    /// Whether a [`LinearSolver`] would have factorised `pencil`, so that this one must not fail where factors do not.
    fn would_factorise(&self, pencil: &Pencil<'_, T>) -> bool {
        self.alternative.is_some() && !choice::method_for(pencil, Preconditioning::Absent).is_iterative()
    }

    fn take_alternative(&mut self, pencil: &Pencil<'_, T>) -> Result<(), Error> {
        if let Some(Alternative { method, costs, .. }) = self.alternative.take() {
            self.change_to(method, costs);
        }
        self.setup(pencil)
    }

    fn change_to(&mut self, method: LinearMethod, costs: Costs) {
        self.earlier_iterations += self.solver.iterations();
        self.solver = LinearSolver::new().with_method(method);
        if method.is_iterative() {
            self.solver =
                std::mem::take(&mut self.solver).with_preconditioner(choice::preconditioner_for(method));
        }
        if let Some(tolerance) = self.tolerance {
            self.solver.set_tolerance(tolerance);
        }
        self.costs = Some(costs);
    }

    /// Estimates the costs for the first `pencil`, and chooses between sparse factors and iterations if that is open.
    fn choose(&mut self, pencil: &Pencil<'_, T>) {
        let is_open = self.requested == LinearMethod::Auto;
        let method =
            if is_open { choice::method_for(pencil, Preconditioning::Absent) } else { self.requested };
        let dim = pencil.a.space().global_dim();
        let in_scalars = |costs: Costs| costs.times(T::WORDS as f64);
        self.costs = Some(in_scalars(match method {
            LinearMethod::DenseLu => Costs::dense(dim),
            LinearMethod::Transform => {
                Costs { setup: TRANSFORM_COST, solve: TRANSFORM_COST }.times(dim as f64)
            }
            _ => Costs::krylov(dim),
        }));
        if matches!(method, LinearMethod::DenseLu | LinearMethod::Transform) {
            return;
        }
        let Some(pattern) = pattern_of(pencil) else { return };
        let iterating = in_scalars(Costs::incomplete(dim, pattern.stored()));
        let separator = pattern.separator();
        let mut factorising = in_scalars(Costs::estimate(dim, separator));
        let (direct, iterative) = if pencil.is_hermitian() {
            factorising.setup *= CHOLESKY_SHARE;
            (LinearMethod::Cholesky, LinearMethod::Cg)
        } else {
            (LinearMethod::SparseLu, LinearMethod::Gmres)
        };
        self.costs = Some(if method.is_iterative() { iterating } else { factorising });
        if !is_open || method == LinearMethod::BandedLu {
            return;
        }

        let entries = Costs::estimated_entries(dim, separator) as usize;
        if Error::check_memory::<(u32, T)>(entries, "the factors").is_err() && method.is_iterative() {
            return;
        }
        if choice::factorises_at_once(factorising, iterating) {
            self.change_to(direct, factorising);
        } else {
            self.change_to(iterative, iterating);
            self.alternative = Some(Alternative { method: direct, costs: factorising, excess: 0.0 });
        }
    }
}

/// The pattern of `pencil`, if its operators are sparse matrices on one process.
fn pattern_of<T: Scalar>(pencil: &Pencil<'_, T>) -> Option<Pattern> {
    fn sparse_entries<T: Scalar>(operator: &dyn Operator<T>) -> Option<Matrix<'_, T>> {
        operator
            .matrix()
            .filter(|matrix| matches!(matrix, Matrix::Sparse(_)) && matrix.stored() < i32::MAX as usize / 4)
    }
    if pencil.a.space().is_distributed() || pencil.check().is_err() {
        return None;
    }
    let a = sparse_entries(pencil.a)?;
    let mass = match pencil.mass {
        Some(mass) => Some(sparse_entries(mass)?),
        None => None,
    };
    Some(Pattern::from_rows(pencil.a.dim(), a.stored(), |i, columns| {
        std::iter::once(a).chain(mass).for_each(|matrix| matrix.for_row(i, |j, _| columns.push(j as u32)));
    }))
}

impl<T: Scalar> PencilSolver<T> for AdaptiveSolver<T> {
    fn setup(&mut self, pencil: &Pencil<'_, T>) -> Result<(), Error> {
        if self.costs.is_none() {
            self.choose(pencil);
        }
        let costs = self.costs.unwrap_or_default();
        self.spent += costs.setup;
        let outcome = self.solver.setup(pencil);
        if outcome.is_ok() || self.requested != LinearMethod::Auto {
            return outcome;
        }
        // Incomplete factors can meet a zero pivot, and a matrix can prove indefinite or lose its symmetry.
        let method = self.method();
        let lacks_symmetry = method.needs_hermitian_system() && !pencil.is_hermitian();
        if method == LinearMethod::Cholesky
            && (lacks_symmetry || matches!(outcome, Err(Error::NotPositiveDefinite)))
        {
            self.change_to(LinearMethod::SparseLu, costs);
        } else if lacks_symmetry {
            self.change_to(LinearMethod::Gmres, costs);
        } else if self.would_factorise(pencil) {
            return self.take_alternative(pencil);
        } else {
            return outcome;
        }
        self.setup(pencil)
    }

    fn solve_in_place(&mut self, pencil: &Pencil<'_, T>, x: &mut [T]) -> Result<(), Error> {
        let mut buffer = std::mem::take(&mut self.right_hand_side);
        let b = buffer.at_least(x.len());
        b.copy_from_slice(x);
        let outcome = self.solve(pencil, b, x);
        self.right_hand_side = buffer;
        outcome
    }

    fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = Some(tolerance);
        self.solver.set_tolerance(tolerance);
    }

    fn iterations(&self) -> u64 {
        self.earlier_iterations + self.solver.iterations()
    }
}
