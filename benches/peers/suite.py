"""The problems of ../README.md: definitions, references and the error measure.

    p = PROBLEMS["kdv"]; p.start; p.end; p.rhs(t, u); p.error(u)
    p = PROBLEMS["heat-2d"]; p.matrix; p.start; p.end; p.reference; p.error(w)
"""
from functools import cached_property, reduce
from pathlib import Path

import numpy as np
import scipy.fft as fft
import scipy.linalg
import scipy.sparse as sparse

SOLUTIONS = Path(__file__).resolve().parent / "solutions"
STRIDE, LARGEST = 7, 10**6  # a state of more than LARGEST bytes is stored as u.ravel()[::STRIDE]
PI = np.pi
PROBLEMS = {}


def mesh(*axes):
    return np.meshgrid(*axes, indexing="ij", sparse=True)


class Problem:
    def __init__(self, name, end, start):
        self.name, self.end, self.start = name, end, np.ascontiguousarray(start)
        PROBLEMS[name] = self

    def stored(self, u):
        """The part of a whole state that the reference holds."""
        u = np.asarray(u).reshape(self.start.shape)
        return u.ravel()[::STRIDE] if self.start.nbytes > LARGEST else u

    @cached_property
    def reference(self):
        return np.load(SOLUTIONS / f"{self.name}.npy")

    def distance(self, u, ref):
        return float(np.abs(u - ref).max() / np.abs(ref).max())

    def error(self, u):
        """The suite's error of a whole end state."""
        return self.distance(self.stored(u), self.reference)


class Small(Problem):
    def __init__(self, name, end, start, atol_factor, field):
        super().__init__(name, end, np.array(start, float))
        self.atol_factor, self.field = atol_factor, field

    def rhs(self, t, y):
        return np.array(self.field(*y))

    def distance(self, u, ref):
        return float(np.abs((u - ref) / ref).max())


def _hires(a, b, c, d, e, f, g, h):
    r = 280 * f * h
    return (-1.71 * a + 0.43 * b + 8.32 * c + 0.0007, 1.71 * a - 8.75 * b,
            -10.03 * c + 0.43 * d + 0.035 * e, 8.32 * b + 1.71 * c - 1.12 * d,
            -1.745 * e + 0.43 * f + 0.43 * g, -r + 0.69 * d + 1.71 * e - 0.43 * f + 0.69 * g,
            r - 1.81 * g, 1.81 * g - r)


Small("robertson", 1e5, (1, 0, 0), 1e-6, lambda a, b, c: (
    -0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b))
Small("hires", 321.8122, (1, 0, 0, 0, 0, 0, 0, 0.0057), 1e-4, _hires)
Small("van-der-pol", 2.0, (2, 0), 1, lambda a, b: (b, ((1 - a * a) * b - a) / 1e-6))
Small("oregonator", 360.0, (1, 2, 3), 1, lambda a, b, c: (
    77.27 * (b + a * (1 - 8.375e-6 * a - b)), (c - (1 + a) * b) / 77.27, 0.161 * (a - c)))


