//! Solving with M - γJ from products with J alone.
//!
//! With products by differences, this makes Newton's iteration a Jacobian-free Newton–Krylov method: D. A. Knoll and
//! D. E. Keyes, J. Comput. Phys. 193, 357–397, 2004.

use std::sync::{Mutex, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};
use linops::solvers::{LinearMethod, LinearSolver, Pencil, PencilSolver, choice};
use linops::{Buffer, Operator, Pool, Scalar, Space, kernels};

use super::operators::Operators;
use super::preconditioner::Preconditioner;
use super::slot::Request;
use super::solver_error;
use crate::jacobian::{Component, VectorNorm, Weights};
use crate::{Error, Statistics};

/// Beyond this many iterations in one solve, a smaller step is cheaper: it brings M - γJ nearer to M.
const MAX_ITERATIONS: usize = 1000;

/// `apply(v, out)` writes the product of an operator with v.
pub(super) type Apply<'p, T> = dyn Fn(&[T], &mut [T]) + Sync + 'p;

/// `combine(weights, v, out)` writes J v and v with these weights.
type Combine<'p, T> = dyn Fn(Weights, &[T], &mut [T]) + Sync + 'p;

/// The real operators of a solve, as they act on states.
pub(super) struct Products<'p, T> {
    pub space: &'p Space,
    pub jacobian: &'p Combine<'p, T>,
    /// None for the identity.
    pub mass: Option<&'p Apply<'p, T>>,
    pub preconditioner: &'p Apply<'p, T>,
}

/// The Krylov method for a γ of the type `S`. It holds nothing of any one γ, so all slots share it.
#[derive(Default)]
pub(super) struct Krylov<S: Scalar> {
    solver: Option<Box<LinearSolver<'static, S>>>,
    right_hand_side: Buffer<S>,
    scratch: Pool<RealScratch>,
}

/// Room for the real or the imaginary part of a vector, and for its product with a real operator.
#[derive(Default)]
struct RealScratch {
    part: Buffer<f64>,
    image: Buffer<f64>,
}

/// A preconditioner during one solve. The Krylov method knows it as a function that cannot fail and changes nothing, so
/// its work and its first failure are kept here.
struct InUse<'p, 'a, T: Scalar> {
    preconditioner: &'p mut Preconditioner<'a, T>,
    statistics: &'p mut Statistics,
    outcome: Result<(), Error>,
}

impl<S: Scalar> Krylov<S> {
    /// Overwrites `x` with (M - γJ)⁻¹ x.
    pub fn solve<'a, T: Scalar>(
        &mut self,
        operators: &Operators<'a, T>,
        preconditioner: &mut Preconditioner<'a, T>,
        request: Request<S>,
        x: &mut [S],
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        let Request { slot, gamma, tolerance, time } = request;
        let real_request = Request { slot, gamma: gamma.modulus().copysign(gamma.re()), tolerance, time };
        preconditioner.setup(operators, real_request, statistics)?;
        let is_preconditioned = !preconditioner.is_identity();

        let in_use = Mutex::new(InUse { preconditioner, statistics, outcome: Ok(()) });
        let precondition = |r: &[T], z: &mut [T]| {
            let InUse { preconditioner, statistics, outcome } =
                &mut *in_use.lock().unwrap_or_else(PoisonError::into_inner);
            if outcome.is_ok() {
                *outcome = preconditioner.apply(operators, real_request, r, z, statistics);
            }
            // NaN ends the Krylov method at once.
            if outcome.is_err() {
                z.fill(f64::NAN.into());
            }
        };
        let jacobian =
            |weights, v: &[T], out: &mut [T]| operators.multiply(weights, VectorNorm::AtMostOne, v, out);
        let mass = operators.current_mass().map(|mass| move |v: &[T], out: &mut [T]| mass.apply(v, out));
        let products = Products {
            space: &operators.problem.space,
            jacobian: &jacobian,
            mass: mass.as_ref().map(|mass| mass as _),
            preconditioner: &precondition,
        };

        let method = choice::krylov_method::<S>(operators.requested);
        let iterations_before = self.iterations();
        let mut iterate =
            |products: &Products<'_, T>, x: &mut [S]| self.iterate(products, method, request, x);
        let outcome = match &operators.scales {
            Some(scales) => {
                let preconditioner = is_preconditioned.then_some(products.preconditioner);
                scales.solve(operators, preconditioner, real_request.gamma.abs(), x, iterate)
            }
            None => iterate(&products, x),
        };

