//! The axes of a grid.

use std::f64::consts::PI;

/// The nominal nanoseconds of a transform for each real value: to move it, to reorder it for a sine or cosine transform, and
/// for each halving of the length of an FFT.
const MOVE_COST: f64 = 0.5;
const REORDERING_COST: f64 = 0.8;
const HALVING_COST: f64 = 0.09;

/// rustfft has fast code for prime factors up to this one. A larger one takes a convolution, at about this cost for each value.
const MAX_FAST_FACTOR: usize = 11;
const CONVOLUTION_COST: f64 = 3.5;

/// One axis of a [`GridTransform`](super::GridTransform): its number of points and its boundary conditions.
///
/// Its modes are numbered by m, the periods of the mode that fit the axis. Between walls m is a multiple of
/// one half. On an axis of length ℓ, the wavenumber is 2πm/ℓ in either case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis {
    points: usize,
    pub(super) kind: Kind,
}

/// The transform along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The discrete Fourier transform.
    Periodic,
    /// DST-I.
    Sine,
    /// DST-II.
    CellSine,
    /// DCT-II.
    CellCosine,
}

impl Axis {
    /// A periodic axis with the points j / n of the unit interval. Its modes are exp(2πi m x).
    pub fn periodic(points: usize) -> Self {
        Self { points, kind: Kind::Periodic }
    }

    /// Zero values at both ends, and the interior points (j + 1) / (n + 1). The modes are sin(2π m x).
    pub fn dirichlet(points: usize) -> Self {
        Self { points, kind: Kind::Sine }
    }

    /// Zero values at both ends, and the cell centres (j + 1/2) / n. The modes are sin(2π m x).
    pub fn dirichlet_cells(points: usize) -> Self {
        Self { points, kind: Kind::CellSine }
    }

    /// Zero derivatives at both ends, and the cell centres (j + 1/2) / n. The modes are cos(2π m x).
    pub fn neumann_cells(points: usize) -> Self {
        Self { points, kind: Kind::CellCosine }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The eigenvalue at mode `m` of the central second difference, on an axis of length 1.
    pub fn second_difference(&self, m: f64) -> f64 {
        let intervals = self.intervals();
        -(2.0 * intervals * (PI * m / intervals).sin()).powi(2)
    }

    /// The number of grid spacings in the axis. Interior points leave one more than there are points.
    fn intervals(&self) -> f64 {
        let points = self.points as f64;
        if self.kind == Kind::Sine { points + 1.0 } else { points }
    }

    /// The nominal nanoseconds of a transform along this axis, for each real value.
    pub(super) fn cost_per_real(&self) -> f64 {
        // The DST-I is an FFT of the odd extension.
        let (len, values_per_point) =
            if self.kind == Kind::Sine { (2 * self.points + 2, 2.0) } else { (self.points, 1.0) };
        let mut rest = len.max(1);
        for factor in 2..=MAX_FAST_FACTOR {
            while rest.is_multiple_of(factor) {
                rest /= factor;
            }
        }
        let convolution = if rest > 1 { CONVOLUTION_COST } else { 0.0 };
        let reordering = if self.is_periodic() { 0.0 } else { REORDERING_COST };
        MOVE_COST + reordering + values_per_point * (HALVING_COST * (len.max(1) as f64).log2() + convolution)
    }

    pub(super) fn is_periodic(&self) -> bool {
        self.kind == Kind::Periodic
    }

    /// The number m of the mode stored at this index.
    pub(super) fn mode(&self, index: usize) -> f64 {
        let j = index as f64;
        let n = self.points as f64;
        match self.kind {
            Kind::Periodic => {
                if 2.0 * j <= n {
                    j
                } else {
                    j - n
                }
            }
            Kind::Sine => (j + 1.0) / 2.0,
            // The DST-II is computed as a DCT-II, which reverses the order of its modes.
            Kind::CellSine => (n - j) / 2.0,
            Kind::CellCosine => j / 2.0,
        }
    }

    /// Whether the mode at this index is the highest of a periodic axis, at which the grid cannot tell m from -m.
    pub(super) fn is_nyquist(&self, index: usize) -> bool {
        self.is_periodic() && 2 * index == self.points
    }

    /// The index of the conjugate of the mode at this index.
    pub(super) fn conjugate_index(&self, index: usize) -> usize {
        if self.is_periodic() && index > 0 { self.points - index } else { index }
    }
}
