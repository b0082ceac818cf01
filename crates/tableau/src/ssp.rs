//! Strong stability: the radius of absolute monotonicity.

use crate::{AdditiveTableau, ButcherTableau, linear};

/// A radius beyond this is taken as infinite.
const UNBOUNDED: f64 = 1e6;

impl ButcherTableau {
    /// The largest C such that the method keeps any convex bound for h ≤ C h_FE, where forward Euler keeps it
    /// for h ≤ h_FE. It may be 0 or infinite.
    pub fn ssp_coefficient(&self) -> f64 {
        radius(&[(self, 1.0)])
    }
}

impl AdditiveTableau {
    /// The largest C such that the pair keeps any convex bound for h ≤ C h_E (Higueras). Forward Euler keeps
    /// the bound on the explicit term for h ≤ h_E, and on the implicit term for h ≤ `ratio` h_E. The ratio
    /// is positive, and may be infinite; for any other the result is 0.
    pub fn ssp_coefficient(&self, ratio: f64) -> f64 {
        if ratio > 0.0 { radius(&[(self.explicit(), 1.0), (self.implicit(), 1.0 / ratio)]) } else { 0.0 }
    }
}

/// The largest r at which the method is monotone, with each part at r times its factor.
fn radius(parts: &[(&ButcherTableau, f64)]) -> f64 {
    if is_monotone(parts, UNBOUNDED) {
        return f64::INFINITY;
    }
    let (mut low, mut high) = (0.0, UNBOUNDED);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if is_monotone(parts, middle) { &mut low } else { &mut high }) = middle;
    }
    // The tolerance alone admits a radius of about its own size.
    if low < (1e4 * parts[0].0.tolerance()).min(1e-2) { 0.0 } else { low }
}

/// With K = [[A, 0], [bᵀ, 0]] for each part, whether (I + Σ r K)⁻¹ keeps every K and the vector of ones from
/// being negative. Each stage is then a convex combination of Euler steps.
fn is_monotone(parts: &[(&ButcherTableau, f64)], r: f64) -> bool {
    let stages = parts[0].0.stages();
    let row = |i: usize| {
        let mut row: Vec<f64> = (0..=stages).map(|j| f64::from(i == j)).chain([1.0]).collect();
        for (part, factor) in parts {
            let entries = part.a().get(i).map_or(part.b(), Vec::as_slice);
            row.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += r * factor * entry);
            row.extend(entries.iter().map(|entry| entry * r.max(1.0)));
        }
        row
    };
    let mut rows: Vec<Vec<f64>> = (0..=stages).map(row).collect();
    linear::solve(&mut rows);
    rows.iter().flat_map(|row| &row[stages + 1..]).all(|&entry| entry >= -parts[0].0.tolerance())
}
