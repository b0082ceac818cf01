//! The entries of a varying mass matrix, which are found anew with each Jacobian.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use linops::internal::elimination::{Pattern, Sparsity};
use linops::{Buffer, Operator, Scalar};

use super::stored::Stored;
use crate::system::FrozenMass;
use crate::vectors::irregular;

/// Entries on a pattern are complete if their product agrees with the true one to this fraction of its largest entry.
const PRODUCT_ROUNDING: f64 = 1e-10;

/// M(t, u) where the Jacobian was taken.
pub(super) struct VaryingMass<'a, T> {
    pub operator: FrozenMass<'a, T>,
    /// The last pattern on which M was stored, and its colouring.
    colouring: Option<(Arc<Pattern>, Sparsity)>,
    /// An irregular vector of real unknowns, on which stored entries are checked.
    probe: Vec<f64>,
    direction: Buffer<T>,
    image: Buffer<T>,
    stored_image: Buffer<f64>,
}

impl<'a, T: Scalar> VaryingMass<'a, T> {
    pub fn new(operator: FrozenMass<'a, T>) -> Self {
        let probe = (0..operator.dim() * T::WORDS).map(irregular).collect();
        let direction = Buffer::zeros(operator.dim());
        Self {
            operator,
            colouring: None,
            probe,
            image: direction.clone(),
            direction,
            stored_image: Buffer::default(),
        }
    }

    /// Writes the entries to `stored`: by one product for each column if that is dense, and else by one for each colour.
    pub fn store(&mut self, stored: &mut Stored) {
        let Stored::Sparse(listed) = stored else { return self.store_columns(stored) };
        if !self.colouring.as_ref().is_some_and(|(pattern, _)| Arc::ptr_eq(pattern, &listed.pattern)) {
            self.colouring = Some((listed.pattern.clone(), Sparsity::new(Pattern::clone(&listed.pattern))));
        }
        self.store_colours(stored);
        if !self.agrees_with(stored) {
            stored.assign(&self.operator);
        }
    }

    fn store_columns(&mut self, stored: &mut Stored) {
        let Stored::Dense { dim, columns } = stored else { return };
        self.direction.fill(T::zero());
        for (j, column) in columns.chunks_mut((*dim).max(1)).enumerate() {
            cast_slice_mut::<T, f64>(&mut self.direction)[j] = 1.0;
            self.operator.apply(&self.direction, &mut self.image);
            cast_slice_mut::<T, f64>(&mut self.direction)[j] = 0.0;
            column.copy_from_slice(cast_slice(&self.image));
        }
    }

    fn store_colours(&mut self, stored: &mut Stored) {
        let Some((_, sparsity)) = &self.colouring else { return };
        for group in sparsity.groups.rows() {
            let direction: &mut [f64] = cast_slice_mut(&mut self.direction);
            direction.fill(0.0);
            group.iter().for_each(|&j| direction[j as usize] = 1.0);
            self.operator.apply(&self.direction, &mut self.image);
            let image: &[f64] = cast_slice(&self.image);
            for j in group.iter().map(|&j| j as usize) {
                for i in sparsity.columns.row(j).iter().map(|&i| i as usize) {
                    stored.set_real(i, j, image[i]);
                }
            }
        }
    }

    /// Whether the `stored` entries give the true product with an irregular vector. If not, their pattern lacks some.
    fn agrees_with(&mut self, stored: &Stored) -> bool {
        cast_slice_mut(&mut self.direction).copy_from_slice(&self.probe);
        stored.multiply(&self.probe, self.stored_image.at_least(self.probe.len()));
        self.operator.apply(&self.direction, &mut self.image);
        let allowed = PRODUCT_ROUNDING * self.operator.space().max_abs(&self.image);
        let image: &[f64] = cast_slice(&self.image);
        image.iter().zip(&*self.stored_image).all(|(exact, stored)| (exact - stored).abs() <= allowed)
    }
}
