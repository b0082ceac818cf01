//! The stages of an IMEX method whose implicit part is linear: one solve with M - γL each, and no iteration.

use linops::solvers::choice::AdaptiveSolver;
use linops::solvers::{LinearMethod, LinearSolver, Pencil, PencilSolver};
use linops::{Buffer, Complex64, Entries, Operator, Scalar};

use crate::linear::{IterationMatrix, solver_error};
use crate::newton::Stage;
use crate::problem::Linear;
use crate::solution::Work;
use crate::system::{Interval, System};
use crate::{Error, Statistics, vectors};

/// An iterative solve aims at this share of the error that inner iterations may leave. Its residual bounds its error only
/// up to the norm of the inverse, and no later iteration corrects it.
const RESIDUAL_SHARE: f64 = 0.01;

/// The range of the relative residual of an iterative solve: no lower than rounding allows, and low enough at a loose
/// tolerance for the error estimate of the step not to see it.
const MIN_TOLERANCE: f64 = 1e-12;
const MAX_TOLERANCE: f64 = 1e-6;

/// The nominal nanoseconds for each mode to find 1 / (1 - γλ), and to multiply by it.
const INVERSION_COST: f64 = 4.0;
const DIVISION_COST: f64 = 0.4;

/// Solves with M - γL for the γ of each stage.
#[derive(Default)]
pub(crate) struct LinearStages<'a, T: Scalar> {
    /// One for each distinct diagonal entry of the method.
    slots: Vec<Slot<T>>,
    /// It takes the place of the slots if the problem has a solver or a preconditioner of its own.
    plugged_in: Option<Box<IterationMatrix<'a, T>>>,
    right_hand_side: Buffer<T>,
    /// The method of the last solve.
    method: Option<LinearMethod>,
    /// The work so far, without the [`products`](Self::products).
    statistics: Statistics,
    /// The nominal nanoseconds of that work, without those that the slots' solvers count.
    cost: f64,
}

/// (M - γL)⁻¹ for one γ.
struct Slot<T: Scalar> {
    /// The γ that is set up, if the last solve succeeded.
    gamma: Option<f64>,
    /// 1 / (1 - γλ) for each eigenvalue λ, if the run is in the eigenbasis of L.
    inverses: Entries,
    /// The solver for any other basis.
    solver: AdaptiveSolver<T>,
}

impl<'a, T: Scalar> LinearStages<'a, T> {
    /// Solves M z = γ (L (base + z) + b(t)) + `known` for a `stage` of the step from `time`.
    pub fn solve(
        &mut self,
        system: &mut System<'a, T>,
        time: f64,
        stage: Stage<'_, T>,
        z: &mut [T],
    ) -> Result<(), Error> {
        let Stage { t, gamma, base, known, .. } = stage;
        let mut buffer = std::mem::take(&mut self.right_hand_side);
        let rhs = buffer.at_least(z.len());
        // Solving for the stage, not for its increment, needs no product with L.
        let known = known.map(|known| (1.0, known));
        match system.problem.mass() {
            Some(mass) => {
                mass.apply(base, rhs);
                vectors::update(rhs, 1.0, known);
            }
            None => vectors::update(rhs, 0.0, known.into_iter().chain([(1.0, base)])),
        }
        system.add_forcing(t, gamma, rhs);
        let outcome = self.solve_shifted(system, time, stage, rhs, z);
        self.right_hand_side = buffer;
        vectors::update(z, 1.0, [(-1.0, base)]);
        outcome
    }

    /// Solves (M - γL) x = `rhs`, with the γ and the L of a `stage` of the step from `time`.
    pub fn solve_shifted(
        &mut self,
        system: &System<'a, T>,
        time: f64,
        stage: Stage<'_, T>,
        rhs: &[T],
        x: &mut [T],
    ) -> Result<(), Error> {
        if system.eigenvalues.is_none() && system.problem.has_plug_ins() {
            return self.solve_with_plug_ins(system, time, stage, rhs, x);
        }
        while self.slots.len() <= stage.slot {
            let solver = AdaptiveSolver::new(LinearSolver::new().with_method(system.linear_solver));
            self.slots.push(Slot { gamma: None, inverses: Entries::default(), solver });
        }
        let slot = &mut self.slots[stage.slot];
        if slot.gamma != Some(stage.gamma) || is_varying(system) {
            slot.gamma = None;
            self.statistics.setups += 1;
        }
        self.statistics.solves += 1;
        if let Some(eigenvalues) = system.eigenvalues {
            let cost_per_mode =
                if slot.gamma.is_none() { INVERSION_COST + DIVISION_COST } else { DIVISION_COST };
            self.cost += cost_per_mode * rhs.len() as f64;
            slot.divide_modes(eigenvalues, stage.gamma, rhs, x);
            self.method = Some(LinearMethod::Transform);
        } else {
            slot.solve(system, time, stage, rhs, x).inspect_err(|_| slot.gamma = None)?;
            self.method = Some(slot.solver.method());
        }
        slot.gamma = Some(stage.gamma);
        Ok(())
    }

