//! The norm in which the tolerance holds.

use std::ops::Range;

use linops::{Buffer, Scalar, Space};

use super::{Accuracy, System};

/// The share of the tolerance that each inner iteration of a step may use up. A step has up to some ten of them, and their
/// errors must stay small beside its error estimate.
const INNER_SHARE: f64 = 0.02;

/// Measures errors in units of the tolerance. [`Solver`](crate::Solver) defines the norm for users.
pub(crate) struct Norm<T> {
    kind: Kind<T>,
    /// The factor by which the tolerance is widened for the present attempt.
    pub tolerance_factor: f64,
}

/// What the root mean square runs over.
enum Kind<T> {
    /// The entries of the working vectors, which are the state's values. An error may first be `weighted` by its indices.
    Entries { ones: Buffer<T>, weighted: Buffer<T> },
    /// The components of a run on modes.
    Components(ComponentNorms),
    /// The entries of a run on modes, after transforming the error and both states to values.
    Values([Buffer<T>; 3]),
}

/// The root mean square of each component, from its modes by Parseval's identity. Each takes a pass over a vector, so
/// those of the states are kept while they hold.
struct ComponentNorms {
    weights: Vec<(Range<usize>, f64)>,
    error: Vec<f64>,
    start: Vec<f64>,
    end: Vec<f64>,
    is_start_known: bool,
    is_end_known: bool,
}

impl ComponentNorms {
    /// The size of `error` in a step from `start` to `end`, in units of the tolerance.
    fn measure<T: Scalar>(&mut self, system: &System<'_, T>, error: &[T], start: &[T], end: &[T]) -> f64 {
        let space = &system.space;
        space.component_norms(error, &self.weights, &mut self.error);
        if !self.is_start_known {
            space.component_norms(start, &self.weights, &mut self.start);
            self.is_start_known = true;
        }
        if !self.is_end_known {
            space.component_norms(end, &self.weights, &mut self.end);
            self.is_end_known = true;
        }
        let components = Space::new(self.error.len());
        components.weighted_rms(&self.error, [&self.start, &self.end], &system.atol, system.rtol)
    }
}

impl<T: Scalar> Norm<T> {
    pub fn new(system: &System<'_, T>) -> Self {
        let space = &system.space;
        let kind = match system.transform {
            None => {
                Kind::Entries { ones: vec![T::one(); space.dim()][..].into(), weighted: Buffer::default() }
            }
            Some(transform) if system.measures_components() => Kind::Components(ComponentNorms {
                weights: transform.parseval_weights(),
                error: vec![0.0; space.components()],
                start: vec![0.0; space.components()],
                end: vec![0.0; space.components()],
                is_start_known: false,
                is_end_known: false,
            }),
            Some(_) => Kind::Values(std::array::from_fn(|_| Buffer::zeros(space.dim()))),
        };
        Self { kind, tolerance_factor: 1.0 }
    }

    /// The error that inner iterations may leave in a step from `u`. They control a plain 2-norm, so their error is taken
    /// to be spread evenly over the entries.
    pub fn accuracy(&self, system: &System<'_, T>, u: &[T]) -> Accuracy {
        let Kind::Entries { ones, .. } = &self.kind else {
            return Accuracy { relative: INNER_SHARE * system.rtol, absolute: INNER_SHARE * system.min_atol };
        };
        let tolerance_per_entry = 1.0 / system.space.weighted_rms(ones, [u, u], &system.atol, system.rtol);
        let absolute = INNER_SHARE * tolerance_per_entry * (system.space.global_dim() as f64).sqrt();
        Accuracy { relative: 0.0, absolute: absolute.min(f64::MAX) }
    }

    /// Prepares to measure a step that has the same start as the last, but another end.
    pub fn forget_end(&mut self) {
        if let Kind::Components(norms) = &mut self.kind {
            norms.is_end_known = false;
        }
    }

    /// Prepares to measure a step that shares no state with the last.
    pub fn forget_both_states(&mut self) {
        if let Kind::Components(norms) = &mut self.kind {
            norms.is_start_known = false;
            norms.is_end_known = false;
        }
    }

    /// Prepares to measure a step that starts where the last one ended.
    pub fn accept(&mut self) {
        if let Kind::Components(norms) = &mut self.kind {
            std::mem::swap(&mut norms.start, &mut norms.end);
            norms.is_start_known = norms.is_end_known;
            norms.is_end_known = false;
        }
    }

    /// Whether the end of the last step measured is known to be finite.
    pub fn saw_finite(&self) -> bool {
        let Kind::Components(norms) = &self.kind else { return false };
        norms.is_end_known && norms.end.iter().all(|norm| norm.is_finite())
    }

    /// The size of `error` in a step from the state `start` to the state `end`; 1 just meets the tolerance.
    pub fn of(&mut self, system: &System<'_, T>, error: &[T], [start, end]: [&[T]; 2]) -> f64 {
        let space = &system.space;
        let size = match &mut self.kind {
            Kind::Entries { weighted, .. } => {
                let error = match &system.index_weights {
                    Some(weights) => weights.weigh(weights.relative_step, error, weighted),
                    None => error,
                };
                space.weighted_rms(error, [start, end], &system.atol, system.rtol)
            }
            Kind::Components(norms) => norms.measure(system, error, start, end),
            Kind::Values([error_values, start_values, end_values]) => {
                system.to_values(error, error_values);
                system.to_values(start, start_values);
                system.to_values(end, end_values);
                space.weighted_rms(error_values, [start_values, end_values], &system.atol, system.rtol)
            }
        };
        size / self.tolerance_factor
    }
}
