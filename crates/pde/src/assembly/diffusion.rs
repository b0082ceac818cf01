//! Diffusion whose coefficient depends on the solution.

use linops::{Buffer, Pool};

use super::direction::Direction;
use super::map::Map;
use super::walls::BoundaryData;
use crate::kernel::{Coordinates, Kernel};
use crate::nodes::{Nodes, Place};
use crate::schemes::{Row, unit};

/// ∇·(κ ∇u), with κ evaluated at the nodes and walls and interpolated to the flux points.
pub(super) struct Diffusion<'a> {
    kappa: Kernel<'a>,
    nodes: Coordinates,
    sweeps: Vec<Sweep<'a>>,
    work: Pool<([Buffer<f64>; 4], Vec<f64>)>,
}

struct Sweep<'a> {
    walls: Coordinates,
    coefficient: Map,
    divergence: Map,
    /// For each component: its data, and the maps to its values on the walls and to its gradient.
    components: Vec<(BoundaryData<'a>, [Map; 2])>,
}

impl<'a> Sweep<'a> {
    fn new(direction: &Direction<'a>, nodes: &Nodes, axes: usize) -> Self {
        let Direction { lines, stencils, closures } = direction;
        let (n, walls) = (stencils.nodes, stencils.walls.len());
        let map = |rows: &[Row]| Map::new(*lines, [n, walls], rows);
        let values: Vec<Row> = (0..walls).map(|wall| unit(stencils.value_at(wall))).collect();
        let places: Vec<Place> = stencils.walls.iter().map(|wall| wall.place).collect();
        // No slopes lie between the walls' values of κ.
        let packed = |row: &Row| {
            row.iter().map(|&(j, weight)| (if j < n { j } else { n + (j - n) / 2 }, weight)).collect()
        };
        let component = |c: usize| {
            (
                closures[c].data(stencils, *lines, nodes),
                [map(&closures[c].close(&values)), map(&direction.gradients(c))],
            )
        };
        Self {
            walls: Coordinates::new(axes, lines.places(nodes, &places)),
            coefficient: map(&stencils
                .diffusive()
                .map(|point| packed(&point.coefficient))
                .collect::<Vec<_>>()),
            divergence: Map::new(*lines, [stencils.diffusive().count(), 0], &direction.divergence(true)),
            components: (0..closures.len()).map(component).collect(),
        }
    }
}

impl<'a> Diffusion<'a> {
    pub fn new(kappa: &Kernel<'a>, directions: &[Direction<'a>], nodes: &Nodes) -> Self {
        Self {
            kappa: kappa.clone(),
            nodes: Coordinates::new(kappa.axes, (0..nodes.len()).map(|node| nodes.place(node))),
            sweeps: directions.iter().map(|direction| Sweep::new(direction, nodes, kappa.axes)).collect(),
            work: Pool::default(),
        }
    }

    /// Writes κ at the nodes to `out`.
    pub fn coefficient(&self, t: f64, u: &[f64], out: &mut [f64]) {
        self.kappa.apply(t, &self.nodes, u, out, false);
    }

    /// Writes or `adds` the term to `out`.
    pub fn evaluate(&self, t: f64, u: &[f64], out: &mut [f64], mut adds: bool) {
        self.work.with(|([inside, values, outside, flux], data)| {
            let inside = inside.at_least(u.len());
            self.coefficient(t, u, inside);
            for Sweep { walls, coefficient, divergence, components } in &self.sweeps {
                let (points, on_walls, flux) =
                    (divergence.len(), components[0].1[0].len(), flux.at_least(coefficient.len()));
                let [values, outside] =
                    [&mut *values, &mut *outside].map(|x| x.at_least(components.len() * on_walls));
                let (at_nodes, at_walls) =
                    (|c: usize| c * points..(c + 1) * points, |c: usize| c * on_walls..(c + 1) * on_walls);
                for (c, (g, [value, _])) in components.iter().enumerate().filter(|_| on_walls > 0) {
                    value.apply([&u[at_nodes(c)], g.at(t, data)], &mut values[at_walls(c)], false);
                }
                self.kappa.apply(t, walls, values, outside, false);
                for (c, (g, [_, gradient])) in components.iter().enumerate() {
                    gradient.apply([&u[at_nodes(c)], g.at(t, data)], flux, false);
                    coefficient.multiply([&inside[at_nodes(c)], &outside[at_walls(c)]], flux);
                    divergence.apply([flux, &[]], &mut out[at_nodes(c)], adds);
                }
                adds = true;
            }
        });
    }
}
