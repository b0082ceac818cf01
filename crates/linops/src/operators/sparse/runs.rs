//! A sparse matrix as runs of rows that have their entries on the same diagonals.
//!
//! This one form covers constant stencils, stencils with variable coefficients, and banded matrices. The
//! boundary rows of a grid are runs of their own.

use pulp::{Simd, WithSimd};

use crate::kernels::{from_lanes, load, on_pairs, store, times_i};

/// The least mean length of runs at which they beat a product with indices.
const LEAST_MEAN_LENGTH: usize = 6;

/// So many runs are searched for one with the same constants. A line of a stencil of order 4 has five.
const RECENT: usize = 8;

/// Registers that accumulate side by side.
const REGISTERS: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Runs {
    /// The words in a scalar.
    width: usize,
    runs: Vec<Run>,
    /// Real and imaginary parts are diagonals of their own, so that those that are zero cost nothing.
    constants: Vec<Diagonal<f64>>,
    /// Each with the place of its first entry in `values`.
    variables: Vec<Diagonal<usize>>,
    values: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Run {
    first: usize,
    end: usize,
    /// Where the run's real parts start, where its imaginary parts start, and where they end.
    constants: [usize; 3],
    variables: [usize; 3],
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Diagonal<V> {
    /// The word of x that a row multiplies, less the row's own. It wraps around.
    offset: usize,
    value: V,
}

impl Runs {
    /// The runs of a matrix in compressed rows whose entries have `width` words, if they are long enough.
    pub fn find(pointers: &[usize], columns: &[u32], entries: &[f64], width: usize) -> Option<Self> {
        Self::default().extended(pointers, columns, entries, width)
    }

    /// Whether every diagonal is constant along its run.
    pub fn is_constant(&self) -> bool {
        self.variables.is_empty()
    }

    /// These runs, and those of further rows.
    pub fn extended(
        self,
        pointers: &[usize],
        columns: &[u32],
        entries: &[f64],
        width: usize,
    ) -> Option<Self> {
        let above = self.runs.last().map_or(0, |run| run.end);
        let dim = pointers.len() - 1;
        let row = |i: usize| &columns[pointers[i]..pointers[i + 1]];
        let continues = |i: usize| {
            row(i).len() == row(i - 1).len()
                && row(i).iter().zip(row(i - 1)).all(|(&j, &before)| j == before + 1)
        };
        let most = dim / LEAST_MEAN_LENGTH;
        let starts: Vec<usize> =
            (0..dim).filter(|&i| i == 0 || !continues(i)).take(most + 1).chain([dim]).collect();
        if starts.len() - 1 > most {
            return None;
        }
        let mut found = Self { width, ..self };
        for (&first, &end) in starts.iter().zip(&starts[1..]) {
            let (columns, entries) = (row(first), &entries[width * pointers[first]..width * pointers[end]]);
            let (mut constants, mut variables) = ([found.constants.len(); 3], [found.variables.len(); 3]);
            for part in 0..2 {
                for (k, &column) in columns.iter().enumerate().filter(|_| part < width) {
                    let offset = (width * column as usize).wrapping_sub(width * (above + first));
                    found.add(offset, &entries[width * k + part..], width * columns.len());
                }
                (constants[part + 1], variables[part + 1]) = (found.constants.len(), found.variables.len());
            }
            let constants = found.shared(constants);
            found.runs.push(Run { first: above + first, end: above + end, constants, variables });
        }
        Some(found)
    }

    /// Drops the last `constants` if a recent run has the same, as on a grid, and returns where they are then.
    fn shared(&mut self, constants: [usize; 3]) -> [usize; 3] {
        let parts = |[re, im, end]: [usize; 3]| (&self.constants[re..im], &self.constants[im..end]);
        let mut recent = self.runs.iter().rev().take(RECENT).map(|run| run.constants);
        let Some(same) = recent.find(|&other| parts(other) == parts(constants)) else { return constants };
        self.constants.truncate(constants[0]);
        same
    }

    /// Adds the diagonal that is every `stride`th of `entries`.
    fn add(&mut self, offset: usize, entries: &[f64], stride: usize) {
        let diagonal = entries.iter().step_by(stride);
        if diagonal.clone().any(|&entry| entry != entries[0]) {
            self.variables.push(Diagonal { offset, value: self.values.len() });
            self.values.extend(diagonal);
        } else if entries[0] != 0.0 {
            self.constants.push(Diagonal { offset, value: entries[0] });
        }
    }

    /// The runs that end after a `row`. On a grid they are spread evenly, which spares a search through cold memory.
    #[inline(always)]
    fn onwards(&self, row: usize) -> &[Run] {
        let (runs, rows) = (&self.runs[..], self.runs.last().map_or(1, |run| run.end));
        let guess = (row as f64 / rows as f64 * runs.len() as f64) as usize;
        let near = guess.saturating_sub(RECENT)..(guess + RECENT).min(runs.len());
        let holds = runs.get(near.start).is_some_and(|run| run.first <= row) && row < runs[near.end - 1].end;
        let searched = if holds { near } else { 0..runs.len() };
        &runs[searched.start + runs[searched].partition_point(|run| run.end <= row)..]
    }

    /// Writes the entries of A x from row `first` on to `y`.
    pub fn multiply(&self, x: &[f64], first: usize, y: &mut [f64]) {
        match self.width {
            1 => on_pairs(Product::<1> { matrix: self, x, first, y }),
            _ => on_pairs(Product::<2> { matrix: self, x, first, y }),
        }
    }
}

struct Product<'a, const WIDTH: usize> {
    matrix: &'a Runs,
    x: &'a [f64],
    first: usize,
    y: &'a mut [f64],
}

impl<const WIDTH: usize> WithSimd for Product<'_, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, x, first, y } = self;
        let (lanes, end) = (size_of::<S::f64s>() / 8, first + y.len() / WIDTH);
        for run in matrix.onwards(first).iter().take_while(|run| run.first < end) {
            let from = run.first.max(first);
            let y = &mut y[(from - first) * WIDTH..(run.end.min(end) - first) * WIDTH];
            let part = |p: usize| Part::<WIDTH> {
                constants: &matrix.constants[run.constants[p]..run.constants[p + 1]],
                variables: &matrix.variables[run.variables[p]..run.variables[p + 1]],
                values: &matrix.values,
                x,
                start: run.first * WIDTH,
            };
            let (parts, skipped) = ([part(0), part(1)], (from - run.first) * WIDTH);
            let plain = run.variables[0] == run.variables[2] && run.constants[1] == run.constants[2];
            if plain && y.len() >= lanes && parts[0].stencil(simd, skipped, y) {
                continue;
            }
            if y.len() >= REGISTERS * lanes {
                blocks::<S, WIDTH, REGISTERS>(simd, &parts, skipped, y);
            } else if y.len() >= lanes {
                blocks::<S, WIDTH, 1>(simd, &parts, skipped, y);
            } else {
                for (y, at) in y.iter_mut().zip(skipped..) {
                    let turned = if WIDTH == 2 {
                        parts[1].word(at ^ 1) * if at % 2 == 0 { -1.0 } else { 1.0 }
                    } else {
                        0.0
                    };
                    *y = parts[0].word(at) + turned;
                }
            }
        }
    }
}

