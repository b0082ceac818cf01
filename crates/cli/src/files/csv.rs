//! States as comma-separated values.

use std::io::{self, Write};

use gallery::Layout;
use linops::Scalar;

/// Writes a header, and for each point its coordinates and components. Numbers read back exactly.
pub fn write<T: Scalar>(out: &mut dyn Write, layout: &Layout, state: &[T]) -> io::Result<()> {
    let suffixes: &[&str] = if T::COMPLEX { &["_re", "_im"] } else { &[""] };
    let fields = layout
        .components
        .iter()
        .flat_map(|name| suffixes.iter().map(move |suffix| format!("{name}{suffix}")));
    let header: Vec<String> = layout.axes.iter().map(|axis| axis.name.to_owned()).chain(fields).collect();
    writeln!(out, "{}", header.join(","))?;
    let points = state.len() / layout.components.len();
    for point in 0..points {
        let mut stride = points;
        let position = layout.axes.iter().map(|axis| {
            stride /= axis.coordinates.len();
            axis.coordinates[point / stride % axis.coordinates.len()]
        });
        let values =
            state[point..].iter().step_by(points).flat_map(|z| [z.re(), z.im()].into_iter().take(T::WORDS));
        for (column, number) in position.chain(values).enumerate() {
            write!(out, "{}{number:?}", if column == 0 { "" } else { "," })?;
        }
        writeln!(out)?;
    }
    Ok(())
}
