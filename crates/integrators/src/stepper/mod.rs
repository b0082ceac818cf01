//! One step of each family of methods.
//!
//! A [`Stepper`] attempts a step, estimates its error and interpolates within it. The driver does all else: it keeps the
//! time, chooses the size of each step, and accepts or rejects it. A stepper reaches the user's closures only through
//! the [`System`], or through Newton's iteration and its matrix.
//!
//! - [`explicit`] holds the explicit Runge–Kutta methods and ROCK4.
//! - [`implicit`] holds all that solves with M - γJ: diagonally implicit, IMEX, fully implicit and Rosenbrock methods,
//!   and BDF.
//! - [`exponential`] holds the methods with φ functions. The classical Adams methods are there too, since they are the
//!   exponential ones with L = 0.
//! - [`one_step`] and [`multistep`] hold what the families of either kind share.
//! - [`construction`] makes the stepper for a method.
//!
//! Formulas in this folder describe a step of size h from the state u at the time t, whose result is u⁺. A fraction of
//! that step is called θ.
//!
//! # Adding a family
//!
//! 1. Write a file in the folder that fits. A one-step family implements [`Scheme`](one_step::Scheme), which takes four
//!    functions; `explicit/runge_kutta.rs` is a short example. If it solves with M - γJ, it also implements
//!    [`ImplicitScheme`](one_step::ImplicitScheme), and returns itself from `Scheme::as_implicit`, as
//!    `implicit/rosenbrock.rs` does. Otherwise its dense output goes unchecked. A multistep family implements
//!    [`Stepper`] and [`MultistepFormula`](multistep::MultistepFormula), as `implicit/bdf.rs` does.
//! 2. In [`method`](crate::method), give it a [`Family`](crate::Family), a variant of [`Data`](crate::method::Data)
//!    for its coefficients. The compiler points to most places that must know a new variant. It does not point to
//!    `Family::is_implicit` and `is_exponential`, or to `Method::is_multistep` and `linearises`,
//!    which are false unless they list it.
//! 3. Add an arm for that variant in [`construction`].
//! 4. Give its methods names. A tableau gets its name in `tableau::catalogue`. Any other method gets it in `named` and
//!    `names` of `method/names.rs`, as the multistep ones do. Add them to the table of `docs/methods.md`.
//! 5. The tests that run over all methods then cover them. An explicit family must be listed in `is_explicit` of
//!    `tests/suite/main.rs`, so that they give it no stiff problems.
//! 6. If it holds unusually many vectors, tell the program's estimate of memory, in `cli/src/memory.rs`.
//!
//! A stepper makes its vectors when it is built, so that a warm step allocates nothing. It takes the time of a stage from
//! [`System::stage_time`], which keeps it on one side of each jump, and sums over a state only through the system's
//! space, so that it also runs on several processes.

mod construction;
mod explicit;
mod exponential;
mod implicit;
mod multistep;
mod one_step;

pub(crate) use construction::build;
use linops::Scalar;

use crate::Error;
use crate::solution::Work;
use crate::system::{Interval, Norm, System};

/// What the driver asks of every family. All vectors are the [`System`]'s working vectors.
///
/// The driver calls [`attempt`](Self::attempt) from one state until a step is good, and then
/// [`accept`](Self::accept). Until the next attempt, it may [`interpolate`](Self::interpolate) within that step.
/// After a jump of the state or of the right-hand side it builds a new stepper, so a stepper may rely on its past.
pub(crate) trait Stepper<'a, T: Scalar>: Send {
    /// The power of the step size to which the error estimate is proportional.
    fn error_power(&self) -> usize;

    /// The greatest size of the next step, for a stepper that knows what it can keep stable.
    fn max_stable_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The least factor by which it pays to lengthen the step, since a new size costs a setup.
    fn min_growth(&self) -> f64 {
        1.0
    }

    /// Writes the state at the end of `step` to `next`.
    ///
    /// An adaptive run gives the `norm` in which to estimate the error. A run at fixed steps gives none, and ignores the
    /// estimate.
    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, StepFailure>;

    /// Tells the stepper that the next attempt starts where the last one ended.
    fn accept(&mut self) {}

    /// Tells the stepper that the driver has moved the accepted result by less than the tolerance, so that a slope which
    /// was evaluated there is out of date.
    fn forget_end_slope(&mut self) {}

    /// Whether [`interpolate`](Self::interpolate) may evaluate the right-hand side.
    fn interpolation_reads_rhs(&self) -> bool {
        false
    }

    /// Writes the state at the fraction `theta` of `step`, which was the last one attempted, to `out`.
    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error>;

    /// Adds all that the stepper has done to `work`, apart from the evaluations that the [`System`] counts itself.
    fn add_work_to(&self, work: &mut Work);
}

/// The error estimate of an attempt.
#[derive(Clone, Copy, Default)]
pub(crate) struct Estimate {
    /// The local error in units of the tolerance. A step is good if this is at most 1.
    pub error: f64,
    /// The factor for the size of the next attempt, from a stepper that chooses it together with its order. Without
    /// one, the driver's controller chooses.
    pub step_factor: Option<f64>,
}

impl Estimate {
    /// The estimate of an attempt that gave no usable result.
    pub const FAILED: Self = Self { error: f64::NAN, step_factor: None };
}

/// Why an attempt gave no result.
pub(crate) enum StepFailure {
    /// A smaller step may succeed.
    Retry(Error),
    /// No step from this state can succeed.
    Fatal(Error),
}

impl From<Error> for StepFailure {
    fn from(error: Error) -> Self {
        if error.is_fatal() { Self::Fatal(error) } else { Self::Retry(error) }
    }
}

/// How the steps of a run get their sizes. A stepper prepares an error estimate only if the run needs one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepSizes {
    /// The sizes follow the error estimate, and an attempt that fails is repeated with a smaller one.
    Adaptive,
    /// The user has set the sizes, so every attempt must succeed.
    Fixed,
}

impl StepSizes {
    /// The `share` of the tolerance that Newton's iteration may leave, or None at fixed steps, which have no tolerance.
    fn newton_share(self, share: f64) -> Option<f64> {
        match self {
            Self::Adaptive => Some(share),
            Self::Fixed => None,
        }
    }
}
