//! A problem, ready to solve.

use std::ops::Range;

use integrators::{Complex64, Problem, Scalar};
use pde::Grid;

/// A problem with its initial state.
#[derive(Debug)]
#[non_exhaustive]
pub struct Case<T: Scalar> {
    /// The equations.
    pub problem: Problem<'static, T>,
    /// The state at time 0.
    pub start: Vec<T>,
    /// What the entries of a state mean.
    pub layout: Layout,
}

/// A case of either scalar.
#[derive(Debug)]
pub enum AnyCase {
    /// The states are real.
    Real(Case<f64>),
    /// The states are complex.
    Complex(Case<Complex64>),
}

/// A state is in C order, with shape (components, first axis, …, last axis).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The names of the components.
    pub components: &'static [&'static str],
    /// The axes of the grid.
    pub axes: Vec<Axis>,
    /// The points of the first axis that this process holds: all, unless the problem is distributed.
    pub slab: Range<usize>,
    points: Vec<usize>,
}

/// One axis of a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The name of the coordinate.
    pub name: &'static str,
    /// Its value at each point that this process holds.
    pub coordinates: Vec<f64>,
}

impl Layout {
    /// The shape of a whole state. A single component has no axis of its own.
    pub fn shape(&self) -> Vec<usize> {
        let components = Some(self.components.len()).filter(|&count| count > 1);
        components.into_iter().chain(self.points.iter().copied()).collect()
    }
}

impl<T: Scalar> Case<T> {
    pub(crate) fn on_grid<const D: usize>(
        grid: &Grid<D>,
        components: &'static [&'static str],
        problem: Problem<'static, T>,
        start: Vec<T>,
    ) -> Self {
        let mut case = Self::on_axes(grid.coordinates(), components, problem, start);
        case.layout.slab = grid.slab();
        case.layout.points = grid.shape().into();
        case
    }

    pub(crate) fn on_axes<const D: usize>(
        coordinates: [Vec<f64>; D],
        components: &'static [&'static str],
        problem: Problem<'static, T>,
        start: Vec<T>,
    ) -> Self {
        let points: Vec<usize> = coordinates.iter().map(Vec::len).collect();
        let axes = ["x", "y", "z"]
            .into_iter()
            .zip(coordinates)
            .map(|(name, coordinates)| Axis { name, coordinates });
        Self {
            problem,
            start,
            layout: Layout {
                components,
                axes: axes.collect(),
                slab: 0..points.first().copied().unwrap_or(1),
                points,
            },
        }
    }
}
