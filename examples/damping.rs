//! Backward Euler damps whatever it cannot resolve, and Crank–Nicolson damps nothing. Each is right for one task.

use std::error::Error;
use std::f64::consts::TAU;

use pde::{Discretisation, Equation, Grid, Solver};

/// Ten steps to t = `end` on 200 periodic points.
fn solve(
    method: &str,
    equation: Equation<'_, f64, 1>,
    start: fn(f64) -> f64,
    end: f64,
) -> Result<Vec<f64>, Box<dyn Error>> {
    let grid = Grid::periodic([0.0..1.0], [200])?;
    let problem = Discretisation::differences(&grid, 2)?.problem(&equation)?;
    Ok(Solver::new(&problem)
        .method(method)
        .steps(10)
        .solve(&grid.sample(|[x]| start(x)), 0.0..end)?
        .into_state())
}

/// The largest jump between neighbours after a square pulse has diffused.
fn roughness(method: &str) -> Result<f64, Box<dyn Error>> {
    let u = solve(method, Equation::scalar().diffusion(1.0), |x| f64::from((0.25..0.75).contains(&x)), 0.05)?;
    Ok(u.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max))
}

/// The amplitude of a sine wave that has travelled half its length.
fn amplitude(method: &str) -> Result<f64, Box<dyn Error>> {
    let u = solve(method, Equation::scalar().velocity([1.0]), |x| (TAU * x).sin(), 0.5)?;
    Ok((u.iter().map(|u| u * u).sum::<f64>() / 100.0).sqrt())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("method          jump in rough data  amplitude of a wave");
    for method in ["exprk4s6", "backward-euler", "crank-nicolson"] {
        println!("{method:15} {:18.4} {:20.4}", roughness(method)?, amplitude(method)?);
    }
    println!("The first is exact in time.");
    Ok(())
}

#[test]
fn backward_euler_smooths_rough_data_and_crank_nicolson_rings() -> Result<(), Box<dyn Error>> {
    assert!(roughness("backward-euler")? < 0.005 && roughness("crank-nicolson")? > 0.5);
    Ok(())
}

#[test]
fn backward_euler_damps_a_wave_and_crank_nicolson_does_not() -> Result<(), Box<dyn Error>> {
    // |R(iy)| is 1 / √(1 + y²), and 1.
    assert!((amplitude("backward-euler")? - (1.0 + (0.05 * TAU).powi(2)).powi(-5)).abs() < 1e-3);
    assert!((amplitude("crank-nicolson")? - 1.0).abs() < 1e-9);
    Ok(())
}
