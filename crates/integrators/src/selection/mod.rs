//! The choice of methods for a solve that names none.
//!
//! A [`Selector`] starts with the method whose predicted cost is least. Every few steps it reviews the run: it prices the
//! work that was counted, and credits each other method with what that would have saved. One takes over once its savings
//! would have paid for its start. So a wrong prediction costs about one start, and corrects the next.
//!
//! - [`candidates`] lists the methods, with the work of their steps.
//! - [`prices`] gives the cost of each operation, from the size and structure of the problem.
//! - [`spectrum`] finds the dominant eigenvalues of a Jacobian, and [`survey`] decides of which parts of f.
//! - [`model`] predicts from all these what a unit of time costs.
//! - [`stretch`] measures the steps between two reviews, and [`contest`] keeps the other methods' savings.
//! - [`selector`] makes the first choice and the reviews.
//! - [`declared`] chooses for runs whose settings allow no change.

mod candidates;
mod contest;
mod declared;
mod model;
mod prices;
mod selector;
mod spectrum;
mod stretch;
mod survey;

use linops::Scalar;
pub(crate) use selector::{Change, Selector};
use spectrum::Point;
pub(crate) use stretch::{Mark, Progress};

use crate::settings::Settings;
use crate::solution::Reason;
use crate::system::System;

/// The first method for a run from (t, u) of this signed `length`, and the selector if the method may change. The system's
/// working vectors must be values.
pub(crate) fn automatic<'a, T: Scalar>(
    system: &mut System<'a, T>,
    settings: &Settings,
    (t, u): (f64, &[T]),
    length: f64,
) -> (Change, Option<Selector<'a, T>>) {
    let is_empty = length == 0.0 || system.space.global_dim() == 0;
    if is_empty || declared::is_family_implied(system.problem, settings) {
        let name = declared::method_name(system, settings);
        return (Change { name, reason: Reason::Settings, spectral_radius: None }, None);
    }
    let (selector, change) = Selector::start(system, settings, Point { t, u }, length);
    (change, Some(selector))
}
