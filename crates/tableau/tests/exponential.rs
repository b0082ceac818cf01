//! Exponential tableaus.

use tableau::{ExponentialTableau, PhiSum, catalogue, phi};

#[test]
fn every_method_has_its_published_stages_and_orders() {
    let published = [
        ("etd1", 1, 1, None),
        ("etd2rk", 2, 2, Some(1)),
        ("cox-matthews", 4, 4, None),
        ("krogstad", 4, 4, None),
        ("hochbruck-ostermann", 5, 4, None),
        ("exprk4s6", 6, 4, Some(3)),
        ("exprk5s10", 10, 5, Some(4)),
        ("exprk6s16", 16, 6, Some(5)),
    ];
    assert!(catalogue::names().eq(published.map(|row| row.0)));
    for (name, stages, order, embedded) in published {
        let method = catalogue::get(name).unwrap();
        assert_eq!(
            (method.stages(), method.order(), method.embedded_order()),
            (stages, order, embedded),
            "{name}"
        );
        assert!(method.is_explicit());
    }
}

#[test]
fn bad_coefficients_are_refused_by_place() {
    let one = || phi(1, 1.0);
    let message = |c: &[f64], a: &[Vec<PhiSum>], b: &[PhiSum]| {
        ExponentialTableau::new(c, a, b).unwrap_err().to_string()
    };
    assert!(message(&[], &[], &[]).contains("not 0"));
    assert!(message(&[0.0], &[vec![one(), one()]], &[one()]).contains("row 1 of A has 2 entries"));
    assert!(message(&[0.0], &[vec![]], &[f64::NAN * one()]).contains("entry 1 of b"));
    assert!(ExponentialTableau::grouped(&[&[0.5, 0.5]]).unwrap_err().to_string().contains("repeats"));
}
