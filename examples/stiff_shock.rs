//! A shock with a stiff source: uₜ + (u²/2)ₓ = 500 u²(1 - u). The advection is explicit and limited, and the source implicit.
//! A strong-stability-preserving pair keeps the total variation and the sign of u. Other pairs do not.
//! Like any method of order 2, it does so only up to a limit on the step, which the source has a say in too.

use std::error::Error;

use pde::{Advection, Discretisation, Equation, Grid, Limiter, Solver};

/// The least value, and the most that the total variation rises above that of the start.
fn faults(method: &str) -> Result<[f64; 2], Box<dyn Error>> {
    let grid = Grid::periodic([0.0..1.0], [200])?;
    let space = Discretisation::differences(&grid, 2)?.with_advection(Advection::Limited(Limiter::Minmod));
    let equation = Equation::scalar()
        .flux(|u| [u * u / 2.0], |u| [u])
        .reaction(|u| 500.0 * u * u * (1.0 - u))
        .stiff_reactions();
    let (problem, start) = (space.problem(&equation)?, grid.sample(|[x]| f64::from((0.2..0.5).contains(&x))));
    let variation =
        |u: &[f64]| u.iter().zip(u.iter().cycle().skip(1)).map(|(u, next)| (next - u).abs()).sum::<f64>();

    // The Courant number is 0.8, and the step is twice the time scale of the source.
    let mut run = Solver::new(&problem).method(method).step_size(0.004).start(&start, 0.0..0.16)?;
    let (mut least, mut rise) = (0.0, 0.0f64);
    while !run.is_finished() {
        run.step()?;
        (least, rise) =
            (run.state().iter().copied().fold(least, f64::min), rise.max(variation(run.state()) - 2.0));
    }
    Ok([least, rise])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("method          least u  rise of the total variation");
    for method in ["imex-ssp2-332", "ars222", "ars232"] {
        let [least, rise] = faults(method)?;
        println!("{method:14} {least:8.1e}  {rise:.1e}");
    }
    Ok(())
}

#[test]
fn only_the_ssp_pair_keeps_sign_and_variation() -> Result<(), Box<dyn Error>> {
    let ([least, rise], [_, other]) = (faults("imex-ssp2-332")?, faults("ars232")?);
    assert!(least > -1e-12 && rise < 1e-9 && other > 1e-3);
    Ok(())
}
