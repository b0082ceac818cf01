//! What can go wrong in this crate.

use std::sync::Arc;

use linops::UnknownName;

use crate::Fatal;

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
    /// The right-hand side reported a failure that smaller steps did not avoid, or a [`Fatal`] one.
    #[error("the right-hand side failed at t = {time:?}: {cause}")]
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
    /// The problem's [own linear solver](crate::Problem::with_linear_solver) failed at every step size that was tried, or in
    /// a way that no other size can avoid.
    #[error("the problem's own linear solver failed in the step from t = {time}: {cause}")]
    #[non_exhaustive]
    LinearSolver {
        /// The last time reached.
        time: f64,
        /// What it reported, or what was wrong with its solution.
        cause: linops::Error,
    },
    /// The iteration for implicit stages did not converge.
    #[error(
        "the implicit stages of the step from t = {time} do not converge; if the steps are fixed, take \
         smaller ones, and otherwise check any Jacobian given and that the right-hand side is smooth there"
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
    /// The run has failed, and some unknowns have a higher index than [is declared](crate::Problem::with_index).
    #[error("the run failed at t = {time}, where {}", describe_indices(entries))]
    #[non_exhaustive]
    HigherIndex {
        /// The last time reached.
        time: f64,
        /// Each of those entries of the state, counted from 0, and the index that it appears to have.
        entries: Vec<(usize, u8)>,
    },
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
    /// The solution grows without bound within the rounding of the time.
    #[error("the solution blows up at t = {time}; end the run before then, or check the right-hand side")]
    #[non_exhaustive]
    BlowUp {
        /// The last time reached.
        time: f64,
    },
    /// A method is unstable at its fixed steps, or must take too many adaptive ones to stay stable, in the part of f that
    /// it takes explicitly: all of f, or the N of an exponential or IMEX method.
    #[error(
        "the problem is too stiff for `{method}`, which reached t = {time}: the part that it takes explicitly has \
         rates up to about {rate:.1e}; name an implicit method, such as `bdf` or `radau-iia-5`"
    )]
    #[non_exhaustive]
    Stiff {
        /// The last time reached.
        time: f64,
        /// The method's name.
        method: String,
        /// An estimate of the Jacobian's spectral radius.
        rate: f64,
    },
    /// The function of an event, or the state after its change, is infinite or NaN.
    #[error("event {index} gives an infinite or NaN value at t = {time}")]
    #[non_exhaustive]
    EventNonFinite {
        /// The time of the evaluation.
        time: f64,
        /// The event, counted from 0.
        index: usize,
    },
    /// An event changes the state ever more often, as a ball does that comes to rest.
    #[error(
        "event {index} recurs without end near t = {time}; let it switch to a state of rest, or end the run before then"
    )]
    #[non_exhaustive]
    Chattering {
        /// The time at which the events gather.
        time: f64,
        /// The event, counted from 0.
        index: usize,
    },
    /// The right-hand side jumps across a surface of states, and points towards it from both sides.
    #[error(
        "the solution is chattering at t = {time}: the right-hand side jumps at this state and pushes it back from \
         both sides; smooth the jump, or switch to the equation of the sliding motion with an event"
    )]
    #[non_exhaustive]
    Sliding {
        /// The last time reached.
        time: f64,
    },
    /// The equation drives an entry below zero that is [declared non-negative](crate::Problem::with_non_negative).
    #[error(
        "entry {index} is declared non-negative, but at t = {time} it is zero and still falls; make its rate vanish \
         at zero, or drop the declaration"
    )]
    #[non_exhaustive]
    Negative {
        /// The last time reached.
        time: f64,
        /// The entry of the state, counted from 0.
        index: usize,
    },
    /// A run with an infinite end time went on for longer than any model runs.
    #[error(
        "nothing ended the run by t = {time:e}; check that its terminal event can happen, or give a finite end"
    )]
    #[non_exhaustive]
    Endless {
        /// The last time reached.
        time: f64,
    },
    /// The limit on the number of steps was reached.
    #[error("{steps} steps only reached t = {time:?}; raise the step limit or loosen the tolerance")]
    #[non_exhaustive]
    TooManySteps {
        /// The last time reached.
        time: f64,
        /// The limit.
        steps: u64,
    },
}

impl Error {
    /// Whether no smaller step can avoid it.
    pub(crate) fn is_fatal(&self) -> bool {
        match self {
            Self::Input(_) | Self::Setting(_) => true,
            Self::Backend { cause, .. } => {
                matches!(cause, matfun::Error::Unsupported { .. } | matfun::Error::Setting(_))
            }
            Self::LinearSolver { cause, .. } => !depends_on_gamma(cause),
            Self::Rhs { cause, .. } => Fatal::within(&**cause).is_some(),
            _ => false,
        }
    }
}

/// Lists `entries` by their indices, and says what to do about them.
fn describe_indices(entries: &[(usize, u8)]) -> String {
    const MAX_LISTED: usize = 8;
    let max_index = entries.iter().map(|&(_, index)| index).max().unwrap_or(1);
    let describe = |index: u8| {
        let of_index = entries.iter().filter(|entry| entry.1 == index);
        let mut names: Vec<String> = of_index.map(|entry| entry.0.to_string()).take(MAX_LISTED + 1).collect();
        if let Some(last) = names.get_mut(MAX_LISTED) {
            *last = "…".into();
        }
        (!names.is_empty()).then(|| format!("the entries [{}] have index {index}", names.join(", ")))
    };
    let lists: Vec<String> = (2..=max_index).filter_map(describe).collect();
    let remedy = if max_index <= 3 {
        "declare that with `Problem::with_index`"
    } else {
        "differentiate the constraints until no index is above 3"
    };
    format!("{}; {remedy}", lists.join(" and "))
}

/// Whether another γ may avoid this `error` of a solver for M - γJ.
pub(crate) fn depends_on_gamma(error: &linops::Error) -> bool {
    use linops::Error::{NonFinite, NotConverged, NotPositiveDefinite, Singular};
    matches!(error, Singular | NotPositiveDefinite | NotConverged { .. } | NonFinite { .. })
}
