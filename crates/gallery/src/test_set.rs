//! Problems of the Bari test set (Mazzia and Magherini) and of the Geneva one (Hairer and Wanner).
//!
//! Each is a plain closure with nothing declared, as a user would first write it. The unknowns keep their published order.

use std::f64::consts::{PI, TAU};

use integrators::{Problem, Sparse};
use pde::Error;

use crate::{AnyCase, Case, Entry, Layout};

pub(crate) static ENTRIES: [Entry; 6] = [
    Entry {
        name: "pollution",
        equation: "25 reactions of 20 species in polluted air",
        end: 60.0,
        shape: &[],
        build: |_| Ok(numbered(Problem::new(20, pollution), pollution_start())),
    },
    Entry {
        name: "e5",
        equation: "four species of a pyrolysis, whose amounts span 20 decades",
        end: 1e13,
        shape: &[],
        build: |_| Ok(numbered(Problem::new(4, e5), vec![1.76e-3, 0.0, 0.0, 0.0])),
    },
    Entry {
        name: "pleiades",
        equation: "seven stars in a plane, which is not stiff",
        end: 3.0,
        shape: &[],
        build: |_| Ok(numbered(Problem::new(4 * STARS, pleiades), PLEIADES_START.concat())),
    },
    Entry {
        name: "cusp",
        equation: "a nerve impulse with a cusp catastrophe, on a ring of 32 cells",
        end: 1.1,
        shape: &[],
        build: |_| Ok(numbered(Problem::new(3 * CUSP_CELLS, cusp), cusp_start())),
    },
    Entry {
        name: "bruss",
        equation: "the Brusselator with diffusion, on a line of 500 points",
        end: 10.0,
        shape: &[],
        build: |_| Ok(numbered(Problem::new(2 * BRUSS_POINTS, bruss), bruss_start())),
    },
    Entry {
        name: "transistor",
        equation: "an amplifier of two transistors, with constraints of index 1",
        end: 0.2,
        shape: &[],
        build: |_| amplifier(),
    },
];

/// The names of the unknowns of a small system.
static NAMES: [&str; 20] = [
    "y1", "y2", "y3", "y4", "y5", "y6", "y7", "y8", "y9", "y10", "y11", "y12", "y13", "y14", "y15", "y16",
    "y17", "y18", "y19", "y20",
];

/// A `problem` whose unknowns have only numbers. Those of a larger one are laid out along an axis, which counts them from 1.
pub(crate) fn numbered(problem: Problem<'static, f64>, start: Vec<f64>) -> AnyCase {
    let layout = match NAMES.get(..start.len()) {
        Some(names) => Layout::on_axes([], names),
        None => Layout::on_axes([(1..=start.len()).map(|number| number as f64).collect()], &["y"]),
    };
    AnyCase::Real(Case { problem, start, layout })
}

fn pollution_start() -> Vec<f64> {
    let mut start = vec![0.0; 20];
    for (species, amount) in [(2, 0.2), (4, 0.04), (7, 0.1), (8, 0.3), (9, 0.01), (17, 0.007)] {
        start[species - 1] = amount;
    }
    start
}

/// Adds a reaction of mass action to the `slopes`. Species count from 1.
#[inline(always)]
fn react<const R: usize, const P: usize>(
    amounts: &[f64],
    slopes: &mut [f64],
    constant: f64,
    reactants: [usize; R],
    products: [usize; P],
) {
    let rate = reactants.iter().fold(constant, |rate, species| rate * amounts[species - 1]);
    reactants.iter().for_each(|species| slopes[species - 1] -= rate);
    products.iter().for_each(|species| slopes[species - 1] += rate);
}

fn pollution(_: f64, y: &[f64], out: &mut [f64]) {
    let y = &y[..20];
    let f = &mut out[..20];
    react(y, f, 0.35, [1], [2, 3]);
    react(y, f, 26.6, [2, 4], [1]);
    react(y, f, 12300.0, [5, 2], [1, 6]);
    react(y, f, 8.6e-4, [7], [5, 5, 8]);
    react(y, f, 8.2e-4, [7], [8]);
    react(y, f, 15000.0, [7, 6], [5, 8]);
    react(y, f, 1.3e-4, [9], [5, 8, 10]);
    react(y, f, 24000.0, [9, 6], [11]);
    react(y, f, 16500.0, [11, 2], [1, 10, 12]);
    react(y, f, 9000.0, [11, 1], [13]);
    react(y, f, 0.022, [13], [1, 11]);
    react(y, f, 12000.0, [10, 2], [1, 14]);
    react(y, f, 1.88, [14], [5, 7]);
    react(y, f, 16300.0, [1, 6], [15]);
    react(y, f, 4.8e6, [3], [4]);
    react(y, f, 3.5e-4, [4], [16]);
    react(y, f, 0.0175, [4], [3]);
    react(y, f, 1e8, [16], [6, 6]);
    react(y, f, 4.44e11, [16], [3]);
    react(y, f, 1240.0, [17, 6], [5, 18]);
    react(y, f, 2.1, [19], [2]);
    react(y, f, 5.78, [19], [1, 3]);
    react(y, f, 0.0474, [1, 4], [19]);
    react(y, f, 1780.0, [19, 1], [20]);
    react(y, f, 3.12, [20], [1, 19]);
}

