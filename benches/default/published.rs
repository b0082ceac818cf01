//! The problems of the gallery, and the references and the peer for those of the test set.

use std::path::PathBuf;
use std::process::Command;

use gallery::AnyCase;
use serde_json::Value;

use crate::precision::Point;
use crate::task::{Rivals, Setup, Task};

/// Each problem of the test set, with its `atol` over `rtol`.
const TEST_SET: [(&str, f64); 9] = [
    ("pollution", 1e-3),
    ("e5", 1e-17),
    ("pleiades", 1.0),
    ("cusp", 1.0),
    ("bruss", 1.0),
    ("transistor", 1.0),
    ("caraxis2", 1.0),
    ("caraxis3", 1.0),
    ("nand", 1.0),
];

/// The entries of `e5` span 20 decades. Each is measured against its own size down to this, and needs at most this `atol`.
const E5_FLOOR: f64 = 1e-17;
const E5_MAX_ATOL: f64 = 1.7e-24;

pub const SMALL_STIFF: &[&str] = &["radau-iia-5", "radau", "rodas5p", "rodas4", "bdf"];
pub const FOURIER: &[&str] = &["exp-adams", "exp-adams-pec", "exprk4s6", "exprk5s10", "ark548l2sa-2019"];
pub const DIFFUSIVE: &[&str] = &["rock4", "exp-adams", "tsitouras-54", "bdf", "ark436l2sa"];

/// The other problems of the gallery, with the methods that could be best for each.
const GALLERY: [(&str, &[&str]); 17] = [
    ("robertson", SMALL_STIFF),
    ("hires", SMALL_STIFF),
    ("van-der-pol", SMALL_STIFF),
    ("oregonator", SMALL_STIFF),
    ("kuramoto-sivashinsky", FOURIER),
    ("kdv", FOURIER),
    ("nls", FOURIER),
    ("gray-scott", FOURIER),
    ("swift-hohenberg", FOURIER),
    ("parabolic", &["radau", "rodas5p", "bdf", "exprk4s6", "exp-adams"]),
    ("brusselator", &["exp-adams", "exp-adams-pec", "exprk4s6", "rock4", "bdf"]),
    ("allen-cahn", DIFFUSIVE),
    ("allen-cahn-3d", DIFFUSIVE),
    ("advection-reaction", &["verner-87", "tsitouras-54", "adams", "rock4", "exprb43"]),
    ("nonlinear-diffusion", &["rock4", "bdf", "tsitouras-54"]),
    ("dg-advection-diffusion", &["verner-87", "tsitouras-54", "rock4", "ark436l2sa", "bdf", "exprb43"]),
    ("fe-fisher", &["bdf", "radau", "rodas5p", "ark436l2sa", "rock4"]),
];

fn from_gallery(name: &'static str) -> Option<Task> {
    let entry = gallery::find(name).ok()?;
    Some(Task::new(name, entry.end(), &[], || match entry.build(None).unwrap() {
        AnyCase::Real(case) => Setup::Real(case.problem, case.start),
        AnyCase::Complex(case) => Setup::Complex(case.problem, case.start),
    }))
}

pub fn test_set() -> Vec<Task> {
    let task = |(name, share)| {
        Some(Task { atol_share: Some(share), rivals: Rivals::Sundials, ..from_gallery(name)? })
    };
    TEST_SET.into_iter().filter_map(task).collect()
}

pub fn gallery() -> Vec<Task> {
    let task = |(name, methods)| Some(Task { rivals: Rivals::Named(methods), ..from_gallery(name)? });
    GALLERY.into_iter().filter_map(task).collect()
}

/// The absolute tolerance for the problem of this `name`.
pub fn atol(name: &str, share: f64, rtol: f64) -> f64 {
    if name == "e5" { E5_MAX_ATOL.min(share * rtol) } else { share * rtol }
}

/// The entries 0, `stride`, … of the states at some `times`.
pub struct Reference {
    pub times: Vec<f64>,
    pub stride: usize,
    pub values: Vec<f64>,
    /// If there is one, each error is relative to its own entry plus this. Otherwise it is relative to the largest entry.
    pub floor: Option<f64>,
}

impl Reference {
    pub fn published(name: &str) -> Self {
        let all: Value = serde_json::from_str(include_str!("../peers/references.json")).unwrap();
        let record = &all[if name.starts_with("caraxis") { "caraxis" } else { name }];
        let numbers = |key: &str| record[key].as_array().unwrap().iter().filter_map(Value::as_f64).collect();
        Self {
            times: numbers("times"),
            stride: record["stride"].as_u64().unwrap() as usize,
            values: numbers("values"),
            floor: (name == "e5").then_some(E5_FLOOR),
        }
    }

    pub fn error(&self, values: &[f64]) -> f64 {
        let largest = self.values.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let relative_error = |(value, exact): (&f64, &f64)| {
            (value - exact).abs() / self.floor.map_or(largest, |floor| exact.abs() + floor)
        };
        values.iter().step_by(self.stride).zip(&self.values).map(relative_error).fold(0.0, f64::max)
    }
}

/// Runs the program that `peers/setup` builds from `peers/testset.c`. Returns None if it is missing or fails.
pub fn run_sundials(name: &str, rtol: f64) -> Option<Point> {
    let cache = match std::env::var_os("XDG_CACHE_HOME") {
        Some(cache) => PathBuf::from(cache),
        None => std::env::home_dir()?.join(".cache"),
    };
    let mut command = Command::new(cache.join("stiff-peers/bin/testset"));
    let output = command.args([name, &format!("rtol={rtol:e}"), "budget=0.03"]).output().ok()?;
    let line = String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?;
    let field = |key: &str| line.split_whitespace().find_map(|pair| pair.strip_prefix(key));
    Some(Point {
        error: field("error=")?.parse().ok()?,
        seconds: field("seconds=")?.parse().ok()?,
        label: field("method=")?.into(),
    })
}
