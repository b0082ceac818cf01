//! ∇·(κ ∇u) in one pass, for the nodes whose two fluxes each read only the nodes beside them.

use std::ops::Range;

use linops::kernels::vectorized;
use linops::parallel;
use smallvec::SmallVec;

use super::lines::Lines;
use crate::schemes::Row;

/// Σ weight (Σ a κ) (Σ b u): a node's divergence, as the terms of each of its fluxes.
type Fluxes = Vec<(f64, Row, Row)>;

/// A weight, its entries from the first line on, and the distance between lines.
type Term<'x> = (f64, &'x [f64], usize);

/// The nodes taken at a time.
const LANES: usize = 8;

pub(super) struct Compact {
    lines: Lines,
    columns: [usize; 2],
    /// The nodes whose term is `weight` Σ (κ + κ′) (u′ - u) over their two neighbours.
    inner: Range<usize>,
    weight: f64,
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
                        if [i, j, k, l] == [first, first + 1, first, first + 1]
                            && j < columns[0]
                            && a == b
                            && c == -d =>
                    {
                        Some(a * weight * d)
                    }
                    _ => None,
                };
            flux(after, i).filter(|&weight| i > 0 && flux(before, i - 1) == Some(-weight))
        };
        let weight = (columns[0] > 2).then(|| form(columns[0] / 2))??;
        let start = (0..columns[0]).take_while(|&i| form(i) != Some(weight)).count();
        let inner = start..start + (start..columns[0]).take_while(|&i| form(i) == Some(weight)).count();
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
            weight,
        })
    }

    fn resolved<'x>(&self, sources: [&'x [f64]; 2], row: &Row) -> SmallVec<[Term<'x>; 4]> {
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
                        add_inner(self.weight, k, v, out);
                    }
                },
            );
        });
        for (node, fluxes) in self.edges.iter().filter(|_| self.lines.outer > 0) {
            for (weight, coefficient, gradient) in fluxes.iter().filter(|flux| !flux.2.is_empty()) {
                let (kappa, u) = (self.resolved(kappa, coefficient), self.resolved(u, gradient));
                let (lines, out) = ([self.lines.outer, line, stride], &mut out[node * stride..]);
                // The usual lengths, for which the sums are unrolled.
                match (&kappa[..], &u[..]) {
                    (kappa @ [_, _], u @ [_, _]) => add_edge(lines, *weight, [kappa, u], out),
                    (kappa, u) => add_edge(lines, *weight, [kappa, u], out),
                }
            }
        }
    }
}

/// The compiler's own loop would leave a quarter of a short line to scalar code.
#[inline(always)]
fn add_inner(weight: f64, k: [&[f64]; 3], v: [&[f64]; 3], out: &mut [f64]) {
    let Some(last) = out.len().checked_sub(LANES) else {
        return (0..out.len()).for_each(|i| out[i] = updated::<1>(weight, k, v, out, i)[0]);
    };
    // The last block overlaps the one before, so it is computed first.
    let end = updated::<LANES>(weight, k, v, out, last);
    for i in (0..last).step_by(LANES) {
        // If it saw the index, the compiler would vectorise across blocks, with gathers.
        let i = std::hint::black_box(i);
        let block = updated::<LANES>(weight, k, v, out, i);
        out[i..][..LANES].copy_from_slice(&block);
    }
    out[last..].copy_from_slice(&end);
}

#[inline(always)]
fn updated<const N: usize>(weight: f64, k: [&[f64]; 3], v: [&[f64]; 3], out: &[f64], at: usize) -> [f64; N] {
    let (k, v) = (
        [&k[0][at..][..N], &k[1][at..][..N], &k[2][at..][..N]],
        [&v[0][at..][..N], &v[1][at..][..N], &v[2][at..][..N]],
    );
    let mut block = [0.0; N];
    for (i, (sum, out)) in block.iter_mut().zip(&out[at..][..N]).enumerate() {
        *sum = out
            + weight
                * ((k[0][i] + k[1][i]) * (v[0][i] - v[1][i]) + (k[2][i] + k[1][i]) * (v[2][i] - v[1][i]));
    }
    block
}

/// Adds one flux to a node of each of so many `lines`, which are `line` apart and `width` wide.
#[inline(always)]
fn add_edge([lines, line, width]: [usize; 3], weight: f64, [kappa, u]: [&[Term<'_>]; 2], out: &mut [f64]) {
    let mut add = |outer: usize, i: usize| {
        let sum = |terms: &[Term<'_>]| {
            terms.iter().fold(0.0, |sum, &(weight, x, line)| sum + weight * x[outer * line + i])
        };
        out[outer * line + i] += weight * sum(kappa) * sum(u);
    };
    if width == 1 {
        (0..lines).for_each(|outer| add(outer, 0));
    } else {
        (0..lines).for_each(|outer| (0..width).for_each(|i| add(outer, i)));
    }
}

#[inline(always)]
fn around(x: &[f64], from: usize, stride: usize, len: usize) -> [&[f64]; 3] {
    [&x[from - stride..][..len], &x[from..][..len], &x[from + stride..][..len]]
}