fn e5(_: f64, y: &[f64], f: &mut [f64]) {
    let decay = 7.89e-10 * y[0];
    let binding = 1.1e7 * y[0] * y[2];
    f[0] = -decay - binding;
    f[1] = decay - 1.13e9 * y[1] * y[2];
    f[3] = binding - 1130.0 * y[3];
    // Written as this difference, y2 - y3 - y4 stays constant to rounding.
    f[2] = f[1] - f[3];
}

const STARS: usize = 7;

/// The coordinates x and y of all stars, and their velocities.
const PLEIADES_START: [[f64; STARS]; 4] = [
    [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
    [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
    [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
];

/// Star number j, counted from 1, has the mass j.
fn pleiades(_: f64, state: &[f64], out: &mut [f64]) {
    let (positions, velocities) = state[..4 * STARS].split_at(2 * STARS);
    let (x, y) = positions.split_at(STARS);
    let (slopes, accelerations) = out[..4 * STARS].split_at_mut(2 * STARS);
    let (along_x, along_y) = accelerations.split_at_mut(STARS);
    slopes.copy_from_slice(velocities);
    for i in 0..STARS {
        for j in 0..i {
            let [dx, dy] = [x[j] - x[i], y[j] - y[i]];
            let square = dx * dx + dy * dy;
            let inverse_cube = 1.0 / (square * square.sqrt());
            let pull_on_i = (j + 1) as f64 * inverse_cube;
            let pull_on_j = (i + 1) as f64 * inverse_cube;
            along_x[i] += pull_on_i * dx;
            along_y[i] += pull_on_i * dy;
            along_x[j] -= pull_on_j * dx;
            along_y[j] -= pull_on_j * dy;
        }
    }
}

const CUSP_CELLS: usize = 32;

fn cusp_start() -> Vec<f64> {
    let angles = (1..=CUSP_CELLS).map(|i| TAU * i as f64 / CUSP_CELLS as f64);
    angles.flat_map(|angle| [0.0, -2.0 * angle.cos(), 2.0 * angle.sin()]).collect()
}

fn cusp(_: f64, state: &[f64], out: &mut [f64]) {
    let coupling = (CUSP_CELLS * CUSP_CELLS) as f64 / 144.0;
    let cells = &state.as_chunks::<3>().0[..CUSP_CELLS];
    for (i, slopes) in out.as_chunks_mut::<3>().0.iter_mut().enumerate() {
        let [x, a, b] = cells[i];
        let left = cells[(i + CUSP_CELLS - 1) % CUSP_CELLS];
        let right = cells[(i + 1) % CUSP_CELLS];
        let u = (x - 0.7) * (x - 1.3);
        let v = u / (u + 0.1);
        let local =
            [-1e4 * (x * x * x + a * x + b), b + 0.07 * v, (1.0 - a * a) * b - a - 0.4 * x + 0.035 * v];
        *slopes = std::array::from_fn(|k| local[k] + coupling * (left[k] - 2.0 * cells[i][k] + right[k]));
    }
}

const BRUSS_POINTS: usize = 500;

/// The values of u and v at both ends of the line.
const BRUSS_ENDS: [f64; 2] = [1.0, 3.0];

fn bruss_start() -> Vec<f64> {
    let angles = (1..=BRUSS_POINTS).map(|i| TAU * i as f64 / (BRUSS_POINTS + 1) as f64);
    angles.flat_map(|angle| [1.0 + 0.5 * angle.sin(), 3.0]).collect()
}

fn bruss(_: f64, state: &[f64], out: &mut [f64]) {
    let coupling = 0.02 * ((BRUSS_POINTS + 1) as f64).powi(2);
    let points = state.as_chunks::<2>().0;
    let mut left = BRUSS_ENDS;
    for (i, slopes) in out.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        let [u, v] = points[i];
        let right = points.get(i + 1).unwrap_or(&BRUSS_ENDS);
        slopes[0] = 1.0 + u * u * v - 4.0 * u + coupling * (left[0] - 2.0 * u + right[0]);
        slopes[1] = 3.0 * u - u * u * v + coupling * (left[1] - 2.0 * v + right[1]);
        left = [u, v];
    }
}

/// The amplifier's voltages at eight nodes. Its mass matrix holds five capacitors, and so has the rank 5.
fn amplifier() -> Result<AnyCase, Error> {
    let mut entries = vec![(2, 2, -2e-6), (5, 5, -4e-6)];
    for (i, capacity) in [(0, 1e-6), (3, 3e-6), (6, 5e-6)] {
        let j = i + 1;
        entries.extend([(i, i, -capacity), (i, j, capacity), (j, i, capacity), (j, j, -capacity)]);
    }
    let problem = Problem::new(8, amplifier_currents).with_mass(Sparse::from_triplets(8, entries)?);
    Ok(numbered(problem, vec![0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0]))
}

fn amplifier_currents(t: f64, y: &[f64], out: &mut [f64]) {
    let resistance = 9000.0;
    let junction = |voltage: f64| 1e-6 * ((voltage / 0.026).exp() - 1.0);
    let first = junction(y[1] - y[2]);
    let second = junction(y[4] - y[5]);
    out.copy_from_slice(&[
        (y[0] - 0.1 * (200.0 * PI * t).sin()) / 1000.0,
        (2.0 * y[1] - 6.0) / resistance + 0.01 * first,
        y[2] / resistance - first,
        (y[3] - 6.0) / resistance + 0.99 * first,
        (2.0 * y[4] - 6.0) / resistance + 0.01 * second,
        y[5] / resistance - second,
        (y[6] - 6.0) / resistance + 0.99 * second,
        y[7] / resistance,
    ]);
}
