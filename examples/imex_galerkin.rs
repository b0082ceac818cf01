//! IMEX methods on discontinuous Galerkin advection–diffusion: their step, the penalty, and boundary data.

use std::error::Error;
use std::f64::consts::TAU;

use linops::{Dense, analysis};
use pde::{Boundary, Discretisation, Equation, Grid, Solver};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The fewest steps to t = 1 with which noise does not grow under uₜ + uₓ = 0.01 uₓₓ, on quadratic elements.
fn stable_steps(cells: usize, method: &str) -> Outcome<u64> {
    let space = Discretisation::galerkin(&Grid::periodic([0.0..1.0], [cells])?, 2)?;
    let problem = space.problem(&Equation::scalar().velocity([1.0]).diffusion(0.01))?;
    let noise = space.sample(|[x]| (1e4 * x * x).sin());
    let stable = |steps: &u64| {
        let run = Solver::new(&problem).method(method).steps(*steps).solve(&noise, 0.0..1.0);
        run.is_ok_and(|run| run.state().iter().all(|u| u.abs() < 1.0))
    };
    Ok((12..70)
        .map(|rung| 2f64.powf(f64::from(rung) / 4.0) as u64)
        .find(stable)
        .ok_or("no step is stable")?)
}

/// The least eigenvalue of the stiffness matrix A, and the condition number of M + 0.01 A.
fn penalised(factor: f64) -> Outcome<[f64; 2]> {
    let space = Discretisation::galerkin(&Grid::cells([0.0..1.0], [8])?, 2)?.with_penalty(factor);
    let problem = space.problem(&Equation::scalar().diffusion(1.0).boundary(Boundary::dirichlet(0.0)))?;
    let (linear, mass) = (Dense::from_operator(problem.linear().ok_or("no linear part")?)?, space.weights());
    let extremes = |m: f64, a: f64| -> Outcome<[f64; 2]> {
        let matrix =
            Dense::from_fn(mass.len(), |i, j| mass[i] * (m * f64::from(i == j) - a * linear[(i, j)]))?;
        Ok(analysis::eigenvalues(&matrix)?
            .iter()
            .fold([f64::MAX, 0.0], |[low, high], z| [z.re.min(low), z.re.max(high)]))
    };
    let [low, high] = extremes(1.0, 0.01)?;
    Ok([extremes(0.0, 1.0)?[0], high / low])
}

/// The largest error after 20 steps, where the boundary values follow the solution sin 2π(x - t).
fn boundary_error(method: &str) -> Outcome<f64> {
    let (space, exact) =
        (Discretisation::galerkin(&Grid::cells([0.0..1.0], [16])?, 4)?, |t: f64, [x]: [f64; 1]| {
            (TAU * (x - t)).sin()
        });
    let equation = Equation::scalar().velocity([1.0]).diffusion(1.0).source(|t, x| TAU * TAU * exact(t, x));
    let problem = space.problem(&equation.boundary(Boundary::dirichlet_with(exact)))?;
    let run =
        Solver::new(&problem).method(method).steps(20).solve(&space.sample(|x| exact(0.0, x)), 0.0..0.2)?;
    Ok(run
        .state()
        .iter()
        .zip(space.sample(|x| exact(0.2, x)))
        .map(|(u, exact)| (u - exact).abs())
        .fold(0.0, f64::max))
}

fn main() -> Outcome<()> {
    println!("fewest stable steps\ncells    IMEX  explicit");
    for cells in [16, 32, 64, 128] {
        println!("{cells:5} {:7} {:9}", stable_steps(cells, "ars222")?, stable_steps(cells, "ssprk33")?);
    }
    println!("\npenalty  least eigenvalue of A  condition of M + 0.01 A");
    for factor in [0.2, 0.5, 1.0, 10.0, 100.0] {
        let [least, condition] = penalised(factor)?;
        println!(
            "{factor:7} {least:22.3} {:>24}",
            if condition > 0.0 { format!("{condition:.0}") } else { "indefinite".into() }
        );
    }
    println!("\nerror under moving boundary values, by two pairs of order 2");
    println!(
        "ars222, stiffly accurate  {:.1e}\nimex-ssp2-222             {:.1e}",
        boundary_error("ars222")?,
        boundary_error("imex-ssp2-222")?
    );
    Ok(())
}

#[test]
fn halving_the_cells_at_most_halves_the_imex_step_and_quarters_the_explicit_one() -> Outcome<()> {
    let ratio =
        |method| -> Outcome<f64> { Ok(stable_steps(64, method)? as f64 / stable_steps(32, method)? as f64) };
    assert!(ratio("ars222")? < 2.1 && ratio("ssprk33")? > 3.3);
    assert!(stable_steps(64, "ars222")? < 5 * 64);
    Ok(())
}

#[test]
fn too_small_a_penalty_loses_coercivity_and_a_large_one_spoils_the_condition() -> Outcome<()> {
    assert!(penalised(0.2)?[0] < 0.0 && penalised(0.5)?[0] > 0.0);
    assert!(penalised(100.0)?[1] > 50.0 * penalised(1.0)?[1]);
    Ok(())
}

#[test]
fn the_stiffly_accurate_pair_follows_the_boundary_values() -> Outcome<()> {
    assert!(10.0 * boundary_error("ars222")? < boundary_error("imex-ssp2-222")?);
    Ok(())
}
