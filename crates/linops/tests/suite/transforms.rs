use std::f64::consts::TAU;

use linops::{
    Axis, Block, Complex64, GridTransform, KroneckerSum, Operator, Scalar, Sparse, Transform, Transformed,
};

use crate::{assert_close, complex, on_threads, product, random};

const KINDS: [fn(usize) -> Axis; 4] =
    [Axis::periodic, Axis::dirichlet, Axis::dirichlet_cells, Axis::neumann_cells];

fn shapes() -> Vec<Vec<usize>> {
    let mut rng = fastrand::Rng::with_seed(4);
    let lines = (1..=20).chain([64, 97, 250]).map(|n| vec![n]);
    let planes = (0..25).map(|_| vec![rng.usize(1..20), rng.usize(1..14)]).collect::<Vec<_>>();
    let boxes = (0..25).map(|_| vec![rng.usize(1..11), rng.usize(1..7), rng.usize(1..9)]);
    lines.chain(planes).chain(boxes).collect()
}

fn indices(shape: &[usize], mut flat: usize) -> Vec<f64> {
    let mut index = vec![0.0; shape.len()];
    for (j, n) in index.iter_mut().zip(shape).rev() {
        (*j, flat) = ((flat % n) as f64, flat / n);
    }
    index
}

/// The digits of `kinds` in base 4 give the kind of each axis.
fn mixed<T: Scalar>(shape: &[usize], components: usize, kinds: usize) -> GridTransform<T> {
    let axes: Vec<Axis> = shape.iter().enumerate().map(|(a, &n)| KINDS[kinds >> (2 * a) & 3](n)).collect();
    GridTransform::new(&axes, components).unwrap()
}

/// Even in each mode number, so that it means the same at a Nyquist mode of either sign.
fn even_symbol(component: usize, m: &[f64]) -> f64 {
    1.0 / (1.0 + component as f64 + m.iter().zip([1.0, 2.0, 3.0]).map(|(m, w)| w * m * m).sum::<f64>())
}

fn matches_the_direct_sum<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(5);
    for shape in shapes() {
        let n: usize = shape.iter().product();
        let points: Vec<Vec<f64>> = (0..n).map(|j| indices(&shape, j)).collect();
        let wave = |m: &[f64], j: &[f64]| {
            Complex64::cis((0..m.len()).map(|a| TAU * m[a] * j[a] / shape[a] as f64).sum())
        };
        let u = random::<T>(&mut rng, 2 * n);
        let mut expected = vec![Complex64::ZERO; 2 * n];
        for (c, m) in (0..2).flat_map(|c| points.iter().map(move |m| (c, m))) {
            let signed: Vec<f64> = m.iter().zip(&shape).map(|(&m, &n)| m.min(n as f64 - m)).collect();
            let mode: Complex64 =
                points.iter().zip(&u[c * n..]).map(|(j, &u)| complex(u) * wave(m, j).conj()).sum();
            let weight = mode * even_symbol(c, &signed) / n as f64;
            points.iter().zip(&mut expected[c * n..]).for_each(|(j, w)| *w += weight * wave(m, j));
        }
        let mut w = vec![T::from(f64::NAN); 2 * n];
        Transformed::from_symbol(mixed(&shape, 2, 0), even_symbol).unwrap().apply(&u, &mut w);
        assert_close(&w.into_iter().map(complex).collect::<Vec<_>>(), &expected, 1e-12);
    }
}

#[test]
fn operators_match_the_direct_sum_on_grids_of_any_size() {
    matches_the_direct_sum::<f64>();
    matches_the_direct_sum::<Complex64>();
}

fn keeps_norms_and_inverts<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(6);
    for (kinds, shape) in
        shapes().into_iter().enumerate().flat_map(|(i, shape)| [(0, shape.clone()), (i, shape)])
    {
        let transform = mixed::<T>(&shape, 3, kinds);
        let space = transform.space();
        let u = random::<T>(&mut rng, space.dim());
        let (mut modes, mut back, mut norms) = (random(&mut rng, transform.modal_dim()), u.clone(), [0.0; 3]);

        // Any modes, once projected, belong to some values.
        let mut again = modes.clone();
        transform.project(&mut modes);
        transform.inverse(&modes, &mut back);
        transform.forward(&back, &mut again);
        assert_close(&again, &modes, 1e-13);

        transform.forward(&u, &mut modes);
        transform.project(&mut modes);
        transform.inverse(&modes, &mut back);
        assert_close(&back, &u, 1e-14);
        space.component_norms(&modes, &transform.parseval_weights(), &mut norms);
        let rms: Vec<f64> = u.chunks(u.len() / 3).map(|u| space.norm(u) / (u.len() as f64).sqrt()).collect();
        assert_close(&norms, &rms, 1e-14);
    }
}

