//! Rectangular grids.

use std::ops::Range;

use linops::Complex64;

use crate::{Error, Fields};

/// An evenly spaced grid with `D` axes: 1, 2 or 3.
///
/// A state on it is a flat vector in C order, with shape (components, first axis, …, last axis).
#[derive(Clone, Debug, PartialEq)]
pub struct Grid<const D: usize> {
    domain: [Range<f64>; D],
    shape: [usize; D],
}

impl<const D: usize> Grid<D> {
    /// The periodic grid with `shape[a]` points on each half-open interval `domain[a]`.
    pub fn periodic(domain: [Range<f64>; D], shape: [usize; D]) -> Result<Self, Error> {
        if !(1..=3).contains(&D) {
            return Err(Error::Grid(format!("a grid has 1 to 3 axes, not {D}")));
        }
        for (axis, (range, &points)) in domain.iter().zip(&shape).enumerate() {
            if !(range.end - range.start).is_normal() || range.end < range.start {
                return Err(Error::Grid(format!(
                    "axis {axis} spans {range:?}; it needs a finite, positive length"
                )));
            }
            if points == 0 {
                return Err(Error::Grid(format!("axis {axis} has no points")));
            }
        }
        let points = shape.iter().fold(1, |count: usize, &points| count.saturating_mul(points));
        linops::Error::check_memory::<[Complex64; 4]>(points, &format!("a grid of {shape:?} points"))
            .map_err(|error| Error::Grid(error.to_string()))?;
        Ok(Self { domain, shape })
    }

    /// The interval of each axis.
    pub fn domain(&self) -> &[Range<f64>; D] {
        &self.domain
    }

    /// The number of points along each axis.
    pub fn shape(&self) -> [usize; D] {
        self.shape
    }

    /// The number of points in all.
    pub fn points(&self) -> usize {
        self.shape.iter().product()
    }

    /// The distance between neighbours along each axis.
    pub fn spacing(&self) -> [f64; D] {
        std::array::from_fn(|a| (self.domain[a].end - self.domain[a].start) / self.shape[a] as f64)
    }

    /// The coordinates of the points along each axis.
    pub fn coordinates(&self) -> [Vec<f64>; D] {
        let spacing = self.spacing();
        std::array::from_fn(|a| {
            (0..self.shape[a]).map(|j| self.domain[a].start + j as f64 * spacing[a]).collect()
        })
    }

    /// The state with the values `field(x)` at the points x.
    pub fn sample<V: Fields>(&self, field: impl Fn([f64; D]) -> V) -> Vec<V::Scalar> {
        let (points, coordinates) = (self.points(), self.coordinates());
        let mut state = vec![V::Scalar::default(); V::COMPONENTS * points];
        for point in 0..points {
            for (c, &value) in field(position(&coordinates, point)).as_slice().iter().enumerate() {
                state[c * points + point] = value;
            }
        }
        state
    }
}

/// Where the point with this index lies.
#[inline(always)]
pub(crate) fn position<const D: usize>(coordinates: &[Vec<f64>; D], mut index: usize) -> [f64; D] {
    let mut x = [0.0; D];
    for (x, axis) in x.iter_mut().zip(coordinates).rev() {
        *x = axis[index % axis.len()];
        index /= axis.len();
    }
    x
}
