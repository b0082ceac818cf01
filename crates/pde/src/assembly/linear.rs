//! The linear terms, as an operator L and the forcing b(t) that their boundary data make.

use std::sync::Arc;

use linops::{Diagonal, GridTransform, KroneckerSum, Operator, Pool, Sparse};

use super::direction::Direction;
use super::rows::Accumulator;
use super::separable::{self, Separable};
use super::walls::BoundaryData;
use crate::Error;
use crate::equation::Coefficient;
use crate::error::within;
use crate::nodes::{Nodes, Place};
use crate::schemes::{Row, Scheme};

pub(super) type Entry = (usize, usize, f64);

pub(super) struct Linear<'a> {
    pub operator: Arc<dyn Operator<f64>>,
    pub transform: Option<Arc<GridTransform<f64>>>,
    pub forcing: Option<Arc<Forcing<'a>>>,
}

#[derive(Default)]
pub(super) struct Forcing<'a> {
    /// Data, and the entries of the matrix that takes them to the state.
    parts: Vec<(BoundaryData<'a>, Vec<Entry>)>,
    values: Pool<Vec<f64>>,
}

impl Forcing<'_> {
    pub fn add(&self, t: f64, out: &mut [f64]) {
        self.values.with(|values| {
            for (data, entries) in &self.parts {
                let g = data.at(t, values);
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
    /// The rows for one line.
    fn rows(
        &self,
        direction: &Direction<'_>,
        parts: &Parts,
        component: usize,
        line: usize,
    ) -> Result<Vec<Row>, Error> {
        let (mut sums, mut fluxes) = (Accumulator::default(), Vec::new());
        for (k, point) in direction.stencils.diffusive().enumerate() {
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

    pub fn assemble(&self, mass: Option<&[Entry]>) -> Result<Linear<'a>, Error> {
        let (nodes, components, failed) = (&self.scheme.nodes, self.rates.len(), within("the linear part"));
        let (points, moves) = (nodes.len(), self.diffusivity.is_some() || self.velocity.is_some());
        let constant = self.diffusivity.into_iter().chain(self.velocity).all(Coefficient::is_constant);
        let separable = moves && constant && matches!(nodes, Nodes::Tensor(_));
        let (mut forcing, mut entries, mut factors) = (Forcing::default(), Vec::new(), Vec::new());
        for (c, &rate) in self.rates.iter().enumerate() {
            for direction in self.directions.iter().filter(|_| moves) {
                let Direction { lines, stencils, closures } = direction;
                let (n, data) = (stencils.nodes, closures[c].data(stencils, *lines, nodes));
                let parts = Parts {
                    divergence: direction.divergence(true),
                    gradients: direction.gradients(c),
                    sides: direction.sides(c, self.scheme.advection),
                };
                let (mut on_nodes, mut on_data, mut forced) = (Vec::new(), Vec::new(), Vec::new());
                for line in 0..lines.count() {
                    if line == 0 || !constant {
                        let rows = self.rows(direction, &parts, c, line)?.into_iter().enumerate();
                        (on_nodes, on_data) = rows
                            .flat_map(|(i, row)| row.into_iter().map(move |(j, weight)| (i, j, weight)))
                            .partition(|entry| entry.1 < n);
                    }
                    let node = |i: usize| c * points + lines.index(line, i, n);
                    forced.extend(on_data.iter().map(|&(i, k, weight): &Entry| {
                        (node(i), lines.index(line, k - n, stencils.walls.len()), weight)
                    }));
                    if !separable {
                        entries.extend(
                            on_nodes.iter().map(|&(i, j, weight): &Entry| (node(i), node(j), weight)),
                        );
                    }
                }
                forcing.parts.extend((!data.is_zero()).then_some((data, forced)));
                if separable {
                    let diagonal = (0..n).filter(|_| lines.axis == 0 && rate != 0.0).map(|i| (i, i, rate));
                    factors.push(
                        Sparse::from_triplets(n, on_nodes.into_iter().chain(diagonal)).map_err(&failed)?,
                    );
                }
            }
            match mass {
                _ if separable => {}
                Some(mass) => entries.extend(
                    mass.iter().map(|&(i, j, weight)| (c * points + i, c * points + j, rate * weight)),
                ),
                None => {
                    entries.extend((c * points..(c + 1) * points).filter(|_| moves).map(|i| (i, i, rate)))
                }
            }
        }
        let (dim, mut transformed) = (components * points, None);
        let whole: Box<dyn Operator<f64>> = if separable {
            transformed = separable::transformed(self, &factors).map_err(&failed)?;
            let factors: Vec<&dyn Operator<f64>> = factors.iter().map(|factor| factor as _).collect();
            Box::new(
                KroneckerSum::of_components(&factors.chunks(self.directions.len()).collect::<Vec<_>>())
                    .map_err(&failed)?,
            )
        } else if moves || mass.is_some() {
            let mut matrix = Sparse::from_triplets(dim, entries).map_err(&failed)?;
            if mass.is_some() && self.velocity.is_none() {
                matrix = symmetrised(&matrix).map_err(&failed)?;
            }
            Box::new(matrix)
        } else {
            Box::new(
                Diagonal::new((0..dim).map(|i| self.rates[i / points]).collect::<Vec<_>>())
                    .map_err(&failed)?,
            )
        };
        let (transform, transformed) = transformed.unzip();
        let operator = Arc::new(Separable::new(whole, transformed, components).map_err(&failed)?);
        Ok(Linear { operator, transform, forcing: (!forcing.parts.is_empty()).then(|| Arc::new(forcing)) })
    }
}

/// The entry of a `velocity` along an `axis`.
pub(super) fn speed(velocity: &Coefficient<'_>, axis: usize, place: Place) -> Result<f64, Error> {
    let speed = Some(velocity.at(axis, place)).filter(|speed| speed.is_finite());
    speed.ok_or_else(|| Error::Setting(format!("the velocity is infinite or NaN at {place:?}")))
}

/// A stiffness matrix is symmetric but for rounding, which would cost it its Cholesky factors.
fn symmetrised(matrix: &Sparse<f64>) -> Result<Sparse<f64>, linops::Error> {
    let halves = matrix.as_sprs().iter().map(|(entry, (i, j))| (i as usize, j as usize, 0.5 * entry));
    Sparse::from_triplets(matrix.dim(), halves.flat_map(|(i, j, half)| [(i, j, half), (j, i, half)]))
}
