//! The lid-driven cavity at Re = 100: backward Euler, with Newton's iteration on velocity and pressure together.
//!
//! The grid is staggered. The cell (i, j) holds u on its left face, v on its lower face, and p in its middle.

use std::error::Error;

use integrators::{Diagonal, Problem, Solver};

const N: isize = 32;
const H: f64 = 1.0 / N as f64;
const REYNOLDS: f64 = 100.0;

/// Ghia, Ghia and Shin, Journal of Computational Physics 48 (1982): u along x = 1/2, and v along y = 1/2.
#[rustfmt::skip]
const GHIA: [[(f64, f64); 8]; 2] = [
    [(0.0625, -0.04192), (0.1719, -0.10150), (0.2813, -0.15662), (0.4531, -0.21090), (0.6172, -0.13641), (0.7344, 0.00332), (0.8516, 0.23151), (0.9531, 0.68717)],
    [(0.0625, 0.09233), (0.1563, 0.16077), (0.2344, 0.17527), (0.5, 0.05454), (0.8047, -0.24533), (0.8594, -0.22445), (0.9063, -0.16914), (0.9531, -0.08864)],
];

/// The place of a `field` in the cell that is `along` the axis of the velocity component `c`, and `across` it.
fn index(field: usize, c: usize, along: isize, across: isize) -> usize {
    let (i, j) = if c == 0 { (along, across) } else { (across, along) };
    ((field as isize * N + i) * N + j) as usize
}

/// A velocity component, which beyond a wall mirrors the one within.
fn velocity(w: &[f64], c: usize, along: isize, across: isize) -> f64 {
    match (along, across) {
        (0 | N, _) => 0.0,
        (_, -1) => -velocity(w, c, along, 0),
        (_, N) => 2.0 * f64::from(c == 0) - velocity(w, c, along, N - 1),
        _ => w[index(c, c, along, across)],
    }
}

fn navier_stokes(w: &[f64], f: &mut [f64]) {
    for (c, i, j) in (0..2).flat_map(|c| (0..N * N).map(move |k| (c, k / N, k % N))) {
        let (u, v, p) =
            (|i, j| velocity(w, c, i, j), |i, j| velocity(w, 1 - c, j, i), |i| w[index(2, c, i, j)]);
        f[index(2, c, i, j)] += (u(i + 1, j) - u(i, j)) / H;
        f[index(c, c, i, j)] = if i == 0 {
            -w[index(c, c, i, j)]
        } else {
            let ahead = |i| (u(i, j) + u(i + 1, j)).powi(2) / 4.0 + p(i);
            let aside = |j| (u(i, j - 1) + u(i, j)) * (v(i - 1, j) + v(i, j)) / 4.0;
            let laplacian = (u(i - 1, j) + u(i + 1, j) + u(i, j - 1) + u(i, j + 1) - 4.0 * u(i, j)) / (H * H);
            laplacian / REYNOLDS - (ahead(i) - ahead(i - 1) + aside(j + 1) - aside(j)) / H
        };
    }
    // One cell's continuity follows from that of the others, and gives way to fixing the pressure.
    f[index(2, 0, 0, 0)] = w[index(2, 0, 0, 0)];
}

/// For each component and each of Ghia's points: the position, their value and ours.
fn centre_lines() -> Result<Vec<[f64; 3]>, Box<dyn Error>> {
    let (cells, near) = ((N * N) as usize, |i: isize| (i - 1).max(0)..(i + 2).min(N));
    let pattern = (0..3 * N * N).flat_map(move |row| {
        let around = move |field| {
            near(row / N % N)
                .flat_map(move |i| near(row % N).map(move |j| (row as usize, index(field, 0, i, j))))
        };
        (0..3).flat_map(around)
    });
    let mass = Diagonal::new((0..3 * cells).map(|k| f64::from(k < 2 * cells)).collect::<Vec<_>>())?;
    let problem =
        Problem::new(3 * cells, |_t, w, f| navier_stokes(w, f)).with_mass(mass).with_sparsity(pattern);
    let run =
        Solver::new(&problem).method("backward-euler").steps(6).solve(&vec![0.0; 3 * cells], 0.0..60.0)?;
    let compare = |c: usize, (position, theirs): (f64, f64)| {
        let (place, at) = (position / H - 0.5, |j: f64| velocity(run.state(), c, N / 2, j as isize));
        [
            position,
            theirs,
            at(place.floor()) * (1.0 - place.fract()) + at(place.floor() + 1.0) * place.fract(),
        ]
    };
    Ok((0..2).flat_map(|c| GHIA[c].map(|point| compare(c, point))).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    for (title, rows) in
        ["     y   Ghia u        u", "     x   Ghia v        v"].into_iter().zip(centre_lines()?.chunks(8))
    {
        println!("{title}");
        rows.iter().for_each(|[position, theirs, ours]| println!("{position:6.4} {theirs:8.4} {ours:8.4}"));
    }
    Ok(())
}

#[test]
fn the_centre_lines_agree_to_a_hundredth_of_the_lids_speed() -> Result<(), Box<dyn Error>> {
    assert!(centre_lines()?.iter().all(|[_, theirs, ours]| (theirs - ours).abs() < 0.01));
    Ok(())
}
