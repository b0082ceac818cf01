//! What a user tells of the derivatives ∂f/∂u and ∂f/∂t.

use linops::{Operator, Scalar};

use super::operator_fn::{BoxedOperatorFn, boxed_operator_fn};
use super::rhs::Closure;
use super::{Outcome, Problem, RhsError};

/// `product(t, u, v, out)` writes J v, for the Jacobian J at (t, u).
pub(crate) type JacobianProduct<'a, T> = dyn Fn(f64, &[T], &[T], &mut [T]) + Send + Sync + 'a;

/// Lists the places (row, column) at which the Jacobian may be nonzero.
pub(crate) type SparsityPattern<'a> = dyn Fn() -> Vec<(usize, usize)> + Send + Sync + 'a;

/// Where ∂f/∂u comes from.
pub(crate) enum Jacobian<'a, T> {
    /// Finite differences of the right-hand side.
    Differences,
    /// A closure that makes it as an operator.
    Matrix(BoxedOperatorFn<'a, T>),
    /// A closure that multiplies a vector by it.
    Product(Box<JacobianProduct<'a, T>>),
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// Gives ∂f/∂u as an operator that `jacobian(t, u)` makes. It is that of the whole right-hand side, with any
    /// linear part and without the mass matrix. By default, methods that need it use finite differences. It
    /// replaces any Jacobian given before, as an operator or by its action.
    pub fn with_jacobian<A: Operator<T> + 'a, E: Into<RhsError>>(
        self,
        jacobian: impl Fn(f64, &[T]) -> Result<A, E> + Send + Sync + 'a,
    ) -> Self {
        let make = boxed_operator_fn(move |t, u| jacobian(t, u).map_err(Into::into));
        Self { jacobian: Jacobian::Matrix(make), ..self }
    }

    /// Gives [the Jacobian](Self::with_jacobian) by its action: `product(t, u, v, out)` writes the derivative of f
    /// at u in the direction v. For complex states it need only be linear over the reals, as that of |u|²u is. It
    /// replaces any Jacobian given before.
    pub fn with_jacobian_product(
        self,
        product: impl Fn(f64, &[T], &[T], &mut [T]) + Send + Sync + 'a,
    ) -> Self {
        Self { jacobian: Jacobian::Product(Box::new(product)), ..self }
    }

    /// Gives the places (row, column) outside which ∂f/∂u is zero. Implicit methods then find it from a few
    /// differences or products, however large it is, and keep it sparse. Without this they look for the pattern themselves,
    /// and check it at each Jacobian; one that is given is trusted. It is read only by a solve that needs it. The places of
    /// several calls add up.
    pub fn with_sparsity(
        mut self,
        pattern: impl IntoIterator<Item = (usize, usize)> + Clone + Send + Sync + 'a,
    ) -> Self {
        let earlier = self.sparsity.take();
        let places = move || {
            let mut places = earlier.as_ref().map_or_else(Vec::new, |earlier| earlier());
            places.extend(pattern.clone());
            places
        };
        Self { sparsity: Some(Box::new(places)), ..self }
    }

    /// Gives ∂f/∂t, which `derivative(t, u, out)` writes. It is that of the whole right-hand side, with all
    /// forcings, and replaces any given before. By default Rosenbrock methods use finite differences.
    pub fn with_time_derivative<R: Outcome>(
        self,
        derivative: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self { time_derivative: Some(Box::new(Closure(derivative))), ..self }
    }
}
