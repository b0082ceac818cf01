//! The norm in which the tolerance holds.

use std::ops::Range;

use linops::{Buffer, Scalar};

use crate::system::System;

/// Measures errors in units of the tolerance. [`Solver`](crate::Solver) defines it for users.
pub(crate) struct Norm<T> {
    atol: Vec<f64>,
    rtol: f64,
    kind: Kind<T>,
}

enum Kind<T> {
    /// Entry by entry, in the working vectors.
    Entries,
    /// Component by component, from the modes by Parseval's identity.
    Components { weights: Vec<(Range<usize>, f64)>, norms: [Vec<f64>; 3] },
    /// Entry by entry, after transforming to values.
    Values([Buffer<T>; 3]),
}

impl<T: Scalar> Norm<T> {
    pub fn new(system: &System<'_, T>, atol: Vec<f64>, rtol: f64) -> Self {
        let space = &system.space;
        let kind = match system.transform {
            None => Kind::Entries,
            Some(transform) if atol.len() <= space.components() => Kind::Components {
                weights: transform.parseval_weights(),
                norms: std::array::from_fn(|_| vec![0.0; space.components()]),
            },
            Some(_) => Kind::Values(std::array::from_fn(|_| Buffer::zeros(space.dim()))),
        };
        Self { atol, rtol, kind }
    }

    /// The size of `error` in a step between the two `states`; 1 just meets the tolerance.
    pub fn of(&mut self, system: &System<'_, T>, error: &[T], states: [&[T]; 2]) -> f64 {
        let (space, vectors) = (&system.space, [error, states[0], states[1]]);
        match &mut self.kind {
            Kind::Entries => space.weighted_rms(error, states, &self.atol, self.rtol),
            Kind::Components { weights, norms } => {
                vectors
                    .iter()
                    .zip(&mut *norms)
                    .for_each(|(x, norms)| space.component_norms(x, weights, norms));
                let [e, u, v] = &*norms;
                linops::Space::new(e.len()).weighted_rms(e, [u, v], &self.atol, self.rtol)
            }
            Kind::Values(values) => {
                vectors.iter().zip(&mut *values).for_each(|(x, values)| system.to_values(x, values));
                let [e, u, v] = &*values;
                space.weighted_rms(e, [u, v], &self.atol, self.rtol)
            }
        }
    }
}
