//! The search for unknowns of a higher index than was declared, which explains why a run has failed.
//!
//! The response (M - hJ)⁻¹ h r to a disturbance r of all equations stays bounded as h shrinks if an unknown has index 1. It
//! grows as 1/h at index 2, and as 1/h² at index 3.

use linops::{Buffer, Scalar};

use super::euler::BackwardEuler;
use crate::Error;
use crate::system::{Interval, System};
use crate::vectors::{self, rough_vector};

/// The ratios of the three step sizes that are compared. The shortest is that of a consistent start.
const STEP_RATIO: f64 = 10.0;

/// The two exponents of the growth must lie this near to one whole number. Rounding noise does not.
const EXPONENT_MARGIN: f64 = 0.2;

/// The error that names the unknowns whose index at (t, u) is higher than declared, if there are any. The run has this signed
/// `length`.
pub(crate) fn undeclared_index<T: Scalar>(
    system: &System<'_, T>,
    t: f64,
    length: f64,
    u: &[T],
) -> Option<Error> {
    if !system.has_singular_mass() {
        return None;
    }
    let [short, medium, long] = responses(system, t, length, u).ok()?;
    let mut entries = Vec::new();
    for entry in 0..u.len() {
        let exponent = |a: &[T], b: &[T]| (a[entry].modulus() / b[entry].modulus()).log(STEP_RATIO);
        let exponents = [exponent(&short, &medium), exponent(&medium, &long)];
        let whole = exponents[0].round();
        let is_clear = exponents.iter().all(|exponent| (exponent - whole).abs() < EXPONENT_MARGIN);
        let declared = system.problem.indices.get(entry).copied().unwrap_or(1);
        if is_clear && whole >= f64::from(declared) {
            entries.push((entry, (whole as u8).saturating_add(1)));
        }
    }
    (!entries.is_empty()).then_some(Error::HigherIndex { time: t, entries })
}

/// The responses at three step sizes, from the shortest to the longest.
fn responses<T: Scalar>(
    system: &System<'_, T>,
    t: f64,
    length: f64,
    u: &[T],
) -> Result<[Buffer<T>; 3], Error> {
    let mut euler = BackwardEuler::new(system, length)?;
    let mut h = euler.short_step_size(t, u)?;
    let matrix = &mut euler.newton.matrix;
    matrix.linearise(system, t, Interval { t, h, u })?;
    let disturbance = rough_vector(u.len());
    let mut responses = [system.vector(), system.vector(), system.vector()];
    for response in &mut responses {
        vectors::update(response, 0.0, [(h, &*disturbance)]);
        matrix.solve(0, h, response)?;
        h *= STEP_RATIO;
    }
    Ok(responses)
}
