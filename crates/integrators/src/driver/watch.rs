//! The search for events on the dense output of a step.

use linops::{Scalar, Space};
use smallvec::SmallVec;

use crate::continuous::Dense;
use crate::{Error, Event, Occurrence};

/// How often an interval may be halved to resolve the event functions.
const MOST_DEPTH: u32 = 12;

/// Where an interval is cut. Off its middle, the samples cannot keep step with an oscillation.
const CUT: f64 = 0.47;

/// A zero this near to the last of its function, relative to the time, is that one again.
const SAME: f64 = 256.0 * f64::EPSILON;

/// Changes of state that follow each other this closely, relative to the time, will never end.
const CHATTER: f64 = 1e-10;

type Values = SmallVec<[f64; 4]>;

#[derive(Clone)]
struct Sample {
    t: f64,
    g: Values,
}

struct Watched<'a, T> {
    event: Event<'a, T>,
    /// That of g so far; 0 while it is zero.
    sign: f64,
    /// When it last happened, or else the start.
    last: f64,
    happened: bool,
    /// What was left of |g| then. No more than this counts as zero when the run goes on from there.
    residual: f64,
}

pub(super) struct Watch<'a, T> {
    events: Vec<Watched<'a, T>>,
    space: Space,
    /// Those of the step, from its start.
    samples: Vec<Sample>,
    state: Vec<T>,
    /// The time between the last two changes by one event, which the next first step must resolve.
    pub interval: f64,
}

fn sign(g: f64) -> f64 {
    if g == 0.0 { 0.0 } else { g.signum() }
}

/// How far the middle of three samples is from the straight line between the others.
fn bend([a, m, b]: [&Sample; 3], i: usize) -> f64 {
    (m.g[i] - (1.0 - CUT) * a.g[i] - CUT * b.g[i]).abs()
}

