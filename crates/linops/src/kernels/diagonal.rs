//! out = Σ Dⱼ xⱼ for diagonal matrices Dⱼ, in one pass over memory.

use pulp::{Arch, Simd, WithSimd};

use super::{from_lanes, load, on_pairs, store, swap, times_i};
use crate::{Complex64, parallel};

/// Registers that accumulate side by side, to hide the latency of the multiply-add and the cost of the loop
/// over inputs. Complex entries need two each, and an index one address for each position.
const fn registers(parts: usize, indexed: bool) -> usize {
    if parts == 2 || indexed { REGISTERS / 2 } else { REGISTERS }
}

const REGISTERS: usize = 8;

/// The words of a block on the widest instruction set.
const WIDEST_BLOCK: usize = 8 * REGISTERS;

/// What one entry of a diagonal is, and what it multiplies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Layout {
    /// A real entry for each word.
    #[default]
    Real,
    /// A real entry for each pair of words.
    RealOnPairs,
    /// A complex entry for each pair of words.
    Complex,
}

/// The diagonals Dⱼ: `values` holds a column of `rows` entries for each.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub layout: Layout,
    pub values: &'a [f64],
    pub rows: usize,
    /// The row of each position on the diagonal; without it, positions are rows.
    pub index: Option<&'a [u32]>,
}

/// out = Σ Dⱼ xⱼ, shared between threads.
pub(crate) fn combine(out: &mut [f64], table: Table<'_>, inputs: &[&[f64]]) {
    let positions = table.index.map_or(table.rows, <[u32]>::len);
    let words = if table.layout == Layout::Real { positions } else { 2 * positions };
    assert!(out.len() == words && inputs.iter().all(|x| x.len() == words), "vectors differ in length");
    parallel::for_pieces(out, &|offset, out| combine_piece(out, offset, table, inputs));
}

/// The words of Σ Dⱼ xⱼ from `offset` on.
fn combine_piece(out: &mut [f64], offset: usize, table: Table<'_>, inputs: &[&[f64]]) {
    let pass = Pass { out, offset, table, inputs };
    match (table.layout, table.index.is_some()) {
        (Layout::Real, false) => pass.run::<1, 1, false>(),
        (Layout::Real, true) => pass.run::<1, 1, true>(),
        (Layout::RealOnPairs, false) => pass.run::<2, 1, false>(),
        (Layout::RealOnPairs, true) => pass.run::<2, 1, true>(),
        (Layout::Complex, false) => pass.run::<2, 2, false>(),
        (Layout::Complex, true) => pass.run::<2, 2, true>(),
    }
}

/// x = D x for a vector of pairs.
pub(crate) fn scale_pairs(x: &mut [Complex64], entries: &[f64], layout: Layout) {
    Arch::new().dispatch(ScalePairs { x, entries, layout });
}

struct ScalePairs<'a> {
    x: &'a mut [Complex64],
    entries: &'a [f64],
    layout: Layout,
}

impl WithSimd for ScalePairs<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.layout == Layout::Real {
            let words = bytemuck::cast_slice_mut::<_, f64>(self.x);
            return words.iter_mut().zip(self.entries).for_each(|(x, entry)| *x *= entry);
        } else if self.layout == Layout::RealOnPairs {
            return self.x.iter_mut().zip(self.entries).for_each(|(x, entry)| *x *= entry);
        }
        let (x, rest) = S::as_mut_simd_c64s(self.x);
        let (entries, last) = S::as_simd_c64s(bytemuck::cast_slice(self.entries));
        x.iter_mut().zip(entries).for_each(|(x, &entry)| *x = simd.mul_e_c64s(entry, *x));
        rest.iter_mut().zip(last).for_each(|(x, entry)| *x *= entry);
    }
}

struct Pass<'a> {
    out: &'a mut [f64],
    offset: usize,
    table: Table<'a>,
    inputs: &'a [&'a [f64]],
}

/// A pass in which a position has `WIDTH` words of the vectors and an entry `PARTS` words of the table.
struct Shaped<'a, const WIDTH: usize, const PARTS: usize, const INDEXED: bool>(Pass<'a>);

impl Pass<'_> {
    fn run<const WIDTH: usize, const PARTS: usize, const INDEXED: bool>(self) {
        on_pairs(Shaped::<WIDTH, PARTS, INDEXED>(self));
    }
}

impl<const WIDTH: usize, const PARTS: usize, const INDEXED: bool> WithSimd
    for Shaped<'_, WIDTH, PARTS, INDEXED>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Pass { out, mut offset, table, inputs } = self.0;
        let lanes = size_of::<S::f64s>() / 8;
        let registers = registers(PARTS, INDEXED);
        let (words, positions) = (registers * lanes, registers * lanes / WIDTH);
        let index = table.index.unwrap_or_default();
        let entries = table.values.as_chunks::<PARTS>().0;
        let zero = simd.splat_f64s(0.0);

        let mut blocks = out.chunks_exact_mut(words);
        for block in &mut blocks {
            let first = offset / WIDTH;
            let mut rows = [0; WIDEST_BLOCK];
            if INDEXED {
                for (row, &i) in rows.iter_mut().zip(&index[first..first + positions]) {
                    *row = i as usize;
                }
            }
            // For complex entries, `straight` sums (ac, bd) and `crossed` (bc, ad) of (a + ib)(c + id).
            let (mut straight, mut crossed) = ([zero; REGISTERS], [zero; REGISTERS]);
            let mut columns = entries;
            for x in inputs {
                let x = &x[offset..offset + words];
                let column;
                (column, columns) = columns.split_at(table.rows);
                let column = if INDEXED { column } else { &column[first..first + positions] };
                for r in 0..registers {
                    let entry = from_lanes(|lane| {
                        let position = (r * lanes + lane) / WIDTH;
                        column[if INDEXED { rows[position] } else { position }][lane % PARTS]
                    });
                    let x = load(&x[r * lanes..]);
                    straight[r] = simd.mul_add_e_f64s(entry, x, straight[r]);
                    if PARTS == 2 {
                        crossed[r] = simd.mul_add_e_f64s(entry, swap(simd, x), crossed[r]);
                    }
                }
            }
            for r in 0..registers {
                let mut sum = straight[r];
                if PARTS == 2 {
                    let (by_a, by_b) = (blend::<S>(sum, crossed[r]), blend::<S>(crossed[r], sum));
                    sum = times_i(simd, by_b, by_a);
                }
                store(&mut block[r * lanes..], sum);
            }
            offset += words;
        }

        for (word, i) in blocks.into_remainder().iter_mut().zip(offset..) {
            let row = if INDEXED { index[i / WIDTH] as usize } else { i / WIDTH };
            let product = |(j, x): (usize, &&[f64])| {
                let entry = &entries[j * table.rows + row];
                let sign = if i % 2 == 0 { -1.0 } else { 1.0 };
                entry[0] * x[i] + if PARTS == 2 { sign * entry[PARTS - 1] * x[i ^ 1] } else { 0.0 }
            };
            *word = inputs.iter().enumerate().map(product).sum();
        }
    }
}

/// The first word of each pair from `even`, and the second from `odd`.
#[inline(always)]
fn blend<S: Simd>(even: S::f64s, odd: S::f64s) -> S::f64s {
    let both = [even, odd];
    from_lanes(|lane| bytemuck::cast_slice::<_, f64>(&both)[lane % 2 * size_of::<S::f64s>() / 8 + lane])
}
