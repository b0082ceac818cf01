//! The time of a run, and where its steps end.

use std::ops::Range;

use crate::Error;
use crate::settings::{Stepping, between, require};

/// An adaptive step is stretched by up to this factor rather than leave a sliver before a stop.
const STRETCH: f64 = 1.05;

/// A step to attempt.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    /// The signed size.
    pub h: f64,
    end: f64,
    carry: f64,
    /// Whether it ends on a point of the fixed grid.
    on_grid: bool,
}

pub(super) struct Clock {
    span: Range<f64>,
    now: f64,
    /// What rounding has left out of `now`. Without it, many short steps at a late time would drift.
    carry: f64,
    stop: Option<f64>,
    /// Fixed steps go through the grid of points start + i `spacing`, of which so many are `passed`.
    spacing: f64,
    passed: u64,
    on_grid: bool,
}

impl Clock {
    pub fn new(span: Range<f64>, stepping: Stepping) -> Result<Self, Error> {
        let length = span.end - span.start;
        let spacing = match stepping {
            Stepping::Adaptive => length,
            Stepping::Count(count) => length / count as f64,
            Stepping::Size(size) => size.min(length.abs()).copysign(length),
        };
        let clock = Self { now: span.start, span, carry: 0.0, stop: None, spacing, passed: 0, on_grid: true };
        require(spacing == length || spacing.abs() > 2.0 * clock.slack(), || {
            format!("steps of {spacing:e} are too small to change the time")
        })?;
        Ok(clock)
    }

    pub fn now(&self) -> f64 {
        self.now
    }

    /// The signed time still to go.
    pub fn remaining(&self) -> f64 {
        self.span.end - self.now
    }

    pub fn set_stop(&mut self, stop: f64) -> Result<(), Error> {
        let (now, end) = (self.now, self.span.end);
        require(between(stop, now, end), || format!("the stop time {stop} is outside {now}..{end}"))?;
        self.stop = (stop != now).then_some(stop);
        Ok(())
    }

    fn target(&self) -> f64 {
        self.stop.unwrap_or(self.span.end)
    }

    /// Times of the fixed grid that are as close as this differ only by rounding.
    fn slack(&self) -> f64 {
        4.0 * f64::EPSILON * self.span.start.abs().max(self.span.end.abs())
    }

    /// The next fixed step. Whole steps all have the same size to the bit, so they share their coefficients.
    pub fn fixed_stride(&self) -> Stride {
        let point = self.span.start + (self.passed + 1) as f64 * self.spacing;
        let beyond = (point - self.target()) * self.spacing.signum();
        let (end, on_grid) =
            (if beyond < -self.slack() { point } else { self.target() }, beyond <= self.slack());
        let h = if on_grid && self.on_grid { self.spacing } else { end - self.now };
        Stride { h, end, carry: 0.0, on_grid }
    }

    /// A step of `size`, or one to the next stop if that is about as near and within `limit`.
    pub fn adaptive_stride(&self, size: f64, limit: f64) -> Stride {
        let left = self.target() - self.now - self.carry;
        let h = size.copysign(self.remaining());
        let end = self.now + (h + self.carry);
        if left.abs() <= (STRETCH * size).min(limit * (1.0 + 1e-12)) || end == self.target() {
            return Stride { h: left, end: self.target(), carry: 0.0, on_grid: false };
        }
        Stride { h, end, carry: (h + self.carry) - (end - self.now), on_grid: false }
    }

    pub fn advance(&mut self, stride: Stride) {
        (self.now, self.carry, self.on_grid) = (stride.end, stride.carry, stride.on_grid);
        self.stop = self.stop.filter(|&stop| stop != self.now);
        self.passed += u64::from(stride.on_grid);
    }
}
