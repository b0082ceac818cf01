//! The files that the program reads and writes.

mod csv;
mod npy;
mod target;

use std::path::Path;

use anyhow::Context;
use gallery::Layout;
use linops::market::{Contents, Field};
use linops::{Complex64, Scalar};
pub use npy::Element;
use tableau::Record;
pub use target::Target;

/// Finite numbers from a file, in C order.
pub struct Array {
    pub complex: bool,
    shape: Vec<usize>,
    entries: Vec<Complex64>,
}

impl Array {
    pub fn values<T: Scalar>(&self) -> Vec<T> {
        self.entries.iter().map(|z| T::from_parts(z.re, z.im)).collect()
    }
}

fn read<R>(path: &Path, parse: impl FnOnce(&[u8]) -> anyhow::Result<R>) -> anyhow::Result<R> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    parse(&bytes).with_context(|| format!("in {}", path.display()))
}

pub fn read_matrix(path: &Path) -> anyhow::Result<Contents> {
    read(path, |bytes| Ok(Contents::parse(bytes)?))
}

/// Reads the tableau in a file, if `argument` is a path and not a name.
pub fn read_tableau(argument: &str) -> anyhow::Result<Option<Record>> {
    let path = Path::new(argument);
    if !argument.to_lowercase().ends_with(".json") && path.components().count() == 1 {
        return Ok(None);
    }
    let mut record = read(path, |bytes| {
        let text = linops::market::decode(bytes);
        anyhow::ensure!(
            !text.contains(char::REPLACEMENT_CHARACTER),
            "the text is in no Unicode encoding; save it as UTF-8"
        );
        Ok(Record::from_json(&text)?)
    })?;
    if record.name.is_empty() {
        record.name = argument.into();
    }
    Ok(Some(record))
}

/// Reads a .npy file, or a vector in a Matrix Market file. The contents tell which.
pub fn read_array(path: &Path) -> anyhow::Result<Array> {
    read(path, |bytes| {
        if bytes.starts_with(b"\x93NUMPY") || path.extension().is_some_and(|extension| extension == "npy") {
            return npy::read(bytes);
        }
        let contents = Contents::parse(bytes)?;
        let entries = contents.to_vector()?;
        Ok(Array { complex: contents.header().field == Field::Complex, shape: vec![entries.len()], entries })
    })
}

/// Reads a state from a .npy file.
pub fn read_state<T: Scalar>(path: &Path, layout: &Layout) -> anyhow::Result<Vec<T>> {
    read(path, |bytes| {
        let (array, needed) = (npy::read(bytes)?, layout.shape());
        let tuple = |shape: &[usize]| {
            format!(
                "({}{})",
                shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
                if shape.len() == 1 { "," } else { "" }
            )
        };
        let hint = if layout.axes.is_empty() { "" } else { "; --grid sets the points along each axis" };
        anyhow::ensure!(
            array.shape == needed,
            "the array has the shape {}, but the problem needs {}{hint}",
            tuple(&array.shape),
            tuple(&needed)
        );
        anyhow::ensure!(
            T::COMPLEX || array.entries.iter().all(|z| z.im == 0.0),
            "the array is complex, but the problem is real"
        );
        Ok(array.values())
    })
}

/// Writes a state as .npy or .csv.
pub fn write_state<T: Element>(target: &Target, layout: &Layout, state: &[T]) -> anyhow::Result<()> {
    target.write(|out| match target.format() {
        "csv" => csv::write(out, layout, state),
        _ => npy::write(out, &layout.shape(), state),
    })
}

/// Writes a vector as .npy or .mtx.
pub fn write_vector<T: Element>(target: &Target, v: &[T]) -> anyhow::Result<()> {
    target.write(|out| match target.format() {
        "mtx" => Contents::from_vector(v).map_err(std::io::Error::other)?.write(out),
        _ => npy::write(out, &[v.len()], v),
    })
}
