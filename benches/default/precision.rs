//! The time to reach an error, interpolated between runs at falling tolerances.

use std::fmt;
use std::path::PathBuf;

use crate::published::{self, Reference};
use crate::task::{Request, Rivals, Setup, Task};

/// The errors at which times are compared.
pub const TARGETS: [f64; 2] = [1e-4, 1e-7];

/// The tolerance of a reference that is computed.
const REFERENCE_RTOL: f64 = 1e-10;

/// A solve is repeated for about this many seconds, and the least time counts.
const SECONDS_OF_REPEATS: f64 = 0.03;

/// The default is given up after this many seconds.
const PATIENCE: f64 = 20.0;

/// A named method is given up once it takes this many times as long as the best so far.
const PATIENCE_FACTOR: f64 = 2.0;

/// A method of ours is not tried at tighter tolerances after failing, or being given up, this many times in a row.
const MAX_FAILURES: usize = 2;

/// One run.
pub struct Point {
    pub error: f64,
    pub seconds: f64,
    pub label: String,
}

/// The time to reach one of the [`TARGETS`], and who took it.
#[derive(Clone)]
pub struct Time {
    pub seconds: f64,
    label: String,
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = 1e3 * self.seconds;
        let decimals = (2.0 - milliseconds.log10().floor()).clamp(0.0, 4.0) as usize;
        write!(f, "{} | {milliseconds:.decimals$}", self.label)
    }
}

type PerTarget = [Time; TARGETS.len()];

pub struct Times {
    pub default: PerTarget,
    pub rival: PerTarget,
}

pub fn compare(task: &Task) -> Times {
    let setup = (task.build)();
    let reference = match task.rivals {
        Rivals::Named(methods) => computed_reference(task, &setup, methods[0]),
        Rivals::Sundials => Reference::published(task.name),
    };
    let measure = |method: &str, patience: f64| {
        sweep(MAX_FAILURES, |rtol| {
            let atol = task.atol_share.map(|share| published::atol(task.name, share, rtol));
            run(&setup, &Request { method, rtol, atol, times: &reference.times, patience }, &reference)
        })
    };
    let default = measure("auto", PATIENCE);
    let Rivals::Named(methods) = task.rivals else {
        return Times { default, rival: sweep(usize::MAX, |rtol| published::run_sundials(task.name, rtol)) };
    };
    let mut rival = unreached();
    for method in methods {
        let longest = rival.iter().map(|time| time.seconds).fold(0.0, f64::max);
        let times = measure(method, (PATIENCE_FACTOR * longest).min(PATIENCE));
        for (best, time) in rival.iter_mut().zip(times) {
            if time.seconds < best.seconds {
                *best = time;
            }
        }
    }
    Times { default, rival }
}

fn unreached() -> PerTarget {
    TARGETS.map(|_| Time { seconds: f64::INFINITY, label: "fails".into() })
}

/// The end state by `method`. It is kept in a file, since it takes longer than the comparison.
fn computed_reference(task: &Task, setup: &Setup, method: &str) -> Reference {
    let times = vec![task.end];
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{}.reference", task.name));
    let values = match std::fs::read(&path) {
        Ok(bytes) => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        Err(_) => {
            let request =
                Request { method, rtol: REFERENCE_RTOL, atol: None, times: &times, patience: f64::INFINITY };
            let values = setup.solve(&request).expect("the reference could not be computed").values;
            std::fs::write(&path, values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
                .expect("the reference could not be kept");
            values
        }
    };
    Reference { times, stride: 1, values, floor: None }
}

fn run(setup: &Setup, request: &Request<'_>, reference: &Reference) -> Option<Point> {
    let first = setup.solve(request)?;
    let mut seconds = first.seconds;
    for _ in 0..(SECONDS_OF_REPEATS / first.seconds) as usize {
        seconds = seconds.min(setup.solve(request)?.seconds);
    }
    Some(Point { error: reference.error(&first.values), seconds, label: first.methods })
}

/// Runs at ever tighter tolerances, until the last target is met or this many runs in a row have failed.
fn sweep(max_failures: usize, mut run: impl FnMut(f64) -> Option<Point>) -> PerTarget {
    let mut points: Vec<Point> = Vec::new();
    let mut failures = 0;
    let mut digits = 2.0;
    while digits <= 12.0 && failures < max_failures {
        let point = run(10f64.powf(-digits));
        // Quick runs are spaced more closely.
        digits +=
            if point.as_ref().is_some_and(|point| point.seconds < SECONDS_OF_REPEATS) { 0.5 } else { 1.0 };
        let Some(point) = point else {
            failures += 1;
            continue;
        };
        failures = 0;
        let is_last = point.error <= TARGETS[TARGETS.len() - 1];
        points.push(point);
        if is_last {
            break;
        }
    }
    let mut times = unreached();
    for (time, target) in times.iter_mut().zip(TARGETS) {
        if let Some(first) = points.iter().position(|point| point.error <= target) {
            *time = interpolate(points[..first].last(), &points[first], target);
        }
    }
    times
}

/// The time at the `target`, on the line in logarithms from a run that `missed` it to one that `met` it.
fn interpolate(missed: Option<&Point>, met: &Point, target: f64) -> Time {
    let mut seconds = met.seconds;
    if let Some(missed) = missed.filter(|missed| missed.seconds < met.seconds && missed.error.is_finite()) {
        let fraction = (missed.error / target).ln() / (missed.error / met.error).ln();
        seconds = missed.seconds * (met.seconds / missed.seconds).powf(fraction);
    }
    Time { seconds, label: met.label.clone() }
}
