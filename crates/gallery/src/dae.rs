//! Problems of the Bari test set (Mazzia and Magherini) with a mass matrix that varies, or with constraints of a higher index.

use integrators::{Diagonal, Problem};
use pde::Error;

use crate::test_set::numbered;
use crate::{AnyCase, Entry};

pub(crate) static ENTRIES: [Entry; 3] = [
    Entry {
        name: "caraxis2",
        equation: "a car's axis on a bumpy road, with constraints of index 2",
        end: 3.0,
        shape: &[],
        build: |_| car_axis(Constrained::Velocities),
    },
    Entry {
        name: "caraxis3",
        equation: "a car's axis on a bumpy road, with constraints of index 3",
        end: 3.0,
        shape: &[],
        build: |_| car_axis(Constrained::Positions),
    },
    Entry {
        name: "nand",
        equation: "a NAND gate of three transistors, whose capacities vary and whose inputs have kinks",
        end: 80.0,
        shape: &[],
        build: |_| Ok(nand_gate()),
    },
];

/// What the constraints of a mechanism bind.
#[derive(Clone, Copy)]
enum Constrained {
    Positions,
    Velocities,
}

/// The mass of a wheel, which is also its weight.
const WHEEL_MASS: f64 = 5e-4;

/// The unknowns are the positions of the left and the right wheel in a plane, their velocities, and two Lagrange multipliers.
fn car_axis(constrained: Constrained) -> Result<AnyCase, Error> {
    let masses = [[1.0; 4].as_slice(), &[WHEEL_MASS; 4], &[0.0; 2]].concat();
    let problem = Problem::new(10, move |t, y, f| car_axis_forces(constrained, t, y, f))
        .with_mass(Diagonal::new(masses)?);
    let problem = match constrained {
        Constrained::Positions => problem.with_index(2, 4..8).with_index(3, 8..10),
        Constrained::Velocities => problem.with_index(2, 8..10),
    };
    Ok(numbered(problem, vec![0.0, 0.5, 1.0, 0.5, -0.5, 0.0, -0.5, 0.0, 0.0, 0.0]))
}

fn car_axis_forces(constrained: Constrained, t: f64, y: &[f64], f: &mut [f64]) {
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let minus = |a: [f64; 2], b: [f64; 2]| [a[0] - b[0], a[1] - b[1]];
    let [left, right, left_velocity, right_velocity, multipliers] = [0, 2, 4, 6, 8].map(|i| [y[i], y[i + 1]]);
    let (sine, cosine) = (10.0 * t).sin_cos();
    let height = 0.1 * sine;
    let bump = [(1.0 - height * height).sqrt(), height];
    let axis = minus(left, right);

    // Each wheel hangs on a spring of rest length 1/2: the left from the origin, and the right from the bump.
    let right_spring = minus(right, bump);
    let [left_tension, right_tension] =
        [left, right_spring].map(|spring| 0.5 / dot(spring, spring).sqrt() - 1.0);
    f[..4].copy_from_slice(&y[4..8]);
    for (k, weight) in [0.0, WHEEL_MASS].into_iter().enumerate() {
        let along_axis = 2.0 * multipliers[1] * axis[k];
        f[4 + k] = left_tension * left[k] + multipliers[0] * bump[k] + along_axis - weight;
        f[6 + k] = right_tension * right_spring[k] - along_axis - weight;
    }
    [f[8], f[9]] = match constrained {
        Constrained::Positions => [dot(bump, left), dot(axis, axis) - 1.0],
        Constrained::Velocities => {
            let bump_velocity = [-cosine * height / bump[0], cosine];
            [
                dot(bump_velocity, left) + dot(bump, left_velocity),
                dot(axis, minus(left_velocity, right_velocity)),
            ]
        }
    };
}

/// The supply voltage of the NAND gate, and that of its bulk.
const SUPPLY: f64 = 5.0;
const BULK: f64 = -2.5;

/// The capacity between a transistor's gate and either end of its channel, and that of a load.
const GATE_CAPACITY: f64 = 6e-5;
const LOAD_CAPACITY: f64 = 5e-5;

/// The resistances at the ends of a channel, and to the bulk.
const CHANNEL_RESISTANCE: f64 = 4.0;
const BULK_RESISTANCE: f64 = 10.0;

/// The node of each junction, and the node across it or else the constant voltage there. Nodes count from 0.
const JUNCTIONS: [(usize, Across); 6] = [
    (2, Across::Node(4)),
    (3, Across::Voltage(SUPPLY)),
    (7, Across::Node(9)),
    (8, Across::Node(4)),
    (12, Across::Voltage(0.0)),
    (13, Across::Node(9)),
];

#[derive(Clone, Copy)]
enum Across {
    Node(usize),
    Voltage(f64),
}

impl Across {
    fn voltage(self, y: &[f64]) -> f64 {
        match self {
            Self::Node(node) => y[node],
            Self::Voltage(voltage) => voltage,
        }
    }
}

