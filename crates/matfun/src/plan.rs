//! The primitive: w(τ) = Σ τᵏ φₖ(τA) vₖ.

use linops::{Buffer, Diagonalisation, Operator, Scalar, Space, Spectrum, parallel};
use smallvec::SmallVec;

use crate::Error;
use crate::table::{Tabulator, Term};

/// Computes w(τ) = Σ τᵏ φₖ(τA) vₖ for one operator A. Plan once and apply often: a call like the one before
/// allocates nothing and reuses its coefficients.
pub struct Plan<'a, T> {
    space: Space,
    basis: Diagonalisation<'a, T>,
    spectrum: Spectrum,
    tabulator: Tabulator,
    /// For each output of the last call: its τ, its number of vectors and its table.
    tables: Vec<(f64, usize, Vec<f64>)>,
    modes: Vec<Buffer<T>>,
}

impl<'a, T: Scalar> Plan<'a, T> {
    /// Plans for `operator`, which must be diagonal or be made so by a transform.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self, Error> {
        let basis = operator.diagonalisation().ok_or_else(|| {
            Error::Unsupported("the operator is not diagonal, and no transform makes it so".into())
        })?;
        let spectrum = Spectrum::new(basis.eigenvalues());
        Ok(Self {
            space: operator.space(),
            basis,
            spectrum,
            tabulator: Tabulator::default(),
            tables: Vec::new(),
            modes: Vec::new(),
        })
    }

    /// Writes w(`times[i]`) to `out[i]`, where `vectors` holds v₀, v₁, ….
    pub fn apply(&mut self, times: &[f64], vectors: &[&[T]], out: &mut [&mut [T]]) -> Result<(), Error> {
        linops::Error::check_vector("the list of times", times, out.len())?;
        for v in vectors {
            linops::Error::check_vector("an input vector", v, self.space.dim())?;
        }
        for w in out.iter() {
            linops::Error::check_length("an output vector", w.len(), self.space.dim())?;
        }
        parallel::enter::<T, _>(self.space.dim(), || {
            self.tabulate(times, vectors.len());
            self.combine(vectors, out);
            if out.iter().all(|w| self.space.is_finite(w)) { Ok(()) } else { Err(Error::Overflow) }
        })
    }

    fn tabulate(&mut self, times: &[f64], count: usize) {
        self.tables.resize_with(self.tables.len().max(times.len()), || (f64::NAN, 0, Vec::new()));
        for (&tau, (known, columns, table)) in times.iter().zip(&mut self.tables) {
            if (*known, *columns) != (tau, count) {
                let term = |k| Term { input: k, weight: 1.0, k, scale: 1.0, power: 0, minus: None };
                let terms: SmallVec<[Term; 16]> = (0..count).map(term).collect();
                self.tabulator.tabulate(&self.spectrum, &terms, count, 1.0, tau, table);
                (*known, *columns) = (tau, count);
            }
        }
    }

    fn combine(&mut self, vectors: &[&[T]], out: &mut [&mut [T]]) {
        let outputs = self.tables.iter().map(|(.., table)| table).zip(out);
        let Some(transform) = self.basis.transform() else {
            return outputs.for_each(|(table, w)| self.spectrum.combine(table, vectors, w));
        };
        self.modes
            .resize_with(self.modes.len().max(vectors.len() + 1), || Buffer::zeros(transform.modal_dim()));
        let (sum, modes) = self.modes.split_at_mut(1);
        vectors.iter().zip(modes.iter_mut()).for_each(|(v, modes)| transform.forward(v, modes));
        let modes: SmallVec<[&[T]; 16]> = modes[..vectors.len()].iter().map(|modes| &modes[..]).collect();
        for (table, w) in outputs {
            self.spectrum.combine(table, &modes, &mut sum[0]);
            transform.inverse(&sum[0], w);
        }
    }
}
