//! Varied problems on which the constants of the automatic choice are tuned.

use std::f64::consts::{PI, TAU};

use pde::{Equation, Fourier, Grid, Multiplier};

use crate::stencils::{between_walls, neighbours, on_line, second_difference, spot};
use crate::task::{Setup, Task, closure};

pub const NOT_STIFF: &[&str] = &["verner-87", "tsitouras-54", "adams", "radau"];
pub const SMALL: &[&str] = &["radau", "rodas5p", "rodas4", "bdf", "tsitouras-54", "verner-87"];
pub const ON_A_GRID: &[&str] = &["bdf", "rock4", "radau", "rodas5p", "tsitouras-54"];
pub const SEMILINEAR: &[&str] =
    &["exp-adams", "exprk4s6", "ark436l2sa", "bdf", "rock4", "radau", "tsitouras-54"];

pub fn tasks() -> Vec<Task> {
    vec![
        Task::new("lorenz", 8.0, NOT_STIFF, lorenz),
        Task::new("kuramoto", 20.0, NOT_STIFF, kuramoto),
        Task::new("relaxation", 70.0, SMALL, relaxation),
        Task::new("fading", 60.0, SMALL, fading_stiffness),
        Task::new("springs", 10.0, SMALL, springs),
        Task::new("network", 100.0, SMALL, network),
        Task::new("burgers", 0.6, ON_A_GRID, burgers),
        Task::new("string", 2.0, &["verner-87", "tsitouras-54", "adams", "radau", "bdf"], string),
        Task::new("fisher-closure", 0.5, ON_A_GRID, || fisher_in_a_square(96)),
        Task::new("cahn-hilliard", 0.5, SEMILINEAR, cahn_hilliard),
        Task::new("flame", 0.2, &["radau", "bdf", "rodas5p", "rock4", "exp-adams", "ark436l2sa"], flame),
        Task::new("porous", 0.2, ON_A_GRID, porous_medium),
        Task::new("patchy", 2.0, &["bdf", "rodas5p", "ark436l2sa", "radau", "exprb43"], || {
            crate::cliffs::patchy(64)
        }),
        Task::new("bistable", 2.0, SEMILINEAR, bistable),
    ]
}

fn lorenz() -> Setup {
    closure(vec![1.0, 1.0, 20.0], |_, u, f| {
        f.copy_from_slice(&[
            10.0 * (u[1] - u[0]),
            u[0] * (28.0 - u[2]) - u[1],
            u[0] * u[1] - 8.0 / 3.0 * u[2],
        ]);
    })
}

/// 400 phase oscillators, each coupled to all others.
fn kuramoto() -> Setup {
    closure(on_line(400, |x| 40.0 * x * x), |_, phases, f| {
        let n = phases.len() as f64;
        let mean_sine = phases.iter().map(|phase| phase.sin()).sum::<f64>() / n;
        let mean_cosine = phases.iter().map(|phase| phase.cos()).sum::<f64>() / n;
        for (i, (f, phase)) in f.iter_mut().zip(phases).enumerate() {
            *f = 2.0 * i as f64 / n - 1.0 + 1.5 * (mean_sine * phase.cos() - mean_cosine * phase.sin());
        }
    })
}

/// Van der Pol's oscillator where it is only mildly stiff.
fn relaxation() -> Setup {
    closure(vec![2.0, 0.0], |_, u, f| f.copy_from_slice(&[u[1], 20.0 * (1.0 - u[0] * u[0]) * u[1] - u[0]]))
}

/// A pendulum, and a follower whose pull dies away.
fn fading_stiffness() -> Setup {
    closure(vec![2.0, 0.0, 2.0], |t, u, f| {
        f.copy_from_slice(&[u[1], -4.0 * u[0].sin(), 1e6 * (-2.0 * t).exp() * (u[0] - u[2])]);
    })
}

/// A slowly driven chain of ten stiff springs with little damping.
fn springs() -> Setup {
    closure(vec![0.0; 20], |t, u, f| {
        let (positions, velocities) = u.split_at(10);
        for i in 0..10 {
            f[i] = velocities[i];
            f[10 + i] = 1e6 * second_difference(positions, i) - 100.0 * velocities[i];
        }
        f[10] += 1e6 * (t.sin().powi(3) - positions[0] - positions[0].powi(3));
    })
}

