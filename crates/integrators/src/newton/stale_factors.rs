//! Factors of M - γ₀J that go on serving a single stage after γ has changed.
//!
//! They give the right correction in a component that is not stiff, and γ/γ₀ times the right one in a stiff component.
//! Scaling by 2 / (1 + γ/γ₀) leaves the same relative error |γ - γ₀| / (γ + γ₀) in both.

/// The greatest relative error that old factors may leave in a correction. It allows γ to change by a factor of 1.4.
const MAX_MISMATCH: f64 = 0.17;

/// The γ that a stage has, and the one that its factors have.
#[derive(Default)]
pub(super) struct StaleFactors {
    gamma: f64,
    factorised_gamma: f64,
    /// The iterations that new factors would have saved.
    pub wasted_iterations: f64,
}

impl StaleFactors {
    /// Changes to a new `gamma`. The factors stay if they are near enough, until they have wasted the `setup_price`.
    #[inline]
    pub fn change_to(&mut self, gamma: f64, setup_price: f64) {
        self.gamma = gamma;
        if self.mismatch() > MAX_MISMATCH || self.wasted_iterations >= setup_price {
            self.renew();
        }
    }

    /// Makes the next solve factorise for the present γ.
    #[inline]
    pub fn renew(&mut self) {
        self.factorised_gamma = self.gamma;
        self.wasted_iterations = 0.0;
    }

    /// γ₀, if it differs from γ.
    #[inline]
    pub fn stale_gamma(&self) -> Option<f64> {
        (self.factorised_gamma != self.gamma).then_some(self.factorised_gamma)
    }

    /// The rate of contraction that the old factors allow at best.
    #[inline]
    pub fn mismatch(&self) -> f64 {
        self.stale_gamma().map_or(0.0, |stale| ((self.gamma - stale) / (self.gamma + stale)).abs())
    }
}

/// The factor for a correction of a stage with this `gamma`, which was solved for with the `stale_gamma`.
pub(super) fn correction_scale(gamma: f64, stale_gamma: f64) -> f64 {
    2.0 / (1.0 + gamma / stale_gamma)
}
