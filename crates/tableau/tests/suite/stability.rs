use tableau::{ButcherTableau, Complex64, catalogue};

use crate::{additive, assert_close, butcher, exponential};

#[test]
fn rk4_has_its_polynomial_and_intervals() {
    let rk4 = butcher("rk4");
    assert_eq!(rk4.stability_function().to_string(), "1 + z + 1/2 z² + 1/6 z³ + 1/24 z⁴");
    assert_close(
        &[rk4.real_stability_interval(), rk4.imaginary_stability_interval()],
        &[2.785_293_563_405, 8f64.sqrt()],
        1e-11,
    );
    assert_eq!(
        (butcher("heun").imaginary_stability_interval(), rk4.stability_function().at_infinity()),
        (0.0, f64::INFINITY)
    );
    let z = Complex64::new(-0.7, 1.1);
    let lawson = exponential("lawson4");
    let step = lawson.amplification(|_, scale| (-2.0 * scale).exp().into());
    assert!((step(z) - (-2f64).exp() * rk4.stability_function().at(z)).norm() < 1e-15);
}

#[test]
fn imex_functions_match_their_closed_forms() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let (g, [x, z]) = (rng.f64(), [(); 2].map(|()| Complex64::new(-3.0 * rng.f64(), rng.f64())));
        let exact = (g * (1.0 - g) * x * x + (1.0 + g * (1.0 - 2.0 * g) * z) * x + 1.0 + (1.0 - 2.0 * g) * z)
            / (1.0 - g * z).powi(2);
        assert!((catalogue::imex_gamma(g).unwrap().stability_function().at(x, z) - exact).norm() < 1e-14);
    }
    assert_eq!(additive("ars111").stability_function().to_string(), "(1 + z_E) / (1 - z_I)");
}

#[test]
fn a_stability_is_decided_exactly_at_its_edge() {
    // The θ-method is A-stable from θ = 1/2, and the SDIRK method of order 2 from γ = 1/4.
    let theta = |theta: f64| ButcherTableau::new([[theta]], [1.0]).unwrap().is_a_stable();
    let sdirk =
        |g: f64| ButcherTableau::new([[g, 0.0], [1.0 - 2.0 * g, g]], [0.5, 0.5]).unwrap().is_a_stable();
    assert_eq!([0.5 - 1e-7, 0.5, 2.0].map(theta), [false, true, true]);
    assert_eq!([0.25 - 1e-7, 0.25, 0.26].map(sdirk), [false, true, true]);
    // Backward in time, |R| is 1 on the imaginary axis but the poles are on the left.
    let gauss = butcher("gauss-3");
    let negated = |row: &[f64]| row.iter().map(|x| -x).collect::<Vec<_>>();
    assert!(
        !ButcherTableau::new(gauss.a().iter().map(|row| negated(row)), negated(gauss.b()))
            .unwrap()
            .is_a_stable()
    );
    // A stage that nothing uses gives no pole.
    assert!(ButcherTableau::new([[1.0, 0.0], [0.0, -1.0]], [1.0, 0.0]).unwrap().is_l_stable());
    let lobatto_iiia = ButcherTableau::collocation(&[0.0, 0.5, 1.0]).unwrap();
    assert!(
        lobatto_iiia.is_a_stable() && (lobatto_iiia.stability_function().at_infinity() - 1.0).abs() < 1e-13
    );
}

#[test]
fn an_interval_goes_on_where_the_function_only_touches_one() {
    // Euler steps to the roots of a Chebyshev polynomial reach 2s².
    for s in [3, 6] {
        let steps: Vec<f64> = (0..s)
            .map(|j| {
                1.0 / (f64::from(s * s)
                    * (1.0 - (std::f64::consts::PI * (f64::from(j) + 0.5) / f64::from(s)).cos()))
            })
            .collect();
        let method = ButcherTableau::new((0..steps.len()).map(|i| &steps[..i]), &*steps).unwrap();
        assert_close(&[method.real_stability_interval()], &[f64::from(2 * s * s)], 1e-8);
    }
}

#[test]
fn ssp_coefficients() {
    let found =
        ["ssprk104", "crank-nicolson", "backward-euler", "rk4"].map(|name| butcher(name).ssp_coefficient());
    assert_close(&found, &[6.0, 2.0, f64::INFINITY, 0.0], 1e-8);
    // Higueras's region for this pair is r_E ≤ 1 and r_I ≤ √2 (1 - r_E).
    let pair = additive("imex-ssp2-222");
    assert_close(
        &[1.0, f64::INFINITY].map(|ratio| pair.ssp_coefficient(ratio)),
        &[2.0 - 2f64.sqrt(), 1.0],
        1e-8,
    );
}
