//! What the operations of a run cost, from the size and the structure of its problem.
//!
//! Costs are in *nominal nanoseconds*: counts of operations, times their durations on one typical core. No clock is read,
//! so a run repeats exactly.

use linops::{Operator, Scalar};

use crate::Backend;
use crate::linear::{CALL_OF_CLOSURE, CLOSURE_PER_UNKNOWN, LinearCosts, MAX_BANDWIDTH, bandwidth};
use crate::system::{System, eigenbasis};

/// The cost of starting any operation on a vector.
const CALL: f64 = 2.0;

/// The cost of reading one real entry of a vector in a linear combination.
const PASS_PER_ENTRY: f64 = 0.12;

/// The cost of a nonlinear term beside an L, for each real unknown. It has no stencil, unlike a whole right-hand side.
const NONLINEAR_TERM_PER_ENTRY: f64 = 0.5;

/// The cost of tabulating the φ functions of a step size, for each distinct eigenvalue.
const TABULATION_PER_EIGENVALUE: f64 = 60.0;

/// By symmetry, about this share of the eigenvalues is distinct. With differences on a line, all are.
const DISTINCT_SHARE: f64 = 0.25;

/// The cost of a product for each real unknown, with a stencil of constant coefficients.
const STENCIL_PER_ENTRY: f64 = 0.2;

/// The cost of a product for each entry that a matrix stores.
const PRODUCT_PER_STORED_ENTRY: f64 = 0.3;

/// The cost of a solve with sparse factors, for each real unknown: on a line, and for each halving of a grid of more axes.
const BANDED_SOLVE_PER_ENTRY: f64 = 4.0;
const FILLED_SOLVE_PER_LEVEL: f64 = 3.0;

/// A factorisation on a line costs about this many solves.
const SOLVES_PER_BANDED_SETUP: f64 = 2.0;

/// The factors of a grid of several axes cost this times the unknowns to the power 3/2, or more.
const FILLED_SETUP_FACTOR: f64 = 3.0;

/// A matrix with more entries in a row than this is taken to belong to a grid of several axes.
const MAX_ENTRIES_PER_ROW_ON_A_LINE: f64 = 4.0;

/// A narrow band takes about this many evaluations for a Jacobian.
const BANDED_JACOBIAN_EVALUATIONS: f64 = 4.0;

/// Finding the pattern of a Jacobian and ordering it costs about this many evaluations, and this much for each unknown.
const FORECAST_EVALUATIONS: f64 = 16.0;
const FORECAST_PER_ENTRY: f64 = 70.0;

/// The costs of the operations of one problem. All processes have the same.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prices {
    /// The real unknowns of a process.
    pub dim: f64,
    /// One pass over a vector.
    pub pass: f64,
    /// One evaluation of N, on values and on the modes of a transform.
    pub nonlinear_term: f64,
    pub nonlinear_term_on_modes: f64,
    /// One product with L.
    pub linear_product: f64,
    /// The coefficients of one step size in the eigenbasis of L.
    pub tabulation: f64,
    /// One solve with M.
    pub mass_solve: f64,
    /// The work with M - γJ. Until a forecast replaces it, this is the least that it is likely to cost.
    pub linear: LinearCosts,
}

impl Prices {
    pub fn new<T: Scalar>(system: &System<'_, T>) -> Self {
        let problem = system.problem;
        let linear = problem.effective_linear();
        let transform = eigenbasis(problem, Backend::Auto).and_then(|basis| basis.transform());
        let mut counts = [
            (system.space.dim() * T::WORDS) as f64,
            linear.map_or(0.0, entries_per_row),
            problem.mass().map_or(0.0, entries_per_row),
        ];
        system.space.max(&mut counts);
        let [dim, linear_entries, mass_entries] = counts;

        let levels = dim.max(2.0).log2();
        let axes = linear
            .and_then(Operator::kronecker_factors)
            .map(|factors| factors.len() / system.space.components());
        let is_spectral = transform.is_some() && axes.is_none();
        let share_of_process = dim / (system.space.global_dim() * T::WORDS) as f64;
        let round_trip = transform.map_or(0.0, |transform| 2.0 * share_of_process * transform.cost());
        let eigenvalues = if axes == Some(1) { dim } else { DISTINCT_SHARE * dim };
        let linear_product = match linear {
            None => 0.0,
            Some(_) if is_spectral => round_trip,
            Some(_) if axes.is_some() => STENCIL_PER_ENTRY * dim,
            Some(_) if linear_entries > 0.0 => PRODUCT_PER_STORED_ENTRY * linear_entries * dim,
            Some(_) => CLOSURE_PER_UNKNOWN * dim,
        };
        let per_entry = if linear.is_some() { NONLINEAR_TERM_PER_ENTRY } else { CLOSURE_PER_UNKNOWN };
        let nonlinear_term = CALL_OF_CLOSURE + per_entry * dim;

        let banded_solve = BANDED_SOLVE_PER_ENTRY * dim;
        let filled_solve = FILLED_SOLVE_PER_LEVEL * levels * dim;
        let is_wide = linear_entries > MAX_ENTRIES_PER_ROW_ON_A_LINE
            && linear
                .is_some_and(|linear| system.space.is_distributed() || bandwidth(linear) > MAX_BANDWIDTH);
        let fills_in = problem.diffusive || is_wide || axes.is_some_and(|axes| axes > 1);
        let (setup, solve) = if fills_in {
            (FILLED_SETUP_FACTOR * dim * dim.sqrt(), filled_solve)
        } else {
            (SOLVES_PER_BANDED_SETUP * banded_solve, banded_solve)
        };
        let mass_solve = match problem.mass() {
            None => 0.0,
            Some(_) if mass_entries > MAX_ENTRIES_PER_ROW_ON_A_LINE => filled_solve,
            Some(_) if mass_entries > 1.0 => banded_solve,
            Some(_) => dim,
        };
        Self {
            dim,
            pass: CALL + PASS_PER_ENTRY * dim,
            nonlinear_term,
            nonlinear_term_on_modes: nonlinear_term + round_trip,
            linear_product,
            tabulation: TABULATION_PER_EIGENVALUE * eigenvalues,
            mass_solve,
            linear: LinearCosts {
                evaluations_per_jacobian: BANDED_JACOBIAN_EVALUATIONS,
                jacobian: banded_solve,
                setup,
                solve,
                ..LinearCosts::default()
            },
        }
    }

    /// One evaluation of all of f, on values.
    pub fn evaluation(&self) -> f64 {
        self.nonlinear_term + self.linear_product
    }

    /// What it costs to learn the true costs of the work with M - γJ.
    pub fn forecast(&self) -> f64 {
        FORECAST_EVALUATIONS.min(self.dim) * self.evaluation() + FORECAST_PER_ENTRY * self.dim
    }
}

/// The mean number of entries that a row of `operator` stores; 0 if it shows none. A Kronecker sum or a transform is not
/// asked, since it would assemble them.
fn entries_per_row<T: Scalar>(operator: &dyn Operator<T>) -> f64 {
    if operator.kronecker_factors().is_some() {
        return 0.0;
    }
    if let Some(basis) = operator.diagonalisation() {
        return if basis.transform().is_some() { 0.0 } else { 1.0 };
    }
    let matrix = operator.local_block().and_then(Operator::matrix).or_else(|| operator.matrix());
    matrix.map_or(0.0, |matrix| matrix.stored() as f64 / operator.dim().max(1) as f64)
}
