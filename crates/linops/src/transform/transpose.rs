//! Transposition of complex matrices, a cache line at a time.

use crate::kernels::vectorized;

use crate::Complex64;

/// The complex numbers in a cache line.
const TILE: usize = 4;

/// Sets to[j * rows + i] = from[i * stride + j] for i < rows and all j that `to` has room for.
pub(super) fn transpose(from: &[Complex64], stride: usize, rows: usize, to: &mut [Complex64]) {
    let columns = to.len() / rows;
    let (tiled_rows, tiled_columns) = (rows / TILE * TILE, columns / TILE * TILE);
    vectorized(
        #[inline(always)]
        move || {
            for i in (0..tiled_rows).step_by(TILE) {
                // Written out, as `array::from_fn` is not inlined here.
                let line = |r: usize| from[(i + r) * stride..][..tiled_columns].as_chunks::<TILE>().0;
                let lines = [line(0), line(1), line(2), line(3)];
                for (t, band) in (0..tiled_columns / TILE).zip(to.chunks_exact_mut(TILE * rows)) {
                    let tile: [[Complex64; TILE]; TILE] = std::array::from_fn(|r| lines[r][t]);
                    for c in 0..TILE {
                        let line: [Complex64; TILE] = std::array::from_fn(|r| tile[r][c]);
                        band[c * rows + i..][..TILE].copy_from_slice(&line);
                    }
                }
            }
            for (j, line) in to.chunks_exact_mut(rows).enumerate() {
                for i in if j < tiled_columns { tiled_rows } else { 0 }..rows {
                    line[i] = from[i * stride + j];
                }
            }
        },
    );
}
