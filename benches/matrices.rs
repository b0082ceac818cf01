//! Times the dense exponential, and the sparse product against that of sprs.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use linops::{Banded, Dense, KroneckerSum, Operator, Sparse, analysis, sprs};

/// The mean microseconds of `work`, repeated for a twentieth of a second as an iterative method would.
fn mean(mut work: impl FnMut()) -> f64 {
    let (begun, mut count) = (Instant::now(), 0.0);
    while begun.elapsed().as_millis() < 50 {
        work();
        count += 1.0;
    }
    1e6 * begun.elapsed().as_secs_f64() / count
}

/// The median of each of `measurements`, taken in turns so that all meet the same noise.
fn medians<const N: usize>(mut measurements: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut times = [(); N].map(|()| Vec::new());
    for _ in 0..15 {
        measurements.iter_mut().zip(&mut times).for_each(|(measure, times)| times.push(measure()));
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}

fn exponentials(rng: &mut fastrand::Rng) -> Result<(), Box<dyn Error>> {
    for n in [8, 64, 512] {
        let gaussian = Dense::from_fn(n, |_, _| (0..12).map(|_| rng.f64() - 0.5).sum::<f64>())?;
        let size = analysis::norm_1(&gaussian)?;
        for norm in [1.0, 100.0] {
            let a = Dense::from_fn(n, |i, j| gaussian[(i, j)] * norm / size)?;
            let [time] = medians([&mut || mean(|| _ = black_box(matfun::expm(&a)))]);
            println!("expm, {n} rows, norm {norm}: {time:.1} µs");
        }
    }
    Ok(())
}

fn products(name: &str, a: &Sparse<f64>) -> Result<(), Box<dyn Error>> {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let (one, two, x) = (pool(1)?, pool(2)?, vec![1.0; a.dim()]);
    let [mut first, mut second, mut third] = [(); 3].map(|()| x.clone());
    let [theirs, serial, shared] = medians([
        &mut || {
            one.install(|| {
                mean(|| {
                    first.fill(0.0);
                    sprs::prod::mul_acc_mat_vec_csr(a.as_sprs().view(), &x[..], &mut first[..]);
                })
            })
        },
        &mut || one.install(|| mean(|| a.apply(&x, &mut second))),
        &mut || two.install(|| mean(|| a.apply(&x, &mut third))),
    ]);
    println!(
        "product, {name}, {} rows: sprs {theirs:.0} µs, one thread {serial:.0} µs, two {shared:.0} µs",
        a.dim()
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut rng = fastrand::Rng::with_seed(0);
    exponentials(&mut rng)?;
    for side in [300, 1000] {
        let (n, line) = (side * side, Banded::constant(side, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?);
        let stencil = Sparse::from_operator(&KroneckerSum::new(&[&line, &line])?)?;
        let varied = stencil.as_sprs().iter().map(|(_, (i, j))| (i as usize, j as usize, rng.f64()));
        products("five-point stencil", &stencil)?;
        products("five variable diagonals", &Sparse::from_triplets(n, varied)?)?;
        let scattered =
            (0..7 * n).map(|_| (rng.usize(..n), rng.usize(..2000))).map(|(i, d)| (i, (i + d) % n, 1.0));
        products("irregular", &Sparse::from_triplets(n, scattered)?)?;
    }
    Ok(())
}
