//! Step-size controllers, which choose the size of the next attempt from the error of the last.
//!
//! - [`built_in`] is the default. Its sizes lie on a [`grid`], so that what was computed for one size serves again.
//! - [`custom`] runs a [`StepController`](crate::StepController) of the user's, and bounds its answers.

mod built_in;
mod custom;
mod grid;

use built_in::{BuiltInController, ControlLaw};
use custom::CustomController;
use linops::Scalar;

use super::StepContext;
use crate::settings::Settings;
use crate::{Error, Family, Method, StepAttempt};

/// The controller of a run. The built-in one does not go through the public trait, because it also keeps a size between the
/// points of its grid, which the pulse search and multistep methods adjust.
pub(super) enum Controller {
    BuiltIn(BuiltInController),
    Custom(CustomController),
}

/// The size with which a controller starts.
#[derive(Clone, Copy)]
pub(super) enum FirstStep {
    /// The user has asked for this size, so it is not rounded.
    Given(f64),
    Estimated(f64),
}

impl FirstStep {
    fn size(self) -> f64 {
        match self {
            Self::Given(size) | Self::Estimated(size) => size,
        }
    }
}

/// Whether the built-in controller is the predictive one for `method`. It is for methods that take all of f implicitly.
pub(super) fn is_predictive(method: &Method) -> bool {
    method.family().is_implicit() && method.family() != Family::Imex
}

impl Controller {
    /// The user's controller if the `settings` have one, and otherwise the built-in one for `method`. It has no size until it
    /// is [started](Self::start).
    pub fn new(method: &Method, settings: &Settings) -> Self {
        if let Some(factory) = &settings.controller {
            return Self::Custom(CustomController::new(factory.make()));
        }
        let law = match method.family() {
            _ if is_predictive(method) => ControlLaw::Predictive,
            Family::ExplicitRungeKutta => ControlLaw::Combined,
            _ => ControlLaw::ProportionalIntegral,
        };
        Self::BuiltIn(BuiltInController::new(law))
    }

    /// Sets the first size, and the size that no step may exceed.
    pub fn start(&mut self, first_step: FirstStep, max_size: f64) {
        match self {
            Self::BuiltIn(controller) => controller.start(first_step, max_size),
            Self::Custom(controller) => controller.start(first_step, max_size),
        }
    }

    /// Forgets all earlier attempts. The controller must be started again.
    pub fn reset(&mut self) {
        match self {
            Self::BuiltIn(controller) => controller.reset(),
            Self::Custom(controller) => controller.reset(),
        }
    }

    /// The size of the next attempt.
    pub fn size(&self) -> f64 {
        match self {
            Self::BuiltIn(controller) => controller.size(),
            Self::Custom(controller) => controller.size(),
        }
    }

    /// Makes the next attempt no longer than `max_size`.
    pub fn limit(&mut self, max_size: f64) {
        match self {
            Self::BuiltIn(controller) => controller.limit(max_size),
            Self::Custom(controller) => controller.limit(max_size),
        }
    }

    /// Chooses the size that follows an `attempt`, whose error is NaN if it gave no estimate. A multistep method gives the
    /// `stepper_factor` by which it would change the size itself.
    pub fn update<T: Scalar>(
        &mut self,
        context: &StepContext<'_, '_, T>,
        attempt: StepAttempt,
        stepper_factor: Option<f64>,
    ) -> Result<(), Error> {
        match self {
            Self::BuiltIn(controller) => {
                controller.update(attempt, stepper_factor, context.stepper.min_growth());
                Ok(())
            }
            Self::Custom(controller) => {
                controller.update(attempt, stepper_factor, &context.system.space, context.clock.now())
            }
        }
    }
}
