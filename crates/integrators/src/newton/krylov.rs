//! Solving with M - γJ from products with J alone.

use std::sync::{Mutex, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};
use linops::solvers::{LinearSolver, Method, Pencil};
use linops::{Buffer, Error, Operator, Scalar, Space};

use super::direct::unit;
use crate::Statistics;

/// Beyond this, a smaller step is cheaper.
const MOST_ITERATIONS: usize = 1000;

/// The operators of a solve. The preconditioner P is real, as M and J are on the words of a state.
pub(super) struct Products<'p, T> {
    pub jacobian: &'p dyn Operator<T>,
    pub mass: Option<&'p dyn Operator<T>>,
    pub precondition: &'p (dyn Fn(&[T], &mut [T]) + Sync),
    pub method: Method,
    pub tolerance: f64,
}

/// For real or for complex γ.
#[derive(Default)]
pub(super) struct Krylov<S: Scalar> {
    solver: Option<Box<LinearSolver<'static, S>>>,
    solution: Buffer<S>,
    scratch: Mutex<[Buffer<f64>; 3]>,
}

/// (M - γJ) P.
struct Preconditioned<'p, T, S> {
    products: &'p Products<'p, T>,
    gamma: S,
    scratch: &'p Mutex<[Buffer<f64>; 3]>,
}

impl<T: Scalar, S: Scalar> Preconditioned<'_, T, S> {
    /// Calls `visit(unit, P part, scratch)` for the real and any imaginary part of `x`.
    fn for_parts(&self, x: &[S], mut visit: impl FnMut(S, &[f64], [&mut [f64]; 2])) {
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let [p, first, second] = scratch.each_mut().map(|buffer| buffer.at_least(x.len()));
        for part in 0..S::WORDS {
            first.iter_mut().zip(x).for_each(|(word, x)| *word = if part == 0 { x.re() } else { x.im() });
            (self.products.precondition)(cast_slice(first), cast_slice_mut(p));
            visit(unit(part), p, [first, second]);
        }
    }
}

impl<T: Scalar, S: Scalar> Operator<S> for Preconditioned<'_, T, S> {
    fn dim(&self) -> usize {
        self.products.jacobian.dim() * T::WORDS
    }

    fn space(&self) -> Space {
        self.products.jacobian.space().repeated(T::WORDS)
    }

    fn apply(&self, x: &[S], y: &mut [S]) {
        y.fill(S::zero());
        self.for_parts(x, |unit, p, [jp, mp]| {
            self.products.jacobian.apply(cast_slice(p), cast_slice_mut(jp));
            self.products.mass.inspect(|mass| mass.apply(cast_slice(p), cast_slice_mut(mp)));
            let mp = if self.products.mass.is_some() { &*mp } else { p };
            y.iter_mut()
                .zip(mp.iter().zip(&*jp))
                .for_each(|(y, (&m, &j))| *y += unit * (S::from(m) - self.gamma * j));
        });
    }
}

impl<S: Scalar> Krylov<S> {
    pub fn solve<T: Scalar>(
        &mut self,
        products: &Products<'_, T>,
        gamma: S,
        x: &mut [S],
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        let operator = Preconditioned { products, gamma, scratch: &self.scratch };
        let pencil = Pencil::of(&operator);
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => {
                // Preconditioning from one side leaves no symmetry for conjugate gradients.
                let method =
                    if products.method == Method::BiCgStab { Method::BiCgStab } else { Method::Gmres };
                let mut solver = LinearSolver::new().with_method(method).with_max_iterations(MOST_ITERATIONS);
                solver.setup(&pencil)?;
                none.insert(Box::new(solver))
            }
        };
        let (solution, before) = (self.solution.at_least(x.len()), solver.statistics().iterations);
        // A distributed Jacobian by differences expects vectors of unit norm.
        let space = operator.space();
        let size = Some(&space)
            .filter(|space| space.is_distributed())
            .map(|space| space.norm(x))
            .filter(|size| size.is_normal())
            .unwrap_or(1.0);
        linops::kernels::scale(x, 1.0 / size);
        solver.set_tolerance(products.tolerance);
        let outcome = solver.solve(&pencil, x, solution);
        statistics.products += solver.statistics().iterations - before;
        outcome?;
        x.fill(S::zero());
        operator.for_parts(solution, |unit, p, _| {
            x.iter_mut().zip(p).for_each(|(x, &p)| *x += unit * (size * p))
        });
        Ok(())
    }
}
