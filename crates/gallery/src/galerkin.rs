//! Problems by Galerkin methods. Both have solutions in closed form.

use std::f64::consts::{PI, TAU};

use pde::{Boundary, Discretisation, Equation, Error, Mass, Mesh, Points, Side};

use crate::entry::Size;
use crate::{AnyCase, Case, Entry};

pub(crate) static ENTRIES: [Entry; 2] = [
    Entry {
        name: "dg-advection-diffusion",
        equation: "u_t + u_x + u_y = 0.01 Δu, by discontinuous cubics on a grid of cells",
        end: 1.0,
        shape: &[12, 12],
        build: advection_diffusion,
    },
    Entry {
        name: "fe-fisher",
        equation: "u_t = Δu + u(1 - u), a travelling wave by linear finite elements",
        end: 4.0,
        shape: &[41, 41],
        build: fisher,
    },
];

fn advection_diffusion(size: Size<'_>) -> Result<AnyCase, Error> {
    let space = Discretisation::galerkin(&size.grid(0.0..1.0, Points::Periodic)?, 3)?;
    let problem = space.problem(&Equation::scalar().velocity([1.0, 1.0]).diffusion(0.01))?;
    let line: Vec<f64> = space.nodes().iter().take(4 * size.points).map(|node| node[1]).collect();
    let start = space.sample(|[x, y]| (TAU * x).sin() * (TAU * y).cos());
    Ok(AnyCase::Real(Case::on_axes([line.clone(), line], &["u"], problem, start)))
}

/// Ablowitz and Zeppetella's wave, along the direction at 30° to the x axis.
fn wave(t: f64, [x, y]: [f64; 2]) -> f64 {
    let along = x * (PI / 6.0).cos() + y * (PI / 6.0).sin();
    (1.0 + (along / 6f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2)
}

/// On a square of n by n vertices, with each cell cut into two triangles.
fn fisher(Size { points: n, ranks }: Size<'_>) -> Result<AnyCase, Error> {
    if ranks.is_some() {
        return Err(Error::Grid("finite elements cannot be distributed".into()));
    }
    linops::Error::check_memory::<[u8; 8192]>(n.saturating_mul(n), "the assembly of this mesh")?;
    let line: Vec<f64> = (0..n).map(|j| 20.0 * j as f64 / (n - 1) as f64 - 10.0).collect();
    let vertices: Vec<[f64; 2]> = line.iter().flat_map(|&x| line.iter().map(move |&y| [x, y])).collect();
    let corners = (1..n).flat_map(|i| (1..n).map(move |j| i * n + j));
    let triangles: Vec<[usize; 3]> =
        corners.flat_map(|k| [[k, k - 1, k - n - 1], [k, k - n - 1, k - n]]).collect();
    let space = Discretisation::elements(&Mesh::triangles(&vertices, &triangles)?, Mass::Consistent)?;
    let slope = |t, x| -(2.0 / 6f64.sqrt()) * (PI / 6.0).sin() * wave(t, x) * (1.0 - wave(t, x).sqrt());
    let equation = Equation::scalar()
        .diffusion(1.0)
        .reaction(|u| u * (1.0 - u))
        .side(Side::Top, Boundary::neumann_with(slope))
        .boundary(Boundary::dirichlet_with(wave));
    let start = space.sample(|x| wave(0.0, x));
    Ok(AnyCase::Real(Case::on_axes([line.clone(), line], &["u"], space.problem(&equation)?, start)))
}
