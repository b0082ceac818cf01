//! The search for a jump of the right-hand side, by bisection.
//!
//! The second difference of a smooth function falls fourfold when its interval is halved, while that across a jump stays. So
//! the search follows the half with the larger second difference, and has found a jump if that does not fall. It searches
//! along a [`Segment`], which evaluates f and measures its differences.

mod segment;

use std::mem::swap;

use linops::{Buffer, Scalar};
use segment::NOISE_ROUNDINGS;
pub(in crate::driver) use segment::{Segment, SegmentKind};

/// The fractions of the segment that a search starts on. Equal jumps can look like a straight line on the whole, but hardly on
/// both golden sections too.
const FIRST_WIDTHS: [f64; 3] = [1.0, 0.618, 0.382];

/// A second difference below this fraction of the first difference may be rounding, where the terms of f cancel.
const MIN_RELATIVE_SECOND_DIFFERENCE: f64 = 1e-6;

/// The rounding of the time makes a staircase of any function of it. A second difference must exceed this many of its stairs, as
/// its weights have this sum in magnitude.
const MIN_STAIRS: f64 = 4.0;

/// Once the second difference has fallen by this factor, f counts as smooth. Two halvings, which give 16, show that.
const SMOOTH_DECAY: f64 = 12.0;

/// A second difference that outlasts this many halvings is a jump, or is as steep as one for a step of this size.
const HALVINGS: u32 = 10;

/// A jump must exceed the noise in f by this factor, since one sample gives the noise only roughly.
const MIN_JUMP_TO_NOISE: f64 = 8.0;

/// While a jump is located, this share of its height must stay within the bracket, or else f is only steep. The share is below
/// one half, because a closure such as `signum` may take the mean value at the jump itself.
const MIN_HEIGHT_SHARE: f64 = 0.25;

/// A part of the segment, in fractions of it.
#[derive(Clone, Copy)]
pub(in crate::driver) struct Bracket {
    start: f64,
    width: f64,
}

impl Bracket {
    pub fn end(self) -> f64 {
        self.start + self.width
    }
}

/// A jump of f on a segment.
#[derive(Clone, Copy)]
pub(in crate::driver) struct Jump {
    pub bracket: Bracket,
    /// The change that the jump makes to the state over the whole step, in units of the tolerance.
    pub effect: f64,
}

/// The two neighbouring floats between which f jumps in time, in the order of the run.
pub(super) struct LocatedJump {
    pub before: f64,
    pub after: f64,
}

/// A part of the segment on which f is not a straight line.
struct CurvedPart {
    bracket: Bracket,
    /// The size of the second difference over the bracket.
    second_difference: f64,
}

/// The vectors of a search. The first five hold f at even spacings over the present bracket.
#[derive(Default)]
pub(in crate::driver) struct JumpSearch<T> {
    at_start: Buffer<T>,
    at_first_quarter: Buffer<T>,
    at_middle: Buffer<T>,
    at_third_quarter: Buffer<T>,
    at_end: Buffer<T>,
    scratch: Buffer<T>,
    /// The size of M⁻¹ ∂f/∂t in units of the tolerance, in the last search that found f to depend on t. It is 0 before that.
    pub time_derivative: f64,
}

impl<T: Scalar> JumpSearch<T> {
    /// Allocates vectors of length `len`, unless that is done.
    pub fn reserve(&mut self, len: usize) {
        let Self { at_start, at_first_quarter, at_middle, at_third_quarter, at_end, scratch, .. } = self;
        for vector in [at_start, at_first_quarter, at_middle, at_third_quarter, at_end, scratch] {
            vector.at_least(len);
        }
    }

    /// A vector that is free between searches.
    pub fn scratch(&mut self) -> &mut [T] {
        &mut self.scratch
    }

    /// A jump on the `segment` that matters at the tolerance. None is found where f fails.
    pub fn find(&mut self, segment: &mut Segment<'_, '_, T>) -> Option<Jump> {
        self.reserve(segment.step.u.len());
        let curved_part = self.find_curved_part(segment)?;
        let does_matter = segment.effect(&mut self.scratch) > 1.0;
        if !does_matter {
            return None;
        }
        let bracket = self.bisect(segment, curved_part)?;

        let Self { at_start, at_first_quarter: unused_vector, at_end, scratch, .. } = self;
        let noise_from_state = segment.noise(bracket.start, at_start, unused_vector, scratch).ok()?;
        let rounding = NOISE_ROUNDINGS * f64::EPSILON * segment.size(at_end);
        let height = segment.difference(at_end, at_start, scratch);
        if height > MIN_JUMP_TO_NOISE * noise_from_state.max(rounding) {
            Some(Jump { bracket, effect: segment.effect(scratch) })
        } else {
            None
        }
    }

