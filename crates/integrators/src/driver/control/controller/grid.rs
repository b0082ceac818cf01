//! The coarse set of sizes from which the built-in controller takes its steps.

/// The sizes in each factor of 2. With more, coefficients are computed more often. With fewer, rounding down wastes more of
/// each step: now at most 16 %.
pub(super) const SIZES_PER_OCTAVE: f64 = OCTAVE.len() as f64;

/// The factors 2^(i / 4) within one octave.
const OCTAVE: [f64; 4] = [1.0, 1.189_207_115_002_721, std::f64::consts::SQRT_2, 1.681_792_830_507_429];

/// The exponent of the least normal number, at which the grid ends.
const MIN_OCTAVE: i32 = f64::MIN_EXP - 1;

/// A level that is this close below a point of the grid, in spacings, counts as that point. It covers the rounding of
/// the logarithm.
const LEVEL_ROUNDING: f64 = 1e-9;

/// The sizes `base` × 2^(i / 4) for whole numbers i, up to a largest size that is itself one of them.
///
/// The *level* of any size is log₂(size / `base`).
#[derive(Clone, Copy, Default)]
pub(super) struct SizeGrid {
    /// The size of level 0. It lies between 1 and 2, and whole octaves from the largest size.
    base: f64,
    /// The level of the largest size.
    pub max_level: f64,
}

impl SizeGrid {
    pub fn new(max_size: f64) -> Self {
        let max_level = max_size.log2().floor().max(f64::from(f64::MIN_EXP));
        Self { base: max_size / max_level.exp2(), max_level }
    }

    /// The level of a `size`, which need not lie on the grid.
    pub fn level(&self, size: f64) -> f64 {
        (size / self.base).log2()
    }

    /// The highest level of the grid that is not above this `level`, and its size.
    pub fn round_down(&self, level: f64) -> (f64, f64) {
        // Counted from the lowest octave, the points are positive, so a cast rounds down.
        let octaves_above_lowest = level.min(self.max_level) - f64::from(MIN_OCTAVE);
        let point = (octaves_above_lowest * SIZES_PER_OCTAVE + LEVEL_ROUNDING) as u32;
        let grid_level = f64::from(point) / SIZES_PER_OCTAVE + f64::from(MIN_OCTAVE);
        // Whole octaves have a factor of their own, so that half of one size is another size to the bit.
        let biased_exponent = 1 + u64::from(point) / OCTAVE.len() as u64;
        let power_of_two = f64::from_bits(biased_exponent << (f64::MANTISSA_DIGITS - 1));
        (grid_level, self.base * OCTAVE[point as usize % OCTAVE.len()] * power_of_two)
    }
}
