//! The stages of an exponential method, ready to be evaluated at any step.

use std::marker::PhantomData;
use std::ops::Range;

use linops::{Entries, Scalar, Spectrum, kernels};
use smallvec::SmallVec;

use crate::recent::Recent;
use crate::table::{Tabulator, Term};

/// Sums of [`Term`]s in a diagonal operator, each evaluated in one pass over its inputs.
///
/// The coefficients of all formulas are computed together, once for each distinct eigenvalue, and kept for
/// the step sizes last used. Evaluation does not allocate.
pub struct Formulas<T> {
    spectrum: Spectrum,
    formulas: Vec<Formula>,
    /// The terms of all formulas, each with its column in a step's table as its input.
    terms: Vec<Term>,
    tabulator: Tabulator,
    /// The tables by step.
    cache: Recent<f64, Vec<f64>>,
    continued: Vec<f64>,
    tabulations: usize,
    scalar: PhantomData<T>,
}

struct Formula {
    inputs: Vec<usize>,
    columns: Range<usize>,
    /// Each with its place among `inputs` as its input.
    terms: Vec<Term>,
    /// The places of inputs x and y whose terms act on x - y.
    differences: Vec<(usize, usize)>,
}

impl Formula {
    fn new(mut terms: Vec<Term>, first_column: usize) -> Self {
        let mut inputs = Vec::new();
        let mut place = |input: usize| {
            inputs.iter().position(|&known| known == input).unwrap_or_else(|| {
                inputs.push(input);
                inputs.len() - 1
            })
        };
        let mut differences = Vec::new();
        for term in &mut terms {
            term.input = place(term.input);
            differences.extend(term.minus.map(|base| (term.input, place(base))));
        }
        differences.sort_unstable();
        differences.dedup();
        sort(&mut terms);
        Self { columns: first_column..first_column + inputs.len(), inputs, terms, differences }
    }

    /// Completes the formula's `table`. Subtracting the very numbers that multiply x makes x - y cancel to
    /// rounding, however large the weights of its terms are.
    fn subtract_bases(&self, rows: usize, table: &mut [f64]) {
        for &(x, y) in &self.differences {
            if let Ok([x, y]) = table.get_disjoint_mut([x * rows..(x + 1) * rows, y * rows..(y + 1) * rows]) {
                kernels::accumulate(y, 1.0, &[(-1.0, x)]);
            }
        }
    }

    fn combine<T: Scalar>(&self, spectrum: &Spectrum, table: &[f64], inputs: &[&[T]], out: &mut [T]) {
        let inputs: SmallVec<[&[T]; 32]> = self.inputs.iter().map(|&input| inputs[input]).collect();
        spectrum.combine(table, &inputs, out);
    }
}

fn sort(terms: &mut [Term]) {
    terms.sort_by(|a, b| a.scale.total_cmp(&b.scale).then(a.input.cmp(&b.input)));
}

impl<T: Scalar> Formulas<T> {
    /// Prepares `formulas`, each a sum of terms, for the diagonal operator with these `eigenvalues`. Inputs
    /// are added in the order of their first terms, so put the largest last.
    pub fn new(eigenvalues: &Entries, formulas: impl IntoIterator<Item = Vec<Term>>) -> Self {
        let spectrum = Spectrum::new(eigenvalues);
        let (mut compiled, mut terms, mut columns) = (Vec::new(), Vec::new(), 0);
        for formula in formulas {
            let formula = Formula::new(formula, columns);
            terms.extend(formula.terms.iter().map(|term| Term { input: columns + term.input, ..*term }));
            columns = formula.columns.end;
            compiled.push(formula);
        }
        sort(&mut terms);
        let rows = spectrum.values().len();

        let widest = compiled.iter().map(|formula| formula.inputs.len()).max().unwrap_or(0);
        Self {
            tabulator: Tabulator::new(terms.iter().map(|term| term.k).max().unwrap_or(0)),
            // Memory that is reserved costs nothing until it is used.
            cache: Recent::prepared(8 * rows * columns, || Vec::with_capacity(rows * columns)),
            continued: Vec::with_capacity(rows * widest),
            spectrum,
            formulas: compiled,
            terms,
            tabulations: 0,
            scalar: PhantomData,
        }
    }

    /// Writes the value of the formula with this index at step `h` to `out`.
    ///
    /// # Panics
    /// If there is no such formula, or an input that it uses is missing or does not fit the operator.
    pub fn evaluate(&mut self, formula: usize, h: f64, inputs: &[&[T]], out: &mut [T]) {
        let rows = self.spectrum.values().len();
        let columns = self.formulas.last().map_or(0, |formula| formula.columns.end);
        let table = self.cache.get_or(h, 8 * rows * columns, |table| {
            self.tabulator.tabulate(&self.spectrum, &self.terms, columns, h, 1.0, table);
            for formula in &self.formulas {
                formula.subtract_bases(rows, &mut table[formula.columns.start * rows..]);
            }
            self.tabulations += 1;
        });
        let formula = &self.formulas[formula];
        formula.combine(&self.spectrum, &table[formula.columns.start * rows..], inputs, out);
    }

    /// Like [`evaluate`](Self::evaluate), with each φₖ(z) continued to θᵏ φₖ(θz): the dense output of an
    /// exponential method at the fraction θ of its step.
    ///
    /// # Panics
    /// As [`evaluate`](Self::evaluate).
    pub fn evaluate_within(&mut self, formula: usize, h: f64, theta: f64, inputs: &[&[T]], out: &mut [T]) {
        let formula = &self.formulas[formula];
        self.tabulator.tabulate(
            &self.spectrum,
            &formula.terms,
            formula.inputs.len(),
            h,
            theta,
            &mut self.continued,
        );
        formula.subtract_bases(self.spectrum.values().len(), &mut self.continued);
        formula.combine(&self.spectrum, &self.continued, inputs, out);
    }

    /// How often the coefficients had to be computed for a new step size.
    pub fn tabulations(&self) -> usize {
        self.tabulations
    }
}
