//! Diffusion whose coefficient depends on the solution.

use linops::{Buffer, Pool};

use super::compact::Compact;
use super::direction::Direction;
use super::extras::Extras;
use super::map::Map;
use crate::kernel::{Coordinates, Kernel};
use crate::nodes::Nodes;
use crate::schemes::{FluxPoint, Row, unit};

/// ∇·(κ ∇u), with κ evaluated at the nodes and walls and interpolated to the flux points.
pub(super) struct Diffusion<'a> {
    kappa: Kernel<'a>,
    nodes: Coordinates,
    sweeps: Vec<Sweep<'a>>,
    work: Pool<[Buffer<f64>; 5]>,
}

struct Sweep<'a> {
    extras: Coordinates,
    coefficient: Map,
    divergence: Map,
    /// For each component: its extras, and the maps to its values there and to its gradient.
    components: Vec<(Extras<'a>, [Map; 2])>,
    /// For each, what does the work of three maps in one pass, if the scheme allows it.
    compact: Vec<Option<Compact>>,
    /// Whether the extras go unread.
    closed: bool,
}

impl<'a> Sweep<'a> {
    fn new(direction: &Direction<'a>, nodes: &Nodes, axes: usize) -> Self {
        let Direction { lines, stencils, window, places, closures } = direction;
        let (n, walls) = (stencils.nodes, (0..stencils.walls.len()).map(|wall| stencils.value_at(wall)));
        let values: Vec<Row> = walls.chain(window.ghosts.iter().copied()).map(unit).collect();
        // No slopes lie between the walls' values of κ.
        let packed = |(_, point): (usize, &FluxPoint)| {
            point
                .coefficient
                .iter()
                .map(|&(j, weight)| (if j < n { j } else { n + (j - n) / 2 }, weight))
                .collect()
        };
        let component = |c: usize| {
            (
                direction.extras(c, nodes),
                [direction.closed(c, &values), direction.gradients(c)].map(|rows| direction.map(&rows)),
            )
        };
        let (coefficients, divergence) =
            (window.narrowed(direction.points(true).map(packed).collect()), direction.divergence(true));
        let components: Vec<_> = (0..closures.len()).map(component).collect();
        // Data that are all zero make no flux, so an insulated wall costs nothing.
        let compact = |c: usize| {
            let (mut gradients, silent) = (direction.gradients(c), !components[c].0.has_data());
            gradients
                .iter_mut()
                .for_each(|row| row.retain(|entry| !silent || window.node(entry.0).is_some()));
            Compact::new(*lines, window.columns(), &divergence, &coefficients, &gradients)
        };
        let compact: Vec<_> = (0..closures.len()).map(compact).collect();
        Self {
            closed: window.halo.is_none()
                && compact
                    .iter()
                    .all(|compact| compact.as_ref().is_some_and(|compact| !compact.reads_extras())),
            compact,
            extras: Coordinates::new(axes, lines.places(nodes, places)),
            coefficient: direction.map(&coefficients),
            divergence: Map::new(*lines, [window.points.len(), 0], &divergence),
            components,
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
    pub fn evaluate(&self, t: f64, u: &[f64], out: &mut [f64], adds: bool) {
        self.work.with(|[inside, flux, beyond @ ..]| {
            let inside = inside.at_least(u.len());
            self.coefficient(t, u, inside);
            if !adds {
                out.fill(0.0);
            }
            for Sweep { extras, coefficient, divergence, components, compact, closed } in &self.sweeps {
                let (points, count, flux) = (
                    divergence.len(),
                    if *closed { 0 } else { components[0].0.len() },
                    flux.at_least(coefficient.len()),
                );
                let [data, values, outside] = beyond.each_mut().map(|x| x.at_least(components.len() * count));
                let (at_nodes, at_extras) =
                    (|c: usize| c * points..(c + 1) * points, |c: usize| c * count..(c + 1) * count);
                for (c, (extras, [value, _])) in components.iter().enumerate().filter(|_| !closed) {
                    extras.write(t, &u[at_nodes(c)], &mut data[at_extras(c)]);
                    value.apply([&u[at_nodes(c)], &data[at_extras(c)]], &mut values[at_extras(c)], false);
                }
                self.kappa.apply(t, extras, values, outside, false);
                for (c, (_, [_, gradient])) in components.iter().enumerate() {
                    if let Some(compact) = &compact[c] {
                        compact.add(
                            [&inside[at_nodes(c)], &outside[at_extras(c)]],
                            [&u[at_nodes(c)], &data[at_extras(c)]],
                            &mut out[at_nodes(c)],
                        );
                        continue;
                    }
                    gradient.apply([&u[at_nodes(c)], &data[at_extras(c)]], flux, false);
                    coefficient.multiply([&inside[at_nodes(c)], &outside[at_extras(c)]], flux);
                    divergence.apply([flux, &[]], &mut out[at_nodes(c)], true);
                }
            }
        });
    }
}
