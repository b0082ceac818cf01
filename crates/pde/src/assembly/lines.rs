//! The lines of nodes along which a direction's stencils act.

use crate::nodes::{Nodes, Place};

/// Arrays of the shape (`outer`, any length, `inner`). A mesh is one line.
#[derive(Clone, Copy)]
pub(super) struct Lines {
    pub axis: usize,
    pub outer: usize,
    pub inner: usize,
}

impl Lines {
    pub fn new(nodes: &Nodes, axis: usize) -> Self {
        let count = |axes: &[Vec<f64>]| axes.iter().map(Vec::len).product();
        match nodes {
            Nodes::Tensor(axes) => {
                Self { axis, outer: count(&axes[..axis]), inner: count(&axes[axis + 1..]) }
            }
            Nodes::Scattered(_) => Self { axis, outer: 1, inner: 1 },
        }
    }

    pub fn count(&self) -> usize {
        self.outer * self.inner
    }

    /// The index of the entry `j` of a `line`, in an array whose lines have `len` entries.
    pub fn index(&self, line: usize, j: usize, len: usize) -> usize {
        (line / self.inner * len + j) * self.inner + line % self.inner
    }

    /// The line and the entry at an `index` of such an array.
    pub fn split(&self, index: usize, len: usize) -> (usize, usize) {
        (index / self.inner / len * self.inner + index % self.inner, index / self.inner % len)
    }

    /// Where a stencil's `place` lies on a `line`.
    pub fn place(&self, nodes: &Nodes, line: usize, place: Place) -> Place {
        let Nodes::Tensor(axes) = nodes else { return place };
        let (mut position, mut rest) = (place, line);
        for (a, coordinates) in axes.iter().enumerate().rev().filter(|&(a, _)| a != self.axis) {
            (position[a], rest) = (coordinates[rest % coordinates.len()], rest / coordinates.len());
        }
        position
    }

    /// The positions of the array whose lines have the entries at these `places`.
    pub fn places<'p>(self, nodes: &'p Nodes, places: &'p [Place]) -> impl Iterator<Item = Place> + Clone {
        (0..self.count() * places.len()).map(move |index| {
            let (line, j) = self.split(index, places.len());
            self.place(nodes, line, places[j])
        })
    }
}
