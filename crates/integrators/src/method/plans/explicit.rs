//! Explicit tableaus.

use tableau::ButcherTableau;

use super::continuation::{Basis, Continuation};
use super::{error_weights, rows_and_weights};

/// A tableau whose last stage is the result. The slope there serves the dense output and starts the next step.
#[derive(Debug)]
pub(crate) struct ExplicitPlan {
    pub a: Vec<Vec<f64>>,
    pub c: Vec<f64>,
    pub error: Vec<f64>,
    pub dense: Continuation,
    pub stability_interval: f64,
}

impl ExplicitPlan {
    pub fn new(tableau: &ButcherTableau) -> Self {
        let (mut a, mut c) = (rows_and_weights(tableau), [tableau.c(), &[1.0]].concat());
        let stages = tableau.stages() + usize::from(!tableau.is_first_same_as_last());
        a.truncate(stages);
        c.truncate(stages);
        a.iter_mut().for_each(|row| row.resize(stages, 0.0));
        Self {
            dense: Continuation::new(&[&a], Basis::Slopes, &a[stages - 1]),
            error: error_weights(tableau),
            stability_interval: tableau.real_stability_interval(),
            a,
            c,
        }
    }
}
