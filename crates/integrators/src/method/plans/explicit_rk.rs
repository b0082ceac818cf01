//! Explicit tableaus, with their stages in the order in which a step needs them.

use std::ops::Range;

use tableau::ButcherTableau;

use super::dense_output::{Basis, Continuation};
use super::{Rows, error_weights, nodes_and_end, rows_and_weights, to_vectors};

/// The nodes of the stages that are added for the dense output, in turn. Each falls into a gap that those before it leave.
const EXTRA_NODES: [f64; 6] = [0.5, 0.2, 0.8, 0.35, 0.65, 0.1];

/// Up to this order a method's own stages give a dense output that is good enough, so none are added.
const MAX_ORDER_WITHOUT_EXTRA_STAGES: usize = 5;

/// A tableau with the result as one more stage, whose slope serves the dense output and starts the next step. After
/// it come the stages that only the error estimate needs, and then those that only the dense output needs.
#[derive(Debug)]
pub(crate) struct ExplicitPlan {
    pub a: Vec<Vec<f64>>,
    pub c: Vec<f64>,
    /// The stage that is the result.
    pub result: usize,
    /// The stages that only the error estimate needs.
    pub for_error: Range<usize>,
    /// The stages that only the dense output needs.
    pub for_dense: Range<usize>,
    /// The weights of the error estimate. The list is empty if the method has none.
    pub error: Vec<f64>,
    /// The dense output, from the slopes of all stages but those `for_error`.
    pub dense: Continuation,
    /// The largest x with |R| ≤ 1 on [-x, 0].
    pub stability_interval: f64,
}

/// The parts of an [`ExplicitPlan`] that take long to derive.
pub(crate) struct ExplicitTable {
    /// The rows of the stages that only the dense output needs.
    pub extra_rows: Rows,
    /// The coefficients of θ, θ², … in the weight of each slope in the dense output.
    pub dense_weights: Rows,
    pub stability_interval: f64,
}

impl ExplicitPlan {
    /// The form for stepping of an explicit `tableau` of this `order`.
    pub fn new(tableau: &ButcherTableau, order: usize) -> Self {
        let mut stages = Stages::new(tableau);
        let mut dense = stages.dense_output(order);
        // The slope at an interpolated state is one order better than that state, so each new stage helps the next output.
        for theta in EXTRA_NODES {
            if order <= MAX_ORDER_WITHOUT_EXTRA_STAGES || dense.order + 1 >= order {
                break;
            }
            stages.add_interpolated(&dense, theta);
            dense = stages.dense_output(order);
        }
        Self::assemble(stages, dense, tableau.real_stability_interval())
    }

    /// The same for a `tableau` whose `table` is known.
    pub fn from_table(tableau: &ButcherTableau, table: &ExplicitTable) -> Self {
        let mut stages = Stages::new(tableau);
        stages.a.extend(to_vectors(table.extra_rows));
        stages.c.extend(&EXTRA_NODES[..table.extra_rows.len()]);
        Self::assemble(stages, Continuation::from_coefficients(table.dense_weights), table.stability_interval)
    }

    fn assemble(stages: Stages, dense: Continuation, stability_interval: f64) -> Self {
        let Stages { a, c, result, for_error, error } = stages;
        let for_dense = for_error.end..c.len();
        Self { a, c, result, for_error, for_dense, error, dense, stability_interval }
    }
}

/// The fields of an [`ExplicitPlan`] while stages are added to it.
struct Stages {
    a: Vec<Vec<f64>>,
    c: Vec<f64>,
    result: usize,
    for_error: Range<usize>,
    error: Vec<f64>,
}

impl Stages {
    /// The stages of a `tableau`, with its result among them.
    fn new(tableau: &ButcherTableau) -> Self {
        let mut error = error_weights(tableau);
        if tableau.is_first_same_as_last() {
            let end = tableau.stages();
            return Self {
                a: tableau.a().to_vec(),
                c: tableau.c().to_vec(),
                result: end - 1,
                for_error: end..end,
                error,
            };
        }
        // The result comes right after the last stage that has a weight.
        let result = tableau.b().iter().rposition(|&b| b != 0.0).map_or(1, |last| last + 1);
        let mut a = rows_and_weights(tableau);
        let mut c = nodes_and_end(tableau);
        a[result..].rotate_right(1);
        c[result..].rotate_right(1);
        for row in a.iter_mut().chain([&mut error]) {
            if row.len() > result {
                row.insert(result, 0.0);
            }
        }
        Self { for_error: result + 1..c.len(), a, c, result, error }
    }

    /// The best dense output up to this `order`. It also serves fixed steps, which leave out the stages of the estimate.
    fn dense_output(&self, order: usize) -> Continuation {
        let mut rows = self.a.clone();
        rows.drain(self.for_error.clone());
        for row in &mut rows {
            row.resize(self.c.len(), 0.0);
            row.drain(self.for_error.clone());
        }
        Continuation::new(&[&rows], Basis::Slopes, &rows[self.result], order)
    }

    /// Adds a stage at the state that the `dense` output gives at `theta`.
    fn add_interpolated(&mut self, dense: &Continuation, theta: f64) {
        let mut row: Vec<f64> = dense.at(theta).collect();
        for stage in self.for_error.clone() {
            row.insert(stage, 0.0);
        }
        self.a.push(row);
        self.c.push(theta);
    }
}
