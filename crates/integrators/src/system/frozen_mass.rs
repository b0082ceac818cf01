//! A varying mass matrix at one time and state.

use linops::{Buffer, Dense, Inverse, Operator, Scalar};

use crate::problem::MassProduct;
use crate::{Problem, vectors};

/// Up to this many rows, a matrix is written out to be inverted. A larger one is first tried by iteration.
const MAX_WRITTEN_ROWS: usize = 100;

/// M(t, u) as an operator.
pub(crate) struct FrozenMass<'a, T> {
    product: &'a MassProduct<'a, T>,
    t: f64,
    u: Buffer<T>,
}

impl<'a, T: Scalar> FrozenMass<'a, T> {
    /// The varying mass matrix of `problem`, if it has one. It must be [moved](Self::move_to) to a state before it is used.
    pub fn of(problem: &'a Problem<'a, T>) -> Option<Self> {
        let product = problem.varying_mass.as_ref()?;
        Some(Self { product, t: 0.0, u: Buffer::zeros(problem.dim()) })
    }

    pub fn move_to(&mut self, t: f64, u: &[T]) {
        self.t = t;
        self.u.copy_from_slice(u);
    }

    /// Overwrites `x` with M⁻¹ x and returns true, unless M is singular. The `scratch` has the length of `x`.
    pub fn try_divide(&self, x: &mut [T], scratch: &mut [T]) -> bool {
        let entries = self.write_out();
        let operator: &dyn Operator<T> = match &entries {
            Some(entries) => entries,
            None => self,
        };
        let Ok(inverse) = Inverse::new(operator) else { return false };
        inverse.apply(x, scratch);
        x.copy_from_slice(scratch);
        true
    }

    /// The entries, if they are few and finite.
    fn write_out(&self) -> Option<Dense<T>> {
        let dim = self.dim();
        if dim > MAX_WRITTEN_ROWS {
            return None;
        }
        let mut columns = vec![T::zero(); dim * dim];
        let mut unit_vector = vec![T::zero(); dim];
        for j in 0..dim {
            unit_vector[j] = T::one();
            self.apply(&unit_vector, &mut columns[j * dim..][..dim]);
            unit_vector[j] = T::zero();
        }
        Dense::from_fn(dim, |i, j| columns[j * dim + i]).ok()
    }
}

impl<T: Scalar> Operator<T> for FrozenMass<'_, T> {
    fn dim(&self) -> usize {
        self.u.len()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        vectors::clear(y);
        (self.product)(self.t, &self.u, x, y);
    }
}
