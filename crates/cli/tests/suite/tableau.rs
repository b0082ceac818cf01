use serde_json::json;

use crate::Folder;

#[test]
fn the_analysis_has_its_keys_and_regions_for_every_kind() {
    let folder = Folder::new();
    let pair = folder.json("tableau ars222 --plot p.svg");
    assert!(
        pair["order"] == 2
            && pair["explicit"]["ssp_coefficient"] == 0.0
            && pair["implicit"]["l_stable"] == true
    );
    assert!(String::from_utf8(folder.read("p.svg")).unwrap().contains("all real z_I"));
    assert_eq!(folder.json("tableau backward-euler --plot p.svg")["implicit"]["ssp_coefficient"], "inf");
    let krogstad = folder.json("tableau krogstad --plot p.svg");
    assert_eq!(
        [&krogstad["order"], &krogstad["stiff_order"], &krogstad["false_claims"]],
        [&json!(4), &json!(3), &json!([])]
    );
    folder.fails("tableau krogstadt", 2, "did you mean `krogstad`?");
}

#[test]
fn a_rounded_table_is_judged_at_a_tolerance_and_false_claims_are_said() {
    let folder = Folder::new();
    let text = r#"{"order": 3, "explicit": {"A": [[], [1], [0.25, 0.25]], "b": [0.16666667, 0.16666667, 0.66666667]}}"#;
    folder.write(
        "m.json",
        "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    let output = folder.run("tableau m.json");
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.success()
            && printed.contains("FALSE CLAIM: order 3")
            && printed.contains("With a looser --tol it is 3"),
        "{printed}"
    );
    assert_eq!(folder.json("tableau m.json --tol 1e-7")["order"], 3);
    folder.write("m.json", text.replace("[1]", "[1, 0]"));
    folder.fails("tableau m.json", 1, "in m.json: explicit: row 2 of A has 2 entries");
}

#[test]
fn a_tableau_in_a_file_solves_like_the_built_in_one() {
    let folder = Folder::new();
    folder.write("mine.json", r#"{"exponential": {"c": [0, 1], "A": [[], [[[1, 1, 1]]]], "b": [[[1, 1, 1], [-1, 2, 1]], [[1, 2, 1]]]}}"#);
    for (method, file) in [("mine.json", "a.npy"), ("etd2rk", "b.npy")] {
        folder.json(&format!(
            "solve kuramoto-sivashinsky --grid 64 --end 1 --steps 20 --method {method} --output {file}"
        ));
    }
    assert_eq!(folder.read("a.npy"), folder.read("b.npy"));
}
