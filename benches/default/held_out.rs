//! Varied problems for measuring the automatic choice. The figures of its candidates are not fitted to them.

use std::f64::consts::{PI, TAU};

use integrators::Complex64;
use pde::{Advection, Boundary, Discretisation, Equation, Fourier, Grid, Limiter, Mass, Mesh};

use crate::stencils::{between_walls, on_line, second_difference, spot};
use crate::task::{Setup, Task, closure};
use crate::tuning::{NOT_STIFF, ON_A_GRID, SEMILINEAR, SMALL};

pub fn tasks() -> Vec<Task> {
    vec![
        Task::new("kepler", 30.0, NOT_STIFF, kepler),
        Task::new("lorenz-96", 2.0, NOT_STIFF, lorenz_96),
        Task::new("neuron", 95.0, SMALL, neuron),
        Task::new("enzyme", 1500.0, SMALL, enzyme),
        Task::new("growing", 30.0, SMALL, growing_stiffness),
        Task::new("clusters", 200.0, &["radau", "bdf", "rodas5p", "rock4", "tsitouras-54"], clusters),
        Task::new("cable", 100.0, ON_A_GRID, cable),
        Task::new("spots", 300.0, &["rock4", "bdf", "tsitouras-54", "verner-87"], spots),
        Task::new("cube", 0.3, &["rock4", "bdf", "tsitouras-54"], cube),
        Task::new("ginzburg-landau", 10.0, SEMILINEAR, ginzburg_landau),
        Task::new("chebyshev", 3.0, &["radau", "bdf", "rodas5p", "exprb43", "ark436l2sa"], chebyshev),
        Task::new("graded-rod", 1.0, &["radau", "bdf", "rodas5p", "ark436l2sa"], graded_rod),
        Task::new("swirl", 0.5, &["tsitouras-54", "rock4", "bdf", "ark436l2sa"], swirl),
        Task::new("ozone", 5.0, &["bdf", "radau", "rodas5p", "rock4", "exprb43"], ozone),
    ]
}

fn kepler() -> Setup {
    closure(vec![0.3, 0.0, 0.0, (1.7f64 / 0.3).sqrt()], |_, u, f| {
        let cube = u[0].hypot(u[1]).powi(3);
        f.copy_from_slice(&[u[2], u[3], -u[0] / cube, -u[1] / cube]);
    })
}

fn lorenz_96() -> Setup {
    closure(on_line(1000, |x| 4.0 * (900.0 * x * x).sin()), |_, u, f| {
        let n = u.len();
        for (i, f) in f.iter_mut().enumerate() {
            *f = (u[(i + 1) % n] - u[(i + n - 2) % n]) * u[(i + n - 1) % n] - u[i] + 8.0;
        }
    })
}

/// The equations of Hodgkin and Huxley, with a current that makes the neuron fire.
fn neuron() -> Setup {
    closure(vec![-65.0, 0.05, 0.6, 0.32], |_, u, f| {
        let [v, m, h, n] = [u[0], u[1], u[2], u[3]];
        let ramp = |x: f64| x / -(-x).exp_m1();
        let gate = |open: f64, opening: f64, closing: f64| opening * (1.0 - open) - closing * open;
        f[0] = 10.0 - 120.0 * m.powi(3) * h * (v - 50.0) - 36.0 * n.powi(4) * (v + 77.0) - 0.3 * (v + 54.4);
        f[1] = gate(m, ramp((v + 40.0) / 10.0), 4.0 * (-(v + 65.0) / 18.0).exp());
        f[2] = gate(h, 0.07 * (-(v + 65.0) / 20.0).exp(), 1.0 / (1.0 + (-(v + 35.0) / 10.0).exp()));
        f[3] = gate(n, 0.1 * ramp((v + 55.0) / 10.0), 0.125 * (-(v + 65.0) / 80.0).exp());
    })
}

/// A substrate, an enzyme, their complex and the product.
fn enzyme() -> Setup {
    closure(vec![1.0, 0.01, 0.0, 0.0], |_, u, f| {
        let binding = 1e4 * u[0] * u[1] - 2e3 * u[2];
        let release = 0.1 * u[2];
        f.copy_from_slice(&[-binding, release - binding, binding - release, release]);
    })
}

/// A predator, its prey, and a signal that follows the prey ever more tightly.
fn growing_stiffness() -> Setup {
    closure(vec![1.0, 3.0, 0.0], |t, u, f| {
        f.copy_from_slice(&[u[0] * (u[1] - 1.0), u[1] * (2.0 - u[0]), (0.5 * t).exp() * (u[1] - u[2])]);
    })
}

/// The equations of Becker and Döring for clusters of up to 300 monomers. The Jacobian is an arrow.
fn clusters() -> Setup {
    let mut start = vec![0.0; 300];
    start[0] = 7.5;
    let decay: Vec<f64> =
        (1..300).map(|k| ((k as f64 + 1.0).powf(2.0 / 3.0) - (k as f64).powf(2.0 / 3.0)).exp()).collect();
    closure(start, move |_, u, f| {
        for (k, decay) in decay.iter().enumerate() {
            let flux = 10.0 * (u[0] * u[k] - decay * u[k + 1]);
            f[0] -= flux;
            f[k] -= flux;
            f[k + 1] += flux;
        }
    })
}

