//! Fused vector kernels. Each picks its instruction set at run time and shares long vectors between threads.
//!
//! # Panics
//! Every kernel panics if its vectors differ in length.

mod combine;
pub(crate) mod diagonal;
mod mix;
mod simd;
pub(crate) mod sums;

pub(crate) use combine::{Term, accumulate_piece};
pub use combine::{accumulate, combine, copy, flush_subnormals, scale};
pub use mix::mix;
pub use simd::vectorized;
pub(crate) use simd::{from_lanes, load, on_pairs, store, swap, times_i};
