//! Meshes of intervals and of triangles.

use std::collections::BTreeMap;

use crate::Error;
use crate::nodes::{Place, narrow};

/// A mesh of intervals (`D` = 1) or triangles (`D` = 2). A state on it has the shape (components, vertices).
#[derive(Clone, Debug)]
pub struct Mesh<const D: usize>(pub(crate) Simplices);

#[derive(Clone, Debug)]
pub(crate) struct Simplices {
    pub vertices: Vec<Place>,
    pub cells: Vec<Simplex>,
    /// Each is a cell, and the corner opposite a face of it that lies on the boundary.
    pub boundary: Vec<(usize, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Simplex {
    pub corners: Vec<usize>,
    pub volume: f64,
    /// Those of the barycentric coordinates.
    pub gradients: Vec<[f64; 2]>,
}

fn fault<R>(message: String) -> Result<R, Error> {
    Err(Error::Grid(message))
}

impl Mesh<1> {
    /// The intervals between these `vertices`, which must ascend.
    pub fn intervals(vertices: &[f64]) -> Result<Self, Error> {
        if let Some(j) = vertices.windows(2).position(|pair| pair[0] >= pair[1]) {
            return fault(format!(
                "vertex {} is at {}, which is not beyond vertex {j}",
                j + 1,
                vertices[j + 1]
            ));
        }
        let cells = (1..vertices.len()).map(|j| vec![j - 1, j]);
        Simplices::new(vertices.iter().map(|&x| [x, 0.0, 0.0]).collect(), cells.collect()).map(Self)
    }
}

impl Mesh<2> {
    /// The `triangles` of these `vertices`, which are counted from 0. Their corners may run either way round.
    /// Neighbours must share whole edges.
    pub fn triangles(vertices: &[[f64; 2]], triangles: &[[usize; 3]]) -> Result<Self, Error> {
        let vertices = vertices.iter().map(|&[x, y]| [x, y, 0.0]).collect();
        Simplices::new(vertices, triangles.iter().map(|corners| corners.to_vec()).collect()).map(Self)
    }
}

impl<const D: usize> Mesh<D> {
    /// The positions of the vertices.
    pub fn vertices(&self) -> Vec<[f64; D]> {
        self.0.vertices.iter().map(|&place| narrow(place)).collect()
    }
}

impl Simplices {
    fn new(vertices: Vec<Place>, cells: Vec<Vec<usize>>) -> Result<Self, Error> {
        if cells.is_empty() {
            return fault("the mesh has no cells".into());
        }
        if let Some(j) = vertices.iter().position(|place| !place.iter().all(|x| x.is_finite())) {
            return fault(format!("vertex {j} is infinite or NaN"));
        }
        let cells = cells.into_iter().enumerate().map(|(k, corners)| Simplex::new(k, corners, &vertices));
        let cells: Vec<Simplex> = cells.collect::<Result<_, _>>()?;
        let mut used = vec![false; vertices.len()];
        cells.iter().flat_map(|cell| &cell.corners).for_each(|&j| used[j] = true);
        if let Some(j) = used.iter().position(|used| !used) {
            return fault(format!("vertex {j} belongs to no cell"));
        }
        Ok(Self { boundary: boundary(&cells)?, vertices, cells })
    }
}

impl Simplex {
    fn new(number: usize, corners: Vec<usize>, vertices: &[Place]) -> Result<Self, Error> {
        if let Some(j) = corners.iter().find(|&&j| j >= vertices.len()) {
            let count = vertices.len();
            return fault(format!(
                "cell {number} has vertex {j}, but the {count} vertices are counted from 0"
            ));
        }
        let edge =
            |from: usize, to: usize| [0, 1].map(|a| vertices[corners[to]][a] - vertices[corners[from]][a]);
        let (volume, gradients, size) = if corners.len() == 2 {
            let h = edge(0, 1)[0];
            (h, vec![[-1.0 / h, 0.0], [1.0 / h, 0.0]], vertices[corners[0]][0].abs())
        } else {
            let opposite = [edge(1, 2), edge(2, 0), edge(0, 1)];
            let twice = opposite[1][0] * opposite[2][1] - opposite[1][1] * opposite[2][0];
            let longest = opposite.iter().map(|[x, y]| x * x + y * y).fold(0.0, f64::max);
            (twice.abs() / 2.0, opposite.map(|[x, y]| [-y / twice, x / twice]).into(), 100.0 * longest)
        };
        if !volume.is_normal() || volume <= 8.0 * f64::EPSILON * size {
            return fault(format!("cell {number}, with the vertices {corners:?}, is flat"));
        }
        Ok(Self { corners, volume, gradients })
    }

    /// The corners but one.
    pub fn face(&self, opposite: usize) -> Vec<usize> {
        let mut face = self.corners.clone();
        face.remove(opposite);
        face.sort_unstable();
        face
    }
}

fn boundary(cells: &[Simplex]) -> Result<Vec<(usize, usize)>, Error> {
    let mut faces: BTreeMap<Vec<usize>, Vec<(usize, usize)>> = BTreeMap::new();
    for (k, cell) in cells.iter().enumerate() {
        (0..cell.corners.len())
            .for_each(|corner| faces.entry(cell.face(corner)).or_default().push((k, corner)));
    }
    let mut boundary = Vec::new();
    for (face, owners) in faces {
        // The gradient for the opposite corner points from the face into the cell.
        let inward: Vec<[f64; 2]> = owners.iter().map(|&(k, corner)| cells[k].gradients[corner]).collect();
        match inward[..] {
            [_] => boundary.push(owners[0]),
            [a, b] if a[0] * b[0] + a[1] * b[1] < 0.0 => {}
            _ => {
                let owners: Vec<usize> = owners.iter().map(|owner| owner.0).collect();
                return fault(format!("the cells {owners:?} overlap at the edge of the vertices {face:?}"));
            }
        }
    }
    Ok(boundary)
}
