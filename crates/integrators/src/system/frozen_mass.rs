//! A varying mass matrix at one time and state.

use linops::internal::dense::Lu;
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
    /// An irregular vector, whose product shows the size of M and any change in it.
    probe: Vec<T>,
}

impl<'a, T: Scalar> FrozenMass<'a, T> {
    /// The varying mass matrix of `problem`, if it has one. It must be [moved](Self::move_to) to a state before it is used.
    pub fn of(problem: &'a Problem<'a, T>) -> Option<Self> {
        let product = problem.varying_mass.as_ref()?;
        Some(Self {
            product,
            t: 0.0,
            u: Buffer::zeros(problem.dim()),
            probe: vectors::rough_vector(problem.dim()),
        })
    }

    pub fn move_to(&mut self, t: f64, u: &[T]) {
        self.t = t;
        self.u.copy_from_slice(u);
    }

    /// Writes the product with the probe, whose entries are about 1, to `image`.
    pub fn apply_to_probe(&self, image: &mut [T]) {
        self.apply(&self.probe, image);
    }

    /// Estimates ‖M‖ by how much it stretches the probe. The `scratch` has the length of a state.
    pub fn size(&self, scratch: &mut [T]) -> f64 {
        self.apply_to_probe(scratch);
        self.space().norm(scratch) / self.space().norm(&self.probe).max(f64::MIN_POSITIVE)
    }

    /// Whether M 0 = 0, as for any product with a matrix.
    pub fn maps_zero_to_zero(&self) -> bool {
        let zeros = Buffer::zeros(self.dim());
        let mut image = Buffer::zeros(self.dim());
        self.apply(&zeros, &mut image);
        image.iter().all(T::is_zero)
    }

    /// Whether M is singular, or too ill-conditioned to solve with.
    pub fn is_singular(&self) -> bool {
        let dim = self.dim();
        if dim > MAX_WRITTEN_ROWS {
            return Inverse::new(self).is_err();
        }
        let mut columns = vec![T::zero(); dim * dim];
        self.write_out(&mut columns);
        !Dense::from_fn(dim, |i, j| columns[j * dim + i]).is_ok_and(|entries| Inverse::new(&entries).is_ok())
    }

    /// Overwrites `x` with M⁻¹ x, unless M is singular. The `scratch` has the length of `x`.
    pub fn divide(&self, x: &mut [T], scratch: &mut [T]) {
        if self.dim() <= MAX_WRITTEN_ROWS {
            let mut factors = Lu::default();
            if factors.factorise(self.dim(), |columns| self.write_out(columns)).is_ok() {
                factors.solve(x);
            }
        } else if let Ok(inverse) = Inverse::new(self) {
            inverse.apply(x, scratch);
            x.copy_from_slice(scratch);
        }
    }

    /// Writes the entries to `columns`.
    fn write_out(&self, columns: &mut [T]) {
        let mut unit_vector = vec![T::zero(); self.dim()];
        for (j, column) in columns.chunks_mut(self.dim().max(1)).enumerate() {
            unit_vector[j] = T::one();
            self.apply(&unit_vector, column);
            unit_vector[j] = T::zero();
        }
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
