//! Which methods ran over which times, and why.

use std::fmt;
use std::ops::Range;

use crate::Method;

/// Why a method was started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The user named it.
    Named,
    /// Nothing was left to measure. Fixed steps, a back end, a linear solver, `abscissa_limit` or a declared index implied
    /// its family, or the run was empty.
    Settings,
    /// It was estimated to be the cheapest at the start.
    Estimate,
    /// Stability held down the steps of the method before, which took some of f explicitly.
    Stability,
    /// It was clearly cheaper than the method before, for any other cause.
    Cost,
    /// The method before failed, or was bound to exceed the limit on steps.
    Failure,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Named => "named",
            Self::Settings => "implied by the settings",
            Self::Estimate => "cheapest by the estimate at the start",
            Self::Stability => "stability held down the steps before",
            Self::Cost => "cheaper than the method before",
            Self::Failure => "the method before could not go on",
        })
    }
}

/// A stretch of a run that one method took. It prints as one line with all that it holds.
#[derive(Clone, Debug)]
pub struct Phase {
    pub(crate) method: Method,
    pub(crate) times: Range<f64>,
    pub(crate) steps: u64,
    pub(crate) reason: Reason,
    pub(crate) spectral_radius: Option<f64>,
}

impl Phase {
    /// The method.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The times at which it took over and ended, in the order of the run.
    pub fn times(&self) -> Range<f64> {
        self.times.clone()
    }

    /// Its accepted steps.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Why it was started.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The estimate of the largest |λ| of the Jacobian on which that choice rested, if it rested on one.
    pub fn spectral_radius(&self) -> Option<f64> {
        self.spectral_radius
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, times, steps, reason, spectral_radius } = self;
        write!(
            f,
            "{} from {:.4e} to {:.4e} in {steps} steps: {reason}",
            method.name(),
            times.start,
            times.end
        )?;
        match spectral_radius {
            Some(radius) => write!(f, " (spectral radius {radius:.1e})"),
            None => Ok(()),
        }
    }
}
