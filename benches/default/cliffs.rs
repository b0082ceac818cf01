//! Problems on which a plausible choice of method is many times slower than the best.

use std::f64::consts::{PI, TAU};

use integrators::{Banded, Complex64, Problem};
use pde::{Boundary, Discretisation, Equation, Fourier, Grid, Mass, Mesh};

use crate::published::DIFFUSIVE;
use crate::stencils::{between_walls, differences, spot};
use crate::task::{Request, Setup, Task};

const WAVES: &[&str] = &["ark548l2sa-2019", "ark436l2sa", "radau", "exp-adams", "exprk4s6", "verner-87"];

pub fn tasks() -> Vec<Task> {
    vec![
        Task::new("robertson-diffusion", 400.0, &["radau", "bdf", "rodas5p"], robertson_with_diffusion),
        Task::new("thin-film", 1.0, &["radau", "bdf", "rodas5p"], thin_film),
        Task::new("slow-flow", 1.0, DIFFUSIVE, slow_flow),
        Task::new("nonlinear-diffusion-256", 0.5, &["rock4", "bdf"], || nonlinear_diffusion(256)),
        Task::new("disc", 0.2, &["rock4", "bdf", "exprk4s6", "rodas5p"], disc),
        Task::new("fokker-planck", 2.0, &["exp-adams", "exprk4s6", "rock4"], fokker_planck),
        Task::new("oscillator-walls", TAU, WAVES, oscillator_between_walls),
        Task::new("oscillator-modes", TAU, WAVES, oscillator_on_modes),
        Task::new("heat", 0.1, &["exp-adams", "exprk4s6", "rock4"], || heat(128)),
    ]
}

/// Prints the time of the default on ever finer grids.
pub fn print_refinement() {
    println!("\n| refinement | Grid | The default ran | ms | Times the last |\n|---|---|---|---|---|");
    print_series("nonlinear-diffusion", 0.5, nonlinear_diffusion);
    print_series("patchy", 2.0, patchy);
    print_series("fisher-closure", 0.5, crate::tuning::fisher_in_a_square);
    print_series("heat", 0.1, heat);
}

fn print_series(name: &str, end: f64, build: fn(usize) -> Setup) {
    let request = Request { method: "auto", rtol: 1e-5, atol: None, times: &[end], patience: f64::INFINITY };
    let mut last_seconds = None;
    for n in [32, 64, 128, 256, 512] {
        let outcome = build(n).solve(&request).unwrap();
        let ratio = last_seconds.map_or(String::new(), |last| format!("{:.1}", outcome.seconds / last));
        println!("| `{name}` | {n}² | {} | {:.1} | {ratio} |", outcome.methods, 1e3 * outcome.seconds);
        last_seconds = Some(outcome.seconds);
    }
}

fn robertson_with_diffusion() -> Setup {
    let equation = Equation::system::<3>().diffusion([1e-3; 3]).reaction(|[a, b, c]| {
        let a_to_b = 0.04 * a - 1e4 * b * c;
        let b_to_c = 3e7 * b * b;
        [-a_to_b, a_to_b - b_to_c, b_to_c]
    });
    between_walls(50, equation, |[x]| [1.0 + 0.5 * (PI * x).cos(), 0.0, 0.0])
}

/// hₜ = -(h³ hₓₓₓ)ₓ, all of whose stiffness is nonlinear.
fn thin_film() -> Setup {
    let grid = Grid::periodic([0.0..TAU], [128]).unwrap();
    let problem = Fourier::real(&grid, |_| 0.0).term([1], [[3]], |p| -p.u.powi(3) * p.derived[0]);
    Setup::Real(problem.build().unwrap(), grid.sample(|[x]| 1.0 + 0.5 * x.cos()))
}

fn slow_flow() -> Setup {
    let equation = Equation::scalar().diffusion(0.01).velocity([0.05, 0.0]).reaction(|u| 5.0 * u * (1.0 - u));
    between_walls(128, equation, spot)
}

