//! Pictures.

mod canvas;
mod chart;
mod curves;
mod heat_map;
mod history;
mod solution;
mod stability;

pub use canvas::{FORMATS, save, tick};
pub use curves::{Curve, LogChart};
pub use solution::solution;
pub use stability::stability;
