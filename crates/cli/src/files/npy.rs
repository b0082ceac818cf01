//! NumPy's .npy format.

use std::io::{self, Write};

use anyhow::{Context, bail, ensure};
use linops::{Complex64, Scalar};
use npyz::num_complex::Complex32;
use npyz::{
    AutoSerialize, DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder,
};

use super::Array;

/// A scalar that a .npy file can hold.
pub trait Element: Scalar + AutoSerialize {}

impl<T: Scalar + AutoSerialize> Element for T {}

pub fn write<T: Element>(out: &mut dyn Write, shape: &[usize], values: &[T]) -> io::Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
    let mut writer = WriteOptions::<T>::new().default_dtype().shape(&shape).writer(out).begin_nd()?;
    writer.extend(values.iter().copied())?;
    writer.finish()
}

/// Reads an array of any real, complex, integer or Boolean type, in either byte order and axis order.
pub fn read(bytes: &[u8]) -> anyhow::Result<Array> {
    // npyz would allocate whatever length the file declares for its header.
    if let [_, _, _, _, _, _, 2 | 3, _, a, b, c, d, ..] = *bytes {
        ensure!((u32::from_le_bytes([a, b, c, d]) as usize) < bytes.len(), "the file ends within its header");
    }
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).context("this is no .npy file")?;
    let DType::Plain(kind) = header.dtype() else { bail!("the array holds records, not numbers") };
    let shape: Vec<usize> = header.shape().iter().map(|&len| len as usize).collect();
    let needed = shape.iter().fold(kind.num_bytes().unwrap_or(0), |bytes, &len| bytes.saturating_mul(len));
    ensure!(
        needed <= data.len(),
        "the shape {shape:?} needs {needed} bytes of data, but the file has {}",
        data.len()
    );

    let fortran = header.order() == Order::Fortran;
    let file = NpyFile::with_header(header, data);
    let mut entries = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => convert(file, |x: f64| x),
        (TypeChar::Float, 4) => convert(file, |x: f32| f64::from(x)),
        (TypeChar::Complex, 16) => convert(file, |z: Complex64| z),
        (TypeChar::Complex, 8) => convert(file, |z: Complex32| Complex64::new(z.re.into(), z.im.into())),
        (TypeChar::Int, 8) => convert(file, |x: i64| x as f64),
        (TypeChar::Int, 4) => convert(file, |x: i32| f64::from(x)),
        (TypeChar::Int, 2) => convert(file, |x: i16| f64::from(x)),
        (TypeChar::Int, 1) => convert(file, |x: i8| f64::from(x)),
        (TypeChar::Uint, 8) => convert(file, |x: u64| x as f64),
        (TypeChar::Uint, 4) => convert(file, |x: u32| f64::from(x)),
        (TypeChar::Uint, 2) => convert(file, |x: u16| f64::from(x)),
        (TypeChar::Uint, 1) => convert(file, |x: u8| f64::from(x)),
        (TypeChar::Bool, _) => convert(file, |x: bool| f64::from(x)),
        _ => bail!("the type `{kind}` cannot be read; save the array as float64 or complex128"),
    }?;
    if fortran {
        // Read backwards, the digits of a place in C order are those of the same entry's in Fortran order.
        let place = |c: usize| {
            shape.iter().rev().fold((c, 0), |(rest, place), &len| (rest / len, place * len + rest % len)).1
        };
        entries = (0..entries.len()).map(|c| entries[place(c)]).collect();
    }
    linops::Error::check_vector("the array", &entries, entries.len())?;
    Ok(Array { complex: kind.type_char() == TypeChar::Complex, shape, entries })
}

fn convert<X: Deserialize, Z: Into<Complex64>>(
    file: NpyFile<&[u8]>,
    widen: fn(X) -> Z,
) -> io::Result<Vec<Complex64>> {
    Ok(file.into_vec()?.into_iter().map(|x| widen(x).into()).collect())
}
