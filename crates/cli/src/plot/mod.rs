//! Pictures.

mod canvas;
mod chart;
mod heat_map;
mod solution;
mod stability;

pub use canvas::{FORMATS, tick};
pub use solution::solution;
pub use stability::stability;
