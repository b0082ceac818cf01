//! One direction of a scheme, with the equation's boundary conditions, as one process sees it.

use super::extras::Extras;
use super::lines::Lines;
use super::map::Map;
use super::rows::{Accumulator, transposed};
use super::walls::Closure;
use super::window::Window;
use crate::equation::Terms;
use crate::nodes::{Nodes, Place};
use crate::schemes::{FluxPoint, Row, Scheme, Stencils};
use crate::{Advection, Error};

pub(super) struct Direction<'a> {
    pub lines: Lines,
    pub stencils: Stencils,
    /// One for each component.
    pub closures: Vec<Closure<'a>>,
    pub window: Window,
    /// Where the extras lie.
    pub places: Vec<Place>,
}

impl<'a> Direction<'a> {
    /// All directions, unless nothing moves.
    pub fn all(scheme: &Scheme, terms: &Terms<'a>) -> Result<Vec<Self>, Error> {
        let stencils: Vec<Stencils> = (0..scheme.dimensions()).map(|axis| scheme.stencils(axis)).collect();
        let locations: Vec<_> =
            stencils.iter().flat_map(|stencils| &stencils.walls).map(|wall| wall.location).collect();
        terms.conditions.check(terms.components, &locations)?;
        let moves = terms.diffusivity.is_some() || terms.transport.is_some();
        stencils
            .into_iter()
            .enumerate()
            .filter(|_| moves)
            .map(|(axis, stencils)| Self::new(axis, stencils, scheme, terms))
            .collect()
    }

    fn new(axis: usize, stencils: Stencils, scheme: &Scheme, terms: &Terms<'a>) -> Result<Self, Error> {
        let closures = (0..terms.components)
            .map(|c| Closure::new(&stencils, &terms.conditions, c))
            .collect::<Result<_, _>>()?;
        let whole = || Window::whole(stencils.nodes, stencils.walls.len(), stencils.diffusive().count());
        let (window, share, places) =
            (whole(), whole(), stencils.walls.iter().map(|wall| wall.place).collect());
        let mut direction =
            Self { lines: Lines::new(&scheme.nodes, axis), stencils, closures, window, places };
        if let Some((ranks, split)) = scheme.split().filter(|_| axis == 0) {
            let (divergence, reads) = (direction.divergence(true), direction.reads(scheme.advection));
            direction.window = share.share(ranks, &divergence, &reads, direction.lines.inner)?;
            direction
                .places
                .extend(direction.window.ghosts.iter().map(|&node| [split.at(node as f64), 0.0, 0.0]));
        }
        Ok(direction)
    }

    /// The flux points of the diffusive or of the advective term, with their numbers.
    pub fn points(&self, diffusive: bool) -> impl Iterator<Item = (usize, &FluxPoint)> + Clone {
        let Stencils { points, adjoint, .. } = &self.stencils;
        let wanted = self.window.points.iter().filter(move |&&k| diffusive || k < points.len());
        wanted.map(|&k| (k, points.get(k).unwrap_or_else(|| &adjoint[k - points.len()])))
    }

    /// For each node, the weights of the diffusive or of the advective fluxes.
    pub fn divergence(&self, diffusive: bool) -> Vec<Row> {
        let mut rows =
            transposed(self.stencils.nodes, self.points(diffusive).map(|(_, point)| &point.divergence));
        rows.drain(self.window.owned.clone()).collect()
    }

    /// `rows` of the stencils, closed by the conditions of a `component`.
    pub fn closed<'r>(&self, component: usize, rows: impl IntoIterator<Item = &'r Row>) -> Vec<Row> {
        self.window.narrowed(self.closures[component].close(rows))
    }

    pub fn gradients(&self, component: usize) -> Vec<Row> {
        self.closed(component, self.points(true).map(|(_, point)| &point.gradient))
    }

    /// The values between which the advective flux is taken.
    pub fn sides(&self, component: usize, advection: Advection) -> [Vec<Row>; 2] {
        let sides: [fn(&FluxPoint) -> &Row; 2] = match advection {
            Advection::Central => [|point| &point.mean; 2],
            _ => [|point| &point.left, |point| &point.right],
        };
        sides.map(|side| self.closed(component, self.points(false).map(|(_, point)| side(point))))
    }

    /// For each flux point of the whole line, the closed columns on which its flux may depend.
    pub fn reads(&self, advection: Advection) -> Vec<Row> {
        let (slopes, mut sums) = (&self.stencils.slopes, Accumulator::default());
        let reads = |(k, point): (usize, &FluxPoint)| {
            let sloped = slopes
                .reach
                .iter()
                .filter(|_| matches!(advection, Advection::Limited(_)))
                .flat_map(|reach| &reach[k]);
            let slopes = sloped.flat_map(|&(node, _)| slopes.beside.iter().map(move |beside| &beside[node]));
            // Column by column, so that nothing cancels.
            for &(column, _) in [&point.mean, &point.left, &point.right, &point.gradient, &point.coefficient]
                .into_iter()
                .chain(slopes)
                .flatten()
            {
                self.closures
                    .iter()
                    .flat_map(|closure| closure.column(column))
                    .for_each(|entry| sums.add(entry.0, 1.0));
            }
            sums.take()
        };
        self.stencils.diffusive().enumerate().map(reads).collect()
    }

    /// The map of these `rows`, which act on the nodes and the extras.
    pub fn map(&self, rows: &[Row]) -> Map {
        Map::new(self.lines, self.window.columns(), rows)
    }

    pub fn extras(&self, component: usize, nodes: &Nodes) -> Extras<'a> {
        let data = self.lines.places(nodes, &self.places).enumerate().map(|(index, place)| {
            let condition =
                self.closures[component].conditions.get(self.lines.split(index, self.places.len()).1);
            (place, condition.map(|condition| &condition.data))
        });
        Extras::new(data, self.window.halo.clone())
    }
}
