//! The one driver: time, step control, output, limits and statistics, for every family.

mod clock;
mod controller;
mod first_step;
mod integrator;
mod linear_checks;
mod run;

pub use integrator::Integrator;
pub use run::Step;
pub(crate) use run::run;
