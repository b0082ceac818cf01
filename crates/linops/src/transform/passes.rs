//! The passes over memory that make up a transform of a whole grid.
//!
//! Modes are stored as `[component][slab mode][first axis]`. One pass transforms the lines along the first
//! axis and another the slabs; each gathers its own input from the other's layout. So nothing is
//! transposed in a pass of its own, and threads write to separate, contiguous parts.

use bytemuck::{cast_slice, cast_slice_mut};

use super::line::Line;
use super::slab::{Slab, SlabScratch};
use super::spread::Spread;
use super::transpose::{TILE, transpose};
use crate::pool::Pool;
use crate::{Buffer, Complex64, Entries, kernels, parallel};

/// The lines that are multiplied and transformed at a time.
const BATCH: usize = 8;

/// The most modes gathered at a time, which stay in L2.
const MOST_GATHERED: usize = 1 << 15;

/// What is done to a block of points: its first point's offset in words, its values, and its results.
pub(super) type Kernel<'a> = dyn Fn(usize, &[f64], &mut [f64]) + Sync + 'a;

/// Multipliers of all components' modes; `None` is the identity.
pub(super) type Multipliers = [Option<Entries>];

pub(super) struct Passes {
    components: usize,
    /// Along the first axis; a 1-D grid is one slab and has none.
    lines: Option<Line>,
    slab: Slab,
    spread: Option<Spread>,
    workspaces: Pool<Workspace>,
}

#[derive(Default)]
struct Workspace {
    /// `[field][slab mode][first coordinate]`, on the way to values.
    by_lines: Buffer<Complex64>,
    /// `[first coordinate][field][slab mode]`, on the way to modes.
    by_slabs: Buffer<Complex64>,
    /// Either of those after it has passed between the processes.
    exchanged: Buffer<Complex64>,
    lanes: Vec<Lane>,
}

/// One thread's scratch.
#[derive(Default)]
struct Lane {
    gathered: Buffer<Complex64>,
    transformed: Buffer<Complex64>,
    values: Buffer<f64>,
    results: Buffer<f64>,
    slab: SlabScratch,
}

impl Passes {
    pub fn new(components: usize, lines: Option<Line>, slab: Slab, spread: Option<Spread>) -> Self {
        Self { components, lines, slab, spread, workspaces: Pool::default() }
    }

    /// The slabs that this process holds, and the lines of one field.
    fn own(&self) -> [usize; 2] {
        self.spread
            .as_ref()
            .map_or([self.lines.as_ref().map_or(1, |lines| lines.modes), self.slab.modes()], Spread::own)
    }

    fn slabs(&self) -> usize {
        self.own()[0]
    }

    /// The modes of all components.
    pub fn modes(&self) -> usize {
        self.components * self.own()[1] * self.lines.as_ref().map_or(1, |lines| lines.modes)
    }

    /// The slabs gathered at a time. Planes are large, and take the least.
    fn gather(&self) -> usize {
        if self.slab.columns.is_some() {
            TILE
        } else {
            gather(self.slabs(), self.components * self.slab.modes())
        }
    }

    /// The distance between slabs in `by_slabs`.
    fn stride(&self, outputs: usize) -> usize {
        padded(outputs * self.components * self.slab.modes())
    }