/// Fills `y`, which starts `skipped` words into its run, by blocks of `N` registers. The last block overlaps
/// the one before it rather than leave a remainder.
#[inline(always)]
fn blocks<S: Simd, const WIDTH: usize, const N: usize>(
    simd: S,
    parts: &[Part<'_, WIDTH>; 2],
    skipped: usize,
    y: &mut [f64],
) {
    let lanes = size_of::<S::f64s>() / 8;
    let last = y.len() - N * lanes;
    for start in (0..y.len()).step_by(N * lanes).map(|start| start.min(last)) {
        let mut sums = parts[0].block::<S, N>(simd, skipped + start);
        if WIDTH == 2 {
            for (sum, imaginary) in sums.iter_mut().zip(parts[1].block::<S, N>(simd, skipped + start)) {
                *sum = times_i(simd, imaginary, *sum);
            }
        }
        let y = &mut y[start..][..N * lanes];
        for (r, sum) in sums.into_iter().enumerate() {
            store(&mut y[r * lanes..], sum);
        }
    }
}

/// The real or the imaginary part of a run, times x.
struct Part<'a, const WIDTH: usize> {
    constants: &'a [Diagonal<f64>],
    variables: &'a [Diagonal<usize>],
    values: &'a [f64],
    x: &'a [f64],
    /// The word of the run's first row.
    start: usize,
}

