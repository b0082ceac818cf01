//! The part of the Jacobian that comes from a varying mass matrix.
//!
//! Newton's iteration solves f(t, u) - M(t, u) u' = 0, so its J is the derivative of both terms by u, at a fixed u'. If the
//! null spaces of M turn with u, the iteration does not converge without the second, however short the step.

use linops::{Buffer, Pool, Scalar};

use crate::problem::MassProduct;
use crate::system::System;
use crate::vectors;

/// M(t, u) u', for differences.
pub(crate) struct MassTerm<'a, T> {
    product: &'a MassProduct<'a, T>,
    /// u', as the method or the consistent start has last set it.
    pub velocity: Buffer<T>,
    /// The term where the Jacobian is taken.
    value: Buffer<T>,
    scratch: Pool<Buffer<T>>,
}

impl<'a, T: Scalar> MassTerm<'a, T> {
    /// The term of the `system`, if its mass matrix varies and is singular. Beside a regular M the term only adds O(h) to
    /// the rate of contraction, which is not worth a product for each column.
    pub fn of(system: &System<'a, T>) -> Option<Self> {
        let product = system.problem.varying_mass.as_ref().filter(|_| system.has_singular_mass())?;
        let velocity = system.vector();
        Some(Self { product, value: velocity.clone(), velocity, scratch: Pool::default() })
    }

    pub fn move_to(&mut self, t: f64, u: &[T]) {
        vectors::clear(&mut self.value);
        (self.product)(t, u, &self.velocity, &mut self.value);
    }

    /// Subtracts from `out` how much the term changes when the state has `moved`.
    pub fn subtract_change(&self, t: f64, moved: &[T], out: &mut [T]) {
        self.scratch.with(|term| {
            let term = term.at_least(out.len());
            vectors::clear(term);
            (self.product)(t, moved, &self.velocity, term);
            for ((out, &term), &value) in out.iter_mut().zip(&*term).zip(&*self.value) {
                *out -= term - value;
            }
        });
    }
}
