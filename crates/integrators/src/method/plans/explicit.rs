//! Explicit tableaus.

use std::ops::Range;

use tableau::ButcherTableau;

use super::continuation::{Basis, Continuation};
use super::{error_weights, rows_and_weights};

/// The nodes of the stages that are added for the dense output.
const EXTRA_NODES: [f64; 6] = [0.5, 0.2, 0.8, 0.35, 0.65, 0.1];

/// A tableau with the result as one more stage, whose slope serves the dense output and starts the next step. After
/// it come the stages that only the error estimate needs, and then those that only the dense output needs.
#[derive(Debug)]
pub(crate) struct ExplicitPlan {
    pub a: Vec<Vec<f64>>,
    pub c: Vec<f64>,
    /// The place of the result.
    pub result: usize,
    pub for_error: Range<usize>,
    pub for_dense: Range<usize>,
    pub error: Vec<f64>,
    pub dense: Continuation,
    pub stability_interval: f64,
}

impl ExplicitPlan {
    pub fn new(tableau: &ButcherTableau, order: usize) -> Self {
        let (mut a, mut c) = (rows_and_weights(tableau), [tableau.c(), &[1.0]].concat());
        let (mut error, mut result) = (error_weights(tableau), tableau.stages());
        if tableau.is_first_same_as_last() {
            a.pop();
            c.pop();
            result -= 1;
        } else {
            // The stages after the last with a weight move behind the result.
            result = tableau.b().iter().rposition(|&b| b != 0.0).map_or(1, |last| last + 1);
            a[result..].rotate_right(1);
            c[result..].rotate_right(1);
            a.iter_mut()
                .chain([&mut error])
                .filter(|row| row.len() > result)
                .for_each(|row| row.insert(result, 0.0));
        }
        let for_error = result + 1..c.len();
        // The slope at an interpolated state is one order better than that state.
        let mut nodes = EXTRA_NODES.into_iter();
        let dense = loop {
            let mut rows = a.clone();
            // The dense output also serves fixed steps, which leave out the stages of the estimate.
            rows.drain(for_error.clone());
            for row in &mut rows {
                row.resize(c.len(), 0.0);
                row.drain(for_error.clone());
            }
            let dense = Continuation::new(&[&rows], Basis::Slopes, &rows[result], order);
            match nodes.next() {
                Some(theta) if order > 5 && dense.order + 1 < order => {
                    let mut row: Vec<f64> = dense.at(theta).collect();
                    row.splice(result + 1..result + 1, for_error.clone().map(|_| 0.0));
                    a.push(row);
                    c.push(theta);
                }
                _ => break dense,
            }
        };
        let (for_dense, stability_interval) = (for_error.end..c.len(), tableau.real_stability_interval());
        Self { a, c, result, for_error, for_dense, error, dense, stability_interval }
    }
}
