//! Solving with M - γJ where the entries of both are stored.

use linops::dense::Lu;
use linops::solvers::{LinearSolver, Method, Pencil, Preconditioner};
use linops::{Buffer, Dense, Error, Matrix, Operator, Scalar, Sparse};

use crate::Statistics;

/// A real matrix that acts on the words of a state. Complex states count as twice as many real numbers, since
/// a term such as |u|²u has no complex derivative.
pub(super) enum Stored {
    /// By columns, with so many rows.
    Dense(usize, Vec<f64>),
    Sparse(Vec<(usize, usize, f64)>),
}

impl Stored {
    pub fn new(words: usize, dense: bool) -> Result<Self, Error> {
        if !dense {
            return Ok(Self::Sparse(Vec::new()));
        }
        Error::check_memory::<f64>(words.saturating_mul(words), "a dense Jacobian")?;
        Ok(Self::Dense(words, vec![0.0; words * words]))
    }

    pub fn clear(&mut self) {
        match self {
            Self::Dense(_, entries) => entries.fill(0.0),
            Self::Sparse(entries) => entries.clear(),
        }
    }

    pub fn is_finite(&self) -> bool {
        match self {
            Self::Dense(_, entries) => entries.iter().all(|x| x.is_finite()),
            Self::Sparse(entries) => entries.iter().all(|entry| entry.2.is_finite()),
        }
    }

    /// Sets the column of the word `j` in the rows of the scalar `i`.
    #[inline]
    pub fn set<T: Scalar>(&mut self, i: usize, j: usize, value: T) {
        for (row, value) in (i * T::WORDS..).zip([value.re(), value.im()]).take(T::WORDS) {
            match self {
                Self::Dense(rows, entries) => entries[j * *rows + row] = value,
                Self::Sparse(entries) => entries.push((row, j, value)),
            }
        }
    }

    pub fn assign<T: Scalar>(&mut self, operator: &dyn Operator<T>) -> Result<(), Error> {
        self.clear();
        let mut visit = |i: usize, j: usize, value: T| {
            (0..T::WORDS).for_each(|part| self.set(i, j * T::WORDS + part, value * unit::<T>(part)));
        };
        match operator.matrix() {
            Some(matrix) => matrix.for_each(visit),
            None => Dense::from_operator(operator)?.matrix().iter().for_each(|matrix: &Matrix<'_, T>| {
                matrix.for_each(|i, j, value| {
                    if !value.is_zero() {
                        visit(i, j, value)
                    }
                });
            }),
        }
        Ok(())
    }

    fn to_sparse<S: Scalar>(&self, dim: usize) -> Result<Sparse<S>, Error> {
        let entries = if let Self::Sparse(entries) = self { &entries[..] } else { &[] };
        Sparse::from_triplets(dim, entries.iter().map(|&(i, j, value)| (i, j, value.into())))
    }
}

/// 1 or i.
pub(super) fn unit<S: Scalar>(part: usize) -> S {
    if part == 0 { S::one() } else { S::from_parts(0.0, 1.0) }
}

/// The factorisations for real or for complex γ. A method keeps each of its γ in a slot of its own.
#[derive(Default)]
pub(super) struct Direct<S: Scalar> {
    slots: Vec<Slot<S>>,
    sparse: Option<(Sparse<S>, Option<Sparse<S>>)>,
    rhs: Buffer<S>,
}

#[derive(Default)]
struct Slot<S: Scalar> {
    gamma: Option<S>,
    lu: Lu<S>,
    solver: Option<Box<LinearSolver<'static, S>>>,
}

/// What a solve works on.
#[derive(Clone, Copy)]
pub(super) struct Matrices<'m> {
    pub jacobian: &'m Stored,
    pub mass: Option<&'m Stored>,
    pub method: Method,
    pub tolerance: f64,
}

impl<S: Scalar> Direct<S> {
    /// Learns that the Jacobian has changed.
    pub fn forget(&mut self) {
        self.sparse = None;
        self.slots.iter_mut().for_each(|slot| slot.gamma = None);
    }

    pub fn solve(
        &mut self,
        matrices: Matrices<'_>,
        (slot, gamma): (usize, S),
        x: &mut [S],
        statistics: &mut Statistics,
    ) -> Result<(), Error> {
        if slot >= self.slots.len() {
            self.slots.resize_with(slot + 1, Slot::default);
        }
        let (slot, n) = (&mut self.slots[slot], x.len());
        let changed = slot.gamma.take() != Some(gamma);
        statistics.setups += u64::from(changed);
        if let Stored::Dense(_, jacobian) = matrices.jacobian {
            if changed {
                slot.lu.factorise(n, |a| {
                    a.iter_mut().zip(jacobian).for_each(|(a, &j)| *a = -gamma * j);
                    match matrices.mass {
                        Some(Stored::Dense(_, mass)) => {
                            a.iter_mut().zip(mass).for_each(|(a, &m)| *a += S::from(m))
                        }
                        _ => a.iter_mut().step_by(n + 1).for_each(|a| *a += S::one()),
                    }
                })?;
            }
            slot.lu.solve(x);
        } else {
            let (jacobian, mass) = match &mut self.sparse {
                Some(pair) => pair,
                none => none.insert((
                    matrices.jacobian.to_sparse(n)?,
                    matrices.mass.map(|mass| mass.to_sparse(n)).transpose()?,
                )),
            };
            let pencil = Pencil::new(&*jacobian, gamma);
            let pencil = mass.as_ref().map_or(pencil, |mass| pencil.with_mass(mass));
            let solver = slot.solver.get_or_insert_with(|| Box::new(sparse_solver(matrices.method)));
            if changed {
                solver.setup(&pencil)?;
            }
            let (rhs, before) = (self.rhs.at_least(n), solver.statistics().iterations);
            rhs.copy_from_slice(x);
            solver.set_tolerance(matrices.tolerance);
            solver.solve(&pencil, rhs, x)?;
            statistics.products += solver.statistics().iterations - before;
        }
        slot.gamma = Some(gamma);
        Ok(())
    }
}

fn sparse_solver<S: Scalar>(method: Method) -> LinearSolver<'static, S> {
    // A complex γ leaves no symmetry to use.
    let method =
        if S::COMPLEX && matches!(method, Method::Cg | Method::Cholesky) { Method::Auto } else { method };
    let solver = LinearSolver::new().with_method(method);
    match method {
        Method::Gmres | Method::BiCgStab => solver.with_preconditioner(Preconditioner::ilu0()),
        Method::Cg => solver.with_preconditioner(Preconditioner::jacobi()),
        _ => solver,
    }
}
