//! What the problems in plain closures, and those by finite differences, share.

use pde::{Boundary, Discretisation, Equation, Fields, Grid};

use crate::task::Setup;

/// The value of `profile` at the centres of `n` cells of the unit interval.
pub fn on_line(n: usize, profile: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..n).map(|i| profile((i as f64 + 0.5) / n as f64)).collect()
}

/// The neighbours of the entry `i`, between walls that mirror.
#[inline]
pub fn neighbours(u: &[f64], i: usize) -> [f64; 2] {
    [u[i.saturating_sub(1)], u[(i + 1).min(u.len() - 1)]]
}

/// The second difference at the entry `i`, between walls that mirror.
#[inline]
pub fn second_difference(u: &[f64], i: usize) -> f64 {
    let [left, right] = neighbours(u, i);
    left - 2.0 * u[i] + right
}

/// The `equation` by differences on a `grid`, from the state that `start` gives at each point.
pub fn differences<V: Fields<Scalar = f64>, const D: usize>(
    grid: &Grid<D>,
    equation: Equation<'static, V, D>,
    start: impl Fn([f64; D]) -> V,
) -> Setup {
    let problem = Discretisation::differences(grid, 2).unwrap().problem(&equation).unwrap();
    Setup::Real(problem, grid.sample(start))
}

/// The same on `n` cells along each axis of the unit interval or square, between closed walls.
pub fn between_walls<V: Fields<Scalar = f64>, const D: usize>(
    n: usize,
    equation: Equation<'static, V, D>,
    start: impl Fn([f64; D]) -> V,
) -> Setup {
    let grid = Grid::cells(std::array::from_fn(|_| 0.0..1.0), [n; D]).unwrap();
    differences(&grid, equation.boundary(Boundary::neumann(0.0)), start)
}

/// A bell around a point near the middle of the unit square.
pub fn spot([x, y]: [f64; 2]) -> f64 {
    (-50.0 * ((x - 0.4).powi(2) + (y - 0.5).powi(2))).exp()
}
