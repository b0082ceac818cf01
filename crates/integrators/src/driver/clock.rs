//! The time of a run, and where its steps end.

use std::ops::Range;

use crate::Error;
use crate::settings::{Settings, Stepping, between, require};

/// An adaptive step is stretched by up to this factor rather than leave a sliver before a stop.
const STRETCH: f64 = 1.05;

/// A step to attempt.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    /// The signed size.
    pub h: f64,
    pub end: f64,
    carry: f64,
    /// Whether it ends on a point of the fixed grid.
    on_grid: bool,
}

impl Stride {
    /// The step as far as `time`.
    pub fn cut(self, time: f64) -> Self {
        if time == self.end { self } else { Self { end: time, carry: 0.0, on_grid: false, ..self } }
    }
}

pub(super) struct Clock {
    span: Range<f64>,
    now: f64,
    /// What rounding has left out of `now`. Without it, many short steps at a late time would drift.
    carry: f64,
    stop: Option<f64>,
    /// The times ahead at which the right-hand side may jump, from the last; and the latest behind.
    jumps: Vec<f64>,
    last_jump: Option<f64>,
    /// Fixed steps go through the grid of points start + i `spacing`, of which so many are `passed`.
    spacing: f64,
    passed: u64,
    on_grid: bool,
}

impl Clock {
    pub fn new(span: Range<f64>, settings: &Settings) -> Result<Self, Error> {
        let length = span.end - span.start;
        let mut jumps: Vec<f64> =
            settings.stop_times.iter().copied().filter(|&time| between(time, span.start, span.end)).collect();
        jumps.sort_by(|a, b| (b * length.signum()).total_cmp(&(a * length.signum())));
        jumps.dedup();
        let last_jump = jumps.pop_if(|time| *time == span.start);
        let spacing = match settings.stepping {
            Stepping::Adaptive => length,
            Stepping::Count(count) => length / count as f64,
            Stepping::Size(size) => size.min(length.abs()).copysign(length),
        };
        let clock = Self {
            now: span.start,
            span,
            carry: 0.0,
            stop: None,
            jumps,
            last_jump,
            spacing,
            passed: 0,
            on_grid: true,
        };
        require(spacing == length || spacing.abs() > 2.0 * clock.slack(), || {
            format!("steps of {spacing:e} are too small to change the time")
        })?;
        Ok(clock)
    }

    pub fn now(&self) -> f64 {
        self.now
    }

    pub fn start(&self) -> f64 {
        self.span.start
    }

    /// The signed size of fixed steps.
    pub fn spacing(&self) -> f64 {
        self.spacing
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
        let nearer = |a: f64, b: f64| if between(b, self.now, a) { b } else { a };
        self.stop.into_iter().chain(self.jumps.last().copied()).fold(self.span.end, nearer)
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

    /// The time and size to give a stepper. At a jump they keep a rounding error inside the step, so that every
    /// stage sees the right-hand side of this step, whichever side the jump's own time belongs to.
    pub fn inside(&self, stride: Stride) -> (f64, f64) {
        let (at_jump, ends_at_jump) =
            (self.last_jump == Some(self.now), self.jumps.last() == Some(&stride.end));
        if !at_jump && !ends_at_jump {
            return (self.now, stride.h);
        }
        let h = stride.end - self.now;
        let margin =
            (4.0 * f64::EPSILON * self.now.abs().max(stride.end.abs())).min(h.abs() / 4.0).copysign(h);
        let (lead, lag) = (margin * f64::from(at_jump), margin * f64::from(ends_at_jump));
        (self.now + lead, h - lead - lag)
    }

    /// The least and the greatest time between the jumps on either side.
    pub fn window(&self) -> [f64; 2] {
        let (behind, ahead) = (self.last_jump, self.jumps.last().copied());
        let (low, high) = if self.spacing > 0.0 { (behind, ahead) } else { (ahead, behind) };
        [low.map_or(f64::MIN, f64::next_up), high.map_or(f64::MAX, f64::next_down)]
    }

    /// Moves on, and returns whether the right-hand side may jump there.
    pub fn advance(&mut self, stride: Stride) -> bool {
        (self.now, self.carry, self.on_grid) = (stride.end, stride.carry, stride.on_grid);
        self.stop = self.stop.filter(|&stop| stop != self.now);
        self.passed += u64::from(stride.on_grid);
        self.jumps.pop_if(|time| *time == stride.end).map(|time| self.last_jump = Some(time)).is_some()
    }
}
