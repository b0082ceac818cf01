//! Explicit exponential Runge–Kutta methods.

use linops::{Buffer, Operator, Scalar};
use matfun::{Formulas, Term};
use smallvec::SmallVec;
use tableau::{ExponentialTableau, PhiSum};

use super::Interval;
use super::one_step::Scheme;
use crate::system::System;
use crate::{Error, Method, Statistics};

/// The places of u and of N(t, u) among a formula's inputs. The slots follow them.
const STATE: usize = 0;
const SLOPE: usize = 1;
const FIRST_SLOT: usize = 2;

/// Formula i gives stage i + 1, counted from 0. The result and the error estimate come after the stages.
pub(super) struct ExponentialRk<T> {
    formulas: Formulas<T>,
    /// For each stage but the first: its node, and the slot for its value of N.
    stages: Vec<(f64, usize)>,
    slots: Vec<Buffer<T>>,
}

impl<T: Scalar> ExponentialRk<T> {
    pub fn new(
        method: &Method,
        linear: &dyn Operator<T>,
        system: &System<'_, T>,
        adaptive: bool,
    ) -> Result<Self, Error> {
        let tableau = &*method.tableau;
        if !tableau.is_explicit() || tableau.c()[0] != 0.0 {
            return Err(method.refusal("must be explicit, with its first node at 0"));
        }
        if tableau.order() == 0 {
            return Err(method.refusal("is not consistent: its weights do not sum to 1 at z = 0"));
        }
        if tableau.b().iter().flat_map(PhiSum::terms).any(|term| term.k == 0 || term.scale != 1.0) {
            return Err(
                method.refusal("has no dense output: its weights must be sums of phi_k(z) with k > 0")
            );
        }
        let Some(basis) = linear.diagonalisation() else {
            return Err(method.refusal("needs a linear part that is diagonal, or that a transform makes so"));
        };
        let slots = assign_slots(tableau);
        // Σ aⱼ Nⱼ is taken as (Σ aⱼ) N₁ + Σ aⱼ (Nⱼ - N₁), where the large weights meet small differences.
        let quadrature = |row: &[PhiSum]| -> Vec<Term> {
            let terms = |sum: &PhiSum, input| -> Vec<Term> {
                sum.terms().iter().map(|t| Term::new(t.weight, t.k, t.scale, input).times_step(1)).collect()
            };
            let differences =
                row[1..].iter().zip(&slots).flat_map(|(sum, slot)| terms(sum, FIRST_SLOT + slot));
            differences
                .map(|term| term.minus(SLOPE))
                .chain(terms(&row.iter().cloned().sum(), SLOPE))
                .collect()
        };
        let rows = tableau
            .c()
            .iter()
            .copied()
            .zip(tableau.a().iter().map(Vec::as_slice))
            .chain([(1.0, tableau.b())]);
        let mut formulas: Vec<Vec<Term>> = rows
            .skip(1)
            .map(|(c, row)| [quadrature(row), vec![Term::new(1.0, 0, c, STATE)]].concat())
            .collect();
        if let Some(embedded) = tableau.b_embedded().filter(|_| adaptive) {
            let difference: Vec<_> =
                tableau.b().iter().zip(embedded).map(|(b, e)| b.clone() - e.clone()).collect();
            formulas.push(quadrature(&difference));
        }
        Ok(Self {
            formulas: Formulas::new(basis.eigenvalues(), formulas),
            slots: (0..slots.iter().max().map_or(0, |last| last + 1)).map(|_| system.vector()).collect(),
            stages: tableau.c()[1..].iter().copied().zip(slots).collect(),
        })
    }
}

/// A slot for each stage but the first. A slot is used again once no later row reads it, which keeps
/// many-stage methods in cache.
fn assign_slots(tableau: &ExponentialTableau) -> Vec<usize> {
    let rows: Vec<&[PhiSum]> =
        tableau.a().iter().map(Vec::as_slice).chain([tableau.b()]).chain(tableau.b_embedded()).collect();
    let mut last_reads: Vec<usize> = Vec::new();
    let mut assign = |stage: usize| {
        let last_read = rows.iter().rposition(|row| !row[stage].is_zero()).unwrap_or(0);
        let slot = last_reads.iter().position(|&read| read <= stage).unwrap_or(last_reads.len());
        last_reads.resize(last_reads.len().max(slot + 1), 0);
        last_reads[slot] = last_read;
        slot
    };
    (1..tableau.stages()).map(&mut assign).collect()
}

fn inputs<'v, T>(u: &'v [T], slope: &'v [T], slots: &'v [Buffer<T>]) -> SmallVec<[&'v [T]; 32]> {
    [u, slope].into_iter().chain(slots.iter().map(|slot| &slot[..])).collect()
}

impl<T: Scalar> Scheme<T> for ExponentialRk<T> {
    fn slope(&mut self, system: &mut System<'_, T>, t: f64, u: &[T], slope: &mut [T]) -> Result<(), Error> {
        system.nonlinear(t, u, slope)
    }

    fn advance(
        &mut self,
        system: &mut System<'_, T>,
        step: Interval<'_, T>,
        slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error> {
        let Interval { t, h, u } = step;
        for (formula, &(c, slot)) in self.stages.iter().enumerate() {
            self.formulas.evaluate(formula, h, &inputs(u, slope, &self.slots), next);
            system.nonlinear(t + c * h, next, &mut self.slots[slot])?;
        }
        self.formulas.evaluate(self.stages.len(), h, &inputs(u, slope, &self.slots), next);
        Ok(())
    }

    fn embedded_error(&mut self, step: Interval<'_, T>, slope: &[T], error: &mut [T]) {
        self.formulas.evaluate(self.stages.len() + 1, step.h, &inputs(step.u, slope, &self.slots), error);
    }

    fn interpolate(&mut self, step: Interval<'_, T>, slope: &[T], theta: f64, out: &mut [T]) {
        self.formulas.evaluate_within(
            self.stages.len(),
            step.h,
            theta,
            &inputs(step.u, slope, &self.slots),
            out,
        );
    }

    fn count(&self, statistics: &mut Statistics) {
        statistics.setups += self.formulas.tabulations() as u64;
    }
}
