//! All eigenvalues of A are negative, yet exp(tA) first grows. The numerical abscissa ω bounds it: ‖exp(tA)‖ ≤ exp(tω).

use std::error::Error;

use linops::{Dense, analysis};

fn operator(t: f64) -> Result<Dense<f64>, linops::Error> {
    Dense::from_rows(&[[-t, 20.0 * t], [0.0, -2.0 * t]])
}

/// ‖exp(tA)‖ and its bound.
fn growth(t: f64) -> Result<[f64; 2], Box<dyn Error>> {
    let abscissa = analysis::numerical_abscissa(&operator(1.0)?)?;
    Ok([analysis::norm_2(&matfun::expm(&operator(t)?)?)?, (t * abscissa).exp()])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "eigenvalues -1 and -2, ω = {:.3}\n    t   norm      bound",
        analysis::numerical_abscissa(&operator(1.0)?)?
    );
    for t in [0.0, 0.01, 0.03, 0.1, 0.3, 0.7, 1.5, 3.0, 6.0] {
        let [norm, bound] = growth(t)?;
        println!("{t:5} {norm:6.3} {bound:10.3e}  {}", "#".repeat((10.0 * norm).round() as usize));
    }
    Ok(())
}

#[test]
fn the_norm_rises_along_its_bound_and_then_decays() -> Result<(), Box<dyn Error>> {
    let [norm, bound] = growth(1e-3)?;
    assert!((norm.ln() / bound.ln() - 1.0).abs() < 1e-3 && norm <= bound);
    // The off-diagonal entry 20 (e⁻ᵗ - e⁻²ᵗ) peaks at 5.
    let [peak, bound] = growth(2f64.ln())?;
    assert!(5.0 < peak && peak < bound && growth(6.0)?[0] < 0.1);
    Ok(())
}
