//! Transposition of complex matrices, a cache line at a time.

use std::array::from_fn;

use crate::Complex64;

/// The complex numbers in a cache line.
pub(super) const TILE: usize = 4;

type Tile = [[Complex64; TILE]; TILE];

/// Sets to[j * rows + i] = from[i * stride + j] for i < rows and all j that `to` has room for.
pub(super) fn transpose(from: &[Complex64], stride: usize, rows: usize, to: &mut [Complex64]) {
    #[cfg(target_arch = "x86_64")]
    if x86::by_avx512(from, stride, rows, to) || x86::by_avx2(from, stride, rows, to) {
        return;
    }
    by_entries(from, stride, rows, to);
}

fn by_entries(from: &[Complex64], stride: usize, rows: usize, to: &mut [Complex64]) {
    by_tiles(from, stride, rows, to, |tile| from_fn(|c| from_fn(|r| tile[r][c])));
}

#[inline(always)]
fn by_tiles(
    from: &[Complex64],
    stride: usize,
    rows: usize,
    to: &mut [Complex64],
    turn: impl Fn(Tile) -> Tile,
) {
    let (tiled_rows, tiled_columns) = (rows / TILE * TILE, to.len() / rows / TILE * TILE);
    for i in (0..tiled_rows).step_by(TILE) {
        // Written out, as `from_fn` is not inlined here.
        let line = |r: usize| from[(i + r) * stride..][..tiled_columns].as_chunks::<TILE>().0;
        let lines = [line(0), line(1), line(2), line(3)];
        for (t, band) in (0..tiled_columns / TILE).zip(to.chunks_exact_mut(TILE * rows)) {
            let tile = turn([lines[0][t], lines[1][t], lines[2][t], lines[3][t]]);
            for c in 0..TILE {
                band[c * rows + i..][..TILE].copy_from_slice(&tile[c]);
            }
        }
    }
    for (j, line) in to.chunks_exact_mut(rows).enumerate() {
        for i in if j < tiled_columns { tiled_rows } else { 0 }..rows {
            line[i] = from[i * stride + j];
        }
    }
}

/// Left to itself, the compiler loads each entry on its own, which in cache is slower than shuffles.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256d, __m512d};

    use bytemuck::cast;
    use pulp::x86::{V3, V4};

    use super::{Complex64, by_tiles};

    /// Returns whether the processor can.
    pub fn by_avx512(from: &[Complex64], stride: usize, rows: usize, to: &mut [Complex64]) -> bool {
        let Some(simd) = V4::try_new() else { return false };
        simd.vectorize(
            #[inline(always)]
            || {
                by_tiles(
                    from,
                    stride,
                    rows,
                    to,
                    #[inline(always)]
                    |tile| {
                        let ([a, b, c, d], f): ([__m512d; 4], _) = (cast(tile), simd.avx512f);
                        let (ab0, ab1) =
                            (f._mm512_shuffle_f64x2::<0x44>(a, b), f._mm512_shuffle_f64x2::<0xee>(a, b));
                        let (cd0, cd1) =
                            (f._mm512_shuffle_f64x2::<0x44>(c, d), f._mm512_shuffle_f64x2::<0xee>(c, d));
                        cast([
                            f._mm512_shuffle_f64x2::<0x88>(ab0, cd0),
                            f._mm512_shuffle_f64x2::<0xdd>(ab0, cd0),
                            f._mm512_shuffle_f64x2::<0x88>(ab1, cd1),
                            f._mm512_shuffle_f64x2::<0xdd>(ab1, cd1),
                        ])
                    },
                )
            },
        );
        true
    }

    /// Returns whether the processor can.
    pub fn by_avx2(from: &[Complex64], stride: usize, rows: usize, to: &mut [Complex64]) -> bool {
        let Some(simd) = V3::try_new() else { return false };
        simd.vectorize(
            #[inline(always)]
            || {
                by_tiles(
                    from,
                    stride,
                    rows,
                    to,
                    #[inline(always)]
                    |tile| {
                        let halves: [[__m256d; 2]; 4] = cast(tile);
                        let mut turned = halves;
                        for (r, c) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                            let (upper, lower) = (halves[2 * r][c], halves[2 * r + 1][c]);
                            turned[2 * c][r] = simd.avx._mm256_permute2f128_pd::<0x20>(upper, lower);
                            turned[2 * c + 1][r] = simd.avx._mm256_permute2f128_pd::<0x31>(upper, lower);
                        }
                        cast(turned)
                    },
                )
            },
        );
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_transposes_whole_and_partial_tiles() {
        type Way = fn(&[Complex64], usize, usize, &mut [Complex64]) -> bool;
        let ways: &[Way] = &[
            |from, stride, rows, to| {
                by_entries(from, stride, rows, to);
                true
            },
            #[cfg(target_arch = "x86_64")]
            x86::by_avx2,
            #[cfg(target_arch = "x86_64")]
            x86::by_avx512,
        ];
        let entry = |i: usize, j: usize| Complex64::new(i as f64, j as f64);
        let from: Vec<_> = (0..11 * 13).map(|k| entry(k / 13, k % 13)).collect();
        for way in ways {
            for (rows, columns) in [(1, 1), (4, 4), (3, 13), (11, 9), (8, 12)] {
                let mut to = vec![Complex64::ZERO; rows * columns];
                if way(&from, 13, rows, &mut to) {
                    assert!(to.iter().enumerate().all(|(k, &z)| z == entry(k % rows, k / rows)));
                }
            }
        }
    }
}
