//! How an advective flux is taken between two values.

/// The treatment of the advective flux F.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advection {
    /// F of the interpolated value. It has the full order, and damps nothing.
    Central,
    /// F from the side where the waves come from; for systems and in a sonic expansion, that of Lax and Friedrichs.
    /// With finite differences it has one order less than `Central`.
    Upwind,
    /// The mean of both sides' F, less their difference times half the larger wave speed.
    LaxFriedrichs,
    /// `Upwind` between limited slopes, for finite differences of order 2. It diminishes the total variation of a
    /// scalar in 1-D up to a Courant number of 1/3, and of 1/2 away from walls.
    Limited(Limiter),
}

/// A slope limiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limiter {
    /// The smaller slope, which smears most.
    Minmod,
    /// The harmonic mean.
    VanLeer,
    /// The mean, up to twice the smaller slope.
    MonotonisedCentral,
}

impl Limiter {
    /// The slope at a point with the slopes `a` and `b` beside it.
    #[inline(always)]
    pub(crate) fn slope(self, a: f64, b: f64) -> f64 {
        let smaller = a.abs().min(b.abs());
        let size = match self {
            Self::Minmod => smaller,
            Self::VanLeer => 2.0 * a * (b / (a + b)),
            Self::MonotonisedCentral => (2.0 * smaller).min(0.5 * (a + b).abs()),
        };
        if a * b > 0.0 { size.copysign(a) } else { 0.0 }
    }
}

/// The numerical flux between the `values` on the left and on the right, which have these `fluxes` and wave `speeds`.
#[inline(always)]
pub(crate) fn riemann(upwind: bool, values: [f64; 2], fluxes: [f64; 2], speeds: [f64; 2]) -> f64 {
    let (jump, expands) = (values[1] - values[0], speeds[0] < 0.0 && speeds[1] > 0.0);
    let damping = if upwind && !expands {
        (fluxes[1] - fluxes[0]).abs().copysign(jump)
    } else {
        speeds[0].abs().max(speeds[1].abs()) * jump
    };
    0.5 * (fluxes[0] + fluxes[1] - damping)
}