impl<'a, T: Scalar> Watch<'a, T> {
    pub fn new(events: &[Event<'a, T>], space: &Space, start: f64) -> Self {
        let events = events.iter().map(|event| Watched {
            event: event.clone(),
            sign: 0.0,
            last: start,
            happened: false,
            residual: 0.0,
        });
        Self {
            events: events.collect(),
            space: space.clone(),
            samples: Vec::new(),
            state: vec![T::zero(); space.dim()],
            interval: f64::INFINITY,
        }
    }

    /// Learns that the state has jumped.
    pub fn forget(&mut self) {
        self.samples.clear();
    }

    fn sample(&mut self, dense: &mut Dense<'_, T>, t: f64) -> Result<Sample, Error> {
        dense(t, &mut self.state)?;
        let g: Values = self.events.iter().map(|watched| (watched.event.function)(t, &self.state)).collect();
        match g.iter().position(|g| self.space.any(!g.is_finite())) {
            Some(index) => Err(Error::EventNonFinite { time: t, index }),
            None => Ok(Sample { t, g }),
        }
    }

    fn within(&mut self, dense: &mut Dense<'_, T>, a: &Sample, b: &Sample) -> Result<Sample, Error> {
        self.sample(dense, a.t + CUT * (b.t - a.t))
    }

    /// Adds samples after `a` up to `b`, until no function can hide a zero between two of them. `bends` are the
    /// functions' departures from straight lines, as the longer interval around this one suggests them.
    fn refine(
        &mut self,
        dense: &mut Dense<'_, T>,
        [a, m, b]: [&Sample; 3],
        bends: &Values,
        depth: u32,
    ) -> Result<(), Error> {
        let inner = [self.within(dense, a, m)?, self.within(dense, m, b)?];
        let halves = [[a, &inner[0], m], [m, &inner[1], b]];
        let largest = |i: usize| {
            bend(halves[0], i).max(bend(halves[1], i)).max(bend([a, m, b], i) / 4.0).max(bends[i] / 3.0)
        };
        let bends: Values = (0..self.events.len()).map(largest).collect();
        for half in halves {
            let resolved = |i: usize| {
                let [x, y, z] = half.map(|sample| sample.g[i]);
                let clearance = x.min(y).min(z).max(-x.max(y).max(z));
                clearance >= 2.0 * bends[i] || (z - x).abs() >= 8.0 * bends[i]
            };
            if depth == 0 || (depth < MOST_DEPTH && self.space.any(!(0..bends.len()).all(resolved))) {
                self.refine(dense, half, &bends, depth + 1)?;
            } else {
                self.samples.extend([half[1].clone(), half[2].clone()]);
            }
        }
        Ok(())
    }

    /// Whether the event `i` happens by the time of `sample`.
    fn crosses(&self, i: usize, sample: &Sample) -> bool {
        let Watched { event, sign, .. } = &self.events[i];
        *sign != 0.0 && *sign != event.towards && sign * sample.g[i] <= 0.0
    }

    /// The first zero between `a` and `b` of those functions that have one, by the Illinois method with bisection
    /// as its safeguard. It is taken on the far side, so that a run that starts there does not meet it again.
    fn locate(&mut self, dense: &mut Dense<'_, T>, a: &Sample, b: &Sample) -> Result<Sample, Error> {
        let crossing: SmallVec<[usize; 4]> = (0..self.events.len()).filter(|&i| self.crosses(i, b)).collect();
        let height = |watch: &Self, sample: &Sample| {
            let mut depth =
                [crossing.iter().map(|&i| -watch.events[i].sign * sample.g[i]).fold(f64::MIN, f64::max)];
            watch.space.max(&mut depth);
            -depth[0]
        };
        let (mut near, mut far, mut heights) = (a.t, b.clone(), [height(self, a), height(self, b)]);
        let (resolution, mut moved) = ((f64::EPSILON * a.t.abs().max(b.t.abs())).max(f64::MIN_POSITIVE), 2);
        for iteration in 1.. {
            let width = far.t - near;
            if width.abs() <= 2.0 * resolution {
                break;
            }
            let (secant, least) = (heights[0] / (heights[0] - heights[1]), resolution / width.abs());
            let fraction =
                if iteration % 4 == 0 || secant.is_nan() { 0.5 } else { secant.clamp(least, 1.0 - least) };
            let trial = self.sample(dense, near + fraction * width)?;
            let value = height(self, &trial);
            let side = usize::from(value <= 0.0);
            heights[side] = value;
            heights[1 - side] /= if std::mem::replace(&mut moved, side) == side { 2.0 } else { 1.0 };
            if side == 0 { near = trial.t } else { far = trial }
        }
        Ok(far)
    }

    /// Adds the events of the step between two times to `found`, up to the first that ends the step. Returns the
    /// time of that one.
    pub fn search(
        &mut self,
        dense: &mut Dense<'_, T>,
        [from, to]: [f64; 2],
        found: &mut Vec<Occurrence<T>>,
    ) -> Result<Option<f64>, Error> {
        let mut a = match self.samples.pop() {
            Some(last) => last,
            None => {
                let mut first = self.sample(dense, from)?;
                first
                    .g
                    .iter_mut()
                    .zip(&self.events)
                    .filter(|(g, watched)| watched.last == from && g.abs() <= watched.residual)
                    .for_each(|(g, _)| *g = 0.0);
                first
            }
        };
        self.samples.clear();
        let end = self.sample(dense, to)?;
        let middle = self.within(dense, &a, &end)?;
        self.refine(dense, [&a, &middle, &end], &Values::from_elem(0.0, self.events.len()), 0)?;
        for next in 0..self.samples.len() {
            let b = self.samples[next].clone();
            loop {
                self.events.iter_mut().zip(&a.g).for_each(|(watched, &g)| watched.sign = sign(g));
                if !self.space.any((0..self.events.len()).any(|i| self.crosses(i, &b))) {
                    break;
                }
                a = self.locate(dense, &a, &b)?;
                if self.record(dense, &a, found)? {
                    return Ok(Some(a.t));
                }
            }
            a = b;
        }
        Ok(None)
    }

    /// Records the events at a `root`, and returns whether one of them ends the step.
    fn record(
        &mut self,
        dense: &mut Dense<'_, T>,
        root: &Sample,
        found: &mut Vec<Occurrence<T>>,
    ) -> Result<bool, Error> {
        dense(root.t, &mut self.state)?;
        let mut cuts = false;
        for index in 0..self.events.len() {
            let crosses = self.space.any(self.crosses(index, root));
            let Watched { event, last, happened, residual, .. } = &mut self.events[index];
            let interval = (root.t - *last).abs();
            if !crosses || interval <= SAME * root.t.abs() {
                continue;
            }
            if event.change.is_some() && *happened {
                if interval <= CHATTER * root.t.abs() {
                    return Err(Error::Chattering { time: root.t, index });
                }
                self.interval = interval;
            }
            (*last, *happened, *residual) = (root.t, true, root.g[index].abs());
            cuts |= event.terminal || event.change.is_some();
            found.push(Occurrence {
                index,
                time: root.t,
                state: self.state.clone(),
                terminal: event.terminal,
            });
        }
        Ok(cuts)
    }

    /// Lets the events that were `found` at a `time` change the `state`.
    pub fn change(&self, time: f64, found: &[Occurrence<T>], state: &mut [T]) -> Result<(), Error> {
        for &Occurrence { index, .. } in found.iter().filter(|occurrence| occurrence.time == time) {
            self.events[index].event.change.iter().for_each(|change| change(time, state));
            if !self.space.is_finite(state) {
                return Err(Error::EventNonFinite { time, index });
            }
        }
        Ok(())
    }
}
