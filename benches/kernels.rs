//! The kernels, one by one and on one thread.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput};
use gallery::AnyCase;
use integrators::Solver;
use linops::{
    Axis, Banded, Complex64, Dense, GridTransform, KroneckerSum, Operator, Sparse, Transform, Transformed,
    kernels,
};
use matfun::{Backend, Plan};

fn noise(len: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(0);
    (0..len).map(|_| rng.f64() - 0.5).collect()
}

/// The five-point Laplacian of the unit square.
fn laplacian(side: usize) -> KroneckerSum<f64> {
    let scale = ((side + 1) as f64).powi(2);
    let line = Banded::constant(side, &[(-1, scale), (0, -2.0 * scale), (1, scale)]).unwrap();
    KroneckerSum::new(&[&line, &line]).unwrap()
}

/// Throughput counts the bytes that must move. The copy and the triad show what the memory can give.
fn products(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("matvec");
    for side in [300, 1000] {
        let (n, sum) = (side * side, laplacian(side));
        let (x, stencil, mut y) = (noise(n), Sparse::from_operator(&sum).unwrap(), noise(n));
        let varied = stencil
            .as_sprs()
            .iter()
            .map(|(entry, (i, j))| (i as usize, j as usize, entry * (1.0 + x[i as usize])));
        let (varied, z) = (Sparse::from_triplets(n, varied).unwrap(), x.clone());
        let mut time = |name: &str, vectors: u64, work: &dyn Fn(&mut [f64])| {
            group.throughput(Throughput::Bytes(8 * vectors * n as u64));
            group.bench_function(format!("{name}/{side}²"), |bencher| bencher.iter(|| work(&mut y)));
        };
        time("copy", 2, &|y| kernels::copy(y, &x));
        time("triad", 3, &|y| kernels::combine(y, &[(1.0, &x), (2.0, &z)]));
        time("stencil", 2, &|y| stencil.apply(&x, y));
        time("kronecker", 2, &|y| sum.apply(&x, y));
        time("variable", 7, &|y| varied.apply(&x, y));
    }
}

fn transforms(criterion: &mut Criterion) {
    let grids: [(&str, &[Axis]); 5] = [
        ("fft/512", &[Axis::periodic(512)]),
        ("fft/256²", &[Axis::periodic(256); 2]),
        ("fft/64³", &[Axis::periodic(64); 3]),
        ("dct/256²", &[Axis::neumann_cells(256); 2]),
        ("dst/255²", &[Axis::dirichlet(255); 2]),
    ];
    for (name, axes) in grids {
        let transform = GridTransform::new(axes, 1).unwrap();
        let (mut values, mut modes) = (noise(transform.space().dim()), noise(transform.modal_dim()));
        criterion.bench_function(&format!("there and back/{name}"), |bencher| {
            bencher.iter(|| {
                transform.forward(&values, &mut modes);
                transform.inverse(&modes, &mut values);
            });
        });
    }
}

fn functions(criterion: &mut Criterion) {
    let real: Vec<f64> = noise(1000).iter().map(|x| -(20.0 * x).exp()).collect();
    let complex: Vec<Complex64> = real.iter().map(|&x| Complex64::new(x, 3.0 * x)).collect();
    let (mut first, mut second) = (vec![0.0; 5000], vec![Complex64::ZERO; 5000]);
    criterion.bench_function("phi/0 to 4 of 1000 real", |bencher| {
        bencher.iter(|| matfun::phi_array(4, &real, &mut first))
    });
    criterion.bench_function("phi/0 to 4 of 1000 complex", |bencher| {
        bencher.iter(|| matfun::phi_array(4, &complex, &mut second))
    });
    criterion.bench_function("phi/one", |bencher| bencher.iter(|| matfun::phi(2, black_box(-0.7))));
    for n in [8, 64, 256] {
        let entries = noise(n * n);
        let a = Dense::from_fn(n, |i, j| entries[i * n + j]).unwrap();
        criterion.bench_function(&format!("expm/{n}"), |bencher| bencher.iter(|| matfun::expm(&a)));
    }
}

/// φ₁(tΔ) v to 1e-8 on a warm plan, at a norm of about 300.
fn backends(criterion: &mut Criterion) {
    let axis = Axis::dirichlet(63);
    let symbol = |_, mode: &[f64]| axis.second_difference(mode[0]) + axis.second_difference(mode[1]);
    let diagonal = Transformed::from_symbol(GridTransform::new(&[axis; 2], 1).unwrap(), symbol).unwrap();
    let (large, small) = (laplacian(63), laplacian(15));
    for backend in Backend::all().filter(|&backend| backend != Backend::Auto) {
        let (a, t): (&dyn Operator<f64>, f64) = match backend {
            Backend::Transform => (&diagonal, 0.01),
            Backend::Pade => (&small, 0.16),
            _ => (&large, 0.01),
        };
        let (mut plan, v) = (Plan::new(a).with_backend(backend).with_tolerance(1e-8), noise(a.dim()));
        criterion.bench_function(&format!("back end/{backend}/{} rows", a.dim()), |bencher| {
            bencher.iter(|| plan.phi(1, t, &v).unwrap())
        });
    }
}

/// A warm fixed step of each family on the Brusselator, on 32² points.
fn steps(criterion: &mut Criterion) {
    let Ok(AnyCase::Real(case)) = gallery::find("brusselator").unwrap().build(Some(32)) else {
        unreachable!()
    };
    let methods = "krogstad exp-radau-2 exp-adams exprb43 expw4 tsitouras-54 rock4 adams-4 esdirk436 ark436l2sa radau-iia-3 bdf rodas4";
    for method in methods.split(' ') {
        let solver = Solver::new(&case.problem).method(method).step_size(5e-4);
        criterion.bench_function(&format!("step/{method}"), |bencher| {
            bencher.iter_custom(|count| {
                let mut run = solver.start(&case.start, 0.0..1e6).unwrap();
                (0..10).for_each(|_| run.step().unwrap());
                let begun = Instant::now();
                (0..count).for_each(|_| run.step().unwrap());
                begun.elapsed()
            });
        });
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
    let quick = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    let mut criterion = quick.sample_size(20).configure_from_args();
    [products, transforms, functions, backends, steps].into_iter().for_each(|group| group(&mut criterion));
}