    /// Solves as Newton's iteration would, with L in the place of the Jacobian.
    fn solve_with_plug_ins(
        &mut self,
        system: &System<'a, T>,
        time: f64,
        stage: Stage<'_, T>,
        rhs: &[T],
        x: &mut [T],
    ) -> Result<(), Error> {
        let matrix = self.plugged_in.get_or_insert_with(|| Box::new(IterationMatrix::of_linear_part(system)));
        matrix.set_time(time);
        if !matrix.is_linearised() || is_varying(system) {
            matrix.linearise(system, time, Interval { t: stage.t, h: 0.0, u: stage.base })?;
        }
        matrix.set_tolerance(solver_tolerance(system, rhs));
        x.copy_from_slice(rhs);
        let outcome = matrix.solve(stage.slot, stage.gamma, x);

        let mut work = Work::default();
        matrix.add_work_to(&mut work);
        self.statistics = Statistics { jacobians: 0, ..work.statistics };
        self.cost = work.linear_cost;
        self.method = work.linear_solver;
        outcome
    }

    /// The iterations of the built-in iterative solvers.
    fn products(&self) -> u64 {
        self.slots.iter().map(|slot| slot.solver.iterations()).sum()
    }

    /// Adds the work so far, and the solver that did it.
    pub fn add_work_to(&self, work: &mut Work) {
        work.statistics.add(self.statistics);
        work.statistics.products += self.products();
        work.linear_cost += self.cost + self.slots.iter().map(|slot| slot.solver.spent()).sum::<f64>();
        work.linear_solver = self.method.or(work.linear_solver);
    }
}

impl<T: Scalar> Slot<T> {
    /// x = (I - γΛ)⁻¹ `rhs`, for the diagonal Λ of these `eigenvalues`.
    fn divide_modes(&mut self, eigenvalues: &Entries, gamma: f64, rhs: &[T], x: &mut [T]) {
        if self.gamma.is_none() {
            self.inverses = eigenvalues.map(|lambda: Complex64| (1.0 - gamma * lambda).reciprocal());
        }
        self.inverses.multiply(rhs, x);
    }

    /// x = (M - γL)⁻¹ `rhs` by the solver, which is set up first unless the slot has a γ.
    fn solve(
        &mut self,
        system: &System<'_, T>,
        time: f64,
        stage: Stage<'_, T>,
        rhs: &[T],
        x: &mut [T],
    ) -> Result<(), Error> {
        let problem = system.problem;
        self.solver.set_tolerance(solver_tolerance(system, rhs));
        let mut solve = |linear: &dyn Operator<T>| {
            let mut pencil = Pencil::new(linear, stage.gamma.into());
            if let Some(mass) = problem.mass() {
                pencil = pencil.with_mass(mass);
            }
            if self.gamma.is_none() {
                self.solver.setup(&pencil)?;
            }
            self.solver.solve(&pencil, rhs, x)
        };
        let outcome = match problem.with_linear(stage.t, stage.base, &mut solve)? {
            Some(outcome) => outcome,
            None => solve(problem.zero()?),
        };
        outcome.map_err(|error| solver_error(error, time))
    }
}

/// Whether L depends on t, so that no setup serves two stages.
fn is_varying<T: Scalar>(system: &System<'_, T>) -> bool {
    matches!(system.problem.linear, Linear::Varying(_))
}

/// The relative residual at which an iterative solve for `rhs` ends.
fn solver_tolerance<T: Scalar>(system: &System<'_, T>, rhs: &[T]) -> f64 {
    let from_absolute = RESIDUAL_SHARE * system.accuracy.absolute / system.space.norm(rhs);
    system.accuracy.relative.max(from_absolute).clamp(MIN_TOLERANCE, MAX_TOLERANCE)
}
