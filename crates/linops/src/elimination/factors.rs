//! The factors of one matrix after another, in the form that an analysis has chosen.

use std::sync::Arc;

use super::Analysis;
use super::analysis::Form;
use super::narrow_band::BandFactors;
use super::pivot_order::{PivotOrder, Search};
use crate::{Buffer, Scalar};

/// A search for pivots keeps the diagonal, for which the order was made, down to this fraction of the largest entry.
const PIVOT_THRESHOLD: f64 = 0.1;

/// Pivots off the diagonal may fill the factors without bound. A search gives up after this many multiplications for each
/// nominal nanosecond that a factorisation should take, which is some twenty times the work.
const MAX_OPERATIONS_PER_NANOSECOND: f64 = 40.0;

/// Why a [`PatternLu`] has no factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breakdown {
    /// A pivot is zero or not finite, in any order.
    Singular,
    /// The factors would be too large for this form, or for the memory.
    Fill,
}

/// Banded or sparse LU factors on the pattern of an [`Analysis`].
///
/// It allocates only for the first matrix, and when pivots must be chosen anew.
pub struct PatternLu<T> {
    analysis: Arc<Analysis>,
    /// The pivots of sparse factors. They take the place of a band that has proved unstable.
    pivots: Option<Arc<PivotOrder>>,
    band: Option<BandFactors<T>>,
    /// The sparse factors, and room for a vector beside them.
    factors: Buffer<T>,
    work: Buffer<T>,
    pivot_searches: u64,
}

impl<T: Scalar> PatternLu<T> {
    /// Room for factors in the form that `analysis` has chosen.
    pub fn new(analysis: Arc<Analysis>) -> Self {
        Self {
            analysis,
            pivots: None,
            band: None,
            factors: Buffer::default(),
            work: Buffer::default(),
            pivot_searches: 0,
        }
    }

    /// The analysis that the factors follow.
    pub fn analysis(&self) -> &Arc<Analysis> {
        &self.analysis
    }

    /// How often the pivots were chosen anew, because those that were kept had become unstable.
    pub fn pivot_searches(&self) -> u64 {
        self.pivot_searches
    }

    /// Factorises the matrix that has these `entries` at the positions of the pattern.
    pub fn factorise(&mut self, entries: &[T]) -> Result<(), Breakdown> {
        let pattern = self.analysis.pattern();
        if self.pivots.is_none() {
            match &self.analysis.form {
                Form::Dense | Form::Supernodal => return Err(Breakdown::Fill),
                Form::Band(band) => {
                    let factors = match &mut self.band {
                        Some(factors) => factors,
                        missing => missing.insert(band.allocate()?),
                    };
                    if band.factorise(entries, factors).is_ok() {
                        return Ok(());
                    }
                    return self.search_pivots(entries, band.order());
                }
                Form::KeptOrder { order, diagonal_pivots } => {
                    if diagonal_pivots.get().is_none() {
                        let search = Search { threshold: 0.0, max_operations: f64::INFINITY };
                        let found = PivotOrder::find(pattern, entries, order.clone(), search)?;
                        diagonal_pivots.get_or_init(|| Arc::new(found));
                    }
                    self.pivots = diagonal_pivots.get().cloned();
                }
            }
        }
        match (self.factorise_in_kept_order(entries), &self.pivots) {
            (Err(Breakdown::Singular), Some(pivots)) => self.search_pivots(entries, pivots.rows.clone()),
            (outcome, _) => outcome,
        }
    }

    /// Overwrites b with A⁻¹ b, after a factorisation that succeeded.
    pub fn solve(&mut self, x: &mut [T]) {
        match (&self.pivots, &self.analysis.form, &mut self.band) {
            (Some(pivots), ..) => pivots.solve(&self.factors, x, &mut self.work),
            (None, Form::Band(band), Some(factors)) => band.solve(factors, x),
            (None, ..) => {}
        }
    }

    /// Factorises with the pivots that are kept. If they are unstable, the matrix counts as singular.
    fn factorise_in_kept_order(&mut self, entries: &[T]) -> Result<(), Breakdown> {
        let pivots = self.pivots.as_ref().ok_or(Breakdown::Singular)?;
        let factors =
            self.factors.try_at_least(pivots.storage_len(), "the factors").map_err(|_| Breakdown::Fill)?;
        let row = self.work.at_least(pivots.rows.len());
        pivots.factorise(self.analysis.pattern(), entries, factors, row).map_err(|_| Breakdown::Singular)
    }

    /// Chooses new pivots within the `rows` in turn, and factorises with them.
    #[cold]
    fn search_pivots(&mut self, entries: &[T], rows: Vec<u32>) -> Result<(), Breakdown> {
        self.pivot_searches += 1;
        let max_operations = MAX_OPERATIONS_PER_NANOSECOND * self.analysis.costs().setup;
        let search = Search { threshold: PIVOT_THRESHOLD, max_operations };
        self.pivots = Some(Arc::new(PivotOrder::find(self.analysis.pattern(), entries, rows, search)?));
        // The pivots of a singular matrix are arbitrary, and not worth keeping.
        self.factorise_in_kept_order(entries).inspect_err(|_| self.pivots = None)
    }
}

impl<T> std::fmt::Debug for PatternLu<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PatternLu").field("method", &self.analysis.method()).finish_non_exhaustive()
    }
}
