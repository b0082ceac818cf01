//! Consistent values for a problem with a declared higher index, such as a mechanism with constraints on its positions.
//!
//! A step from positions that are off by δ has velocities of the size δ/h, which would spoil all that follows. So the unknowns
//! of index 1 are moved first, while the others stay as they are. Then steps of backward Euler give the others.

use linops::{Buffer, Scalar};

use super::euler::{BackwardEuler, ConsistentState, RELATIVE_STEP};
use super::move_if_inconsistent;
use crate::system::Interval;
use crate::{Error, vectors};

/// The step that projects the positions, relative to the time scale. They drift by about this fraction in each iteration.
const PROJECTING_STEP: f64 = 1e-13;

/// The steps that find the velocities and the multipliers, relative to the time scale. The multipliers amplify rounding by
/// the inverse of its square, and its square is the error of the extrapolation.
const EXTRAPOLATED_STEP: f64 = 3e-4;

/// The time scale is only a lower bound, so in the norms of the iteration those steps count as shorter.
const STEP_IN_NORMS: f64 = 0.3 * EXTRAPOLATED_STEP;

/// The projection converges quadratically, after a phase in which it may only halve a distance.
const MAX_ITERATIONS: usize = 60;

/// The projection has converged once it changes the constrained unknowns by less than this fraction of their size.
const CONVERGED_CHANGE: f64 = 1e-9;

/// Changes `u` to meet the constraints and their derivatives at the time `t`, and returns its velocity.
pub(super) fn project<T: Scalar>(
    euler: &mut BackwardEuler<'_, '_, T>,
    t: f64,
    u: &mut [T],
) -> Result<Buffer<T>, Error> {
    let time_scale = euler.short_step_size(t, u)? / RELATIVE_STEP;
    project_positions(euler, t, PROJECTING_STEP * time_scale, u)?;

    match find_higher_unknowns(euler, t, EXTRAPOLATED_STEP * time_scale, u) {
        // Just before a stop time, the steps are too short to show anything but rounding. The first step of the run then
        // finds these unknowns.
        Err(error) if !error.is_fatal() => Ok(euler.system.vector()),
        outcome => outcome,
    }
}

/// Gives the unknowns of a higher index their consistent values by steps of size `h`, and returns the velocity.
fn find_higher_unknowns<T: Scalar>(
    euler: &mut BackwardEuler<'_, '_, T>,
    t: f64,
    h: f64,
    u: &mut [T],
) -> Result<Buffer<T>, Error> {
    euler.guess_velocity(t, u)?;
    euler.newton.relative_step = Some(STEP_IN_NORMS);
    let mut fine = extrapolate(euler, t, h, u)?;
    let mut medium = extrapolate(euler, t, 2.0 * h, u)?;
    let coarse = extrapolate(euler, t, 4.0 * h, u)?;
    // Richardson's extrapolation removes the errors of first order in h.
    vectors::update(&mut fine.state, 2.0, [(-1.0, &*medium.state)]);
    vectors::update(&mut fine.velocity, 2.0, [(-1.0, &*medium.velocity)]);
    vectors::update(&mut medium.state, 2.0, [(-1.0, &*coarse.state)]);
    for (i, &index) in euler.system.problem.indices.iter().enumerate() {
        if index > 1 {
            // A second extrapolation removes the error of second order.
            let best = fine.state[i] + (fine.state[i] - medium.state[i]) * (1.0 / 3.0);
            move_if_inconsistent(&mut u[i], best, fine.state[i]);
        }
    }
    Ok(fine.velocity)
}

/// Moves the unknowns of index 1 onto the constraints, by their share of linearly implicit Euler steps of the tiny size `h`.
fn project_positions<T: Scalar>(
    euler: &mut BackwardEuler<'_, '_, T>,
    t: f64,
    h: f64,
    u: &mut [T],
) -> Result<(), Error> {
    let system = euler.system;
    let matrix = &mut euler.newton.matrix;
    let mut rhs = system.vector();
    let mut moves = [system.vector(), system.vector()];
    for _ in 0..MAX_ITERATIONS {
        matrix.linearise(system, t, Interval { t, h, u })?;
        matrix.evaluate(t, u, &mut rhs)?;
        // A move that depends on the size of the step is drift, or the effect of an impulse.
        for (change, size) in moves.iter_mut().zip([h, 2.0 * h]) {
            vectors::update(change, 0.0, [(size, &*rhs)]);
            matrix.solve(0, size, change)?;
            system.check_finite(t, change)?;
        }
        let mut largest_change = 0.0f64;
        let mut largest_entry = 0.0f64;
        for (i, entry) in u.iter_mut().enumerate().filter(|&(i, _)| system.problem.indices[i] == 1) {
            let old = *entry;
            move_if_inconsistent(entry, old + moves[0][i], old + moves[1][i]);
            largest_change = largest_change.max((*entry - old).modulus());
            largest_entry = largest_entry.max(entry.modulus());
        }
        if largest_change <= CONVERGED_CHANGE * largest_entry.max(system.min_atol) {
            return Ok(());
        }
    }
    Err(Error::NotConverged { time: t })
}

/// The state and its velocity at the time `t`, to first order, from four steps of size `h` that start at `u`. The first two
/// may hold impulses, so the last two states are extrapolated back.
fn extrapolate<T: Scalar>(
    euler: &mut BackwardEuler<'_, '_, T>,
    t: f64,
    h: f64,
    u: &[T],
) -> Result<ConsistentState<T>, Error> {
    const STEPS: u32 = 4;
    let mut state = Buffer::from(u);
    let mut change = Buffer::default();
    for number in 0..STEPS {
        change = euler.step(t + f64::from(number) * h, h, &state, &state)?;
        vectors::add_to(&mut state, &change);
    }
    vectors::update(&mut state, 1.0, [(-f64::from(STEPS), &*change)]);
    vectors::update(&mut change, 1.0 / h, []);
    Ok(ConsistentState { state, velocity: change })
}
