//! Legendre polynomials on [0, 1], and the quadrature nodes that they give.

use std::f64::consts::PI;

/// Pₙ(2x - 1).
pub(crate) fn legendre(n: usize, x: f64) -> f64 {
    let step = |(below, p): (f64, f64), k: usize| {
        (p, ((2 * k + 1) as f64 * (2.0 * x - 1.0) * p - k as f64 * below) / (k + 1) as f64)
    };
    (0..n).fold((0.0, 1.0), step).1
}

/// The integral of [`legendre`] from 0 to x.
pub(crate) fn integral(n: usize, x: f64) -> f64 {
    if n == 0 { x } else { (legendre(n + 1, x) - legendre(n - 1, x)) / (4 * n + 2) as f64 }
}

/// The `count` nodes of the quadrature of highest order that has 0, 1 or 2 of the interval's ends among them:
/// Gauss's, Radau's with the right end, and Lobatto's.
pub(crate) fn nodes(count: usize, ends: usize) -> Vec<f64> {
    let f = |x: f64| legendre(count, x) - if ends > 0 { legendre(count - ends, x) } else { 0.0 };
    // The roots are about evenly spaced in the angle. An odd number of cells keeps the middle off the grid.
    let cells = 8 * count + 1;
    let grid = |i: usize| (0.5 * PI * i as f64 / cells as f64).sin().powi(2);
    let brackets =
        (1..cells - 1).map(|i| (grid(i), grid(i + 1))).filter(|&(a, b)| (f(a) < 0.0) != (f(b) < 0.0));
    let inner = brackets.map(|(a, b)| bisect(a, b, f));
    (ends == 2).then_some(0.0).into_iter().chain(inner).chain((ends > 0).then_some(1.0)).collect()
}

/// A root of f between `low` and `high`, where it has opposite signs.
pub(crate) fn bisect(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    let negative = f(low) < 0.0;
    loop {
        let middle = 0.5 * low + 0.5 * high;
        let value = f(middle);
        if !(low < middle && middle < high) || value == 0.0 {
            return middle;
        }
        *(if (value < 0.0) == negative { &mut low } else { &mut high }) = middle;
    }
}
