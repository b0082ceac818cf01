//! Control over which copies of generic code are compiled.

use crate::Scalar;

/// A type for each scalar, for [`Scalar::select`].
///
/// Generic code is compiled anew in every crate that uses it. A crate avoids that by building its real and its complex
/// instance itself, in statics, and selecting between them.
pub trait PerScalar {
    /// The type that goes with the scalar `T`.
    type For<T: Scalar>;
}

/// Compiles an expression once for each small length, so that its loops are unrolled.
///
/// `by_length!(len, N => fixed, other)` is `fixed` with the constant `N` equal to `len` if that is 1 to 8, and otherwise
/// `other`. Other lengths can be listed after a semicolon: `by_length!(len, N => fixed, other; 3 5 7)`.
#[doc(hidden)] // An exported macro also appears at the root of the crate.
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

/// Covers the positions `0..len` with blocks of up to four, so that a short vector needs no loop for its remainder.
///
/// `by_blocks!(len, start, WIDTH => work)` runs `work` for each block, with its first position `start` and the constant
/// `WIDTH`.
#[doc(hidden)]
#[macro_export]
macro_rules! by_blocks {
    ($len:expr, $start:ident, $width:ident => $work:expr) => {{
        let mut $start = 0;
        while $len - $start >= 4 {
            const $width: usize = 4;
            $work;
            $start += $width;
        }
        $crate::by_length!($len - $start, $width => $work, (); 1 2 3)
    }};
}