#[test]
fn transforms_invert_and_satisfy_parseval() {
    keeps_norms_and_inverts::<f64>();
    keeps_norms_and_inverts::<Complex64>();
}

/// Compares the fused evaluation of M(u Mu) + j u with one by whole transforms, and returns it.
fn fused<T: Scalar>(shape: &[usize], kinds: usize) -> Vec<T> {
    let transform = mixed::<T>(shape, 2, kinds);
    let (len, modal) = (transform.space().dim(), transform.modal_dim());
    let u = random::<T>(&mut fastrand::Rng::with_seed(7), len);
    let multiplier = transform
        .multiplier(|c, m| {
            Complex64::new(even_symbol(c, m), f64::from(kinds & 3 == 0) * m[0] / shape[0] as f64)
        })
        .unwrap();
    let through = |x: &[T]| {
        let (mut modes, mut product, mut y) = (vec![T::zero(); modal], vec![T::zero(); modal], x.to_vec());
        transform.forward(x, &mut modes);
        multiplier.multiply(&modes, &mut product);
        transform.inverse(&product, &mut y);
        y
    };
    let place = |j: usize| (j % (len / 2)) as f64 / len as f64;
    let outer = through(&u.iter().zip(through(&u)).map(|(&u, mu)| u * mu).collect::<Vec<_>>());
    let expected: Vec<T> = (0..len).map(|j| outer[j] + u[j] * place(j)).collect();

    let kernel = |block: Block<'_, T>| {
        let n = 2 * block.points;
        for j in 0..n {
            block.results[j] = block.values[j] * place(block.first + j % block.points);
            block.results[n + j] = block.values[j] * block.values[n + j];
        }
    };
    let (mut modes, mut out, mut found) = (vec![T::zero(); modal], vec![f64::NAN.into(); modal], u.clone());
    let multipliers = [None, Some(multiplier.clone())];
    transform.forward(&u, &mut modes);
    transform.pointwise(&modes, &multipliers, &kernel, &multipliers, &mut out);
    transform.inverse(&out, &mut found);
    assert_close(&found, &expected, 1e-13);
    found
}

#[test]
fn fused_evaluation_matches_whole_transforms() {
    for (i, shape) in shapes().iter().enumerate() {
        for kinds in [0, i] {
            fused::<f64>(shape, kinds);
            fused::<Complex64>(shape, kinds);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    for shape in [&[150, 131][..], &[27, 30, 26], &[3, 9000], &[9000, 3]] {
        let run = |threads| {
            on_threads(threads, || {
                (fused::<f64>(shape, 0), fused::<f64>(shape, 23), fused::<Complex64>(shape, 0))
            })
        };
        let serial = run(1);
        assert!(serial == run(2) && serial == run(5), "{shape:?}");
    }
}

/// The second difference along an axis of a `kind` from [`KINDS`], by its ghost points.
fn second_difference<T: Scalar>(kind: usize, n: usize) -> Sparse<T> {
    let scale = (n as f64 + f64::from(kind == 1)).powi(2);
    let ghosts =
        |end: usize| [(end, n - 1 - end, 1.0), (end, end, 0.0), (end, end, -1.0), (end, end, 1.0)][kind];
    let inner = (0..n).map(|i| (i, i, -2.0)).chain((1..n).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.0)]));
    Sparse::from_triplets(
        n,
        inner.chain([ghosts(0), ghosts(n - 1)]).map(|(i, j, x)| (i, j, T::from(x * scale))),
    )
    .unwrap()
}

fn diagonalises_the_laplacian<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(8);
    for shape in shapes().iter().cycle().take(300) {
        let kinds: Vec<usize> = shape.iter().map(|_| rng.usize(..4)).collect();
        let axes: Vec<Axis> = kinds.iter().zip(shape).map(|(&kind, &n)| KINDS[kind](n)).collect();
        let factors: Vec<Sparse<T>> =
            kinds.iter().zip(shape).map(|(&kind, &n)| second_difference(kind, n)).collect();
        let stencil =
            KroneckerSum::new(&factors.iter().map(|factor| factor as _).collect::<Vec<_>>()).unwrap();
        let symbol =
            |_, m: &[f64]| axes.iter().zip(m).map(|(axis, &m)| axis.second_difference(m)).sum::<f64>();
        let spectral = Transformed::from_symbol(GridTransform::new(&axes, 1).unwrap(), symbol).unwrap();
        let u = random::<T>(&mut rng, stencil.dim());
        assert_close(&product(&spectral, &u), &product(&stencil, &u), 1e-9);
    }
}

#[test]
fn sine_cosine_and_fourier_axes_mix_to_diagonalise_the_laplacian() {
    diagonalises_the_laplacian::<f64>();
    diagonalises_the_laplacian::<Complex64>();
}
