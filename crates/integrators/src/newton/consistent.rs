//! Initial values that meet the constraints of a singular mass matrix.

use linops::{Complex64, PerScalar, Scalar};

use super::{Newton, Stage};
use crate::interval::Interval;
use crate::jacobian::{self, Linearisation};
use crate::system::System;
use crate::{Error, Statistics, sums};

/// The steps that find them, relative to the fastest time scale. They move M u by the square of this, and
/// amplify rounding by its inverse.
const SHORTNESS: f64 = 1e-6;

type Instance<T> = for<'a> fn(&System<'a, T>, f64, f64, &mut [T]) -> Result<Statistics, Error>;

struct Instances;

impl PerScalar for Instances {
    type For<T: Scalar> = Instance<T>;
}

static REAL: Instance<f64> = project;
static COMPLEX: Instance<Complex64> = project;

/// Changes `u` to meet the constraints at the time `t`, keeping M u. The run has this signed `length`.
pub(crate) fn make_consistent<T: Scalar>(
    system: &System<'_, T>,
    t: f64,
    length: f64,
    u: &mut [T],
) -> Result<Statistics, Error> {
    T::select::<Instances>(REAL, COMPLEX)(system, t, length, u).map_err(|error| match error {
        Error::Singular { .. } | Error::NotConverged { .. } => Error::Inconsistent,
        error => error,
    })
}

/// Very short steps of backward Euler reach the constraints with no need for the null space of M. The first may
/// hold an impulse in variables of index 2, so the second and third are extrapolated back to the start.
fn project<T: Scalar>(system: &System<'_, T>, t: f64, length: f64, u: &mut [T]) -> Result<Statistics, Error> {
    let h = SHORTNESS * time_scale(system, t, u)?.min(length.abs()).copysign(length);
    let mut newton = Newton::new(system, system.problem, None)?;
    let [mut state, mut z] = [system.vector(), system.vector()];
    state.copy_from_slice(u);
    for step in 0..3 {
        let t = t + f64::from(step) * h;
        let stage = Stage { t: t + h, slot: 0, gamma: h, base: &state, known: None };
        z.fill(T::zero());
        newton.solve_stage(system, Interval { t, h, u: &state }, stage, &mut z)?;
        sums::update(&mut state, 1.0, [(1.0, &*z)]);
    }
    sums::update(&mut state, 1.0, [(-3.0, &*z)]);
    sums::update(&mut z, 0.0, [(1.0, &*state), (-1.0, &*u)]);
    // Values that were consistent already are kept to the bit.
    if system.space.max_abs(&z) > 100.0 * SHORTNESS.powi(2) * system.space.max_abs(u) {
        u.copy_from_slice(&state);
    }
    let mut statistics = Statistics::default();
    newton.count(&mut statistics);
    Ok(statistics)
}

/// About ‖M‖ / ‖J‖; infinite if that says nothing.
fn time_scale<T: Scalar>(system: &System<'_, T>, t: f64, u: &[T]) -> Result<f64, Error> {
    let (problem, mut linearisation) = (system.problem, Linearisation::default());
    linearisation.update(problem, t, u)?;
    linearisation.increment = jacobian::increment(&system.space, u, 0.0);
    let rough: Vec<T> = (1..=u.len()).map(|i| (1.5 + (i as f64).powi(2).sin()).into()).collect();
    let mut image = system.vector();
    linearisation
        .with(problem, Interval { t, h: 0.0, u }, false, |jacobian| jacobian.apply(&rough, &mut image));
    let rate = system.space.norm(&image);
    problem.mass.iter().for_each(|mass| mass.apply(&rough, &mut image));
    Ok(Some(system.space.norm(&image) / rate).filter(|&scale| scale > 0.0).unwrap_or(f64::INFINITY))
}