class Fourier(Problem):
    """v' = symbol v + multiplier T(reaction(u)), where v = T(u) is the real or complex FFT.

    `reaction` takes the array module second, so that numpy and JAX share it.
    """

    def __init__(self, name, end, low, high, shape, start, symbol, reaction, multiplier=None):
        n = shape[0]
        super().__init__(name, end, start(*mesh(*[low + np.arange(n) * (high - low) / n] * len(shape))))
        self.axes, self.reaction = tuple(range(-len(shape), 0)), reaction
        self.complex = np.iscomplexobj(self.start)
        ks = [2 * PI / (high - low) * fft.fftfreq(n, 1 / n)] * len(shape)
        if not self.complex:
            ks[-1] = np.abs(ks[-1][: n // 2 + 1])
        odd = np.where(np.arange(len(ks[-1])) == n // 2, 0, ks[-1])
        self.symbol = symbol(sum(k * k for k in mesh(*ks)), odd)
        self.multiplier = multiplier(odd) if multiplier else None

    def forward(self, u, f=fft):
        if len(self.axes) == 1:
            return (f.fft if self.complex else f.rfft)(u)
        return f.rfftn(u, axes=self.axes)

    def backward(self, v, f=fft):
        if len(self.axes) == 1:
            return (f.ifft if self.complex else f.irfft)(v)
        return f.irfftn(v, axes=self.axes)

    def nonlinear(self, v, xp=np, f=fft):
        w = self.forward(self.reaction(self.backward(v, f), xp), f)
        return w if self.multiplier is None else self.multiplier * w

    def rhs(self, t, u):
        v = self.forward(u)
        return self.backward(self.symbol * v + self.nonlinear(v))


def _gray_scott(u, xp):
    r = u[0] * u[1] * u[1]
    return xp.stack([0.04 - r, r])


Fourier("kuramoto-sivashinsky", 30.0, 0, 32 * PI, (512,),
        lambda x: np.cos(x / 16) * (1 + np.sin(x / 16)),
        lambda k2, k: k2 - k2**2, lambda u, xp: u * u, lambda k: -0.5j * k)
Fourier("kdv", 0.004, -PI, PI, (512,),
        lambda x: 3 * 25**2 / np.cosh(25 * (x + 2) / 2) ** 2 + 3 * 16**2 / np.cosh(16 * (x + 1) / 2) ** 2,
        lambda k2, k: 1j * k**3, lambda u, xp: u * u, lambda k: -0.5j * k)
Fourier("nls", 2.0, -20, 20, (1024,), lambda x: 2 / np.cosh(x) + 0j,
        lambda k2, k: -1j * k2, lambda u, xp: (u.real**2 + u.imag**2) * u, lambda k: 2j)
Fourier("gray-scott", 500.0, -1, 1, (256, 256),
        lambda x, y: [1 - np.exp(-80 * ((x + 0.05) ** 2 + (y + 0.02) ** 2)),
                      np.exp(-80 * ((x - 0.05) ** 2 + (y - 0.02) ** 2))],
        lambda k2, k: np.stack([-2e-5 * k2 - 0.04, -1e-5 * k2 - 0.10]), _gray_scott)
Fourier("swift-hohenberg", 20.0, 0, 8 * PI, (64, 64, 64),
        lambda x, y, z: 0.2 * (np.cos(x) + np.sin(3 * y / 4 + z / 2) + np.cos(z - x / 4) * np.sin(y / 2)),
        lambda k2, k: 0.1 - (1 - k2) ** 2, lambda u, xp: u * u * (1 - u))


class Differences(Problem):
    """`symbol` holds the eigenvalues of the diffusion where an FFT or a DCT diagonalises it."""

    def __init__(self, name, end, start, rhs, symbol=None):
        super().__init__(name, end, start)
        self.rhs, self.symbol = rhs, symbol


def _neighbours(u, mode="edge"):
    g = np.pad(u, 1, mode)
    return g[:-2, 1:-1], g[2:, 1:-1], g[1:-1, :-2], g[1:-1, 2:]


def _laplacian(u, mode="edge"):
    return len(u) ** 2 * sum(b - u for b in _neighbours(u, mode))


def _eigenvalues(n, *angles):
    return -4 * n * n * sum(np.sin(a) ** 2 for a in mesh(*angles))


def _interior(n):
    return np.arange(1, n + 1) / (n + 1)


def _cells(n):
    return mesh(*[(np.arange(n) + 0.5) / n] * 2)


def _parabolic(t, u):
    s = _interior(200) * (1 - _interior(200)) * np.exp(t)
    return 201**2 * np.diff(np.pad(u, 1), 2) + 1 / (1 + u * u) + s + 2 * np.exp(t) - 1 / (1 + s * s)


def _brusselator(t, w):
    u, v = w
    return np.stack([0.1 * _laplacian(u, "wrap") + 1 + u * u * v - 4.4 * u,
                     0.1 * _laplacian(v, "wrap") + 3.4 * u - u * u * v])


def _advection_reaction(t, u):
    a, b, c, d = _neighbours(u)
    return 0.01 * _laplacian(u) + 10 * len(u) / 2 * (b - a + d - c) + 100 * u * (u - 0.5) * (1 - u)


def _nonlinear_diffusion(t, u):
    return len(u) ** 2 * sum((0.01 + (u * u + b * b) / 2) * (b - u) for b in _neighbours(u)) + u * (1 - u)


Differences("parabolic", 1.0, _interior(200) * (1 - _interior(200)), _parabolic)
_x, _y = np.meshgrid(*[np.arange(128) / 128] * 2, indexing="ij")
Differences("brusselator", 11.5, [22 * (_y * (1 - _y)) ** 1.5, 27 * (_x * (1 - _x)) ** 1.5], _brusselator,
            np.stack([0.1 * _eigenvalues(128, PI * np.arange(128) / 128, PI * np.arange(65) / 128)] * 2))
_x, _y = _cells(256)
Differences("allen-cahn", 10.0, 0.1 + 0.4 * np.cos(3 * PI * _x) * np.cos(2 * PI * _y) + 0.3 * np.cos(5 * PI * _x * _y),
            lambda t, u: 0.002 * _laplacian(u) + u - u * u * u,
            0.002 * _eigenvalues(256, *[PI * np.arange(256) / 512] * 2))
_x, _y = _cells(200)
Differences("advection-reaction", 0.08, 256 * (_x * _y * (1 - _x) * (1 - _y)) ** 2 + 0.3, _advection_reaction)
_x, _y = _cells(128)
Differences("nonlinear-diffusion", 0.5, np.exp(-50 * ((_x - 0.4) ** 2 + (_y - 0.5) ** 2)), _nonlinear_diffusion)


class Linear(Problem):
    """w = exp(end A) start, where A is the Kronecker sum of `rank` copies of the matrix `factor`."""

    def __init__(self, name, end, n, rank, factor):
        x = _interior(n)
        second = (n + 1) ** 2 * sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n))
        first = (n + 1) / 2 * sparse.diags([-1.0, 1.0], [-1, 1], (n, n))
        self.factor, self.rank = factor(x, first, second), rank
        v = reduce(np.multiply, mesh(*[4 * x * (1 - x)] * rank))
        v = v * (1 + 0.5 * np.sin(37.0 * np.arange(v.size))).reshape(v.shape)
        super().__init__(name, end, v.astype(self.factor.dtype))

    @cached_property
    def matrix(self):
        A = sparse.csr_array(reduce(sparse.kronsum, [self.factor] * self.rank))
        A.eliminate_zeros()
        A.sort_indices()
        return A

    @cached_property
    def reference(self):
        E, w = scipy.linalg.expm(self.end * self.factor.toarray()), self.start
        for _ in range(self.rank):  # each pass moves the axis that it has done to the back
            w = np.tensordot(w, E, (0, 1))
        return w

    def stored(self, u):
        return np.asarray(u).reshape(self.start.shape)

    def distance(self, u, ref):
        return float(np.linalg.norm(u - ref) / np.linalg.norm(ref))


Linear("heat-2d", 0.002, 300, 2, lambda x, d1, d2: d2)
Linear("heat-3d", 0.005, 80, 3, lambda x, d1, d2: d2)
Linear("advection-2d", 0.001, 300, 2, lambda x, d1, d2: d2 - 200 * d1)
Linear("schroedinger-2d", 0.001, 200, 2, lambda x, d1, d2: 1j * (d2 - sparse.diags(1e4 * (x - 0.5) ** 2)))
