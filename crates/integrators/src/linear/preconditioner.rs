//! The preconditioner of a Krylov method on products with J.
//!
//! It is real, as M and J are. For a complex γ it approximates the inverse of M - |γ|J, which for eigenvalues in the left
//! half-plane is within a small factor of M - γJ.

use bytemuck::cast_slice_mut;
use linops::solvers::choice::{self, LinearPartInverse, SolverKind};
use linops::solvers::{Pencil, PencilSolver};
use linops::{Operator, Scalar};

use super::custom::CustomSolver;
use super::operators::Operators;
use super::slot::{Request, SetupState};
use super::solver_error;
use crate::problem::PreconditionClosure;
use crate::{Error, JacobianPreconditioner, RhsError, Statistics, vectors};

/// As a preconditioner, the user's solver is held to this share of the Krylov method's tolerance. If it iterates, its error
/// is not linear in its right-hand side, and the Krylov method does not correct it.
const INNER_TOLERANCE_SHARE: f64 = 0.01;

/// The failure of [`JacobianPreconditioner::setup`]. It is reported as one of the problem's functions.
#[derive(Debug, thiserror::Error)]
#[error("its preconditioner could not be set up: {0}")]
struct SetupFailure(#[source] RhsError);

/// The preconditioner of one slot.
pub(super) enum Preconditioner<'a, T: Scalar> {
    Identity,
    /// The user's closure, which needs no setup.
    Closure(&'a PreconditionClosure<'a, T>),
    /// The user's preconditioner with a setup step.
    WithSetup {
        preconditioner: Box<dyn JacobianPreconditioner<T> + 'a>,
        state: SetupState<f64>,
    },
    /// The user's solver.
    Solver(CustomSolver<'a>),
    /// (M - γL)⁻¹ for the `linear` part of a problem that gives nothing better.
    LinearPart {
        linear: &'a dyn Operator<T>,
        inverse: LinearPartInverse<'a, T>,
        state: SetupState<f64>,
    },
}

impl<'a, T: Scalar> Preconditioner<'a, T> {
    /// The best that the problem offers.
    pub fn new(operators: &Operators<'a, T>) -> Self {
        let plug_ins = &operators.plug_ins;
        if let Some(factory) = plug_ins.solver_factory
            && operators.plan.solver != SolverKind::BuiltIn
        {
            return Self::Solver(CustomSolver::unchecked(factory.make()));
        }
        if let Some(factory) = plug_ins.preconditioner_factory {
            return Self::WithSetup { preconditioner: factory.make(), state: SetupState::default() };
        }
        if let Some(closure) = plug_ins.preconditioner_closure {
            return Self::Closure(closure);
        }
        if let Some(linear) = operators.problem.effective_linear()
            && operators.varying_mass.is_none()
            && let Some(inverse) = choice::linear_part_inverse(linear, operators.mass)
        {
            return Self::LinearPart { linear, inverse, state: SetupState::default() };
        }
        Self::Identity
    }

    pub fn is_identity(&self) -> bool {
        matches!(self, Self::Identity)
    }

    /// The nominal nanoseconds that a solver for the linear part has spent.
    pub fn spent(&self) -> f64 {
        if let Self::LinearPart { inverse: LinearPartInverse::Solver(solver), .. } = self {
            solver.spent()
        } else {
            0.0
        }
    }

    /// Drops a setup that depends on the Jacobian. One for the linear part alone is kept.
    pub fn forget_jacobian(&mut self) {
        match self {
            Self::WithSetup { state, .. } => state.forget(),
            Self::Solver(solver) => solver.forget_setup(),
            Self::Identity | Self::Closure(_) | Self::LinearPart { .. } => {}
        }
    }

    /// Prepares for the γ of `request`, unless the last setup holds. The user's solver does so when it is applied.
    pub fn setup(
        &mut self,
        operators: &Operators<'a, T>,
        request: Request<f64>,
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        let Request { gamma, time, .. } = request;
        match self {
            Self::Identity | Self::Closure(_) | Self::Solver(_) => Ok(()),
            Self::WithSetup { preconditioner, state } => state.ensure(gamma, statistics, || {
                let outcome = preconditioner.setup(operators.t, &operators.u, gamma);
                operators.problem.agree(operators.t, outcome.map_err(|cause| SetupFailure(cause).into()))
            }),
            Self::LinearPart { linear, inverse, state } => state.ensure(gamma, statistics, || {
                let pencil = pencil_of(*linear, operators.mass, gamma);
                let outcome = match inverse {
                    LinearPartInverse::Preconditioner(preconditioner) => preconditioner.setup(&pencil),
                    LinearPartInverse::Solver(solver) => solver.setup(&pencil),
                };
                outcome.map_err(|error| solver_error(error, time))
            }),
        }
    }

    /// z ≈ (M - γJ)⁻¹ r, for the γ of `request`.
    pub fn apply(
        &mut self,
        operators: &Operators<'a, T>,
        request: Request<f64>,
        r: &[T],
        z: &mut [T],
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        let gamma = request.gamma;
        match self {
            Self::Identity => vectors::update(z, 0.0, [(1.0, r)]),
            Self::Closure(precondition) => precondition(operators.t, &operators.u, gamma, r, z),
            Self::WithSetup { preconditioner, .. } => preconditioner.apply(r, z),
            Self::Solver(solver) => {
                let inner = Request { tolerance: INNER_TOLERANCE_SHARE * request.tolerance, ..request };
                z.copy_from_slice(r);
                solver.solve(operators, inner, cast_slice_mut(z), statistics)?;
            }
            Self::LinearPart { linear, inverse, .. } => {
                let outcome = match inverse {
                    LinearPartInverse::Preconditioner(preconditioner) => {
                        preconditioner.apply(gamma.into(), r, z)
                    }
                    LinearPartInverse::Solver(solver) => {
                        solver.solve(&pencil_of(*linear, operators.mass, gamma), r, z)
                    }
                };
                // The Krylov method's next sum takes the NaN to all processes.
                if outcome.is_err() {
                    z.fill(f64::NAN.into());
                }
            }
        }
        Ok(())
    }
}

fn pencil_of<'p, T: Scalar>(
    linear: &'p dyn Operator<T>,
    mass: Option<&'p dyn Operator<T>>,
    gamma: f64,
) -> Pencil<'p, T> {
    let pencil = Pencil::new(linear, gamma.into());
    match mass {
        Some(mass) => pencil.with_mass(mass),
        None => pencil,
    }
}
