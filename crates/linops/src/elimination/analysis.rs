//! The choice of an order and a form for the factors of a pattern.

use std::sync::{Arc, OnceLock};

use super::costs::Counts;
use super::narrow_band::Band;
use super::ordering::{Levels, MinimumDegree};
use super::pivot_order::PivotOrder;
use super::{Costs, Pattern};
use crate::solvers::LinearMethod;

/// A form that costs at most this many times as much as sparse factors without any fill-in would, is not worth a search for
/// a better order.
const GOOD_ENOUGH: f64 = 1.1;

/// The nominal nanoseconds for each entry of a pattern to lay out a band, and to order by levels or by minimum degree.
const LAYOUT_COST: f64 = 4.0;
const LEVELS_COST: f64 = 15.0;
const MINIMUM_DEGREE_COST: f64 = 25.0;

/// Factors that are estimated at more multiplications than this are supernodal even if that is a hundred times too high,
/// so their order is left to the solver that makes them.
const MAX_ORDERED_OPERATIONS: f64 = 1e11;
const MAX_TREE_ROW_LEN: f64 = 4.0;

/// The form of the factors.
#[derive(Debug)]
pub(super) enum Form {
    Dense,
    Band(Band),
    KeptOrder {
        order: Vec<u32>,
        /// The pivots on the diagonal in that order. The first factorisation finds what fills in.
        diagonal_pivots: OnceLock<Arc<PivotOrder>>,
    },
    /// The factors are so large that faer's blocked code is faster.
    Supernodal,
}

/// The cheapest way to factorise matrices on one pattern. Any number of factorisations share it.
#[derive(Debug)]
pub struct Analysis {
    pattern: Arc<Pattern>,
    /// The position of each entry on the diagonal.
    diagonal: Vec<u32>,
    pub(super) form: Form,
    costs: Costs,
    own_cost: f64,
}

impl Analysis {
    /// Analyses a square `pattern` that holds its whole diagonal. Dearer orderings are tried only while they could gain.
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let dim = pattern.dim();
        let entries = pattern.stored() as f64;
        let rows = dim.max(1) as f64;
        let off_diagonal = entries - dim as f64;
        let without_fill =
            Counts { rows, entries: off_diagonal, operations: (off_diagonal / 2.0).powi(2) / rows };
        let good_enough = GOOD_ENOUGH * Costs::kept_order(without_fill).per_solve();

        let mut best = Self {
            pattern: pattern.clone(),
            diagonal: (0..dim)
                .filter_map(|i| pattern.position(i, i))
                .map(|position| position as u32)
                .collect(),
            form: Form::Dense,
            costs: Costs::dense(dim),
            own_cost: LAYOUT_COST * entries,
        };
        best.consider_band(&(0..dim as u32).collect::<Vec<_>>());
        if best.costs.per_solve() <= good_enough {
            return best;
        }

        let graph = pattern.union(&pattern.transposed());
        best.own_cost += LEVELS_COST * entries;
        let levels = Levels::new(&graph);
        best.consider_band(&levels.order);
        if best.costs.per_solve() <= good_enough {
            return best;
        }

        // The levels of a tree say nothing of its factors, but it has few entries in a row.
        let estimate = Counts::from_separator(dim, levels.max_width);
        if entries > MAX_TREE_ROW_LEN * rows && estimate.operations > MAX_ORDERED_OPERATIONS {
            best.consider(Form::Supernodal, Costs::supernodal(estimate));
            return best;
        }

        best.own_cost += MINIMUM_DEGREE_COST * entries;
        match MinimumDegree::new(&graph) {
            Some(MinimumDegree { order, entries, operations }) => {
                let counts = Counts { rows, entries, operations };
                let form = Form::KeptOrder { order, diagonal_pivots: OnceLock::new() };
                best.consider(form, Costs::kept_order(counts));
                best.consider(Form::Supernodal, Costs::supernodal(counts));
            }
            None => best.form = Form::Supernodal,
        }
        best
    }

    fn consider_band(&mut self, order: &[u32]) {
        if let Some(band) = Band::new(&self.pattern, order) {
            let costs = Costs::band(self.pattern.dim(), band.width());
            self.consider(Form::Band(band), costs);
        }
    }

    fn consider(&mut self, form: Form, costs: Costs) {
        if costs.per_solve() < self.costs.per_solve() {
            self.form = form;
            self.costs = costs;
        }
    }

    /// The pattern that was analysed.
    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    /// The position in the pattern of each entry on the diagonal.
    pub fn diagonal(&self) -> &[u32] {
        &self.diagonal
    }

    /// The method under which the chosen form is reported.
    #[inline]
    pub fn method(&self) -> LinearMethod {
        match self.form {
            Form::Dense => LinearMethod::DenseLu,
            Form::Band(_) => LinearMethod::BandedLu,
            Form::KeptOrder { .. } | Form::Supernodal => LinearMethod::SparseLu,
        }
    }

    /// Whether the matrix is better left to a [`LinearSolver`](crate::solvers::LinearSolver) than to a
    /// [`PatternLu`](super::PatternLu).
    #[inline]
    pub fn is_large(&self) -> bool {
        matches!(self.form, Form::Supernodal)
    }

    /// What a factorisation and a solve cost in the chosen form.
    pub fn costs(&self) -> Costs {
        self.costs
    }

    /// What this analysis has cost, in nominal nanoseconds.
    pub fn own_cost(&self) -> f64 {
        self.own_cost
    }
}