/// The unknowns are the voltages of 14 nodes. The kinks of the inputs are not declared.
fn nand_gate() -> AnyCase {
    const INNER: f64 = 3.62385;
    let start =
        [SUPPLY, SUPPLY, BULK, BULK, SUPPLY, INNER, SUPPLY, BULK, BULK, INNER, 0.0, INNER, BULK, BULK];
    let problem = Problem::new(start.len(), resistive_currents).with_varying_mass(capacitive_currents);
    numbered(problem, start.into())
}

/// The `currents` into the capacitors at each node, if the voltages `y` change at these `rates`.
fn capacitive_currents(_t: f64, y: &[f64], rates: &[f64], currents: &mut [f64]) {
    for node in [0, 1] {
        let current = GATE_CAPACITY * (rates[node] - rates[4]);
        currents[node] += current;
        currents[4] -= current;
    }
    for node in [5, 6, 10, 11] {
        currents[node] += GATE_CAPACITY * rates[node];
    }
    for node in [4, 9] {
        currents[node] += LOAD_CAPACITY * rates[node];
    }
    for (node, across) in JUNCTIONS {
        let bias = y[node] - across.voltage(y);
        let capacity =
            2.4e-5 * if bias <= 0.0 { 1.0 / (1.0 - bias / 0.87).sqrt() } else { 1.0 + bias / 1.74 };
        if let Across::Node(other) = across {
            let current = capacity * (rates[node] - rates[other]);
            currents[node] += current;
            currents[other] -= current;
        } else {
            currents[node] += capacity * rates[node];
        }
    }
}

/// The currents `f` into each node from the resistors, the transistors, the junctions and the inputs.
fn resistive_currents(t: f64, y: &[f64], f: &mut [f64]) {
    let (first_input, first_slope) = trapezoid(t, 20.0);
    let (second_input, second_slope) = trapezoid(t, 40.0);
    let load = DEPLETION.current([y[0], y[1]], y[4], [y[2] - y[4], y[3] - SUPPLY]);
    let first = ENHANCEMENT.current([y[5], y[6]], first_input, [y[7] - y[9], y[8] - y[4]]);
    let second = ENHANCEMENT.current([y[10], y[11]], second_input, [y[12], y[13] - y[9]]);

    let flow = |from: f64, to: f64| (from - to) / CHANNEL_RESISTANCE;
    f[0] = flow(y[4], y[0]) - load;
    f[1] = flow(SUPPLY, y[1]) + load;
    f[4] = flow(y[0], y[4]) + flow(y[6], y[4]);
    f[5] = GATE_CAPACITY * first_slope + flow(y[9], y[5]) - first;
    f[6] = GATE_CAPACITY * first_slope + flow(y[4], y[6]) + first;
    f[9] = flow(y[5], y[9]) + flow(y[11], y[9]);
    f[10] = GATE_CAPACITY * second_slope + flow(0.0, y[10]) - second;
    f[11] = GATE_CAPACITY * second_slope + flow(y[9], y[11]) + second;
    for (node, across) in JUNCTIONS {
        let bias = y[node] - across.voltage(y);
        let leak = if bias <= 0.0 { -1e-14 * ((bias / 25.85).exp() - 1.0) } else { 0.0 };
        f[node] = leak + (BULK - y[node]) / BULK_RESISTANCE;
        if let Across::Node(other) = across {
            f[other] -= leak;
        }
    }
}

/// The value and the slope of an input that rises to the supply voltage by the middle of its `period`, and falls to zero by the
/// end. Its slopes are ±1.
fn trapezoid(t: f64, period: f64) -> (f64, f64) {
    let phase = t - period * (t / period).floor();
    let start_of_rise = period / 2.0 - SUPPLY;
    if phase > period - SUPPLY {
        (period - phase, -1.0)
    } else if phase > period / 2.0 {
        (SUPPLY, 0.0)
    } else if phase > start_of_rise {
        (phase - start_of_rise, 1.0)
    } else {
        (0.0, 0.0)
    }
}

/// A field-effect transistor.
struct Transistor {
    threshold: f64,
    body_effect: f64,
    surface_potential: f64,
    /// The gain if the drain is above the source, and if it is below.
    gains: [f64; 2],
}

const DEPLETION: Transistor =
    Transistor { threshold: -2.43, body_effect: 0.2, surface_potential: 1.28, gains: [5.35e-4; 2] };
const ENHANCEMENT: Transistor =
    Transistor { threshold: 0.2, body_effect: 0.035, surface_potential: 1.01, gains: [1.748e-3, 1.748e-4] };

impl Transistor {
    /// The current from the source to the drain. The `ends` are the voltages of those two, and the `biases` are those of
    /// their junctions.
    fn current(&self, ends: [f64; 2], gate: f64, biases: [f64; 2]) -> f64 {
        let drop = ends[1] - ends[0];
        let lower_end = if drop > 0.0 { 0 } else { 1 };
        let depletion = (self.surface_potential - biases[lower_end]).sqrt() - self.surface_potential.sqrt();
        let overdrive = gate - ends[lower_end] - self.threshold - self.body_effect * depletion;
        let size = drop.abs();
        let shape = if overdrive <= 0.0 {
            0.0
        } else if overdrive <= size {
            overdrive * overdrive
        } else {
            size * (2.0 * overdrive - size)
        };
        -self.gains[lower_end].copysign(drop) * (1.0 + 0.02 * size) * shape
    }
}
