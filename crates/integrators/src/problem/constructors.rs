//! The three kinds of problem: plain, semilinear and split.

use std::sync::{Arc, OnceLock};

use linops::distributed::Ranks;
use linops::{Complex64, Operator, Pool, Scalar, Space};

use super::operator_fn::boxed_operator_fn;
use super::rhs::Closure;
use super::split::{Split, SumOfParts};
use super::{Jacobian, Linear, LinearSolving, Outcome, Problem, Rhs, RhsError};

impl<'a> Problem<'a, f64> {
    /// u' = f(t, u) for real states of length `dim`. The closure `f(t, u, out)` writes f(t, u) to `out`.
    pub fn new<R: Outcome>(dim: usize, f: impl Fn(f64, &[f64], &mut [f64]) -> R + Send + Sync + 'a) -> Self {
        Self::of(dim, f)
    }
}

impl<'a> Problem<'a, Complex64> {
    /// u' = f(t, u) for complex states of length `dim`. The closure `f(t, u, out)` writes f(t, u) to `out`.
    pub fn complex<R: Outcome>(
        dim: usize,
        f: impl Fn(f64, &[Complex64], &mut [Complex64]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::of(dim, f)
    }
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// u' = f(t, u) as in [`new`](Problem::new), for code that is generic in the scalar.
    pub fn of<R: Outcome>(dim: usize, f: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a) -> Self {
        Self::from_terms(Space::new(dim), Linear::Absent, Closure(f))
    }

    /// u' = f(t, u) for states of which this process holds `dim` entries. `f` is given those, and is called on all
    /// processes together. A semilinear problem is distributed if its linear part is.
    pub fn distributed<R: Outcome>(
        ranks: &Ranks,
        dim: usize,
        f: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::from_terms(ranks.space(dim), Linear::Absent, Closure(f))
    }

    /// u' = L u + N(t, u). The closure `nonlinear(t, u, n)` writes N(t, u) to `n`.
    pub fn semilinear<R: Outcome>(
        linear: impl Operator<T> + 'a,
        nonlinear: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::semilinear_with(linear, Closure(nonlinear))
    }

    /// u' = L u + N(t, u), with N given as an [`Rhs`].
    pub fn semilinear_with(linear: impl Operator<T> + 'a, nonlinear: impl Rhs<T> + 'a) -> Self {
        Self::from_terms(linear.space(), Linear::Constant(Box::new(linear)), nonlinear)
    }

    /// u' = L(t) u + N(t, u) for states of length `dim`, where `linear(t)` makes L(t).
    ///
    /// A step from tₙ freezes L(tₙ), and treats (L(t) - L(tₙ)) u as a part of N.
    pub fn semilinear_varying<A: Operator<T> + 'a, E: Into<RhsError>, R: Outcome>(
        dim: usize,
        linear: impl Fn(f64) -> Result<A, E> + Send + Sync + 'a,
        nonlinear: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::from_terms(
            Space::new(dim),
            Linear::Varying(boxed_operator_fn(move |t, _| linear(t).map_err(Into::into))),
            Closure(nonlinear),
        )
    }

    /// M u' = G(t, u) + F(t, u), for IMEX methods to take G implicitly and F explicitly. Other methods take the sum.
    ///
    /// The `implicit` problem is M u' = G(t, u), with whatever Jacobian, sparsity and preconditioner G has. If G is
    /// linear, [`semilinear`](Self::semilinear) is faster.
    pub fn split<R: Outcome>(
        implicit: Self,
        explicit: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
    ) -> Self {
        Self::from_split(implicit, |implicit| Split::new(implicit, Closure(explicit), None))
    }

    /// A [split](Self::split) problem where `both(t, u, g, f)` evaluates the two parts for less than two calls.
    /// It is used wherever both are needed at one time and state.
    pub fn split_fused<R: Outcome, S: Outcome>(
        implicit: Self,
        explicit: impl Fn(f64, &[T], &mut [T]) -> R + Send + Sync + 'a,
        both: impl Fn(f64, &[T], &mut [T], &mut [T]) -> S + Send + Sync + 'a,
    ) -> Self {
        let both = Arc::new(move |t, u: &[T], g: &mut [T], f: &mut [T]| both(t, u, g, f).into_result());
        Self::from_split(implicit, |implicit| Split::new(implicit, Closure(explicit), Some(both)))
    }

    /// The problem whose right-hand side is the sum of the parts that `make_split` gives. It takes over the left side of the
    /// `implicit` problem.
    fn from_split(mut implicit: Self, make_split: impl FnOnce(Self) -> Split<'a, T>) -> Self {
        let mut whole =
            Self::from_terms(implicit.space.clone(), Linear::Absent, Closure(|_, _: &[T], _: &mut [T]| ()));
        whole.take_constraints_from(&mut implicit);
        let non_negative = implicit.non_negative.clone();
        let builder_error = implicit.builder_error.clone();
        let split = make_split(implicit);
        let sum = SumOfParts::new(split.clone());
        Self {
            nonlinear_can_fail: sum.can_fail(),
            autonomous: sum.is_autonomous(),
            nonlinear: Box::new(sum),
            non_negative,
            builder_error,
            split: Some(split),
            ..whole
        }
    }

    /// The problem u' = L u + N(t, u), with nothing else known of it.
    fn from_terms(space: Space, linear: Linear<'a, T>, nonlinear: impl Rhs<T> + 'a) -> Self {
        let is_linear_part_zero = match &linear {
            Linear::Absent => true,
            Linear::Constant(linear) => !space.any(!is_known_zero(&**linear)),
            Linear::Varying(_) => false,
        };
        Self {
            space,
            linear,
            is_linear_part_zero,
            nonlinear_can_fail: nonlinear.can_fail(),
            autonomous: nonlinear.is_autonomous(),
            nonlinear: Box::new(nonlinear),
            forcings: Vec::new(),
            mass: None,
            varying_mass: None,
            indices: Vec::new(),
            split: None,
            jacobian: Jacobian::Differences,
            sparsity: None,
            time_derivative: None,
            linear_solving: LinearSolving::default(),
            non_negative: Vec::new(),
            diffusive: false,
            builder_error: None,
            forcing_scratch: Pool::default(),
            zero: OnceLock::new(),
        }
    }
}

/// Whether an `operator` knows its eigenvalues, and they are all zero.
fn is_known_zero<T: Scalar>(operator: &dyn Operator<T>) -> bool {
    let Some(basis) = operator.diagonalisation() else { return false };
    basis.eigenvalues().iter().all(|eigenvalue| eigenvalue == Complex64::ZERO)
}
