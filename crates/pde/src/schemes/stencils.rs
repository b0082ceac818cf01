//! The form that every scheme takes along one direction: values and slopes at flux points, and a divergence back to the
//! nodes.
//!
//! A row acts on the n nodes of a line, followed by the value and the outward slope at each wall.

use crate::boundary::Location;
use crate::nodes::Place;

/// Columns and their weights. A column may occur twice.
pub(crate) type Row = Vec<(usize, f64)>;

/// Σ aⱼ rowⱼ.
pub(crate) fn sum<const N: usize>(terms: [(f64, &Row); N]) -> Row {
    terms.iter().flat_map(|&(a, row)| row.iter().map(move |&(j, weight)| (j, a * weight))).collect()
}

pub(crate) fn unit(column: usize) -> Row {
    vec![(column, 1.0)]
}

/// Where a flux is taken.
#[derive(Clone, Default)]
pub(crate) struct FluxPoint {
    /// On a grid, only its entry for the direction's axis counts.
    pub place: Place,
    /// The value there: from both sides alike, from the left, and from the right.
    pub mean: Row,
    pub left: Row,
    pub right: Row,
    pub gradient: Row,
    /// What takes κ there from the nodes and walls.
    pub coefficient: Row,
    /// The nodes whose divergence it enters, and how.
    pub divergence: Row,
}

impl FluxPoint {
    /// A point where the solution is continuous.
    pub fn smooth(place: Place, value: Row, gradient: Row, divergence: Row) -> Self {
        Self {
            place,
            left: value.clone(),
            right: value.clone(),
            coefficient: value.clone(),
            mean: value,
            gradient,
            divergence,
        }
    }
}

/// A point of the boundary.
#[derive(Clone)]
pub(crate) struct Wall {
    pub place: Place,
    pub location: Location,
    /// The outward slope, from the nodes and the walls' values.
    pub slope: Row,
    /// The value, from the nodes alone.
    pub inside: Row,
    /// Whether a condition on the slope leaves the value as it is inside, as in a weak form.
    pub natural: bool,
}

/// What a slope limiter needs.
#[derive(Default)]
pub(crate) struct Slopes {
    /// For each node, the slope on either side.
    pub beside: [Vec<Row>; 2],
    /// For each flux point, what the limited slopes add to its left and to its right value.
    pub reach: [Vec<Row>; 2],
}

#[derive(Default)]
pub(crate) struct Stencils {
    pub nodes: usize,
    pub walls: Vec<Wall>,
    pub points: Vec<FluxPoint>,
    /// Further points that carry only a diffusive flux: those that make a penalty method symmetric.
    pub adjoint: Vec<FluxPoint>,
    pub slopes: Slopes,
}

impl Stencils {
    pub fn value_at(&self, wall: usize) -> usize {
        self.nodes + 2 * wall
    }

    pub fn slope_at(&self, wall: usize) -> usize {
        self.nodes + 2 * wall + 1
    }

    pub fn diffusive(&self) -> impl Iterator<Item = &FluxPoint> + Clone {
        self.points.iter().chain(&self.adjoint)
    }
}

/// The place with the coordinate `x` along `axis`.
pub(crate) fn along(axis: usize, x: f64) -> Place {
    std::array::from_fn(|a| if a == axis { x } else { 0.0 })
}
