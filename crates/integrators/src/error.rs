//! What can go wrong in this crate.

use std::sync::Arc;

use linops::UnknownName;

/// Why a solve could not start or go on.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector has the wrong length or is not finite.
    #[error(transparent)]
    Input(#[from] linops::Error),
    /// A tolerance, time or limit is out of range.
    #[error("{0}")]
    Setting(String),
    /// No method has the name given.
    #[error(transparent)]
    UnknownMethod(#[from] UnknownName),
    /// The method cannot solve this problem.
    #[error("the method `{method}` {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The method's name.
        method: String,
        /// What it cannot do.
        reason: String,
    },
    /// Every step from `time` gave infinities or NaN.
    #[error(
        "the step from t = {time} gives infinite or NaN values; check the right-hand side there, or take \
         smaller steps if they are fixed"
    )]
    #[non_exhaustive]
    NonFinite {
        /// The last time reached.
        time: f64,
    },
    /// The right-hand side reported a failure that smaller steps did not avoid.
    #[error("the right-hand side failed at t = {time}: {cause}")]
    #[non_exhaustive]
    Rhs {
        /// The time of the evaluation.
        time: f64,
        /// What it reported.
        cause: Arc<dyn std::error::Error + Send + Sync>,
    },
    /// A back end could not compute the φ functions, at any step size that was tried.
    #[error("in the step from t = {time}: {cause}")]
    #[non_exhaustive]
    Backend {
        /// The last time reached.
        time: f64,
        /// What it reported.
        cause: matfun::Error,
    },
    /// The iteration for implicit stages did not converge.
    #[error(
        "the implicit stages of the step from t = {time} do not converge; take smaller or adaptive steps"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The last time reached.
        time: f64,
    },
    /// The matrix M - γJ of an implicit method is singular, at every step size that was tried.
    #[error(
        "the matrix M - γJ is singular in the step from t = {time}; check that the equations determine every unknown, or change the step size"
    )]
    #[non_exhaustive]
    Singular {
        /// The last time reached.
        time: f64,
    },
    /// No state near the initial one meets the constraints of a singular mass matrix.
    #[error(
        "no consistent initial state was found; start nearer to the constraints, and check that they determine every algebraic unknown"
    )]
    Inconsistent,
    /// The tolerance asks for a step below `min_step`, or one too small to change the time.
    #[error(
        "the step fell to {step:.3e} at t = {time}; the solution may blow up or jump there, or the tolerance \
         or the least step is too strict"
    )]
    #[non_exhaustive]
    StepTooSmall {
        /// The last time reached.
        time: f64,
        /// The size of the step refused.
        step: f64,
    },
    /// The limit on the number of steps was reached.
    #[error("{steps} steps only reached t = {time}; raise the step limit or loosen the tolerance")]
    #[non_exhaustive]
    TooManySteps {
        /// The last time reached.
        time: f64,
        /// The limit.
        steps: u64,
    },
}