/// A pulse of the FitzHugh–Nagumo equations, with all voltages before all recoveries.
fn cable() -> Setup {
    let start = [on_line(1000, |x| (-400.0 * x * x).exp()), vec![0.0; 1000]].concat();
    closure(start, |_, u, f| {
        let (voltages, recoveries) = u.split_at(1000);
        for (i, (&v, &w)) in voltages.iter().zip(recoveries).enumerate() {
            f[i] = 100.0 * second_difference(voltages, i) + v * (v - 0.1) * (1.0 - v) - w;
            f[1000 + i] = 0.005 * (v - 2.0 * w);
        }
    })
}

/// The Gray–Scott equations on a periodic square, with both species of a cell side by side.
fn spots() -> Setup {
    let n = 64;
    let seed = |k: usize| spot([(k / n) as f64 / n as f64, (k % n) as f64 / n as f64]);
    closure((0..n * n).flat_map(|k| [1.0 - 0.5 * seed(k), 0.4 * seed(k)]).collect(), move |_, state, f| {
        let cells = state.as_chunks::<2>().0;
        let at = |i: usize, j: usize| cells[i % n * n + j % n];
        for (k, slopes) in f.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let [i, j] = [k / n, k % n];
            let around = [at(i + 1, j), at(i + n - 1, j), at(i, j + 1), at(i, j + n - 1)];
            let laplacian = |c: usize| around.iter().map(|cell| cell[c]).sum::<f64>() - 4.0 * cells[k][c];
            let [u, v] = cells[k];
            slopes[0] = 0.8 * laplacian(0) - u * v * v + 0.035 * (1.0 - u);
            slopes[1] = 0.4 * laplacian(1) + u * v * v - 0.095 * v;
        }
    })
}

/// A heated cube that radiates, with cold sides.
fn cube() -> Setup {
    let n = 24;
    closure(vec![0.0; n * n * n], move |t, u, f| {
        for (k, f) in f.iter_mut().enumerate() {
            let mut laplacian = -6.0 * u[k];
            for stride in [1, n, n * n] {
                let position = k / stride % n;
                laplacian += if position > 0 { u[k - stride] } else { 0.0 };
                laplacian += if position + 1 < n { u[k + stride] } else { 0.0 };
            }
            *f = 625.0 * laplacian + 100.0 * t - u[k].powi(4);
        }
    })
}

fn ginzburg_landau() -> Setup {
    let grid = Grid::periodic([0.0..50.0], [512]).unwrap();
    let problem = Fourier::complex(&grid, |[k]| 1.0 - Complex64::new(1.0, 2.0) * k * k)
        .pointwise(|a| -Complex64::new(1.0, -1.0) * a.norm_sqr() * a);
    let start = grid.sample(|[x]| Complex64::new(0.5 * (TAU * x / 50.0).cos(), 0.2 * (TAU * x / 10.0).sin()));
    Setup::Complex(problem.build().unwrap(), start)
}

/// The Allen–Cahn equation by Chebyshev collocation, whose linear part is dense.
fn chebyshev() -> Setup {
    let space = Discretisation::chebyshev(-1.0..1.0, 80).unwrap();
    let equation = Equation::scalar()
        .diffusion(0.01)
        .reaction(|u| u - u * u * u)
        .boundary(Boundary::dirichlet_with(|_, [x]| x));
    Setup::Real(space.problem(&equation).unwrap(), space.sample(|[x]| 0.53 * x - 0.47 * (1.5 * PI * x).sin()))
}

/// A rod of elements that shrink towards one end, with a consistent mass matrix and ends that swing.
fn graded_rod() -> Setup {
    let mesh = Mesh::intervals(&on_line(300, |x| x * x)).unwrap();
    let space = Discretisation::elements(&mesh, Mass::Consistent).unwrap();
    let equation = Equation::scalar()
        .diffusion(0.1)
        .reaction(|u| -u * u * u)
        .boundary(Boundary::dirichlet_with(|t, [x]| (10.0 * t).sin() * (1.0 - x)));
    Setup::Real(space.problem(&equation).unwrap(), space.sample(|_| 0.0))
}

/// A spot in a rotating flow, by limited advection.
fn swirl() -> Setup {
    let grid = Grid::cells([0.0..1.0, 0.0..1.0], [64, 64]).unwrap();
    let flow = |[x, y]: [f64; 2]| [(PI * x).sin() * (PI * y).cos(), -(PI * x).cos() * (PI * y).sin()];
    let equation = Equation::scalar().diffusion(0.005).variable_velocity(flow).boundary(Boundary::no_flux());
    let space =
        Discretisation::differences(&grid, 2).unwrap().with_advection(Advection::Limited(Limiter::VanLeer));
    Setup::Real(space.problem(&equation).unwrap(), grid.sample(spot))
}

/// Two species in a square. One is made from the other, and turns back within a millionth of the time.
fn ozone() -> Setup {
    let equation =
        Equation::system::<2>().diffusion([0.005, 0.005]).reaction_with(|t, [_, y], [atoms, ozone]| {
            let splitting = (1.0 + t.sin()) * y * ozone;
            [splitting - 1e6 * atoms, 0.9e6 * atoms - splitting - 1e5 * atoms * ozone]
        });
    between_walls(40, equation, |point| [0.0, 1.0 + spot(point)])
}
