//! The files that the program writes.

mod csv;
mod npy;
mod target;

use gallery::Layout;
pub use npy::Element;
pub use target::Target;

/// Writes a state as .npy or .csv.
pub fn write_state<T: Element>(target: &Target, layout: &Layout, state: &[T]) -> anyhow::Result<()> {
    target.write(|out| match target.format() {
        "csv" => csv::write(out, layout, state),
        _ => npy::write(out, &layout.shape(), state),
    })
}