    /// The `fields` of `by_lines`, with all lines of this process's slabs.
    fn to_slabs<'b>(
        &self,
        fields: usize,
        by_lines: &'b [Complex64],
        exchanged: &'b mut Buffer<Complex64>,
    ) -> &'b [Complex64] {
        let Some(spread) = &self.spread else { return by_lines };
        let exchanged = exchanged.at_least(fields * self.slab.modes() * self.slabs());
        spread.to_slabs(fields, by_lines, exchanged);
        exchanged
    }

    /// The `outputs` in `by_slabs`, with all slabs of this process's lines; and the distance between slabs there.
    fn to_lines<'b>(
        &self,
        outputs: usize,
        by_slabs: &'b [Complex64],
        exchanged: &'b mut Buffer<Complex64>,
    ) -> (&'b [Complex64], usize) {
        let Some(spread) = &self.spread else { return (by_slabs, self.stride(outputs)) };
        let stride = padded(outputs * self.components * self.own()[1]);
        let exchanged = exchanged.at_least(spread.slabs * stride);
        spread.to_lines(outputs * self.components, (by_slabs, self.stride(outputs)), (exchanged, stride));
        (exchanged, stride)
    }

    fn with_workspace(&self, work: impl FnOnce([&mut Buffer<Complex64>; 3], &mut [Lane])) {
        let threads = if self.lines.is_some() { parallel::threads(2 * self.modes()) } else { 1 };
        self.workspaces.with(|Workspace { by_lines, by_slabs, exchanged, lanes }| {
            lanes.resize_with(lanes.len().max(threads), Lane::default);
            work([by_lines, by_slabs, exchanged], &mut lanes[..threads]);
        });
    }

    pub fn forward(&self, values: &[f64], modes: &mut [Complex64]) {
        self.with_workspace(|[_, by_slabs, exchanged], lanes| {
            let Some(lines) = &self.lines else {
                return self.slab.forward(values, modes, &mut lanes[0].slab);
            };
            let (stride, words) = (self.stride(1), self.slab.words());
            let by_slabs = by_slabs.at_least(self.slabs() * stride);
            parallel::for_lanes(by_slabs, stride, lanes, &|offset, share, lane| {
                for (x, fields) in (offset / stride..).zip(share.chunks_exact_mut(stride)) {
                    for (c, modes) in
                        fields.chunks_exact_mut(self.slab.modes()).take(self.components).enumerate()
                    {
                        self.slab.forward(
                            &values[(c * self.slabs() + x) * words..][..words],
                            modes,
                            &mut lane.slab,
                        );
                    }
                }
            });
            self.forward_lines(lines, self.to_lines(1, by_slabs, exchanged), &[None], modes, lanes);
        });
    }

    pub fn inverse(&self, modes: &[Complex64], values: &mut [f64]) {
        self.with_workspace(|[by_lines, _, exchanged], lanes| {
            let Some(lines) = &self.lines else {
                return self.slab.inverse(modes, values, &mut lanes[0].slab);
            };
            let by_lines = by_lines.at_least(modes.len());
            self.inverse_lines(lines, modes, None, by_lines, lanes);
            let (words, unit) = (self.slab.words(), self.gather() * self.slab.words());
            let (by_lines, slabs) =
                (self.to_slabs(self.components, by_lines, exchanged), self.slabs().max(1));
            let fields = by_lines.chunks_exact(slabs * self.slab.modes());
            for (field, values) in fields.zip(values.chunks_exact_mut(slabs * words)) {
                parallel::for_lanes(values, unit, lanes, &|offset, share, lane| {
                    for (x, values) in (offset / words..).step_by(self.gather()).zip(share.chunks_mut(unit)) {
                        let gathered = lane.gathered.at_least(values.len() / words * self.slab.modes());
                        transpose(&field[x..], slabs, self.slab.modes(), gathered);
                        self.slab.inverse(gathered, values, &mut lane.slab);
                    }
                });
            }
        });
    }

    /// out = Σ outputs · forward(kernel(inverse(inputs · modes))), where the values never leave the cache.
    pub fn pointwise(
        &self,
        modes: &[Complex64],
        [inputs, outputs]: [&Multipliers; 2],
        kernel: &Kernel<'_>,
        out: &mut [Complex64],
    ) {
        self.with_workspace(|[by_lines, by_slabs, exchanged], lanes| {
            let Some(lines) = &self.lines else {
                return self.pointwise_in_one_slab(modes, [inputs, outputs], kernel, out, &mut lanes[0]);
            };
            // `out` is free until the last pass, and using it saves the cache a whole vector.
            let by_lines =
                if inputs.len() == 1 { &mut *out } else { by_lines.at_least(inputs.len() * modes.len()) };
            for (input, fields) in inputs.iter().zip(by_lines.chunks_exact_mut(modes.len().max(1))) {
                self.inverse_lines(lines, modes, input.as_ref(), fields, lanes);
            }
            let (by_lines, stride) = (
                self.to_slabs(inputs.len() * self.components, by_lines, exchanged),
                self.stride(outputs.len()),
            );
            let by_slabs = by_slabs.at_least(self.slabs() * stride);
            let unit = self.gather() * stride;
            parallel::for_lanes(by_slabs, unit, lanes, &|offset, share, lane| {
                for (x, slabs) in (offset / stride..).step_by(self.gather()).zip(share.chunks_mut(unit)) {
                    self.pointwise_in_slabs(by_lines, x, outputs.len(), kernel, slabs, lane);
                }
            });
            self.forward_lines(lines, self.to_lines(outputs.len(), by_slabs, exchanged), outputs, out, lanes);
        });
    }

    /// Takes the slabs from `first` on through the kernel, as many as `out` has room for.
    fn pointwise_in_slabs(
        &self,
        by_lines: &[Complex64],
        first: usize,
        outputs: usize,
        kernel: &Kernel<'_>,
        out: &mut [Complex64],
        lane: &mut Lane,
    ) {
        let (words, modes, stride) = (self.slab.words(), self.slab.modes(), self.stride(outputs));
        let (count, fields) = (out.len() / stride, by_lines.chunks_exact(modes * self.slabs()));
        let values = lane.values.at_least(fields.len() * words);
        let results = lane.results.at_least(outputs * self.components * words);
        let gathered = lane.gathered.at_least(fields.len() * count * modes);
        for (field, gathered) in fields.zip(gathered.chunks_exact_mut(count * modes)) {
            transpose(&field[first..], self.slabs(), modes, gathered);
        }
        for (x, out) in out.chunks_exact_mut(stride).enumerate() {
            for (field, values) in gathered.chunks_exact(count * modes).zip(values.chunks_exact_mut(words)) {
                self.slab.inverse(&field[x * modes..][..modes], values, &mut lane.slab);
            }
            kernel((first + x) * words, values, results);
            self.slab.forward(results, &mut out[..outputs * self.components * modes], &mut lane.slab);
        }
    }

    fn pointwise_in_one_slab(
        &self,
        modes: &[Complex64],
        [inputs, outputs]: [&Multipliers; 2],
        kernel: &Kernel<'_>,
        out: &mut [Complex64],
        lane: &mut Lane,
    ) {
        let words = self.components * self.slab.words();
        let values = lane.values.at_least(inputs.len() * words);
        let results = lane.results.at_least(outputs.len() * words);
        for (input, values) in inputs.iter().zip(values.chunks_exact_mut(words)) {
            self.slab.inverse(
                multiplied(input.as_ref(), 0, modes, &mut lane.gathered),
                values,
                &mut lane.slab,
            );
        }
        kernel(0, values, results);
        for (o, results) in results.chunks_exact(words).enumerate() {
            let transform = |modes: &mut [Complex64]| self.slab.forward(results, modes, &mut lane.slab);
            add_output(outputs[o].as_ref(), o == 0, 0, transform, out, &mut lane.transformed);
        }
    }

    fn inverse_lines(
        &self,
        lines: &Line,
        modes: &[Complex64],
        input: Option<&Entries>,
        out: &mut [Complex64],
        lanes: &mut [Lane],
    ) {
        let unit = BATCH * lines.modes;
        parallel::for_lanes(out, unit, lanes, &|offset, share, lane| {
            for (offset, out) in (offset..).step_by(unit).zip(share.chunks_mut(unit)) {
                let modes = multiplied(input, offset, &modes[offset..][..out.len()], &mut lane.gathered);
                lines.inverse(modes, cast_slice_mut(out), &mut lane.slab.line);
            }
        });
    }

    fn forward_lines(
        &self,
        lines: &Line,
        (by_slabs, stride): (&[Complex64], usize),
        outputs: &Multipliers,
        out: &mut [Complex64],
        lanes: &mut [Lane],
    ) {
        let (n, per_output) = (lines.modes, out.len() / lines.modes);
        let unit = gather(per_output, n) * n;
        parallel::for_lanes(out, unit, lanes, &|offset, share, lane| {
            for (offset, out) in (offset..).step_by(unit).zip(share.chunks_mut(unit)) {
                for (o, output) in outputs.iter().enumerate() {
                    let gathered = lane.gathered.at_least(out.len());
                    transpose(&by_slabs[o * per_output + offset / n..], stride, n, gathered);
                    let transform = |modes: &mut [Complex64]| {
                        lines.forward(cast_slice(gathered), modes, &mut lane.slab.line)
                    };
                    add_output(output.as_ref(), o == 0, offset, transform, out, &mut lane.transformed);
                }
            }
        });
    }
}

