//! Short steps of backward Euler.

use linops::{Buffer, Operator, Scalar};

use crate::Error;
use crate::jacobian::{self, Linearisation, VectorNorm};
use crate::newton::{Newton, Stage};
use crate::system::{Interval, System};
use crate::vectors::{self, rough_vector};

/// The size of the steps, relative to the fastest time scale. They move M u by the square of this, and amplify rounding by
/// its inverse.
pub(super) const RELATIVE_STEP: f64 = 1e-6;

/// A state on the constraints, and its derivative by the time.
pub(super) struct ConsistentState<T> {
    pub state: Buffer<T>,
    pub velocity: Buffer<T>,
}

/// Takes short steps of backward Euler.
pub(super) struct BackwardEuler<'s, 'a, T: Scalar> {
    pub system: &'s System<'a, T>,
    /// The signed length of the run.
    run_length: f64,
    pub newton: Newton<'a, T>,
    /// The evaluations of f that Newton's iteration does not count.
    pub evaluations: u64,
}

impl<'s, 'a, T: Scalar> BackwardEuler<'s, 'a, T> {
    pub fn new(system: &'s System<'a, T>, run_length: f64) -> Result<Self, Error> {
        let newton = Newton::new(system, system.problem, None)?;
        Ok(Self { system, run_length, newton, evaluations: 0 })
    }

    /// Gives the Jacobian a first velocity by one linearly implicit step from (t, u), if it depends on one.
    pub fn guess_velocity(&mut self, t: f64, u: &[T]) -> Result<(), Error> {
        if self.system.problem.varying_mass.is_none() {
            return Ok(());
        }
        let h = self.short_step_size(t, u)?;
        let matrix = &mut self.newton.matrix;
        let mut velocity = self.system.vector();
        matrix.linearise(self.system, t, Interval { t, h, u })?;
        matrix.evaluate(t, u, &mut velocity)?;
        if matrix.solve(0, h, &mut velocity).is_ok() && self.system.space.is_finite(&velocity) {
            matrix.set_velocity(1.0, &velocity);
        }
        Ok(())
    }

    /// A state near the constraints, from one short step.
    ///
    /// At a far guess, such as a diode's voltage a hundred times too high, the fastest time scale says nothing of that on
    /// the constraints. Then a step that is short only beside the run serves.
    pub fn approach_constraints(&mut self, t: f64, u: &[T]) -> Result<Buffer<T>, Error> {
        let h = self.short_step_size(t, u)?;
        let mut state = match self.step(t, h, u, u) {
            Ok(change) => change,
            Err(error) if error.is_fatal() => return Err(error),
            Err(error) => self.step(t, RELATIVE_STEP * self.run_length, u, u).map_err(|_| error)?,
        };
        vectors::update(&mut state, 1.0, [(1.0, u)]);
        Ok(state)
    }

    /// The state and its velocity at the time `t`, from three steps of size `h` that start at `u`. The first may hold an
    /// impulse in variables of index 2, so it is the last that is extrapolated back.
    pub fn extrapolate(&mut self, t: f64, h: f64, u: &[T], guess: &[T]) -> Result<ConsistentState<T>, Error> {
        let mut state = self.step(t, h, u, guess)?;
        vectors::update(&mut state, 1.0, [(1.0, guess)]);
        let second_change = self.step(t + h, h, &state, &state)?;
        vectors::update(&mut state, 1.0, [(1.0, &*second_change)]);
        let third_change = self.step(t + 2.0 * h, h, &state, &state)?;
        vectors::update(&mut state, 1.0, [(-2.0, &*third_change)]);

        // A kink just ahead would mislead the extrapolation. A step from just behind ends on the constraints of this time.
        let mut behind = state.clone();
        vectors::update(&mut behind, 1.0, [(-1.0, &*third_change)]);
        let correction = self.step(t - h, h, &behind, &state)?;
        vectors::update(&mut state, 1.0, [(1.0, &*correction)]);

        let mut velocity = third_change;
        vectors::update(&mut velocity, 1.0 / h, []);
        Ok(ConsistentState { state, velocity })
    }

    /// How far the step of size `h` from (t, u) ends from the `guess` at which its iteration starts.
    pub fn step(&mut self, t: f64, h: f64, u: &[T], guess: &[T]) -> Result<Buffer<T>, Error> {
        let system = self.system;
        let mut offset = system.vector();
        vectors::update(&mut offset, 0.0, [(1.0, u), (-1.0, guess)]);
        let end_time = system.window.nearest(t + h);
        let step = Interval { t: system.window.nearest(t), h, u: guess };
        let mut change = system.vector();
        if system.problem.varying_mass.is_some() {
            // No term of M (u⁺ - u) is known beforehand, so the unknown is counted from u.
            vectors::update(&mut change, 0.0, [(-1.0, &*offset)]);
            let stage = Stage { t: end_time, slot: 0, gamma: h, base: u, known: None };
            self.newton.solve_stage(system, step, stage, &mut change)?;
            vectors::add_to(&mut change, &offset);
        } else {
            let mut known = system.vector();
            system.times_mass(end_time, guess, &offset, &mut known);
            let stage = Stage { t: end_time, slot: 0, gamma: h, base: guess, known: Some(&known) };
            self.newton.solve_stage(system, step, stage, &mut change)?;
        }
        Ok(change)
    }

    /// A signed step size far below the time scale ‖M‖ / ‖J‖ at (t, u), and below the length of the run.
    pub fn short_step_size(&mut self, t: f64, u: &[T]) -> Result<f64, Error> {
        let system = self.system;
        let mut linearisation = Linearisation::new(system);
        linearisation.update(system.problem, t, u)?;
        linearisation.increment = jacobian::increment(&system.space, u, 0.0);
        let probe = rough_vector(u.len());
        let mut image = system.vector();
        match linearisation.operator_given() {
            Some(jacobian) => jacobian.apply(&probe, &mut image),
            None => linearisation.product(system.problem, t, u, VectorNorm::Any).apply(&probe, &mut image),
        }
        self.evaluations += linearisation.evaluations.into_inner();

        let image_norm = system.space.norm(&image);
        let ratio = system.mass_size * system.space.norm(&probe) / image_norm;
        // A ratio that is zero or NaN tells no time scale.
        let time_scale = if ratio > 0.0 { ratio } else { f64::INFINITY };
        Ok(RELATIVE_STEP * time_scale.min(self.run_length.abs()).copysign(self.run_length))
    }
}
