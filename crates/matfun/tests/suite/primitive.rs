use std::f64::consts::TAU;

use linops::{Axis, Complex64, Diagonal, Entries, GridTransform, Transformed};
use matfun::{Error, Plan, Tables, Term, phi};

#[test]
fn a_diagonal_plan_gives_the_sum_at_each_time() {
    let lambda = [Complex64::new(-1e6, 3.0), Complex64::ZERO, Complex64::new(0.5, -20.0)];
    let v = [1.0, -2.0, 3.0].map(|x| [Complex64::new(x, 1.0); 3]);
    let a = Diagonal::new(lambda).unwrap();
    let mut plan = Plan::new(&a);
    for times in [[0.0, 0.7], [0.0, 0.7], [1.5, -1e-7]] {
        let [mut first, mut second] = [[Complex64::ZERO; 3]; 2];
        plan.apply(&times, &[&v[0], &v[1], &v[2]], &mut [&mut first, &mut second]).unwrap();
        for (tau, w) in times.into_iter().zip([first, second]) {
            for i in 0..3 {
                let sum: Complex64 =
                    (0..3).map(|k| tau.powi(k as i32) * phi(k, tau * lambda[i]) * v[k][i]).sum();
                assert!((w[i] - sum).norm() <= 1e-15 * sum.norm());
            }
        }
    }
}

#[test]
fn a_transformed_plan_solves_forced_advection_and_diffusion() {
    let transform = GridTransform::new(&[Axis::periodic(15), Axis::periodic(8)], 1).unwrap();
    let a = Transformed::from_symbol(transform, |_, m| Complex64::new(-m[1] * m[1], -m[0])).unwrap();
    let field = |f: &dyn Fn(f64, f64) -> f64| -> Vec<f64> {
        (0..120).map(|j| f(TAU * f64::from(j / 8) / 15.0, TAU * f64::from(j % 8) / 8.0)).collect()
    };
    let (start, source, mut w) =
        (field(&|x, y| (2.0 * x).sin() * y.cos()), field(&|_, y| (3.0 * y).sin()), vec![0.0; 120]);
    Plan::new(&a).apply(&[0.3], &[&start, &source], &mut [&mut w]).unwrap();
    let exact = field(&|x, y| {
        (-0.3f64).exp() * (2.0 * (x - 0.3)).sin() * y.cos() + (1.0 - (-2.7f64).exp()) / 9.0 * (3.0 * y).sin()
    });
    assert!(w.iter().zip(exact).all(|(w, exact)| (w - exact).abs() < 1e-14));
}

#[test]
fn bad_input_and_overflow_are_errors() {
    let a = Diagonal::new([1.0, -1.0]).unwrap();
    let mut plan = Plan::new(&a);
    let mut apply = |time: f64, v: &[f64]| plan.apply(&[time], &[v], &mut [&mut [0.0; 2]]).unwrap_err();
    assert_eq!(apply(1000.0, &[1.0, 1.0]), Error::Overflow);
    assert!(apply(1.0, &[1.0]).to_string().contains("length 1"));
    assert!(apply(1.0, &[1.0, f64::NAN]).to_string().contains("NaN"));
    assert!(apply(f64::NAN, &[1.0, 1.0]).to_string().contains("times"));
}

#[test]
fn formulas_keep_a_bounded_number_of_steps() {
    let terms = vec![Term::new(3.0, 2, 0.5, 1).times_step(1), Term::new(1.0, 0, 1.0, 0)];
    let mut formulas = Tables::new(&Entries::new(&[-2.0]), [vec![terms]]);
    let mut tabulations = |steps: &[f64]| {
        for &h in steps {
            let mut out = [0.0];
            formulas.evaluate(0, h, 1.0, &[&[5.0], &[7.0]], &mut out);
            assert!((out[0] - (21.0 * h * phi(2, -h) + 5.0 * (-2.0 * h).exp())).abs() < 1e-13);
        }
        formulas.tabulations()
    };
    assert_eq!(tabulations(&[0.1, 0.2, 0.1, 0.2]), 2);
    assert_eq!(tabulations(&(1..=100).map(f64::from).collect::<Vec<_>>()), 102);
    assert_eq!(tabulations(&[99.0, 0.1]), 103);
}
