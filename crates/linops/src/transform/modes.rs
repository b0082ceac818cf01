//! Which mode is stored where, and what follows from that for symbols, norms and real fields.

use std::ops::Range;

use super::Axis;
use super::line::Storage;
use crate::{Complex64, Error};

/// The most axes that a grid may have.
pub(super) const MAX_RANK: usize = 3;

/// The modes of one component. The first axis varies fastest, and the last is stored as `storage` says.
pub(super) struct Modes {
    axes: Vec<Axis>,
    pub storage: Storage,
    /// Those along the last axis that this process holds.
    pub planes: Range<usize>,
}

impl Modes {
    pub fn new(axes: &[Axis], complex: bool) -> Self {
        let storage = match axes.iter().rposition(Axis::is_periodic) {
            _ if complex => Storage::Complex,
            Some(axis) if axis + 1 == axes.len() => Storage::Half,
            Some(_) => Storage::Widened,
            None => Storage::Paired,
        };
        Self { axes: axes.to_vec(), storage, planes: 0..storage.modes(axes[axes.len() - 1].points()) }
    }

    fn last(&self) -> usize {
        self.axes[self.axes.len() - 1].points()
    }

    /// The modes that share a number along the last axis.
    fn plane(&self) -> usize {
        self.axes[..self.axes.len() - 1].iter().map(Axis::points).product()
    }

    /// The complex numbers that hold the modes.
    pub fn len(&self) -> usize {
        self.plane() * self.planes.len()
    }

    /// The ranges of planes that hold both members of each conjugate pair.
    fn redundant(&self) -> impl Iterator<Item = Range<usize>> {
        let planes = match self.storage {
            Storage::Half => [0..1, self.last().div_ceil(2)..self.last() / 2 + 1],
            Storage::Widened => [self.planes.clone(), 0..0],
            Storage::Complex | Storage::Paired => [0..0, 0..0],
        };
        let place = |plane: usize| {
            (plane.clamp(self.planes.start, self.planes.end) - self.planes.start) * self.plane()
        };
        planes.map(|planes| place(planes.start)..place(planes.end)).into_iter()
    }

    /// Ranges of modes and their weights in Parseval's identity.
    pub fn weights(&self) -> Vec<(Range<usize>, f64)> {
        let mut runs: Vec<_> = self.redundant().map(|plane| (plane, 1.0)).collect();
        let (start, end) =
            (runs[0].0.end, if self.storage == Storage::Half { runs[1].0.start } else { self.len() });
        runs.push((start..end, if self.storage == Storage::Half { 2.0 } else { 1.0 }));
        runs
    }

    /// Makes the members of each stored conjugate pair conjugate, and clears the place that no mode fills.
    pub fn project(&self, modes: &mut [Complex64]) {
        if self.storage == Storage::Paired && self.last() % 2 == 1 && self.planes.contains(&(self.last() / 2))
        {
            modes[self.len() - self.plane()..].iter_mut().for_each(|pair| pair.im = 0.0);
        }
        let axis = |a: usize| if a + 1 < self.axes.len() { self.axes[a] } else { Axis::periodic(1) };
        let (across, up, width) = (axis(0), axis(1), axis(0).points());
        for planes in self.redundant() {
            for plane in modes[planes].chunks_exact_mut(self.plane()) {
                for j in (0..up.points()).filter(|&j| j <= up.opposite(j)) {
                    for i in 0..width {
                        let (here, there) = (j * width + i, up.opposite(j) * width + across.opposite(i));
                        let mean = plane[here] * 0.5 + plane[there].conj() * 0.5;
                        (plane[here], plane[there]) = (mean, mean.conj());
                    }
                }
            }
        }
    }

    /// Appends the value of `symbol` at each mode.
    pub fn sample(
        &self,
        symbol: &dyn Fn(&[f64]) -> Complex64,
        values: &mut Vec<Complex64>,
    ) -> Result<(), Error> {
        let (rank, paired) = (self.axes.len(), usize::from(self.storage == Storage::Paired));
        for index in 0..self.len() << paired {
            let (mut mode, mut opposite, mut nyquist) = ([0.0; MAX_RANK], [0.0; MAX_RANK], [false; MAX_RANK]);
            let mut rest = (index >> paired) + self.planes.start * self.plane();
            for (a, axis) in self.axes.iter().enumerate() {
                let n = axis.points();
                let j =
                    if a + 1 < rank { rest % n } else { ((rest << paired) + (index & paired)).min(n - 1) };
                rest /= n;
                mode[a] = axis.mode(j);
                opposite[a] = if axis.is_periodic() { 0.0 - mode[a] } else { mode[a] };
                nyquist[a] = axis.is_periodic() && 2 * j == n;
            }
            let value = aliased(symbol, mode, nyquist, rank, 0);
            if !value.is_finite() {
                return Err(Error::NonFinite {
                    what: "the symbol",
                    place: format!("mode {:?}", &mode[..rank]),
                });
            }
            if self.storage != Storage::Complex {
                let here = symbol(&mode[..rank]);
                let mismatch = (symbol(&opposite[..rank]).conj() - here).l1_norm();
                // Rounding may differ between the two, and terms of neighbouring modes' size may cancel.
                let scale = here.l1_norm() + values.last().map_or(0.0, Complex64::l1_norm);
                if mismatch.is_nan() || mismatch > 1e-10 * scale {
                    return Err(Error::NotReal { mode: mode[..rank].to_vec() });
                }
            }
            values.push(value);
        }
        Ok(())
    }
}

/// The grid cannot tell the Nyquist mode n/2 from -n/2, so the symbol is averaged over both signs, along
/// each axis from `axis` on.
fn aliased(
    symbol: &dyn Fn(&[f64]) -> Complex64,
    mut mode: [f64; MAX_RANK],
    nyquist: [bool; MAX_RANK],
    rank: usize,
    axis: usize,
) -> Complex64 {
    let Some(a) = (axis..rank).find(|&a| nyquist[a]) else { return symbol(&mode[..rank]) };
    let positive = aliased(symbol, mode, nyquist, rank, a + 1);
    mode[a] = -mode[a];
    (positive + aliased(symbol, mode, nyquist, rank, a + 1)) * 0.5
}