    /// Finds a jump on a `segment` of the kind [`SegmentKind::Time`], and locates it to the last bit of the time.
    pub(super) fn locate_in_time(&mut self, segment: &mut Segment<'_, '_, T>) -> Option<LocatedJump> {
        let Jump { bracket, .. } = self.find(segment)?;
        let Self { at_start, at_middle, at_end, scratch, .. } = self;
        let mut before = segment.time(bracket.start);
        let mut after = segment.time(bracket.end());
        let height = segment.difference(at_end, at_start, scratch);
        // Inputs mostly switch at round times. Trying one and its neighbours may save fifty halvings.
        let round_time = roundest_between(before, after);
        let mut guesses = [round_time, round_time.next_down(), round_time.next_up()].into_iter();
        loop {
            let is_inside = |&time: &f64| before.min(after) < time && time < before.max(after);
            let Some(time) = guesses.find(is_inside).or_else(|| float_between(before, after)) else { break };
            segment.system.time_dependent_part(time, segment.step.u, at_middle).ok()?;
            let first_change = segment.difference(at_middle, at_start, scratch);
            let second_change = segment.difference(at_end, at_middle, scratch);
            if first_change >= second_change {
                after = time;
                swap(at_end, at_middle);
            } else {
                before = time;
                swap(at_start, at_middle);
            }
            if first_change.max(second_change) < MIN_HEIGHT_SHARE * height {
                return None;
            }
        }
        Some(LocatedJump { before, after })
    }

    /// The first of the [`FIRST_WIDTHS`] on which f is curved beyond rounding. It leaves the second difference in `scratch`.
    fn find_curved_part(&mut self, segment: &mut Segment<'_, '_, T>) -> Option<CurvedPart> {
        let Self { at_start, at_middle, at_end, scratch, time_derivative, .. } = self;
        let step_size = segment.step.h.abs();
        let time_rounding = f64::EPSILON * segment.step.t.abs();
        let stair_fraction = time_rounding / step_size;
        let noise_fraction = MIN_RELATIVE_SECOND_DIFFERENCE.max(MIN_STAIRS * stair_fraction);

        segment.evaluate(0.0, at_start, scratch).ok()?;
        for width in FIRST_WIDTHS {
            segment.evaluate(width, at_end, scratch).ok()?;
            let first_difference = segment.difference(at_end, at_start, scratch);
            if !first_difference.is_normal() {
                return None;
            }
            if let SegmentKind::Time = segment.kind {
                let duration = (width * step_size).max(time_rounding);
                *time_derivative = segment.effect(scratch) / step_size / duration;
            }
            segment.evaluate(width / 2.0, at_middle, scratch).ok()?;
            let second_difference = segment.second_difference(at_start, at_middle, at_end, scratch);
            if second_difference > first_difference * noise_fraction {
                return Some(CurvedPart { bracket: Bracket { start: 0.0, width }, second_difference });
            }
        }
        None
    }

    /// Narrows the `part` down to where its second difference comes from. Returns `None` if f proves smooth.
    fn bisect(&mut self, segment: &mut Segment<'_, '_, T>, part: CurvedPart) -> Option<Bracket> {
        let Self { at_start, at_first_quarter, at_middle, at_third_quarter, at_end, scratch, .. } = self;
        let Bracket { mut start, mut width } = part.bracket;
        for _ in 0..HALVINGS {
            segment.evaluate(start + 0.25 * width, at_first_quarter, scratch).ok()?;
            segment.evaluate(start + 0.75 * width, at_third_quarter, scratch).ok()?;
            let in_first_half = segment.second_difference(at_start, at_first_quarter, at_middle, scratch);
            let in_second_half = segment.second_difference(at_middle, at_third_quarter, at_end, scratch);
            let is_smooth = in_first_half.max(in_second_half) < part.second_difference / SMOOTH_DECAY;
            if is_smooth || !(in_first_half + in_second_half).is_finite() {
                return None;
            }
            width /= 2.0;
            if in_first_half >= in_second_half {
                swap(at_end, at_middle);
                swap(at_middle, at_first_quarter);
            } else {
                start += width;
                swap(at_start, at_middle);
                swap(at_middle, at_third_quarter);
            }
        }
        Some(Bracket { start, width })
    }
}

/// A number with few decimal digits from `a` to `b`, or just outside. It is a multiple of the power of ten above their distance.
fn roundest_between(a: f64, b: f64) -> f64 {
    let exponent = (a - b).abs().log10().ceil();
    let middle = a.midpoint(b);
    // Only positive powers of ten are exact.
    let power = 10f64.powf(exponent.abs());
    if exponent < 0.0 { (middle * power).round() / power } else { (middle / power).round() * power }
}

/// The number that has as many floats between it and `a` as between it and `b`, or 0 if that lies between them. So
/// bisection ends within 64 halvings, also beside 0. Returns `None` if `a` and `b` are neighbours.
fn float_between(a: f64, b: f64) -> Option<f64> {
    if a.min(b) < 0.0 && a.max(b) > 0.0 {
        return Some(0.0);
    }
    // The bits of positive floats are in the order of their values.
    let middle_bits = a.abs().to_bits().midpoint(b.abs().to_bits());
    let middle = f64::from_bits(middle_bits).copysign(a + b);
    if middle == a || middle == b { None } else { Some(middle) }
}