/// 80 species in 160 random reversible reactions, whose rates span six decades.
fn network() -> Setup {
    let mut random = fastrand::Rng::with_seed(1);
    let mut reaction = || ([(); 3].map(|()| random.usize(0..80)), 10f64.powf(6.0 * random.f64() - 2.0));
    let reactions: Vec<([usize; 3], f64)> = (0..160).map(|_| reaction()).collect();
    closure(on_line(80, |x| 0.1 + x), move |_, u, f| {
        for &([a, b, c], constant) in &reactions {
            let rate = constant * (u[a] * u[b] - 0.5 * u[c]);
            f[a] -= rate;
            f[b] -= rate;
            f[c] += rate;
        }
    })
}

fn burgers() -> Setup {
    closure(on_line(2000, |x| (PI * x).cos() + 0.3), |_, u, f| {
        let n = u.len() as f64;
        for (i, f) in f.iter_mut().enumerate() {
            let [left, right] = neighbours(u, i);
            *f = 0.01 * n * n * second_difference(u, i) - 0.25 * n * (right * right - left * left);
        }
    })
}

/// The sine-Gordon equation, as positions and then velocities.
fn string() -> Setup {
    let start = [on_line(500, |x| (-200.0 * (x - 0.4).powi(2)).exp()), vec![0.0; 500]].concat();
    closure(start, |_, u, f| {
        let (positions, velocities) = u.split_at(500);
        for i in 0..500 {
            f[i] = velocities[i];
            f[500 + i] = 2.5e5 * second_difference(positions, i) - 10.0 * positions[i].sin();
        }
    })
}

/// Fisher's equation on `n` by `n` cells, in a closure.
pub fn fisher_in_a_square(n: usize) -> Setup {
    let centre = |i: usize| (i as f64 + 0.5) / n as f64;
    let start = (0..n * n).map(|k| spot([centre(k / n), centre(k % n)])).collect();
    closure(start, move |_, u, f| {
        let coupling = 0.05 * (n * n) as f64;
        let line = |i: usize| &u[i * n..][..n];
        for (i, slopes) in f.chunks_mut(n).enumerate() {
            let [before, own, after] = [i.saturating_sub(1), i, (i + 1).min(n - 1)].map(line);
            for (j, slope) in slopes.iter_mut().enumerate() {
                let laplacian = second_difference(own, j) + before[j] - 2.0 * own[j] + after[j];
                *slope = coupling * laplacian + 10.0 * own[j] * (1.0 - own[j]);
            }
        }
    })
}

fn cahn_hilliard() -> Setup {
    let grid = Grid::periodic([0.0..TAU, 0.0..TAU], [64, 64]).unwrap();
    let problem = Fourier::real(&grid, |[k, l]| k * k + l * l - 0.02 * (k * k + l * l).powi(2))
        .under(Multiplier::LAPLACIAN, |u| u.powi(3));
    let start = grid.sample(|[x, y]| 0.3 * (2.0 * x).sin() * y.cos() + 0.2 * (x + 3.0 * y).cos());
    Setup::Real(problem.build().unwrap(), start)
}

/// A front of temperature that burns its way through fuel.
fn flame() -> Setup {
    let equation = Equation::system::<2>().diffusion([0.05, 0.03]).reaction(|[heat, fuel]| {
        let rate = 3e3 * fuel * (10.0 * (heat - 1.0) / (0.2 + 0.8 * heat)).exp();
        [rate, -rate]
    });
    let burnt = |x: f64| 0.5 - 0.5 * (40.0 * (x - 0.15)).tanh();
    between_walls(400, equation, |[x]| [burnt(x), 1.0 - burnt(x)])
}

fn porous_medium() -> Setup {
    let equation = Equation::scalar().nonlinear_diffusion(|u| 1e-3 + u * u);
    between_walls(500, equation, |[x]| (-100.0 * x * x).exp())
}

/// Fronts between two phases, with fast diffusion.
fn bistable() -> Setup {
    let equation = Equation::scalar().diffusion(0.02).reaction(|u| 20.0 * (u - u * u * u));
    between_walls(128, equation, |point| 2.0 * spot(point).powf(0.3) - 0.7)
}