impl<'a, const WIDTH: usize> Part<'a, WIDTH> {
    /// What the `diagonal` multiplies, from `at` words into the run.
    #[inline(always)]
    fn under<V>(&self, diagonal: &Diagonal<V>, at: usize) -> &'a [f64] {
        &self.x[diagonal.offset.wrapping_add(self.start + at)..]
    }

    #[inline(always)]
    fn word(&self, at: usize) -> f64 {
        let sum = self.constants.iter().fold(0.0, |sum, d| sum + d.value * self.under(d, at)[0]);
        self.variables
            .iter()
            .fold(sum, |sum, d| sum + self.values[d.value + at / WIDTH] * self.under(d, at)[0])
    }

    /// Fills `y` if there are as many constant diagonals as a common stencil has. They then stay in registers.
    #[inline(always)]
    fn stencil<S: Simd>(&self, simd: S, at: usize, y: &mut [f64]) -> bool {
        crate::by_length!(self.constants.len(), K => self.unrolled::<S, K>(simd, at, y), return false; 3 5 7 9);
        true
    }

    #[inline(always)]
    fn unrolled<S: Simd, const K: usize>(&self, simd: S, at: usize, y: &mut [f64]) {
        let (lanes, len) = (size_of::<S::f64s>() / 8, y.len());
        let (mut values, mut x) = ([simd.splat_f64s(0.0); K], [self.x; K]);
        for (k, diagonal) in self.constants[..K].iter().enumerate() {
            (values[k], x[k]) = (simd.splat_f64s(diagonal.value), &self.under(diagonal, at)[..len]);
        }
        // After the first register, each starts on a multiple of its size, as do those of most diagonals then.
        let (mut i, mut next) = (0, lanes - y.as_ptr().addr() / 8 % lanes);
        loop {
            let mut sum = simd.splat_f64s(0.0);
            for k in 0..K {
                sum = simd.mul_add_e_f64s(values[k], load(&x[k][i..]), sum);
            }
            store(&mut y[i..], sum);
            if i + lanes >= len {
                return;
            }
            (i, next) = (next.min(len - lanes), next + lanes);
        }
    }

    #[inline(always)]
    fn block<S: Simd, const N: usize>(&self, simd: S, at: usize) -> [S::f64s; N] {
        let lanes = size_of::<S::f64s>() / 8;
        let mut sums = [simd.splat_f64s(0.0); N];
        for diagonal in self.constants {
            let (value, x) = (simd.splat_f64s(diagonal.value), &self.under(diagonal, at)[..N * lanes]);
            for (r, sum) in sums.iter_mut().enumerate() {
                *sum = simd.mul_add_e_f64s(value, load(&x[r * lanes..]), *sum);
            }
        }
        for diagonal in self.variables {
            let values = &self.values[diagonal.value + at / WIDTH..][..N * lanes / WIDTH];
            let x = &self.under(diagonal, at)[..N * lanes];
            for (r, sum) in sums.iter_mut().enumerate() {
                let value = from_lanes(|lane| values[(r * lanes + lane) / WIDTH]);
                *sum = simd.mul_add_e_f64s(value, load(&x[r * lanes..]), *sum);
            }
        }
        sums
    }
}
