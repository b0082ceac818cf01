//! One direction of a scheme, with the equation's boundary conditions.

use super::lines::Lines;
use super::rows::transposed;
use super::walls::Closure;
use crate::equation::Terms;
use crate::schemes::{FluxPoint, Row, Scheme, Stencils};
use crate::{Advection, Error};

pub(super) struct Direction<'a> {
    pub lines: Lines,
    pub stencils: Stencils,
    /// One for each component.
    pub closures: Vec<Closure<'a>>,
}

impl<'a> Direction<'a> {
    /// All directions in which anything moves.
    pub fn all(scheme: &Scheme, terms: &Terms<'a>) -> Result<Vec<Self>, Error> {
        let stencils: Vec<Stencils> = (0..scheme.dimensions()).map(|axis| scheme.stencils(axis)).collect();
        let locations: Vec<_> =
            stencils.iter().flat_map(|stencils| &stencils.walls).map(|wall| wall.location).collect();
        terms.conditions.check(terms.components, &locations)?;
        let direction = |(axis, stencils): (usize, Stencils)| {
            let closures = (0..terms.components)
                .map(|c| Closure::new(&stencils, &terms.conditions, c))
                .collect::<Result<_, _>>()?;
            Ok(Self { lines: Lines::new(&scheme.nodes, axis), stencils, closures })
        };
        let moves = terms.diffusivity.is_some() || terms.transport.is_some();
        stencils.into_iter().enumerate().filter(|_| moves).map(direction).collect()
    }

    /// For each node, the weights of the diffusive or of the advective fluxes.
    pub fn divergence(&self, diffusive: bool) -> Vec<Row> {
        let count = self.stencils.points.len() + if diffusive { self.stencils.adjoint.len() } else { 0 };
        transposed(self.stencils.nodes, self.stencils.diffusive().take(count).map(|point| &point.divergence))
    }

    pub fn gradients(&self, component: usize) -> Vec<Row> {
        self.closures[component].close(self.stencils.diffusive().map(|point| &point.gradient))
    }

    /// The values between which the advective flux is taken.
    pub fn sides(&self, component: usize, advection: Advection) -> [Vec<Row>; 2] {
        let sides: [fn(&FluxPoint) -> &Row; 2] = match advection {
            Advection::Central => [|point| &point.mean; 2],
            _ => [|point| &point.left, |point| &point.right],
        };
        sides.map(|side| self.closures[component].close(self.stencils.points.iter().map(side)))
    }
}
