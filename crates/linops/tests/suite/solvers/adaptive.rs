//! The solver that weighs factors against iterations.

use linops::solvers::choice::AdaptiveSolver;
use linops::solvers::{LinearMethod, LinearSolver, Pencil, PencilSolver};
use linops::{Buffer, Sparse};

/// The second difference on a grid with this many points along each of its `axes`.
fn laplacian(side: usize, axes: u32) -> Sparse<f64> {
    let n = side.pow(axes);
    let mut entries = Vec::new();
    for (i, stride) in (0..n).flat_map(|i| (0..axes).map(move |axis| (i, side.pow(axis)))) {
        entries.push((i, i, -2.0));
        if i / stride % side > 0 {
            entries.extend([(i, i - stride, 1.0), (i - stride, i, 1.0)]);
        }
    }
    Sparse::from_triplets(n, entries).unwrap()
}

/// The methods of the first and of the last of so many `solves` with I - `gamma` A, and their cost.
fn run(a: &Sparse<f64>, gamma: f64, solves: usize) -> ([LinearMethod; 2], f64) {
    let pencil = Pencil::new(a, gamma);
    let mut solver = AdaptiveSolver::new(LinearSolver::new());
    solver.setup(&pencil).unwrap();
    let first = solver.method();
    let b: Vec<f64> = crate::random(&mut fastrand::Rng::with_seed(0), a.as_sprs().rows());
    let mut x = b.clone();
    let mut image = b.clone();
    for _ in 0..solves {
        solver.solve(&pencil, &b, &mut x).unwrap();
        pencil.apply(&x, &mut image, &mut Buffer::default());
        approx::assert_abs_diff_eq!(&image[..], &b[..], epsilon = 1e-8);
    }
    ([first, solver.method()], solver.spent())
}

#[test]
fn it_iterates_for_as_long_as_that_is_cheaper() {
    assert_eq!(run(&laplacian(60, 2), 1e4, 1).0, [LinearMethod::Cholesky; 2]);
    let cube = laplacian(17, 3);
    assert_eq!(run(&cube, 0.1, 20).0, [LinearMethod::Cg; 2]);
    assert_eq!(run(&cube, 1e4, 20).0, [LinearMethod::Cg, LinearMethod::Cholesky]);
}

#[test]
fn an_indefinite_matrix_is_solved_too() {
    assert_eq!(run(&laplacian(40, 2), -0.7, 1).0[1], LinearMethod::SparseLu);
    assert_eq!(run(&laplacian(17, 3), -0.7, 1).0[1], LinearMethod::SparseLu);
}

#[test]
fn a_smaller_grid_is_no_dearer() {
    let costs = [29, 31, 32].map(|side| run(&laplacian(side, 3), 1.0, 1).1);
    assert!(costs.is_sorted(), "{costs:?}");
}
