//! The picture of a solution: curves for a small system, space against time in 1-D, the field in 2-D, and a slice of it in 3-D.

use gallery::Layout;
use integrators::{Scalar, Solution};

use super::canvas::{self, tick};
use super::heat_map::{HeatMap, Variable};
use super::history::History;
use crate::files::Target;

/// Draws each component in a panel of its own; a complex one by its modulus.
pub fn solution<T: Scalar>(
    target: &Target,
    name: &str,
    layout: &Layout,
    solution: &Solution<T>,
) -> anyhow::Result<()> {
    if layout.axes.is_empty() {
        let panel = |(c, &name): (usize, &&'static str)| History {
            name,
            points: solution
                .times()
                .iter()
                .zip(solution.states())
                .map(|(&t, state)| (t, state[c].re()))
                .collect(),
        };
        return canvas::save(target, &layout.components.iter().enumerate().map(panel).collect::<Vec<_>>());
    }
    let axes: Vec<_> =
        layout.axes.iter().map(|axis| Variable { name: axis.name, values: &axis.coordinates }).collect();
    let points = solution.state().len() / layout.components.len();
    let shown = |z: &T| if T::COMPLEX { z.modulus() } else { z.re() };
    let panel = |(c, component): (usize, &&str)| {
        let quantity = if T::COMPLEX { format!("|{component}|") } else { component.to_string() };
        let across = axes[0];
        let Some(&up) = axes.get(1) else {
            let values = solution
                .states()
                .iter()
                .flat_map(|state| &state[c * points..][..points])
                .map(shown)
                .collect();
            return HeatMap {
                title: name.into(),
                quantity,
                across,
                up: Variable { name: "t", values: solution.times() },
                values,
            };
        };
        let (width, height) = (across.values.len(), up.values.len());
        let depth = points / (width * height);
        let mut title = format!("{name} at t = {}", tick(&solution.time()));
        if let Some(third) = axes.get(2) {
            title += &format!(", {} = {:.4}", third.name, third.values[depth / 2]);
        }
        let field = &solution.state()[c * points..];
        let values =
            (0..width * height).map(|p| shown(&field[(p % width * height + p / width) * depth + depth / 2]));
        HeatMap { title, quantity, across, up, values: values.collect() }
    };
    canvas::save(target, &layout.components.iter().enumerate().map(panel).collect::<Vec<_>>())
}
