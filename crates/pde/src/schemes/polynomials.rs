//! Interpolation and quadrature.

use super::stencils::Row;

/// The polynomial through values at given points, in barycentric form.
pub(super) struct Interpolant {
    /// Each point's column and coordinate.
    points: Vec<(usize, f64)>,
    weights: Vec<f64>,
}

impl Interpolant {
    pub fn new(points: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let points: Vec<_> = points.into_iter().collect();
        let others = |x: f64| points.iter().map(move |point| x - point.1).filter(|&distance| distance != 0.0);
        Self { weights: points.iter().map(|point| 1.0 / others(point.1).product::<f64>()).collect(), points }
    }

    /// For points whose barycentric `weights` are known.
    pub fn with_weights(points: Vec<(usize, f64)>, weights: Vec<f64>) -> Self {
        Self { points, weights }
    }

    fn terms(&self, x: f64) -> impl Iterator<Item = (usize, f64, f64)> + Clone {
        self.points.iter().zip(&self.weights).map(move |(&(column, at), &weight)| (column, x - at, weight))
    }

    pub fn value(&self, x: f64) -> Row {
        if let Some((column, ..)) = self.terms(x).find(|term| term.1 == 0.0) {
            return vec![(column, 1.0)];
        }
        let total: f64 = self.terms(x).map(|(_, distance, weight)| weight / distance).sum();
        self.terms(x).map(|(column, distance, weight)| (column, weight / distance / total)).collect()
    }

    /// The derivative at `x`, divided by the `unit` of the coordinates.
    pub fn slope(&self, x: f64, unit: f64) -> Row {
        let others = self.terms(x).filter(|term| term.1 != 0.0);
        if let Some((here, _, own)) = self.terms(x).find(|term| term.1 == 0.0) {
            let mut row: Row =
                others.map(|(column, distance, weight)| (column, weight / own / distance / unit)).collect();
            row.push((here, -row.iter().map(|entry| entry.1).sum::<f64>()));
            return row;
        }
        let total: f64 = others.clone().map(|term| 1.0 / term.1).sum();
        self.value(x)
            .iter()
            .zip(others)
            .map(|(&(column, value), term)| (column, value * (total - 1.0 / term.1) / unit))
            .collect()
    }
}

/// The `count` Gauss points of [-1, 1] in ascending order, with their weights.
pub(super) fn gauss(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let legendre = |x: f64| {
        let next = |(below, p): (f64, f64), k: usize| {
            (p, ((2 * k + 1) as f64 * x * p - k as f64 * below) / (k + 1) as f64)
        };
        let (below, p) = (0..count).fold((0.0, 1.0), next);
        (p, n * (below - x * p) / (1.0 - x * x))
    };
    let point = |i: usize| {
        let guess = (std::f64::consts::PI * (i as f64 + 0.5 - n / 2.0) / (n + 0.5)).sin();
        let x = (0..8).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1);
        (x, 2.0 / ((1.0 - x * x) * legendre(x).1.powi(2)))
    };
    (0..count).map(point).collect()
}
