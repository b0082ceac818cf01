//! The entries of some rows, wherever they lie.
//!
//! The columns are taken in blocks, at first in a single one. If it is known which rows depend on each block, then blocks
//! that share no row can be probed together. So a few probes tell which rows depend on each part of each block, and the
//! parts become the next blocks. That takes about log n times as many probes as the pattern has colours.

use linops::Scalar;
use linops::internal::elimination::{Pattern, colour};

use super::{MAX_DIM_BY_COLUMNS, Probe, Setback};

/// The parts of a block. Four take as many probes in all as two do, and half as many colourings.
const PARTS: usize = 4;

/// No search takes more probes than this. A Krylov method may well have solved the whole problem with as many.
const MAX_PROBES: usize = 4000;

/// A search column by column gives up once it has seen this many, if more than this share of their entries is there.
const MIN_COLUMNS_SEEN: usize = 4;
const MAX_DENSITY: f64 = 0.7;

/// The pattern that has the entries of these `rows`, which are in order, and no others.
pub(super) fn find_rows<T: Scalar>(probe: &mut Probe<'_, '_, T>, rows: &[u32]) -> Result<Pattern, Setback> {
    let dim = probe.dim();
    if dim > MAX_DIM_BY_COLUMNS {
        match by_blocks(probe, rows, MAX_PROBES.min(dim / 2)) {
            Err(Setback::TooDense) if dim <= MAX_PROBES / 2 => {}
            outcome => return outcome,
        }
    }
    by_columns(probe, rows)
}

fn by_blocks<T: Scalar>(
    probe: &mut Probe<'_, '_, T>,
    rows: &[u32],
    mut probes_left: usize,
) -> Result<Pattern, Setback> {
    let dim = probe.dim();
    // The rows that depend on each block.
    let mut blocks = Pattern::from_rows(1, rows.len(), |_, listed| listed.extend(rows));
    let mut block_len = 1;
    while block_len < dim {
        block_len *= PARTS;
    }
    while block_len > 1 {
        let part_len = block_len / PARTS;
        let groups = colour(&blocks, dim);
        probes_left = probes_left.checked_sub(PARTS * groups.dim()).ok_or(Setback::TooDense)?;
        // For each part, whether the row of each entry of the blocks depends on it.
        let mut depends = vec![vec![false; blocks.stored()]; PARTS];
        for group in groups.rows() {
            let group =
                group.iter().map(|&block| block as usize).filter(|&block| !blocks.row(block).is_empty());
            for (part, depends) in depends.iter_mut().enumerate() {
                let starts = group.clone().map(|block| block * block_len + part * part_len);
                let unknowns = starts.flat_map(|start| start..dim.min(start + part_len));
                if unknowns.clone().next().is_none() {
                    continue;
                }
                let change = probe.change(unknowns)?;
                for position in group.clone().flat_map(|block| blocks.positions(block)) {
                    depends[position] = !change[blocks.columns[position] as usize].is_zero();
                }
            }
        }
        blocks = Pattern::from_rows(dim.div_ceil(part_len), blocks.stored(), |part, listed| {
            let positions =
                blocks.positions(part / PARTS).filter(|&position| depends[part % PARTS][position]);
            listed.extend(positions.map(|position| blocks.columns[position]));
        });
        block_len = part_len;
    }
    Ok(blocks.transposed())
}

fn by_columns<T: Scalar>(probe: &mut Probe<'_, '_, T>, rows: &[u32]) -> Result<Pattern, Setback> {
    let dim = probe.dim();
    let mut columns = Pattern::from_rows(0, rows.len(), |_, _| ());
    for j in 0..dim {
        let change = probe.change(std::iter::once(j))?;
        columns.columns.extend(rows.iter().filter(|&&i| !change[i as usize].is_zero()));
        columns.row_starts.push(columns.stored() as u32);
        let seen = columns.dim();
        if seen >= MIN_COLUMNS_SEEN && columns.stored() as f64 > MAX_DENSITY * (seen * dim) as f64 {
            return Err(Setback::TooDense);
        }
    }
    Ok(columns.transposed())
}
