//! Classical order conditions of exponential methods.

use crate::phi_sum::factorial;
use crate::{PhiSum, trees};

const MAX_ORDER: usize = 6;
const TOLERANCE: f64 = 1e-10;

/// The colour of the vertices that stand for L; the others stand for N.
const WHITE: usize = 1;

/// The largest order up to which Φ(τ) = 1/γ(τ) on all two-coloured trees.
pub(crate) fn classical(c: &[f64], a: &[Vec<PhiSum>], b: &[PhiSum]) -> usize {
    let trees = trees::enumerate(MAX_ORDER, &[usize::MAX, 1]);
    // The result is one more stage, at the node 1.
    let rows: Vec<(f64, &[PhiSum])> =
        c.iter().copied().zip(a.iter().map(Vec::as_slice)).chain([(1.0, b)]).collect();
    let series = |m| rows.iter().map(|(_, row)| row.iter().map(|entry| entry.taylor(m)).collect()).collect();
    let series: Vec<Vec<Vec<f64>>> = (0..MAX_ORDER).map(series).collect();
    let mut weights: Vec<Vec<f64>> = Vec::new();
    for tree in &trees {
        let (mut whites, mut below) = (0, Some(tree));
        while let Some(white) = below.filter(|vertex| vertex.colour == WHITE) {
            (whites, below) = (whites + 1, white.children.first().map(|&child| &trees[child]));
        }
        let weight = |i: usize| match below {
            Some(black) => {
                let product =
                    |j: usize| black.children.iter().map(|&child| weights[child][j]).product::<f64>();
                series[whites][i].iter().enumerate().map(|(j, alpha)| alpha * product(j)).sum()
            }
            None => rows[i].0.powi(whites as i32) / factorial(whites),
        };
        let row: Vec<f64> = (0..rows.len()).map(weight).collect();
        if (row[c.len()] - 1.0 / tree.density).abs() > TOLERANCE {
            return tree.order - 1;
        }
        weights.push(row);
    }
    MAX_ORDER
}