/// How many of `count` lines or slabs of this `length` are gathered at a time. Wide gathers read memory in longer bursts,
/// but must leave enough of them to share between threads.
fn gather(count: usize, length: usize) -> usize {
    (MOST_GATHERED / length).min(count / 8).clamp(TILE, 8 * TILE) / TILE * TILE
}

/// An odd number of whole cache lines with room for `len`, so that a column does not fall into a single cache set.
fn padded(len: usize) -> usize {
    (len.div_ceil(4) | 1) * 4
}

/// `modes`, which start at `offset` among all, times their multiplier.
fn multiplied<'a>(
    multiplier: Option<&Entries>,
    offset: usize,
    modes: &'a [Complex64],
    scratch: &'a mut Buffer<Complex64>,
) -> &'a [Complex64] {
    let Some(multiplier) = multiplier else { return modes };
    let product = scratch.at_least(modes.len());
    product.copy_from_slice(modes);
    multiplier.scale(offset, product);
    product
}

/// Adds to `out`, or puts there if it is the `first` output, the multiplier times what `transform` writes.
fn add_output(
    multiplier: Option<&Entries>,
    first: bool,
    offset: usize,
    transform: impl FnOnce(&mut [Complex64]),
    out: &mut [Complex64],
    scratch: &mut Buffer<Complex64>,
) {
    let term = if first { &mut *out } else { scratch.at_least(out.len()) };
    transform(term);
    if let Some(multiplier) = multiplier {
        multiplier.scale(offset, term);
    }
    if !first {
        kernels::accumulate(out, 1.0, &[(1.0, &scratch[..out.len()])]);
    }
}
