use serde_json::{Map, Value};
use tableau::{ButcherTableau, Record, Tableau, catalogue};

use crate::assert_close;

#[track_caller]
fn check_part(t: &ButcherTableau, expected: &Value) {
    let embedded = t.embedded().map_or(0, |embedded| embedded.order());
    let found = [
        ("order", t.order() as f64),
        ("embedded_order", embedded as f64),
        ("stage_order", t.stage_order() as f64),
        ("weak_stage_order", t.weak_stage_order() as f64),
        ("stiffly_accurate", t.is_stiffly_accurate().into()),
        ("a_stable", t.is_a_stable().into()),
        ("l_stable", t.is_l_stable().into()),
        ("ssp_coefficient", t.ssp_coefficient()),
        ("real_stability_interval", t.real_stability_interval()),
        ("r_infinity", t.stability_function().at_infinity()),
    ];
    for (value, known) in found.into_iter().filter_map(|(key, value)| Some((value, expected.get(key)?))) {
        assert_close(
            &[value],
            &[known.as_f64().or(known.as_bool().map(f64::from)).unwrap_or(f64::INFINITY)],
            2e-6,
        );
    }
}

#[test]
fn published_tableaus_are_in_the_catalogue_and_have_their_known_properties() {
    let files: Map<String, Value> = serde_json::from_str(include_str!("../data/published.json")).unwrap();
    assert_eq!(files.len(), 26);
    for (name, file) in files {
        println!("{name}");
        let (record, expected) = (Record::from_json(&file.to_string()).unwrap(), &file["expected"]);
        assert!(record.false_claims().is_empty() && record.tableau.conditions().order() == expected["order"]);
        let parts = |tableau| match tableau {
            Tableau::Butcher(t) => vec![t],
            Tableau::Additive(t) => vec![t.explicit().clone(), t.implicit().clone()],
            _ => unreachable!(),
        };
        for (read, listed) in
            parts(record.tableau).into_iter().zip(parts(catalogue::get(&name).unwrap().tableau))
        {
            check_part(&read, &expected[if read.is_explicit() { "explicit" } else { "implicit" }]);
            let numbers = |t: &ButcherTableau| {
                [&t.a().concat(), t.b(), t.c(), t.b_embedded().unwrap_or_default()].concat()
            };
            assert_close(&numbers(&listed), &numbers(&read), 1e-15);
        }
    }
}

#[test]
fn every_record_reads_back_exactly() {
    for record in catalogue::names().filter_map(catalogue::get) {
        assert_eq!(Record::from_json(&record.to_json()).as_ref(), Ok(&record));
        assert_eq!(serde_json::from_value::<Record>(serde_json::to_value(&record).unwrap()).unwrap(), record);
    }
}

#[test]
fn faults_are_named_with_their_place() {
    let good = r#"{"explicit": {"A": [[0, 0], [1, 0]], "b": ["1/2", " 0.5 "]}, "note": "mine"}"#;
    assert_eq!(
        Record::from_json(&format!("\u{feff}{}\r\n", good.to_uppercase()))
            .unwrap()
            .tableau
            .conditions()
            .order(),
        2
    );
    let cases = [
        (good.replace("1/2", "1/0"), "explicit: b: entry 1: expected a finite number"),
        (good.replace("[1, 0]", "[1, null]"), "explicit: A: row 2: entry 2: expected"),
        (good.replace("\"b\"", "\"b_hat\""), "unknown key `b_hat`; did you mean `b_embedded`?"),
        (good.replace("note", "implict"), "did you mean `implicit`?"),
        (good.replace("\"note\": \"mine\"", "\"version\": 2"), "version 2"),
        (good.replace("[0, 0]", "[1, 0]"), "call the part `implicit`"),
        (good.replace("}, ", "} "), "line 1 column"),
        ("[".repeat(100_000), "not JSON"),
        ("{}".into(), "give `explicit`"),
    ];
    for (text, cause) in cases {
        let message = Record::from_json(&text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
