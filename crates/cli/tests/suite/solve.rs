//! `phistep solve` and `phistep list`.

use linops::Complex64;

use crate::{Array, Folder};

#[test]
fn everything_listed_can_be_solved() {
    let folder = Folder::new();
    let list = folder.json("list");
    let names =
        |kind: &str| list[kind].as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap());
    assert!(names("problems").count() >= 5);
    assert!(names("methods").count() >= 8);
    for (problem, entry) in names("problems").zip(list["problems"].as_array().unwrap()) {
        let grid = if entry["grid"][0].is_null() { "--plot curves.svg" } else { "--grid 9" };
        assert_eq!(folder.json(&format!("solve {problem} {grid} --end 1e-4"))["end"], 1e-4);
    }
    for method in names("methods") {
        let report = folder.json(&format!(
            "solve kuramoto-sivashinsky --grid 32 --end -1e-1 --method {method} --steps 7 --repeat 2"
        ));
        assert_eq!(report["method"], method);
        assert_eq!(report["steps"], 7);
        assert_eq!(report["rejected"], 0);
        assert!(report["evaluations"].as_u64() >= Some(7));
        assert!(report["seconds"].as_f64() > Some(0.0));
    }
}

#[test]
fn the_phases_cover_the_run() {
    let report = Folder::new().json("solve robertson --repeat 2");
    let phases = report["phases"].as_array().unwrap();
    assert_eq!(phases[0]["from"], 0.0);
    assert_eq!(phases[phases.len() - 1]["to"], report["end"]);
    assert!(phases.windows(2).all(|pair| pair[0]["to"] == pair[1]["from"]));
    assert_eq!(report["steps"], phases.iter().map(|phase| phase["steps"].as_u64().unwrap()).sum::<u64>());
}

#[test]
fn npy_and_csv_hold_the_same_state() {
    let folder = Folder::new();
    for name in ["u.npy", "u.CSV"] {
        folder.json(&format!("solve gray-scott --grid 4 --end 1 --output {name}"));
    }
    let Array { shape, values } = folder.array::<f64>("u.npy");
    let text = String::from_utf8(folder.read("u.CSV")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert_eq!(shape, [2, 4, 4]);
    assert_eq!(lines.len(), 17);
    assert_eq!(lines[0], "x,y,u,v");
    assert_eq!(lines[7], format!("-0.5,0.0,{:?},{:?}", values[6], values[22]));

    folder.json("solve nls --grid 4 --end 0 --output u.npy");
    assert_eq!(folder.array::<Complex64>("u.npy").values[2], Complex64::from(2.0));
}

#[test]
fn pictures_are_labelled_in_every_dimension() {
    let folder = Folder::new();
    for (problem, labels) in
        [("nls", ["x", "t", "|u|"]), ("gray-scott", ["x", "y", "v"]), ("swift-hohenberg", ["x", "y", "u"])]
    {
        for (grid, end) in [(16, 0.1), (1, 0.0)] {
            folder.json(&format!("solve {problem} --grid {grid} --end {end} --plot p.svg"));
            let text = String::from_utf8(folder.read("p.svg")).unwrap();
            assert!(text.contains("<image"));
            assert!(labels.iter().all(|label| text.lines().any(|line| line == *label)));
        }
    }
    folder.json("solve kdv --grid 64 --end 1e-5 --plot p.png");
    assert!(folder.read("p.png").starts_with(b"\x89PNG"));
}

#[test]
fn wrong_usage_exits_with_2() {
    let folder = Folder::new();
    folder.fails("solve grey-scott", 2, "did you mean `gray-scott`?");
    folder.fails("solve kdv --method krogsted", 2, "did you mean `krogstad`?");
    folder.fails("solve kdv --rtol -1e-6", 2, "rtol is -1e-6");
    folder.fails("solve kdv --end nan", 2, "must be finite");
    folder.fails("solve kdv --steps 0", 2, "--steps");
    folder.fails("solve kdv --grid 0", 2, "no points");
    folder.fails("solve swift-hohenberg --grid 100000", 2, "memory");
    folder.fails("solve kdv --output u.txt", 2, ".npy or .csv");
}

#[test]
fn failures_exit_with_1_and_keep_existing_files() {
    let folder = Folder::new();
    folder.fails("solve gray-scott --end 1e9 --output missing/u.npy", 1, "cannot write missing/u.npy");
    folder.write("u.npy", "precious");
    folder.fails("solve kdv --steps 20 --end 1 --output u.npy", 1, "infinite or NaN");
    assert_eq!(folder.array::<f64>("u.partial.npy").shape, [512]);
    assert_eq!(folder.read("u.npy"), b"precious");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn auto_names_the_default_choice() {
    let folder = Folder::new();
    let default = folder.json("solve hires --output a.npy");
    let auto = folder.json("solve hires --method auto --output b.npy");
    assert_eq!(auto["method"], default["method"]);
    assert_eq!(folder.read("a.npy"), folder.read("b.npy"));
    let study = folder.json("converge parabolic --grid 20 --steps 8 --levels 2 --method auto etd1");
    assert_eq!(study["methods"][0]["method"], "auto");
    assert!(study["methods"][0]["runs"][1]["error"].is_f64());
    assert!(String::from_utf8(folder.run("list").stdout).unwrap().contains("\nauto  "));
}

#[test]
fn the_report_names_the_linear_solver_that_ran() {
    let folder = Folder::new();
    assert_eq!(folder.json("solve hires --method bdf")["linear_solver"], "dense-lu");
    assert_eq!(folder.json("solve hires --method bdf --linear-solver gmres")["linear_solver"], "gmres");
    assert!(folder.json("solve hires --method tsitouras-54 --end 1")["linear_solver"].is_null());
}
