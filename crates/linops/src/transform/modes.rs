//! Which mode is stored where, and what follows from that for symbols, norms and real fields.

use std::ops::Range;

use super::Axis;
use crate::{Complex64, Error};

/// The most axes that a grid may have.
pub(super) const MAX_RANK: usize = 3;

/// The modes of one component: the first axis varies fastest. A real field keeps only the modes whose
/// number along the last axis is not negative.
pub(super) struct Modes {
    axes: Vec<Axis>,
    real: bool,
}

impl Modes {
    pub fn new(axes: &[Axis], real: bool) -> Self {
        Self { axes: axes.to_vec(), real }
    }

    fn last(&self) -> usize {
        self.axes[self.axes.len() - 1].points()
    }

    /// The modes that share a number along the last axis.
    fn plane(&self) -> usize {
        self.axes[..self.axes.len() - 1].iter().map(Axis::points).product()
    }

    pub fn len(&self) -> usize {
        self.plane() * if self.real { self.last() / 2 + 1 } else { self.last() }
    }

    /// The planes of a real field that hold both members of each conjugate pair.
    fn redundant_planes(&self) -> impl Iterator<Item = Range<usize>> {
        let count = if self.real { 2 - self.last() % 2 } else { 0 };
        [0..self.plane(), self.len() - self.plane()..self.len()].into_iter().take(count)
    }

    /// Ranges of modes and their weights in Parseval's identity.
    pub fn weights(&self) -> Vec<(Range<usize>, f64)> {
        let mut runs: Vec<_> = self.redundant_planes().map(|plane| (plane, 1.0)).collect();
        let start = runs.first().map_or(0, |run| run.0.end);
        let end = runs.get(1).map_or(self.len(), |run| run.0.start);
        runs.push((start..end, if self.real { 2.0 } else { 1.0 }));
        runs
    }

    /// Makes the members of each stored conjugate pair conjugate.
    pub fn project(&self, modes: &mut [Complex64]) {
        let width = if self.axes.len() > 1 { self.axes[0].points() } else { 1 };
        let height = self.plane() / width;
        let opposite = |i: usize, n: usize| if i == 0 { 0 } else { n - i };
        for plane in self.redundant_planes() {
            let plane = &mut modes[plane];
            for j in 0..=height / 2 {
                for i in 0..width {
                    let (here, there) = (j * width + i, opposite(j, height) * width + opposite(i, width));
                    let mean = plane[here] * 0.5 + plane[there].conj() * 0.5;
                    (plane[here], plane[there]) = (mean, mean.conj());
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
        let rank = self.axes.len();
        for index in 0..self.len() {
            let (mut mode, mut nyquist, mut rest) = ([0.0; MAX_RANK], [false; MAX_RANK], index);
            for (a, n) in self.axes.iter().map(Axis::points).enumerate() {
                let j = rest % n;
                rest /= n;
                mode[a] = if 2 * j <= n { j as f64 } else { -((n - j) as f64) };
                nyquist[a] = 2 * j == n;
            }
            let value = aliased(symbol, mode, nyquist, rank, 0);
            if !value.is_finite() {
                return Err(Error::NonFinite {
                    what: "the symbol",
                    place: format!("mode {:?}", &mode[..rank]),
                });
            }
            if self.real {
                let here = symbol(&mode[..rank]);
                let mismatch = (symbol(&mode.map(|m| 0.0 - m)[..rank]).conj() - here).l1_norm();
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
