//! What each way to solve costs, in nominal nanoseconds: counted operations times their usual durations.
//!
//! The durations were measured for real matrices on one core of an AMD EPYC with AVX-512. Only their ratios matter.

use super::narrow_band::{MAX_WIDTH, MAX_WIDTH_IN_REGISTERS};

/// An implicit method solves about this many times with one factorisation.
const SOLVES_PER_SETUP: f64 = 8.0;

/// Dense solves have unrolled code up to this many rows.
const MAX_UNROLLED_DIM: usize = 8;

/// The duration of a piece of work, as a sum over what it consists of.
struct Durations {
    call: f64,
    row: f64,
    /// For each entry of the factors.
    entry: f64,
    /// For each multiplication of the elimination.
    operation: f64,
}

const DENSE_SETUP: Durations = Durations { call: 15.0, row: 0.0, entry: 2.6, operation: 0.02 };
const DENSE_SOLVE: Durations = Durations { call: 10.0, row: 6.5, entry: 0.055, operation: 0.0 };
const UNROLLED_SOLVE: Durations = Durations { call: 2.0, row: 1.5, entry: 0.15, operation: 0.0 };
const BAND_SETUP: Durations = Durations { call: 80.0, row: 5.5, entry: 0.5, operation: 0.1 };
const BAND_SOLVE: Durations = Durations { call: 40.0, row: 1.9, entry: 0.03, operation: 0.0 };
const WIDE_BAND_SETUP: Durations = Durations { call: 200.0, row: 0.0, entry: 0.2, operation: 0.28 };
const WIDE_BAND_SOLVE: Durations = Durations { call: 100.0, row: 0.0, entry: 0.19, operation: 0.0 };
const KEPT_ORDER_SETUP: Durations = Durations { call: 20.0, row: 6.0, entry: 1.5, operation: 0.6 };
const KEPT_ORDER_SOLVE: Durations = Durations { call: 10.0, row: 3.0, entry: 0.5, operation: 0.0 };
const SUPERNODAL_SETUP: Durations = Durations { call: 5000.0, row: 300.0, entry: 15.0, operation: 0.1 };
const SUPERNODAL_SOLVE: Durations = Durations { call: 300.0, row: 20.0, entry: 1.5, operation: 0.0 };

/// One iteration of GMRES, without its product, with a basis of the usual size.
const KRYLOV_ITERATION: Durations = Durations { call: 200.0, row: 3.0, entry: 0.0, operation: 0.0 };

/// Incomplete factors have the entries of the matrix. An iteration with them includes its product with that matrix.
const INCOMPLETE_SETUP: Durations = Durations { call: 1000.0, row: 30.0, entry: 20.0, operation: 0.0 };
const INCOMPLETE_ITERATION: Durations = Durations { call: 200.0, row: 8.0, entry: 1.5, operation: 0.0 };

/// On grids of two and of three axes, elimination by minimum degree takes about this many times s³ multiplications, where
/// s unknowns cut the grid in two.
const OPERATIONS_PER_CUBED_SEPARATOR: f64 = 13.0;

/// The factors then have about this many times n log₂ s entries, and so many times s² more.
const ENTRIES_PER_HALVING: f64 = 4.5;
const ENTRIES_PER_SQUARED_SEPARATOR: f64 = 12.0;

/// The size of an elimination.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub rows: f64,
    /// The entries of both factors.
    pub entries: f64,
    /// The multiplications.
    pub operations: f64,
}

impl Counts {
    /// An estimate for a graph that this many unknowns cut in two. It holds for grids, and is too high for trees.
    pub fn from_separator(dim: usize, separator: usize) -> Self {
        let rows = dim as f64;
        let width = separator.max(1) as f64;
        let entries =
            ENTRIES_PER_HALVING * rows * width.log2() + ENTRIES_PER_SQUARED_SEPARATOR * width * width;
        // A long strip counts as several squares.
        let operations = OPERATIONS_PER_CUBED_SEPARATOR * width * rows.max(width * width);
        Self { rows, entries, operations }
    }

    fn costs(self, setup: &Durations, solve: &Durations) -> Costs {
        let total = |of: &Durations| {
            of.call + of.row * self.rows + of.entry * self.entries + of.operation * self.operations
        };
        Costs { setup: total(setup), solve: total(solve) }
    }
}

/// The costs of a solver for a real matrix, in nominal nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Costs {
    /// That of assembling and factorising.
    pub setup: f64,
    /// That of one solve, or of one iteration of an iterative solver.
    pub solve: f64,
}

impl Costs {
    /// The cost of a solve with its share of a setup, by which solvers are compared.
    pub fn per_solve(self) -> f64 {
        self.solve + self.setup / SOLVES_PER_SETUP
    }

    /// Both costs multiplied by a `factor`.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { setup: factor * self.setup, solve: factor * self.solve }
    }

    /// Dense LU for `dim` rows.
    pub fn dense(dim: usize) -> Self {
        let rows = dim as f64;
        let solve = if dim <= MAX_UNROLLED_DIM { &UNROLLED_SOLVE } else { &DENSE_SOLVE };
        Counts { rows, entries: rows * rows, operations: rows.powi(3) / 3.0 }.costs(&DENSE_SETUP, solve)
    }

    /// A Krylov method for `dim` rows, without its products and its preconditioner.
    pub fn krylov(dim: usize) -> Self {
        let counts = Counts { rows: dim as f64, entries: 0.0, operations: 0.0 };
        Self { setup: 0.0, ..counts.costs(&KRYLOV_ITERATION, &KRYLOV_ITERATION) }
    }

    /// A Krylov method with incomplete factors, for `dim` rows and this many `entries`.
    pub fn incomplete(dim: usize, entries: usize) -> Self {
        Counts { rows: dim as f64, entries: entries as f64, operations: 0.0 }
            .costs(&INCOMPLETE_SETUP, &INCOMPLETE_ITERATION)
    }

    /// An estimate for the best factors of a grid with `dim` unknowns, of which `separator` cut it in two.
    pub fn estimate(dim: usize, separator: usize) -> Self {
        let counts = Counts::from_separator(dim, separator);
        let sparse = Self::kept_order(counts).cheaper(Self::supernodal(counts));
        if separator <= MAX_WIDTH { Self::band(dim, separator).cheaper(sparse) } else { sparse }
    }

    /// The entries of the factors in that [estimate](Self::estimate).
    pub fn estimated_entries(dim: usize, separator: usize) -> f64 {
        Counts::from_separator(dim, separator).entries
    }

    fn cheaper(self, other: Self) -> Self {
        if other.per_solve() < self.per_solve() { other } else { self }
    }

    /// LU within a band that has this `width` on either side.
    pub(super) fn band(dim: usize, width: usize) -> Self {
        let (setup, solve) = if width <= MAX_WIDTH_IN_REGISTERS {
            (&BAND_SETUP, &BAND_SOLVE)
        } else {
            (&WIDE_BAND_SETUP, &WIDE_BAND_SOLVE)
        };
        let rows = dim as f64;
        let width = width as f64;
        Counts { rows, entries: 2.0 * rows * width, operations: rows * width * width }.costs(setup, solve)
    }

    pub(super) fn kept_order(counts: Counts) -> Self {
        counts.costs(&KEPT_ORDER_SETUP, &KEPT_ORDER_SOLVE)
    }

    /// faer's sparse LU.
    pub(super) fn supernodal(counts: Counts) -> Self {
        counts.costs(&SUPERNODAL_SETUP, &SUPERNODAL_SOLVE)
    }
}
