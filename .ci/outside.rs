//! What a new user writes first, built as a crate outside the checkout.

use integrators::tableau::ButcherTableau;
use integrators::{Dense, Event, Problem, Solver};
use matfun::linops::{Sparse, sprs};
use pde::{Boundary, Complex64, Discretisation, Equation, Fourier, Grid, Side};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn kinetics() -> Outcome {
    let problem = Problem::new(3, |_t, y, f| {
        let (slow, fast) = (0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1].powi(2));
        f.copy_from_slice(&[-slow, slow - fast, fast]);
    });
    let half = Event::new(|_t, y| y[0] - 0.5).terminal();
    let solution = Solver::new(&problem).event(half).solve(&[1.0, 0.0, 0.0], 0.0..1e5)?;
    assert!((solution.time() - 268.33).abs() < 0.1);
    Ok(())
}

fn reaction_diffusion() -> Outcome {
    let equation = Equation::system::<2>()
        .diffusion([1.0, 0.5])
        .reaction(|[u, v]| [v - u, u - v])
        .side(Side::Left, Boundary::dirichlet(1.0))
        .boundary(Boundary::neumann(0.0));
    let grid = Grid::cells([0.0..1.0, 0.0..1.0], [8, 8])?;
    let problem = Discretisation::differences(&grid, 2)?.problem(&equation)?;
    let solution = Solver::new(&problem).rtol(1e-4).solve(&grid.sample(|[x, y]| [x, y]), 0.0..20.0)?;
    assert!(solution.state().iter().all(|u| (u - 1.0).abs() < 1e-4));
    Ok(())
}

fn exponential() -> Outcome {
    let w = matfun::expmv(&Sparse::new(&sprs::CsMat::eye(100))?, -1.0, &[1.0; 100])?;
    assert!((w[0] - (-1f64).exp()).abs() < 1e-14);
    Ok(())
}

fn schroedinger() -> Outcome {
    let (grid, i) = (Grid::periodic([-10.0..10.0], [64])?, Complex64::I);
    let problem = Fourier::complex(&grid, |[k]| -i * k * k).varying(|_t, [x], u| -i * x * x * u).build()?;
    let ground = grid.sample(|[x]| Complex64::from((-x * x / 2.0).exp()));
    let solution = Solver::new(&problem).solve(&ground, 0.0..1.0)?;
    assert!((solution.state()[32] - (-i).exp()).norm() < 1e-5);
    Ok(())
}

fn mass_matrix() -> Outcome {
    let mass = Dense::from_rows(&[[2.0, 1.0], [1.0, 2.0]])?;
    let problem = Problem::new(2, |_t, u, f| f.copy_from_slice(&[-3.0 * u[0], -3.0 * u[1]])).with_mass(mass);
    assert!((Solver::new(&problem).solve(&[1.0, 0.0], 0.0..1.0)?.state()[0] - 0.208833).abs() < 1e-6);
    Ok(())
}

fn own_tableau() -> Outcome {
    let ralston = ButcherTableau::new([vec![], vec![2.0 / 3.0]], [0.25, 0.75])?;
    let problem = Problem::new(1, |_t, u, f| f[0] = -u[0]);
    let solution = Solver::new(&problem).method(ralston).steps(100).solve(&[1.0], 0.0..1.0)?;
    assert!(solution.method().order() == 2 && (solution.state()[0] - (-1f64).exp()).abs() < 1e-5);
    Ok(())
}

fn main() -> Outcome {
    [kinetics, reaction_diffusion, exponential, schroedinger, mass_matrix, own_tableau]
        .iter()
        .try_for_each(|program| program())
}