        let in_use = in_use.into_inner().unwrap_or_else(PoisonError::into_inner);
        in_use.statistics.products += self.iterations() - iterations_before;
        in_use.outcome?;
        outcome.map_err(|error| solver_error(error, time))
    }

    fn iterations(&self) -> u64 {
        self.solver.as_ref().map_or(0, |solver| solver.iterations())
    }

    /// Runs `method` on the system that has these `products`.
    fn iterate<T: Scalar>(
        &mut self,
        products: &Products<'_, T>,
        method: LinearMethod,
        request: Request<S>,
        x: &mut [S],
    ) -> Result<(), linops::Error> {
        let matrix = ShiftedJacobian { products, gamma: request.gamma, scratch: &self.scratch };
        let pencil = Pencil::of(&matrix);
        let is_set_up = self.solver.is_some();
        let new_solver =
            || Box::new(LinearSolver::new().with_method(method).with_max_iterations(MAX_ITERATIONS));
        let mut solver = Preconditioned {
            solver: self.solver.get_or_insert_with(new_solver),
            precondition: &|r, z| matrix.assign_product(products.preconditioner, S::one(), r, z),
            right_hand_side: &mut self.right_hand_side,
        };
        // The method itself has nothing to prepare for a γ or a Jacobian, so one setup serves the run.
        if !is_set_up {
            solver.setup(&pencil)?;
        }
        solver.set_tolerance(request.tolerance);
        solver.solve_in_place(&pencil, x)
    }
}

/// A Krylov method together with a preconditioner that is set up elsewhere.
struct Preconditioned<'p, S> {
    solver: &'p mut LinearSolver<'static, S>,
    precondition: &'p Apply<'p, S>,
    right_hand_side: &'p mut Buffer<S>,
}

impl<S: Scalar> PencilSolver<S> for Preconditioned<'_, S> {
    fn setup(&mut self, pencil: &Pencil<'_, S>) -> Result<(), linops::Error> {
        self.solver.setup(pencil)
    }

    fn solve_in_place(&mut self, pencil: &Pencil<'_, S>, x: &mut [S]) -> Result<(), linops::Error> {
        // A distributed Jacobian by differences expects vectors of unit norm.
        let space = pencil.operator().space();
        let norm = if space.is_distributed() { space.norm(x) } else { 1.0 };
        let scale = if norm.is_normal() { norm } else { 1.0 };
        let b = self.right_hand_side.at_least(x.len());
        kernels::combine(b, &[(1.0 / scale, x)]);
        let outcome = self.solver.solve_preconditioned(pencil, self.precondition, b, x);
        kernels::scale(x, scale);
        outcome
    }

    fn set_tolerance(&mut self, tolerance: f64) {
        self.solver.set_tolerance(tolerance);
    }

    fn iterations(&self) -> u64 {
        self.solver.iterations()
    }
}

/// M - γJ as an operator on vectors of the type of γ, which have one entry for each real unknown.
struct ShiftedJacobian<'p, T, S> {
    products: &'p Products<'p, T>,
    gamma: S,
    scratch: &'p Pool<RealScratch>,
}

impl<T: Scalar, S: Scalar> ShiftedJacobian<'_, T, S> {
    /// y = `factor` A x, where `real` applies the real operator A.
    fn assign_product(&self, real: &Apply<'_, T>, factor: S, x: &[S], y: &mut [S]) {
        if !S::COMPLEX && factor == S::one() {
            return real(cast_slice(x), cast_slice_mut(y));
        }
        y.fill(S::zero());
        self.add_product(real, factor, x, y);
    }

    /// y += `factor` A x, where `real` applies the real operator A to the real and then to the imaginary part.
    fn add_product(&self, real: &Apply<'_, T>, factor: S, x: &[S], y: &mut [S]) {
        self.scratch.with(|scratch| {
            let part = scratch.part.at_least(x.len());
            let image = scratch.image.at_least(x.len());
            for component in Component::all::<S>() {
                part.iter_mut().zip(x).for_each(|(part, &x)| *part = component.of(x));
                real(cast_slice(part), cast_slice_mut(image));
                let factor = factor * component.unit::<S>();
                y.iter_mut().zip(&*image).for_each(|(y, &image)| *y += factor * image);
            }
        });
    }
}

impl<T: Scalar, S: Scalar> Operator<S> for ShiftedJacobian<'_, T, S> {
    fn dim(&self) -> usize {
        self.products.space.dim() * T::WORDS
    }

    fn space(&self) -> Space {
        self.products.space.clone().repeated(T::WORDS)
    }

    fn apply(&self, x: &[S], y: &mut [S]) {
        let Products { jacobian, mass, .. } = *self.products;
        if S::COMPLEX {
            self.assign_product(&|v, out| jacobian(Weights::JACOBIAN, v, out), -self.gamma, x, y);
            if mass.is_none() {
                kernels::accumulate(y, 1.0, &[(1.0, x)]);
            }
        } else {
            // The identity is added in the same pass over memory as the product.
            let identity = if mass.is_none() { 1.0 } else { 0.0 };
            jacobian(Weights { jacobian: -self.gamma.re(), identity }, cast_slice(x), cast_slice_mut(y));
        }
        if let Some(mass) = mass {
            self.add_product(mass, S::one(), x, y);
        }
    }
}
