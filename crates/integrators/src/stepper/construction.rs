//! Makes the stepper that runs a method.

use linops::internal::PerScalar;
use linops::{Complex64, Scalar};

use super::explicit::{ExplicitRk, Rock};
use super::exponential::{ExponentialAdams, ExponentialRk, adams};
use super::implicit::{Bdf, DiagonallyImplicitRk, FullyImplicitRk, Rosenbrock, bdf};
use super::multistep::{Multistep, MultistepFormula};
use super::one_step::{OneStep, Scheme};
use super::{StepSizes, Stepper};
use crate::method::Data;
use crate::system::System;
use crate::{Error, Method};

/// A stepper of any family, or the reason why its method cannot run the problem.
type Built<'a, T> = Result<Box<dyn Stepper<'a, T> + 'a>, Error>;

/// Makes the stepper that runs `method` on `system`, with an error estimate if the steps are adaptive.
pub(crate) fn build<'a, T: Scalar>(
    method: &Method,
    system: &System<'a, T>,
    step_sizes: StepSizes,
) -> Built<'a, T> {
    let construct = T::select::<Constructors>(REAL, COMPLEX);
    construct(method, system, step_sizes)
}

/// Gives each kind of coefficients to the stepper of its family.
fn construct<'a, T: Scalar>(method: &Method, system: &System<'a, T>, step_sizes: StepSizes) -> Built<'a, T> {
    match &method.data {
        Data::Explicit(plan) => one_step(method, system, step_sizes, || Ok(ExplicitRk::new(plan, system))),
        Data::Rock => one_step(method, system, step_sizes, || Ok(Rock::new(method, system, step_sizes))),
        Data::Additive(plan) => {
            one_step(method, system, step_sizes, || DiagonallyImplicitRk::new(plan, system, step_sizes))
        }
        Data::Implicit(plan) => {
            one_step(method, system, step_sizes, || FullyImplicitRk::new(method, plan, system, step_sizes))
        }
        Data::Rosenbrock(plan) => one_step(method, system, step_sizes, || Rosenbrock::new(plan, system)),
        Data::Exponential(tableau) => {
            one_step(method, system, step_sizes, || ExponentialRk::new(method, tableau, system, step_sizes))
        }
        // This arm also takes the classical Adams methods, which are the exponential ones with L = 0.
        Data::Adams(options) => {
            let formula = ExponentialAdams::new(method, *options, system, step_sizes)?;
            multistep(method, system, step_sizes, formula, || adams::starter(method))
        }
        Data::Bdf => {
            let formula = Bdf::new(method, system, step_sizes)?;
            multistep(method, system, step_sizes, formula, bdf::starter)
        }
    }
}

/// Makes a stepper of a one-step scheme. Step doubling needs several of those, so `new_scheme` makes them.
fn one_step<'a, T: Scalar, S: Scheme<'a, T> + 'a>(
    method: &Method,
    system: &System<'a, T>,
    step_sizes: StepSizes,
    new_scheme: impl Fn() -> Result<S, Error>,
) -> Built<'a, T> {
    Ok(Box::new(OneStep::new(method, system, step_sizes, new_scheme)?))
}

/// Makes a stepper of a multistep `formula`. At fixed steps, the one-step `starting_method` takes the first ones.
fn multistep<'a, T: Scalar>(
    method: &Method,
    system: &System<'a, T>,
    step_sizes: StepSizes,
    formula: impl MultistepFormula<'a, T> + 'a,
    starting_method: impl FnOnce() -> Result<Method, Error>,
) -> Built<'a, T> {
    let starter = match step_sizes {
        StepSizes::Adaptive => None,
        StepSizes::Fixed => {
            // An error of the starter must name the method that the user asked for.
            let starting_method = starting_method()?.with_name(method.name());
            Some(construct(&starting_method, system, step_sizes)?)
        }
    };
    Ok(Box::new(Multistep::new(formula, starter)))
}

/// The type of [`construct`] for one scalar.
type Constructor<T> = for<'a> fn(&Method, &System<'a, T>, StepSizes) -> Built<'a, T>;

/// Picks one of the two statics below. Through them all steppers are compiled once, in this crate, and not again in
/// each crate that solves a problem.
struct Constructors;

impl PerScalar for Constructors {
    type For<T: Scalar> = Constructor<T>;
}

static REAL: Constructor<f64> = construct;
static COMPLEX: Constructor<Complex64> = construct;
