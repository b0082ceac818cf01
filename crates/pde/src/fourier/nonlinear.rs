//! The nonlinear term of a Fourier problem.

use std::sync::Arc;

use integrators::{Rhs, RhsError};
use linops::{Block, Entries, GridTransform, Scalar, Transform};

use super::term::Term;

pub(super) struct Nonlinear<'a, T, const D: usize> {
    pub transform: Arc<GridTransform<T>>,
    pub coordinates: [Vec<f64>; D],
    pub inputs: Vec<Option<Entries>>,
    pub outputs: Vec<Option<Entries>>,
    pub terms: Vec<Box<dyn Term<T, D> + 'a>>,
}

impl<T: Scalar, const D: usize> Nonlinear<'_, T, D> {
    fn on_modes(&self, t: f64, modes: &[T], out: &mut [T]) {
        if self.terms.is_empty() {
            return out.fill(T::zero());
        }
        let kernel = |mut block: Block<'_, T>| {
            self.terms.iter().for_each(|term| term.evaluate(t, &self.coordinates, &mut block));
        };
        self.transform.pointwise(modes, &self.inputs, &kernel, &self.outputs, out);
    }
}

impl<T: Scalar, const D: usize> Rhs<T> for Nonlinear<'_, T, D> {
    fn evaluate(&self, t: f64, u: &[T], out: &mut [T]) -> Result<(), RhsError> {
        let [mut modes, mut result] = std::array::from_fn(|_| vec![T::zero(); self.transform.modal_dim()]);
        self.transform.forward(u, &mut modes);
        self.on_modes(t, &modes, &mut result);
        self.transform.inverse(&result, out);
        Ok(())
    }

    fn evaluate_modes(&self, t: f64, modes: &[T], out: &mut [T]) -> Option<Result<(), RhsError>> {
        self.on_modes(t, modes, out);
        Some(Ok(()))
    }
}
