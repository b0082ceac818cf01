//! ∇·(κ ∇u) in one pass, for the nodes whose two fluxes each read only the nodes beside them.

use std::ops::Range;

use linops::kernels::vectorized;
use linops::parallel;
use smallvec::SmallVec;

use super::lines::Lines;
use crate::schemes::Row;

/// Σ weight (Σ a κ) (Σ b u): a node's divergence, as the terms of each of its fluxes.
type Fluxes = Vec<(f64, Row, Row)>;

pub(super) struct Compact {
    lines: Lines,
    columns: [usize; 2],
    /// The nodes with the same three-point form, and for each of their two fluxes the weights of two κ and of two u.
    inner: Range<usize>,
    weights: [[f64; 4]; 2],
    /// The few others.
    edges: Vec<(usize, Fluxes)>,
}

/// More nodes than this at the ends of a line are faster by whole passes.
const MOST_EDGES: usize = 4;

impl Compact {
    /// None unless nearly all nodes of a line have that form.
    pub fn new(
        lines: Lines,
        columns: [usize; 2],
        divergence: &[Row],
        coefficients: &[Row],
        gradients: &[Row],
    ) -> Option<Self> {
        let form = |i: usize| {
            let [before, after] = divergence[i][..] else { return None };
            let flux =
                |(k, weight): (usize, f64), first: usize| match (&coefficients[k][..], &gradients[k][..]) {
                    (&[(i, a), (j, b)], &[(k, c), (l, d)])
                        if [i, j, k, l] == [first, first + 1, first, first + 1] && j < columns[0] =>
                    {
                        Some([a, b, weight * c, weight * d])
                    }
                    _ => None,
                };
            Some([flux(before, i.checked_sub(1)?)?, flux(after, i)?])
        };
        let weights = (columns[0] > 2).then(|| form(columns[0] / 2))??;
        let start = (0..columns[0]).take_while(|&i| form(i) != Some(weights)).count();
        let inner = start..start + (start..columns[0]).take_while(|&i| form(i) == Some(weights)).count();
        let fluxes = |i: usize| {
            (
                i,
                divergence[i]
                    .iter()
                    .map(|&(k, weight)| (weight, coefficients[k].clone(), gradients[k].clone()))
                    .collect(),
            )
        };
        let edges = (0..inner.start).chain(inner.end..columns[0]);
        (columns[0] - inner.len() <= MOST_EDGES).then(|| Self {
            lines,
            columns,
            edges: edges.map(fluxes).collect(),
            inner,
            weights,
        })
    }

    /// The terms of a `row`: each one's weight, its entries from the first line on, and the distance between lines.
    fn resolved<'x>(&self, sources: [&'x [f64]; 2], row: &Row) -> SmallVec<[(f64, &'x [f64], usize); 4]> {
        let term = |&(j, weight): &(usize, f64)| {
            let (source, stride) = (usize::from(j >= self.columns[0]), self.lines.inner);
            (
                weight,
                sources[source].get((j - source * self.columns[0]) * stride..).unwrap_or_default(),
                self.columns[source] * stride,
            )
        };
        row.iter().map(term).collect()
    }

    /// Whether it reads anything of the extras.
    pub fn reads_extras(&self) -> bool {
        let fluxes = self.edges.iter().flat_map(|edge| &edge.1).filter(|flux| !flux.2.is_empty());
        fluxes.flat_map(|flux| flux.1.iter().chain(&flux.2)).any(|entry| entry.0 >= self.columns[0])
    }

    /// Adds the term to `out`. Each of κ and u is given at the nodes and at the extras.
    pub fn add(&self, kappa: [&[f64]; 2], u: [&[f64]; 2], out: &mut [f64]) {
        let (stride, line) = (self.lines.inner, self.columns[0] * self.lines.inner);
        let [[a, b, c, d], [e, f, g, h]] = self.weights;
        parallel::for_pieces(out, &|first, out| {
            vectorized(
                #[inline(always)]
                || {
                    for start in (first / line * line..first + out.len()).step_by(line) {
                        let from = (start + self.inner.start * stride).max(first);
                        let len =
                            (start + self.inner.end * stride).min(first + out.len()).saturating_sub(from);
                        if len == 0 {
                            continue;
                        }
                        let (k, v, out) = (
                            around(kappa[0], from, stride, len),
                            around(u[0], from, stride, len),
                            &mut out[from - first..][..len],
                        );
                        for i in 0..len {
                            out[i] += (a * k[0][i] + b * k[1][i]) * (c * v[0][i] + d * v[1][i])
                                + (e * k[1][i] + f * k[2][i]) * (g * v[1][i] + h * v[2][i]);
                        }
                    }
                },
            );
        });
        for (node, fluxes) in &self.edges {
            for (weight, coefficient, gradient) in fluxes.iter().filter(|flux| !flux.2.is_empty()) {
                let (kappa, u) = (self.resolved(kappa, coefficient), self.resolved(u, gradient));
                for outer in 0..self.lines.outer {
                    for (i, out) in out[outer * line + node * stride..][..stride].iter_mut().enumerate() {
                        let sum = |terms: &[(f64, &[f64], usize)]| {
                            terms
                                .iter()
                                .fold(0.0, |sum, &(weight, x, line)| sum + weight * x[outer * line + i])
                        };
                        *out += weight * sum(&kappa) * sum(&u);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn around(x: &[f64], from: usize, stride: usize, len: usize) -> [&[f64]; 3] {
    [&x[from - stride..][..len], &x[from..][..len], &x[from + stride..][..len]]
}
