//! No argument makes a public function panic.

use tableau::{AdditiveTableau, ButcherTableau, ExponentialTableau, Record, adams, catalogue, phi};

const NUMBERS: [f64; 9] = [0.0, -1.0, 0.5, 1.0, 1e-300, 1e300, -f64::MAX, f64::INFINITY, f64::NAN];

fn analyse(record: &Record) -> usize {
    record.false_claims().len() + record.tableau.conditions().order() + record.tableau.to_string().len()
}

#[test]
fn extreme_coefficients_are_refused_or_analysed() {
    let mut analysed = 0;
    for (x, y) in NUMBERS.into_iter().flat_map(|x| NUMBERS.map(|y| (x, y))) {
        let butcher = [
            ButcherTableau::new([vec![x, y], vec![y, x]], [y, x]),
            ButcherTableau::new([vec![], vec![x]], [y, 1.0])
                .and_then(|method| method.with_embedded([x, y])?.with_tolerance(x)),
            ButcherTableau::collocation(&[x, y]),
            catalogue::two_stage(x),
        ];
        for method in butcher.into_iter().flatten() {
            let _ = (
                method.is_l_stable(),
                method.real_stability_interval(),
                method.imaginary_stability_interval(),
            );
            let _ = (method.ssp_coefficient(), method.weak_stage_order(), method.stability_function().at(y));
            let _ = ExponentialTableau::lawson(&method).map(|method| method.stiff_conditions());
            let _ = AdditiveTableau::new(method.clone(), method.clone())
                .map(|pair| (pair.ssp_coefficient(y), pair.stability_function()));
            analysed += usize::from(analyse(&Record::new("", method)) > 0);
        }
        let exponential = [
            ExponentialTableau::grouped(&[&[x], &[y, x], &[]]),
            ExponentialTableau::grouped(&[&[x], &[y, x]]),
            ExponentialTableau::collocation(&[x, y]),
            ExponentialTableau::new([x], [vec![phi(255, y)]], [phi(1, x)]),
        ];
        exponential
            .into_iter()
            .flatten()
            .for_each(|method| analysed += usize::from(analyse(&Record::new("", method)) > 0));
        let _ = catalogue::imex_gamma(x).map(|pair| pair.ssp_coefficient(y));
    }
    assert!(analysed > 50);
}

#[test]
fn extreme_sizes_are_refused() {
    for stages in [0, 1000, usize::MAX] {
        assert!(
            [ButcherTableau::gauss, ButcherTableau::radau_iia, ButcherTableau::lobatto_iiic]
                .iter()
                .all(|make| make(stages).is_err())
        );
        assert!(catalogue::get(&format!("exp-gauss-{stages}")).is_none());
    }
    assert!(ButcherTableau::collocation(&[]).is_err() && ExponentialTableau::collocation(&[]).is_err());
    for k in [0, 255] {
        assert!(
            adams::weights(k).len() == usize::from(k)
                && adams::difference(k).count() == usize::from(k) + 1
                && !adams::gamma(k).is_zero()
        );
    }
}
