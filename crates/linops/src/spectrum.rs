//! Functions of a diagonal matrix, tabulated once for each distinct eigenvalue.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::kernels::diagonal::{self, Layout, Table};
use crate::scalar::{words, words_mut};
use crate::{Entries, Scalar};

/// Tables of fewer rows fit the cache as they are, and are read faster without an index.
const SHORT: usize = 2048;

/// The eigenvalues of a diagonal matrix Λ without their repetitions, ready to apply functions of Λ.
///
/// An isotropic operator on 64³ points has some thousands of distinct eigenvalues, so that a function of it
/// is cheap to tabulate and its table stays in cache. Short or varied diagonals are kept as they are.
#[derive(Clone, Debug)]
pub struct Spectrum {
    layout: Layout,
    values: Vec<f64>,
    index: Option<Vec<u32>>,
}

impl Spectrum {
    /// Finds the distinct values among `eigenvalues`.
    pub fn new(eigenvalues: &Entries) -> Self {
        let Table { layout, values, rows, .. } = eigenvalues.table();
        let found = match layout {
            _ if rows <= SHORT || u32::try_from(rows).is_err() => None,
            Layout::Complex => distinct::<2>(values),
            Layout::Real | Layout::RealOnPairs => distinct::<1>(values),
        };
        match found {
            Some((values, index)) => Self { layout, values, index: Some(index) },
            None => Self { layout, values: values.to_vec(), index: None },
        }
    }

    /// Whether the eigenvalues, and so the entries of tables, are complex.
    pub fn is_complex(&self) -> bool {
        self.layout == Layout::Complex
    }

    /// The eigenvalues to tabulate at: real numbers, or real and imaginary parts in turn.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// out = Σ fⱼ(Λ) xⱼ in one pass. `table` holds, for each of the `inputs` xⱼ, the values of fⱼ laid out
    /// like [`values`](Self::values).
    ///
    /// # Panics
    /// If the table is too short, or a vector does not have a mode for each eigenvalue.
    pub fn combine<T: Scalar>(&self, table: &[f64], inputs: &[&[T]], out: &mut [T]) {
        let rows = self.values.len() / (1 + usize::from(self.is_complex()));
        let table = Table { layout: self.layout, values: table, rows, index: self.index.as_deref() };
        let inputs: SmallVec<[&[f64]; 32]> = inputs.iter().map(|x| words(x)).collect();
        diagonal::combine(words_mut(out), table, &inputs);
    }
}

/// The distinct entries of `PARTS` words and the place of each entry among them, if that saves three quarters.
/// An indexed table is slower to read.
fn distinct<const PARTS: usize>(values: &[f64]) -> Option<(Vec<f64>, Vec<u32>)> {
    let entries = values.as_chunks::<PARTS>().0;
    let mut places = FxHashMap::default();
    let mut found = Vec::new();
    let mut place = |entry: &[f64; PARTS]| {
        *places.entry(entry.map(f64::to_bits)).or_insert_with(|| {
            found.extend(entry);
            (found.len() / PARTS - 1) as u32
        })
    };
    let index = entries.iter().map(&mut place).collect();
    (4 * found.len() <= values.len()).then_some((found, index))
}
