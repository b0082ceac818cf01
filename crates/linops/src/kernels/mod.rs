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
#[doc(hidden)]
pub use mix::mix;
pub use simd::vectorized;
pub(crate) use simd::{from_lanes, load, on_pairs, store, swap, times_i};

/// `by_length!(len, N => fixed, other)` is `fixed` with the constant N equal to `len`, if that is so small that loops
/// are best unrolled, and otherwise `other`.
#[doc(hidden)]
#[macro_export]
macro_rules! by_length {
    ($len:expr, $n:ident => $fixed:expr, $other:expr) => {
        $crate::by_length!($len, $n => $fixed, $other; 1 2 3 4 5 6 7 8)
    };
    ($len:expr, $n:ident => $fixed:expr, $other:expr; $($size:literal)*) => {
        match $len {
            $($size => {
                const $n: usize = $size;
                $fixed
            })*
            _ => $other,
        }
    };
}
