//! How far one substep of the rational method may reach.
//!
//! Growth must stay short of the pole. And fast oscillation would be damped away in every iterate alike, so
//! that their difference would not show it. Both are judged from regions that hold the spectrum.

use linops::{Bounds, Complex64, Matrix, Scalar};

/// The shift as a fraction of the substep.
pub(crate) const SHIFT: f64 = 0.1;

/// The radians that a substep may turn by: where waves dominate, and where decay does.
const TURNS: [f64; 2] = [30.0, 500.0];

/// Eigenvalues further left than this do not show in the result.
const NEGLIGIBLE: f64 = -37.0;

/// Gershgorin's discs: each centre with its radius by rows and by columns. For Markov chains and reaction
/// networks they stay in the left half-plane, where the field of values does not.
pub(super) struct Discs(Vec<(Complex64, [f64; 2])>);

impl Discs {
    pub fn new<T: Scalar>(dim: usize, matrix: Matrix<'_, T>) -> Self {
        let mut discs = vec![(Complex64::ZERO, [0.0; 2]); dim];
        matrix.for_each(|i, j, entry| {
            if i == j {
                discs[i].0 = entry.into();
            } else {
                discs[i].1[0] += entry.modulus();
                discs[j].1[1] += entry.modulus();
            }
        });
        Self(discs)
    }

    pub fn longest(&self, factor: Complex64) -> f64 {
        let by = |side: usize| {
            let mut extent = Extent::default();
            for (centre, radius) in
                self.0.iter().map(|(centre, radii)| (centre * factor, radii[side] * factor.norm()))
            {
                let chord = (2.0 * radius * (centre.re + radius - NEGLIGIBLE).max(0.0)).sqrt().min(radius);
                extent.add(centre.re - radius..=centre.re + radius, centre.im.abs() + chord);
            }
            extent.longest()
        };
        by(0).max(by(1))
    }
}

pub(super) fn longest(bounds: Bounds) -> f64 {
    let mut extent = Extent::default();
    extent.add(bounds.re(), bounds.im().end().max(-bounds.im().start()));
    extent.longest()
}

#[derive(Default)]
struct Extent {
    decay: f64,
    growth: f64,
    frequency: f64,
}

impl Extent {
    fn add(&mut self, re: std::ops::RangeInclusive<f64>, frequency: f64) {
        (self.decay, self.growth, self.frequency) =
            (self.decay.max(-re.start()), self.growth.max(*re.end()), self.frequency.max(frequency));
    }

    fn longest(&self) -> f64 {
        let turns = TURNS[usize::from(self.frequency <= 0.5 * self.decay)];
        1.0 / (2.0 * SHIFT * self.growth).max(self.frequency / turns).max(1.0)
    }
}
