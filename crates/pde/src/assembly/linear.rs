//! The linear terms, as the entries of an operator L and the forcing b(t) that their boundary data make.

use linops::{Buffer, Pool};

use super::direction::Direction;
use super::extras::Extras;
use super::rows::{Accumulator, transposed};
use crate::equation::Coefficient;
use crate::nodes::Place;
use crate::schemes::{Row, Scheme};
use crate::{Advection, Error};

pub(super) type Entry = (usize, usize, f64);

type Visit<'v> = dyn FnMut(usize, &Direction<'_>, usize, &[Entry]) + 'v;

#[derive(Default)]
pub(super) struct Forcing<'a> {
    /// Data, and the entries of the matrix that takes them to the state.
    parts: Vec<(Extras<'a>, Vec<Entry>)>,
    values: Pool<Buffer<f64>>,
}

impl Forcing<'_> {
    pub fn is_zero(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn add(&self, t: f64, out: &mut [f64]) {
        self.values.with(|values| {
            for (extras, entries) in &self.parts {
                let g = values.at_least(extras.len());
                extras.data(t, g);
                entries.iter().for_each(|&(i, k, weight)| out[i] += weight * g[k]);
            }
        });
    }
}

/// ∇·(κ ∇u - a u) + λ u.
pub(super) struct LinearTerms<'t, 'a> {
    pub scheme: &'t Scheme,
    pub directions: &'t [Direction<'a>],
    pub diffusivity: Option<&'t Coefficient<'a>>,
    pub velocity: Option<&'t Coefficient<'a>>,
    pub rates: &'t [f64],
}

/// The closed stencils of one component in one direction.
struct Parts {
    divergence: Vec<Row>,
    gradients: Vec<Row>,
    sides: [Vec<Row>; 2],
}

impl<'a> LinearTerms<'_, 'a> {
    pub fn moves(&self) -> bool {
        self.diffusivity.is_some() || self.velocity.is_some()
    }

    pub fn is_constant(&self) -> bool {
        self.diffusivity.into_iter().chain(self.velocity).all(Coefficient::is_constant)
    }

    /// The rows for one line.
    fn rows(
        &self,
        direction: &Direction<'_>,
        parts: &Parts,
        component: usize,
        line: usize,
    ) -> Result<Vec<Row>, Error> {
        let (mut sums, mut fluxes) = (Accumulator::default(), Vec::new());
        for (k, (_, point)) in direction.points(true).enumerate() {
            let place = direction.lines.place(&self.scheme.nodes, line, point.place);
            let kappa = self.diffusivity.map_or(0.0, |kappa| kappa.at(component, place));
            if !(0.0..f64::INFINITY).contains(&kappa) {
                let place = &place[..self.scheme.dimensions()];
                return Err(Error::Setting(format!(
                    "the diffusivity is {kappa} at {place:?}; it must be finite and not negative"
                )));
            }
            sums.add_row(kappa, &parts.gradients[k]);
            if let Some(velocity) = self.velocity.filter(|_| k < parts.sides[0].len()) {
                let a = speed(velocity, direction.lines.axis, place)?;
                sums.add_row(-a, &parts.sides[usize::from(a < 0.0)][k]);
            }
            fluxes.push(sums.take());
        }
        Ok(parts.divergence.iter().map(|row| sums.product(row, &fluxes)).collect())
    }

    /// For constant coefficients, the row of the first node along a periodic `axis`, on whichever process it lies.
    pub fn first_row(&self, axis: usize, component: usize) -> Row {
        let (stencils, mut sums) = (&self.directions[axis].stencils, Accumulator::default());
        let kappa = self.diffusivity.map_or(0.0, |kappa| kappa.at(component, [0.0; 3]));
        let a = self.velocity.map_or(0.0, |velocity| velocity.at(axis, [0.0; 3]));
        for &(k, weight) in
            &transposed(stencils.nodes, stencils.points.iter().map(|point| &point.divergence))[0]
        {
            let point = &stencils.points[k];
            sums.add_row(weight * kappa, &point.gradient);
            sums.add_row(
                -weight * a,
                if self.scheme.advection == Advection::Central {
                    &point.mean
                } else if a < 0.0 {
                    &point.right
                } else {
                    &point.left
                },
            );
        }
        sums.take()
    }

    /// Hands `visit` each component, direction and line with its entries: a node of this process, a node of the whole
    /// line, and a weight. Returns the forcing.
    pub fn assemble(&self, visit: &mut Visit<'_>) -> Result<Forcing<'a>, Error> {
        let (nodes, mut forcing) = (&self.scheme.nodes, Forcing::default());
        for c in 0..self.rates.len() {
            for direction in self.directions.iter().filter(|_| self.moves()) {
                let (lines, [n, count], extras) =
                    (direction.lines, direction.window.columns(), direction.extras(c, nodes));
                let parts = Parts {
                    divergence: direction.divergence(true),
                    gradients: direction.gradients(c),
                    sides: direction.sides(c, self.scheme.advection),
                };
                let (mut on_nodes, mut on_data, mut forced) = (Vec::new(), Vec::new(), Vec::new());
                for line in 0..lines.count() {
                    if line == 0 || !self.is_constant() {
                        (on_nodes, on_data) = Default::default();
                        for (i, row) in self.rows(direction, &parts, c, line)?.into_iter().enumerate() {
                            row.into_iter().for_each(|(j, weight)| match direction.window.node(j) {
                                Some(node) => on_nodes.push((i, node, weight)),
                                None => on_data.push((i, j - n, weight)),
                            });
                        }
                    }
                    forced.extend(on_data.iter().map(|&(i, k, weight)| {
                        (c * nodes.len() + lines.index(line, i, n), lines.index(line, k, count), weight)
                    }));
                    visit(c, direction, line, &on_nodes);
                }
                forcing.parts.extend(extras.has_data().then_some((extras, forced)));
            }
        }
        Ok(forcing)
    }
}

/// The entry of a `velocity` along an `axis`.
pub(super) fn speed(velocity: &Coefficient<'_>, axis: usize, place: Place) -> Result<f64, Error> {
    let speed = Some(velocity.at(axis, place)).filter(|speed| speed.is_finite());
    speed.ok_or_else(|| Error::Setting(format!("the velocity is infinite or NaN at {place:?}")))
}
