//! A problem, ready to solve.

use integrators::{Complex64, Problem, Scalar};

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
}

/// One axis of a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The name of the coordinate.
    pub name: &'static str,
    /// Its value at each point.
    pub coordinates: Vec<f64>,
}

impl Layout {
    /// The shape of a state. A single component has no axis of its own.
    pub fn shape(&self) -> Vec<usize> {
        let components = Some(self.components.len()).filter(|&count| count > 1);
        components.into_iter().chain(self.axes.iter().map(|axis| axis.coordinates.len())).collect()
    }
}

impl<T: Scalar> Case<T> {
    pub(crate) fn on_axes<const D: usize>(
        coordinates: [Vec<f64>; D],
        components: &'static [&'static str],
        problem: Problem<'static, T>,
        start: Vec<T>,
    ) -> Self {
        let axes = ["x", "y", "z"]
            .into_iter()
            .zip(coordinates)
            .map(|(name, coordinates)| Axis { name, coordinates });
        Self { problem, start, layout: Layout { components, axes: axes.collect() } }
    }
}
