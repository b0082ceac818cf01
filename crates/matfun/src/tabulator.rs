//! Sums of φ functions, tabulated over the eigenvalues of a diagonal operator.

use linops::{Complex64, Scalar, Spectrum, kernels};
use smallvec::SmallVec;

use crate::{Term, phi};

/// Eigenvalues tabulated at a time, so that their φ values stay in L1.
const CHUNK: usize = 128;

/// Fills tables for [`Spectrum::combine`].
#[derive(Default)]
pub(crate) struct Tabulator {
    scratch: Vec<f64>,
}

impl Tabulator {
    /// A tabulator that needs no more memory for indices up to `k`.
    pub fn new(k: usize) -> Self {
        Self { scratch: vec![0.0; 2 * CHUNK * (k + 2)] }
    }

    /// Makes column j of `table` the sum of those `terms` whose input is j, with φₖ(z) continued to
    /// θᵏ φₖ(θz). Terms of one scale must be adjacent.
    pub fn tabulate(
        &mut self,
        spectrum: &Spectrum,
        terms: &[Term],
        columns: usize,
        h: f64,
        theta: f64,
        table: &mut Vec<f64>,
    ) {
        table.clear();
        table.resize(columns * spectrum.values().len(), 0.0);
        if spectrum.is_complex() {
            self.add::<Complex64>(spectrum.values(), terms, h, theta, table);
        } else {
            self.add::<f64>(spectrum.values(), terms, h, theta, table);
        }
        kernels::flush_subnormals(table);
    }

    fn add<E: Scalar>(&mut self, eigenvalues: &[f64], terms: &[Term], h: f64, theta: f64, table: &mut [f64]) {
        let (eigenvalues, table): (&[E], &mut [E]) =
            (bytemuck::cast_slice(eigenvalues), bytemuck::cast_slice_mut(table));
        for group in terms.chunk_by(|a, b| a.scale == b.scale) {
            let highest = group.iter().map(|term| term.k).max().unwrap_or(0);
            self.scratch.resize(self.scratch.len().max(2 * CHUNK * (highest + 2)), 0.0);
            for (start, chunk) in (0..).step_by(CHUNK).zip(eigenvalues.chunks(CHUNK)) {
                let n = chunk.len();
                let (z, phis) =
                    bytemuck::cast_slice_mut(&mut self.scratch)[..n * (highest + 2)].split_at_mut(n);
                kernels::combine(z, &[(group[0].scale * theta * h, chunk)]);
                phi::fill(z, phis);
                for column in group.chunk_by(|a, b| a.input == b.input) {
                    let weight = |term: &Term| term.weight * h.powi(term.power) * theta.powi(term.k as i32);
                    let sum: SmallVec<[(f64, &[E]); 16]> =
                        column.iter().map(|term| (weight(term), &phis[term.k * n..][..n])).collect();
                    kernels::accumulate(
                        &mut table[column[0].input * eigenvalues.len() + start..][..n],
                        1.0,
                        &sum,
                    );
                }
            }
        }
    }
}
