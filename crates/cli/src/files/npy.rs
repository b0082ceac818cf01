//! NumPy's .npy format.

use std::io::{self, Write};

use linops::Scalar;
use npyz::{AutoSerialize, WriteOptions, WriterBuilder};

/// A scalar that a .npy file can hold.
pub trait Element: Scalar + AutoSerialize {}

impl<T: Scalar + AutoSerialize> Element for T {}

pub fn write<T: Element>(out: &mut dyn Write, shape: &[usize], values: &[T]) -> io::Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
    let mut writer = WriteOptions::<T>::new().default_dtype().shape(&shape).writer(out).begin_nd()?;
    writer.extend(values.iter().copied())?;
    writer.finish()
}
