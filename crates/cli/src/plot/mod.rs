//! Pictures.

mod canvas;
mod heat_map;
mod solution;

pub use canvas::FORMATS;
pub use solution::solution;
