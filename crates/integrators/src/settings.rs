//! The settings of a solve, and their checks.

use std::ops::Range;

use linops::Space;

use crate::{Backend, Error};

const DEFAULT_RTOL: f64 = 1e-6;

/// The default `atol` as a multiple of `rtol`.
const ATOL_PER_RTOL: f64 = 1e-3;

/// Below this, an error estimate measures rounding.
const LEAST_RTOL: f64 = 1e-15;

/// An absolute tolerance: one number, one for each component of the state, or one for each entry.
#[derive(Clone, Debug, PartialEq)]
pub struct Tolerance(Vec<f64>);

impl From<f64> for Tolerance {
    fn from(value: f64) -> Self {
        Self(vec![value])
    }
}

impl From<Vec<f64>> for Tolerance {
    fn from(values: Vec<f64>) -> Self {
        Self(values)
    }
}

impl From<&[f64]> for Tolerance {
    fn from(values: &[f64]) -> Self {
        Self(values.to_vec())
    }
}

impl<const N: usize> From<[f64; N]> for Tolerance {
    fn from(values: [f64; N]) -> Self {
        Self(values.to_vec())
    }
}

/// How step sizes are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stepping {
    #[default]
    Adaptive,
    Count(u64),
    Size(f64),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub rtol: Option<f64>,
    pub atol: Option<Tolerance>,
    pub stepping: Stepping,
    pub first_step: Option<f64>,
    pub min_step: Option<f64>,
    pub max_step: Option<f64>,
    pub max_steps: Option<u64>,
    pub output_times: Vec<f64>,
    pub stop_times: Vec<f64>,
    pub continuous: bool,
    pub backend: Backend,
    pub linear_solver: linops::solvers::LinearMethod,
    pub backend_tolerance: Option<f64>,
    pub abscissa_limit: Option<f64>,
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(message())) }
}

/// The least and the greatest of the `values` of all processes.
pub(crate) fn extremes(values: &[f64], space: &Space) -> [f64; 2] {
    let mut ends =
        values.iter().fold([f64::MIN, 0.0], |[low, high], &value| [low.max(-value), value.max(high)]);
    space.max(&mut ends);
    [-ends[0], ends[1]]
}

impl Settings {
    /// One number for how accurate a solve is meant to be.
    pub fn nominal_tolerance(&self, space: &Space) -> f64 {
        let least_atol = || self.atol.as_ref().map_or(1.0, |atol| extremes(&atol.0, space)[0]);
        Some(self.rtol.unwrap_or(DEFAULT_RTOL)).filter(|&rtol| rtol > 0.0).unwrap_or_else(least_atol)
    }

    /// The absolute and relative tolerances, with their defaults filled in.
    pub fn tolerances(&self, space: &Space) -> Result<(Vec<f64>, f64), Error> {
        let rtol = self.rtol.unwrap_or(DEFAULT_RTOL);
        require(rtol == 0.0 || (LEAST_RTOL..1.0).contains(&rtol), || {
            format!("rtol is {rtol:e}; it must be 0, or at least {LEAST_RTOL:e} and less than 1")
        })?;
        let atol = self.atol.as_ref().map_or_else(|| vec![ATOL_PER_RTOL * rtol], |atol| atol.0.clone());
        require([1, space.components(), space.dim()].contains(&atol.len()), || {
            let (found, components, entries) = (atol.len(), space.components(), space.dim());
            format!(
                "atol has {found} values; give one, one per component ({components}) or one per entry ({entries})"
            )
        })?;
        for &atol in &atol {
            require(atol >= 0.0 && atol.is_finite(), || {
                format!("atol is {atol:e}; it must be finite and not negative")
            })?;
            require(atol > 0.0 || rtol > 0.0, || {
                "rtol and atol are both 0; make one of them positive".into()
            })?;
        }
        Ok((atol, rtol.max(LEAST_RTOL)))
    }

    /// Checks all but the tolerances of the steps.
    pub fn check(&self, span: &Range<f64>) -> Result<(), Error> {
        let Range { start, end } = *span;
        require((end - start).is_finite(), || format!("the time span {start:?}..{end:?} must be finite"))?;
        require(self.stepping != Stepping::Count(0), || "the number of steps must be at least 1".into())?;
        let size = if let Stepping::Size(size) = self.stepping { Some(size) } else { None };
        for (name, step) in
            [("step_size", size), ("first_step", self.first_step), ("max_step", self.max_step)]
        {
            let step = step.unwrap_or(1.0);
            require(step > 0.0, || {
                format!("{name} is {step:e}; it must be positive, whichever way time runs")
            })?;
        }
        let (exponent, tolerance) =
            (self.abscissa_limit.unwrap_or(1.0), self.backend_tolerance.unwrap_or(0.0));
        require(exponent > 0.0, || format!("abscissa_limit is {exponent:e}; it must be positive"))?;
        require((0.0..1.0).contains(&tolerance), || {
            format!("backend_tolerance is {tolerance:e}; it must be at least 0 and less than 1")
        })?;
        let least = self.min_step.unwrap_or(0.0);
        require((0.0..=self.max_step.unwrap_or(f64::MAX)).contains(&least), || {
            format!("min_step is {least:e}; it must lie between 0 and max_step")
        })?;
        require(!self.stop_times.iter().any(|time| time.is_nan()), || "a stop time is NaN".into())?;
        let mut previous = start;
        for &time in &self.output_times {
            require(between(time, start, end), || {
                format!("the output time {time} is outside {start}..{end}")
            })?;
            require(between(time, previous, end), || {
                format!("the output time {time} follows {previous}; give them in the order of the run")
            })?;
            previous = time;
        }
        Ok(())
    }
}

/// Whether `t` lies between `a` and `b`, in either order, ends included.
pub(crate) fn between(t: f64, a: f64, b: f64) -> bool {
    (a.min(b)..=a.max(b)).contains(&t)
}
