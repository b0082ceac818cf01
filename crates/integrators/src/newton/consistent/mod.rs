//! Initial values that meet the constraints of a singular mass matrix.
//!
//! A very short step of backward Euler ends on the constraints and hardly changes M u, and it needs no knowledge of the null
//! space of M. A few such steps are extrapolated back to the initial time.
//!
//! - [`euler`] takes those steps.
//! - [`higher_index`] takes the unknowns of index 1 first, if others are declared.
//! - [`undeclared_index`](mod@undeclared_index) finds the unknowns of a higher index, to explain a failure.

mod euler;
mod higher_index;
mod undeclared_index;

use euler::{BackwardEuler, ConsistentState};
use linops::internal::PerScalar;
use linops::{Buffer, Complex64, Scalar};
pub(crate) use undeclared_index::undeclared_index;

use crate::solution::Work;
use crate::system::System;
use crate::{Error, Statistics, vectors};

/// An entry is consistent already if it would move by less than this many times the error of the move. That error is only
/// estimated, hence the margin.
const ERROR_MARGIN: f64 = 20.0;

/// The velocity of the consistent state, and the work of finding both.
type VelocityAndWork<T> = Result<(Buffer<T>, Statistics), Error>;

/// Changes `u` to meet the constraints at the time `t`, keeping M u. The run has this signed `length`.
pub(crate) fn make_consistent<T: Scalar>(
    system: &System<'_, T>,
    t: f64,
    length: f64,
    u: &mut [T],
) -> VelocityAndWork<T> {
    let project = T::select::<ProjectPerScalar>(PROJECT_REAL, PROJECT_COMPLEX);
    project(system, t, length, u).map_err(|error| match error {
        Error::Singular { .. } | Error::NotConverged { .. } => {
            undeclared_index(system, t, length, u).unwrap_or(Error::Inconsistent)
        }
        // An iterate has left the domain of f, if the guess itself lies within.
        Error::NonFinite { .. } if system.problem.rhs(t, u).is_ok_and(|f| system.space.is_finite(&f)) => {
            Error::Inconsistent
        }
        error => error,
    })
}

/// The type of [`project`]. Its two instances are kept in statics, so that no other crate compiles them again.
type Project<T> = for<'a> fn(&System<'a, T>, f64, f64, &mut [T]) -> VelocityAndWork<T>;

static PROJECT_REAL: Project<f64> = project;
static PROJECT_COMPLEX: Project<Complex64> = project;

struct ProjectPerScalar;

impl PerScalar for ProjectPerScalar {
    type For<T: Scalar> = Project<T>;
}

fn project<T: Scalar>(system: &System<'_, T>, t: f64, length: f64, u: &mut [T]) -> VelocityAndWork<T> {
    let mut euler = BackwardEuler::new(system, length)?;
    let velocity = if system.problem.max_index() > 1 {
        higher_index::project(&mut euler, t, u)?
    } else {
        project_at_once(&mut euler, t, u)?
    };
    system.set_consistent_velocity(&velocity);
    let mut work = Work::default();
    euler.newton.add_work_to(&mut work);
    work.statistics.evaluations += euler.evaluations;
    Ok((velocity, work.statistics))
}

/// Extrapolates to the start with two sizes of step, whose difference tells the error. It returns the velocity.
fn project_at_once<T: Scalar>(
    euler: &mut BackwardEuler<'_, '_, T>,
    t: f64,
    u: &mut [T],
) -> Result<Buffer<T>, Error> {
    euler.guess_velocity(t, u)?;
    let near = euler.approach_constraints(t, u)?;
    let h = euler.short_step_size(t, &near)?;
    let ConsistentState { state: fine, mut velocity } = euler.extrapolate(t, h, u, &near)?;
    let coarse = euler.extrapolate(t, 2.0 * h, u, &fine)?;
    for (i, entry) in u.iter_mut().enumerate() {
        move_if_inconsistent(entry, fine[i], coarse.state[i]);
    }
    // Richardson's extrapolation removes the error of first order in h.
    vectors::update(&mut velocity, 2.0, [(-1.0, &*coarse.velocity)]);
    Ok(velocity)
}

/// Moves an `entry` to the `fine` estimate of its consistent value, unless the `coarse` estimate shows that it may be
/// consistent already. So consistent values are kept to the bit.
fn move_if_inconsistent<T: Scalar>(entry: &mut T, fine: T, coarse: T) {
    let error = (fine - coarse).modulus() + f64::EPSILON * entry.modulus();
    if (fine - *entry).modulus() > ERROR_MARGIN * error {
        *entry = fine;
    }
}
