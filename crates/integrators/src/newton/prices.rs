//! What it costs to renew the Jacobian and the factors, beside an iteration.

use linops::Scalar;
use linops::solvers::LinearMethod;

use super::equations::Equations;
use crate::linear::{CALL_OF_CLOSURE, CLOSURE_PER_UNKNOWN, COMPLEX_SETUP_FACTOR, IterationMatrix};

/// The nominal nanoseconds of the norms and combinations that an iteration takes for each stage.
const STAGE_COST: f64 = 25.0;
const STAGE_COST_PER_UNKNOWN: f64 = 1.0;

/// Costs in units of one iteration on all stages. They come from counted operations, so that runs repeat exactly.
#[derive(Clone, Copy, Default)]
pub(super) struct RenewalPrices {
    pub jacobian: f64,
    /// The setups for all stages.
    pub setup: f64,
}

impl RenewalPrices {
    pub fn new<'a, T: Scalar>(matrix: &IterationMatrix<'a, T>, equations: &Equations<'_, 'a, T>) -> Self {
        let costs = matrix.costs();
        let is_iterative_by_request = matches!(
            equations.system.linear_solver,
            LinearMethod::Cg | LinearMethod::BiCgStab | LinearMethod::Gmres
        );
        if costs.is_iterative || is_iterative_by_request {
            // Inexact solves take extra iterations with any Jacobian, so only a slow iteration renews it.
            return Self { jacobian: f64::INFINITY, setup: 0.0 };
        }
        let unknowns = (equations.system.space.global_dim() * T::WORDS) as f64;
        let stages = equations.stages as f64;
        let evaluation = CALL_OF_CLOSURE + CLOSURE_PER_UNKNOWN * unknowns;
        // A varying mass matrix is written out with each Jacobian, by about as many products.
        let sweeps = if equations.system.problem.varying_mass.is_some() { 2.0 } else { 1.0 };
        let iteration = stages * (evaluation + costs.solve + STAGE_COST + STAGE_COST_PER_UNKNOWN * unknowns);
        // A complex setup serves two stages.
        let real_setups = 1.0 + COMPLEX_SETUP_FACTOR * (stages - 1.0) / 2.0;
        Self {
            jacobian: sweeps * (costs.jacobian + costs.evaluations_per_jacobian * evaluation) / iteration,
            setup: real_setups * costs.setup / iteration,
        }
    }
}
