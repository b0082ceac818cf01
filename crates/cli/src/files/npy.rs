//! NumPy's .npy format.

use std::io::{self, BufRead, Write};

use anyhow::{Context, bail, ensure};
use linops::{Complex64, Scalar};
use npyz::num_complex::Complex32;
use npyz::{
    AutoSerialize, DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar, TypeStr, WriteOptions,
    WriterBuilder,
};

/// A scalar that a .npy file can hold.
pub trait Element: Scalar + AutoSerialize {}

impl<T: Scalar + AutoSerialize> Element for T {}

/// Writes the values that `parts` hands to its argument, one part after another. It is called whatever fails.
pub fn write<T: Element>(
    out: &mut dyn Write,
    shape: &[usize],
    parts: impl FnOnce(&mut dyn FnMut(&[T])),
) -> io::Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
    let mut writer = WriteOptions::<T>::new().default_dtype().shape(&shape).writer(out).begin_nd();
    parts(&mut |part| {
        if let Some(error) = writer.as_mut().ok().and_then(|writer| writer.extend(part.iter().copied()).err())
        {
            writer = Err(error);
        }
    });
    writer?.finish()
}

/// An array of any real, complex, integer or Boolean type, in either byte order and axis order.
pub struct Reader<R: BufRead> {
    pub shape: Vec<usize>,
    kind: TypeStr,
    file: NpyFile<R>,
}

impl<R: BufRead> Reader<R> {
    /// Reads the header from a `source` of at most `size` bytes.
    pub fn new(mut source: R, size: u64) -> anyhow::Result<Self> {
        // npyz would allocate whatever length the file declares for its header.
        let start = match *source.fill_buf()? {
            [0x93, _, _, _, _, _, 2 | 3, _, a, b, c, d, ..] => {
                12 + u64::from(u32::from_le_bytes([a, b, c, d]))
            }
            [0x93, _, _, _, _, _, 1, _, a, b, ..] => 10 + u64::from(u16::from_le_bytes([a, b])),
            _ => 0,
        };
        let held = size.checked_sub(start).context("the file ends within its header")?;
        let header = NpyHeader::from_reader(&mut source).context("this is no .npy file")?;
        let DType::Plain(kind) = header.dtype() else { bail!("the array holds records, not numbers") };
        let shape: Vec<usize> = header.shape().iter().map(|&len| len as usize).collect();
        let needed =
            shape.iter().fold(kind.num_bytes().unwrap_or(0), |bytes, &len| bytes.saturating_mul(len));
        ensure!(
            needed as u64 <= held,
            "the shape {shape:?} needs {needed} bytes of data, but the file has {held}"
        );
        Ok(Self { shape, kind, file: NpyFile::with_header(header, source) })
    }

    pub fn is_complex(&self) -> bool {
        self.kind.type_char() == TypeChar::Complex
    }

    /// Hands `visit` each entry with its place in C order. All must be finite.
    pub fn for_each(self, visit: &mut dyn FnMut(usize, Complex64)) -> anyhow::Result<()> {
        match (self.kind.type_char(), self.kind.size_field()) {
            (TypeChar::Float, 8) => self.convert(visit, |x: f64| x),
            (TypeChar::Float, 4) => self.convert(visit, |x: f32| f64::from(x)),
            (TypeChar::Complex, 16) => self.convert(visit, |z: Complex64| z),
            (TypeChar::Complex, 8) => {
                self.convert(visit, |z: Complex32| Complex64::new(z.re.into(), z.im.into()))
            }
            (TypeChar::Int, 8) => self.convert(visit, |x: i64| x as f64),
            (TypeChar::Int, 4) => self.convert(visit, |x: i32| f64::from(x)),
            (TypeChar::Int, 2) => self.convert(visit, |x: i16| f64::from(x)),
            (TypeChar::Int, 1) => self.convert(visit, |x: i8| f64::from(x)),
            (TypeChar::Uint, 8) => self.convert(visit, |x: u64| x as f64),
            (TypeChar::Uint, 4) => self.convert(visit, |x: u32| f64::from(x)),
            (TypeChar::Uint, 2) => self.convert(visit, |x: u16| f64::from(x)),
            (TypeChar::Uint, 1) => self.convert(visit, |x: u8| f64::from(x)),
            (TypeChar::Bool, _) => self.convert(visit, |x: bool| f64::from(x)),
            _ => bail!("the type `{}` cannot be read; save the array as float64 or complex128", self.kind),
        }
    }

    fn convert<X: Deserialize, Z: Into<Complex64>>(
        self,
        visit: &mut dyn FnMut(usize, Complex64),
        widen: fn(X) -> Z,
    ) -> anyhow::Result<()> {
        let fortran = self.file.order() == Order::Fortran;
        for (stored, entry) in self.file.data()?.enumerate() {
            // Read backwards, the digits of a place in Fortran order are those of the same entry's in C order.
            let reversed = || {
                self.shape
                    .iter()
                    .fold((stored, 0), |(rest, place), &len| (rest / len, place * len + rest % len))
                    .1
            };
            let (place, entry): (usize, Complex64) =
                (if fortran { reversed() } else { stored }, widen(entry?).into());
            ensure!(entry.is_finite(), "the array is infinite or NaN at index {place}");
            visit(place, entry);
        }
        Ok(())
    }
}
