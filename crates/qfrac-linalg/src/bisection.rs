//! The greatest eigenpairs of a symmetric tridiagonal matrix `T`, one in each lane of a register.
//!
//! Bisection on the count of positive pivots of `T - x I` finds each eigenvalue roughly. A twisted factorisation,
//! whose pivots come from both ends and meet where they leave the least remainder, gives its vector and a better value.

use crate::lanes::{LANES, Lanes, keep_by_lanes};
use std::array::from_fn;

const BISECTIONS: usize = 26;
/// Each squares the error, relative to the distance to the next eigenvalue.
const REFINEMENTS: usize = 3;
/// Vectors that are found one by one are orthogonal only to rounding over this distance, for entries of size 1.
const LEAST_GAP: f64 = 2e-6;
/// Keeps a zero pivot from meeting a zero coupling.
const LEAST_SQUARE: f64 = 1e-100;

pub(crate) struct Bisection {
    /// The eigenvalues, the greatest first.
    pub values: Vec<Lanes>,
    /// For each entry, that of every eigenvector.
    pub vectors: Vec<Lanes>,
    pivots: Vec<Lanes>,
    counts: Vec<Lanes>,
    /// For each entry, its coupling to the next over its pivot from above; and to the last over its pivot from below.
    quotients: Vec<[Lanes; 2]>,
}

impl Bisection {
    /// For matrices of order at most `n`.
    pub fn new(n: usize) -> Self {
        let rows = |count: usize| vec![[0.0; LANES]; count * n.div_ceil(LANES)];
        let quotients = vec![[[0.0; LANES]; 2]; n];
        Self { values: rows(1), vectors: rows(n), pivots: rows(n), counts: rows(1), quotients }
    }

    /// Finds `width` registers of eigenpairs, which must be fewer than all. `e[k]` couples `k` and `k + 1`.
    /// Returns false if two eigenvalues are too close for this method.
    #[inline(always)]
    pub fn run(&mut self, d: &[f64], e: &[f64], width: usize) -> bool {
        let error = self.bisect(d, e, width);
        let values = self.values[..width].as_flattened();
        if !values.windows(2).all(|pair| pair[0] - pair[1] > LEAST_GAP.max(8.0 * error)) {
            return false;
        }
        for column in 0..width {
            for _ in 0..REFINEMENTS {
                self.refine(d, e, column, width);
            }
        }
        self.vectors[..d.len() * width].as_flattened().iter().fold(true, |all, entry| all & entry.is_finite())
    }

    /// Returns the error that is left.
    #[inline(always)]
    fn bisect(&mut self, d: &[f64], e: &[f64], width: usize) -> f64 {
        // Gershgorin's discs hold every eigenvalue.
        let radius = |k: usize| e[k.saturating_sub(1)..e.len().min(k + 1)].iter().map(|c| c.abs()).sum::<f64>();
        let low = (0..d.len()).map(|k| d[k] - radius(k)).fold(f64::INFINITY, f64::min);
        let high = (0..d.len()).map(|k| d[k] + radius(k)).fold(f64::NEG_INFINITY, f64::max);
        let (values, pivots, counts) =
            (&mut self.values[..width], &mut self.pivots[..width], &mut self.counts[..width]);
        let mut step = 0.5 * (high - low);
        values.fill([low + step; LANES]);
        for _ in 0..BISECTIONS {
            pivots.fill([1.0; LANES]);
            counts.fill([0.0; LANES]);
            for (k, diagonal) in d.iter().enumerate() {
                let square = if k == 0 { 0.0 } else { e[k - 1] * e[k - 1] + LEAST_SQUARE };
                for ((pivot, count), x) in pivots.iter_mut().zip(counts.iter_mut()).zip(values.iter()) {
                    let (last, so_far, x) = (*pivot, *count, *x);
                    let next: Lanes = from_fn(|lane| (diagonal - x[lane]) - square / last[lane]);
                    *pivot = next;
                    *count = from_fn(|lane| so_far[lane] + if next[lane] >= 0.0 { 1.0 } else { 0.0 });
                    keep_by_lanes();
                }
            }
            step *= 0.5;
            for (rank, (x, &above)) in values.as_flattened_mut().iter_mut().zip(counts.as_flattened()).enumerate() {
                *x += step.copysign(above - rank as f64 - 0.5);
            }
        }
        step
    }

    /// Solves `(T - x I) z = remainder e_twist` with `z_twist = 1`, and moves `x` to the Rayleigh quotient of `z`.
    #[inline(always)]
    fn refine(&mut self, d: &[f64], e: &[f64], column: usize, width: usize) {
        let (n, x) = (d.len(), self.values[column]);
        let (pivots, quotients) = (&mut self.pivots[..n], &mut self.quotients[..n]);
        pivots[0] = from_fn(|lane| d[0] - x[lane]);
        for k in 0..n - 1 {
            let (pivot, coupling, diagonal) = (pivots[k], e[k], d[k + 1]);
            let quotient: Lanes = from_fn(|lane| coupling / pivot[lane]);
            (quotients[k][0], pivots[k + 1]) =
                (quotient, from_fn(|lane| diagonal - x[lane] - coupling * quotient[lane]));
        }
        let mut below: Lanes = from_fn(|lane| d[n - 1] - x[lane]);
        for k in (0..n - 1).rev() {
            let (pivot, coupling, diagonal) = (pivots[k], e[k], d[k]);
            let quotient: Lanes = from_fn(|lane| coupling / below[lane]);
            below = from_fn(|lane| diagonal - x[lane] - coupling * quotient[lane]);
            // What is left at this entry once both sides are eliminated.
            (quotients[k + 1][1], pivots[k]) = (quotient, from_fn(|lane| pivot[lane] - coupling * quotient[lane]));
        }
        let (mut remainder, mut twist) = ([f64::INFINITY; LANES], [0.0; LANES]);
        for (k, left) in pivots.iter().enumerate() {
            twist = from_fn(|lane| if left[lane].abs() < remainder[lane].abs() { k as f64 } else { twist[lane] });
            remainder =
                from_fn(|lane| if left[lane].abs() < remainder[lane].abs() { left[lane] } else { remainder[lane] });
        }

        let (z, mut last) = (pivots, [0.0; LANES]);
        for k in (0..n).rev() {
            let (quotient, at) = (quotients[k][0], k as f64);
            let upwards: Lanes = from_fn(|lane| -quotient[lane] * last[lane]);
            last = from_fn(|lane| if at < twist[lane] { upwards[lane] } else { 1.0 });
            z[k] = last;
        }
        let mut square: Lanes = from_fn(|lane| last[lane] * last[lane]);
        for k in 1..n {
            let (quotient, upwards, at) = (quotients[k][1], z[k], k as f64);
            let downwards: Lanes = from_fn(|lane| -quotient[lane] * last[lane]);
            last = from_fn(|lane| if at > twist[lane] { downwards[lane] } else { upwards[lane] });
            (z[k], square) = (last, from_fn(|lane| square[lane] + last[lane] * last[lane]));
        }
        self.values[column] = from_fn(|lane| x[lane] + remainder[lane] / square[lane]);
        let unit = square.map(|square| square.sqrt().recip());
        for (row, entry) in self.vectors.chunks_exact_mut(width).zip(z.iter()) {
            row[column] = from_fn(|lane| entry[lane] * unit[lane]);
            keep_by_lanes();
        }
    }
}