fn nonlinear_diffusion(n: usize) -> Setup {
    let equation = Equation::scalar().nonlinear_diffusion(|u| 0.01 + u * u).reaction(|u| u * (1.0 - u));
    between_walls(n, equation, spot)
}

/// Logistic growth in a square with four patches that conduct 10,000 times as well as the rest.
pub fn patchy(n: usize) -> Setup {
    let is_inside = |x: f64| (0.125..0.375).contains(&(x % 0.5));
    let kappa = move |[x, y]: [f64; 2]| if is_inside(x) && is_inside(y) { 100.0 } else { 0.01 };
    let equation = Equation::scalar().variable_diffusion(kappa).reaction(|u| u * (1.0 - u));
    between_walls(n, equation, |[x, y]| (-10.0 * (x * x + y * y)).exp())
}

/// The heat equation by lumped elements, on a square mesh that is bent into the unit disc.
fn disc() -> Setup {
    let n = 65;
    let coordinate = |i: usize| 2.0 * i as f64 / (n - 1) as f64 - 1.0;
    let bend = |x: f64, y: f64| [x * (1.0 - y * y / 4.0).sqrt(), y * (1.0 - x * x / 4.0).sqrt()];
    let vertices: Vec<[f64; 2]> = (0..n * n).map(|k| bend(coordinate(k / n), coordinate(k % n))).collect();
    let corners = (n..n * n).filter(|k| k % n > 0);
    let triangles: Vec<[usize; 3]> =
        corners.flat_map(|k| [[k, k - 1, k - n - 1], [k, k - n - 1, k - n]]).collect();
    let space =
        Discretisation::elements(&Mesh::triangles(&vertices, &triangles).unwrap(), Mass::Lumped).unwrap();
    let equation = Equation::scalar().diffusion(1.0).boundary(Boundary::neumann(0.0));
    Setup::Real(space.problem(&equation).unwrap(), space.sample(spot))
}

fn fokker_planck() -> Setup {
    let grid = Grid::cells([-5.0..5.0, -5.0..5.0], [256, 256]).unwrap();
    let equation =
        Equation::scalar().diffusion(0.5).variable_velocity(|[x, y]| [-x, -y]).boundary(Boundary::no_flux());
    differences(&grid, equation, |[x, y]| (-2.0 * ((x - 2.0).powi(2) + (y - 1.0).powi(2))).exp())
}

/// A displaced ground state of the harmonic oscillator.
fn packet(x: f64) -> Complex64 {
    (-0.5 * (x - 2.0).powi(2)).exp().into()
}

fn oscillator_between_walls() -> Setup {
    let n = 4000;
    let spacing = 20.0 / (n + 1) as f64;
    let points: Vec<f64> = (1..=n).map(|i| i as f64 * spacing - 10.0).collect();
    let start = points.iter().map(|&x| packet(x)).collect();
    let coupling = Complex64::I * 0.5 / (spacing * spacing);
    let kinetic = Banded::constant(n, &[(-1, coupling), (0, -2.0 * coupling), (1, coupling)]).unwrap();
    let problem = Problem::semilinear(kinetic, move |_, psi: &[Complex64], out: &mut [Complex64]| {
        for ((out, psi), x) in out.iter_mut().zip(psi).zip(&points) {
            *out = -Complex64::I * 0.5 * x * x * psi;
        }
    });
    Setup::Complex(problem, start)
}

fn oscillator_on_modes() -> Setup {
    let grid = Grid::periodic([-10.0..10.0], [1024]).unwrap();
    let problem = Fourier::complex(&grid, |[k]| -Complex64::I * 0.5 * k * k)
        .varying(|_, [x], psi| -Complex64::I * 0.5 * x * x * psi);
    Setup::Complex(problem.build().unwrap(), grid.sample(|[x]| packet(x)))
}

fn heat(n: usize) -> Setup {
    between_walls(n, Equation::scalar().diffusion(0.1), spot)
}
