//! A dual active-set method for small dense programs (Goldfarb and Idnani 1983), on a tableau that solves share:
//!
//! ```text
//! minimise u'Hu / 2 + q'u   subject to   bounds on u and on A u,   with H positive definite.
//! ```
//!
//! The tableau is `[H A'; A 0]`, swept (Goodnight 1979) on the variables that are free and the rows that are held.
//! A solve starts from the last one's held set, so a change of bounds or of `q` takes a few sweeps. Nothing needs trust.

use ndarray::{Array2, s};
use qfrac_linalg::kernels::{axpy, vectorised};
use qfrac_verify::rules::Interval;

/// The program is scaled to entries of about 1. These are the tolerances of bounds, of multipliers' signs and of pivots.
const VIOLATION: f64 = 1e-9;
const WRONG_SIGN: f64 = 1e-10;
const LEAST_PIVOT: f64 = 1e-11;
/// Rounding builds up, so the tableau is made afresh after this many sweeps for each of its lines.
const SWEEPS_PER_LINE: usize = 8;

pub struct Tableau {
    n: usize,
    original: Array2<f64>,
    swept: Vec<f64>,
    /// For each variable and then each row: 1 if it is held at its upper bound, -1 at its lower, 0 if it is not held.
    sides: Vec<f64>,
    /// The value of each that is not held, and the multiplier of each that is.
    unknowns: Vec<f64>,
    sweeps: usize,
}

/// Multipliers are those of the variables and then the rows, and are positive at upper bounds.
pub enum Ending {
    Optimal { u: Vec<f64>, multipliers: Vec<f64> },
    Infeasible { multipliers: Vec<f64> },
    Failed,
}

fn bound(range: Interval, side: f64) -> f64 {
    if side > 0.0 { range.high } else { range.low }
}

impl Tableau {
    pub fn new(hessian: &Array2<f64>, rows: &Array2<f64>) -> Self {
        let (n, lines) = (hessian.nrows(), hessian.nrows() + rows.nrows());
        let mut original = Array2::zeros((lines, lines));
        original.slice_mut(s![..n, ..n]).assign(hessian);
        original.slice_mut(s![n.., ..n]).assign(rows);
        original.slice_mut(s![..n, n..]).assign(&rows.t());
        let mut tableau = Self { n, original, swept: Vec::new(), sides: Vec::new(), unknowns: Vec::new(), sweeps: 0 };
        tableau.reset();
        tableau
    }

    /// Holds every variable at its lower bound, and no row.
    fn reset(&mut self) {
        let lines = self.original.nrows();
        (self.swept, self.sweeps) = (self.original.iter().copied().collect(), 0);
        (self.sides, self.unknowns) = ((0..lines).map(|k| -f64::from(k < self.n)).collect(), vec![0.0; lines]);
    }

    fn line(&self, k: usize) -> &[f64] {
        &self.swept[k * self.sides.len()..][..self.sides.len()]
    }

    /// The tableau's outputs are the unknowns, with this sign.
    fn sign(&self, k: usize) -> f64 {
        if k >= self.n && self.sides[k] == 0.0 { 1.0 } else { -1.0 }
    }

    /// Holds `p` at a side, or with 0 lets it go.
    fn sweep(&mut self, p: usize, side: f64) {
        let (line, lines) = (self.line(p).to_vec(), self.sides.len());
        let direction = if (p < self.n) == (side == 0.0) { 1.0 } else { -1.0 };
        vectorised(
            #[inline(always)]
            || {
                for (row, &entry) in self.swept.chunks_exact_mut(lines).zip(&line).filter(|row| *row.1 != 0.0) {
                    let factor = entry / line[p];
                    row.iter_mut().zip(&line).for_each(|(own, other)| *own -= factor * other);
                    row[p] = direction * factor;
                }
            },
        );
        let own = &mut self.swept[p * lines..][..lines];
        own.iter_mut().zip(&line).for_each(|(own, entry)| *own = direction * entry / line[p]);
        own[p] = -line[p].recip();
        (self.sides[p], self.sweeps) = (side, self.sweeps + 1);
    }

    /// Computes the unknowns of the present held set. An infinite bound counts as 0.
    fn evaluate(&mut self, q: &[f64], ranges: &[Interval]) {
        let mut outputs = vec![0.0; ranges.len()];
        for (k, (&side, &range)) in self.sides.iter().zip(ranges).enumerate() {
            let input = if side != 0.0 { bound(range, side) } else { q.get(k).map_or(0.0, |q| -q) };
            if input != 0.0 && input.is_finite() {
                axpy(&mut outputs, input, self.line(k));
            }
        }
        let slope = |k: usize| if k < self.n && self.sides[k] != 0.0 { q[k] } else { 0.0 };
        self.unknowns = (0..ranges.len()).map(|k| self.sign(k) * (outputs[k] + slope(k))).collect();
    }

    /// Changes the unknowns as the multiplier of `p` grows by `amount`, or as its value falls if it is held.
    fn shift(&mut self, p: usize, amount: f64) {
        let rates: Vec<_> = self.rates(p).collect();
        axpy(&mut self.unknowns, amount, &rates);
    }

    fn rates(&self, p: usize) -> impl Iterator<Item = f64> {
        let own = self.sign(p);
        self.line(p).iter().enumerate().map(move |(k, entry)| own * self.sign(k) * entry)
    }

    /// How far a held line's multiplier is on the wrong side of zero.
    fn wrongness(&self, k: usize, range: Interval) -> f64 {
        match self.sides[k] {
            0.0 => 0.0,
            side if bound(range, side).is_infinite() => f64::INFINITY,
            _ if range.low == range.high => 0.0,
            side => -side * self.unknowns[k],
        }
    }

    /// `ranges` are those of the variables and then the rows.
    pub fn solve(&mut self, q: &[f64], ranges: &[Interval]) -> Ending {
        if self.sweeps > SWEEPS_PER_LINE * ranges.len() {
            self.reset();
        }
        let ending = self.attempt(q, ranges).or_else(|| {
            self.reset();
            self.attempt(q, ranges)
        });
        ending.unwrap_or(Ending::Failed)
    }

    fn attempt(&mut self, q: &[f64], ranges: &[Interval]) -> Option<Ending> {
        let (lines, last) = (ranges.len(), self.sweeps + SWEEPS_PER_LINE * ranges.len());
        let worst = |measure: &dyn Fn(usize) -> f64, least: f64| {
            (0..lines)
                .map(|k| (k, measure(k)))
                .filter(|line| line.1 > least)
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|line| line.0)
        };
        self.evaluate(q, ranges);
        while let Some(k) = worst(&|k| self.wrongness(k, ranges[k]), WRONG_SIGN) {
            (self.line(k)[k] > 0.0).then_some(())?;
            self.sweep(k, 0.0);
            self.evaluate(q, ranges);
        }
        loop {
            let excess = |k: usize| (self.unknowns[k] - ranges[k].high).max(ranges[k].low - self.unknowns[k]);
            let Some(p) = worst(&|k| if self.sides[k] == 0.0 { excess(k) } else { 0.0 }, VIOLATION) else { break };
            (self.sweeps <= last).then_some(())?;
            if let Some(multipliers) = self.hold(p, ranges) {
                return Some(Ending::Infeasible { multipliers });
            }
        }
        let value = |k: usize| if self.sides[k] == 0.0 { self.unknowns[k] } else { bound(ranges[k], self.sides[k]) };
        let multipliers = (0..lines).map(|k| self.sides[k].abs() * self.unknowns[k]).collect();
        let is_finite = self.unknowns.iter().all(|entry| entry.is_finite());
        is_finite.then(|| Ending::Optimal { u: (0..self.n).map(value).collect(), multipliers })
    }

    /// Raises the multiplier of the violated line `p` until it meets its bound, and lets go of each line whose
    /// multiplier reaches zero on the way. If nothing stops it, this returns the multipliers' direction.
    fn hold(&mut self, p: usize, ranges: &[Interval]) -> Option<Vec<f64>> {
        let (side, mut multiplier) = (if self.unknowns[p] > ranges[p].high { 1.0 } else { -1.0 }, 0.0);
        loop {
            let pivot = self.line(p)[p];
            let full = if pivot < -LEAST_PIVOT {
                side * (bound(ranges[p], side) - self.unknowns[p]) / pivot
            } else {
                f64::INFINITY
            };
            let falling = self
                .rates(p)
                .enumerate()
                .filter(|&(k, rate)| self.sides[k] * side * rate < -LEAST_PIVOT && ranges[k].low < ranges[k].high);
            let blocking = falling
                .map(|(k, rate)| (k, (-self.unknowns[k] / (side * rate)).max(0.0)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let blocking = blocking.filter(|&(_, length)| length < full);
            let length = blocking.map_or(full, |(_, length)| length);
            if !length.is_finite() {
                let rate = |(k, rate): (usize, f64)| side * if k == p { 1.0 } else { self.sides[k].abs() * rate };
                return Some(self.rates(p).enumerate().map(rate).collect());
            }
            self.shift(p, side * length);
            multiplier += side * length;
            let Some((k, _)) = blocking else {
                self.sweep(p, side);
                self.unknowns[p] = multiplier;
                return None;
            };
            self.unknowns[k] = bound(ranges[k], self.sides[k]);
            self.sweep(k, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Array1, array};

    #[test]
    fn each_of_a_run_of_solves_meets_the_conditions_of_an_optimum_or_of_emptiness() {
        let noise = |k: usize| (k as f64 * 12.9898).sin();
        let root = Array2::from_shape_fn((6, 6), |(i, j)| noise(7 * i * i + j * j + 1));
        let (hessian, rows) =
            (root.t().dot(&root) + Array2::<f64>::eye(6) * 0.1, array![[1.0; 6], [1.0, -1.0, 0.5, 0.0, 2.0, 0.0]]);
        let (mut tableau, mut empty) = (Tableau::new(&hessian, &rows), 0);
        for round in 0..300 {
            let q: Vec<_> = (0..6).map(|j| 3.0 * noise(round * 11 + j)).collect();
            let range = |k: usize| Interval {
                low: noise(round + 5 * k),
                high: noise(round + 5 * k) + [1.0, 0.0, f64::INFINITY][(round / 2 + k) % 3],
            };
            let ranges: Vec<_> = (0..8).map(range).collect();
            let pull = |multipliers: &[f64]| {
                Array1::from(multipliers[..6].to_vec()) + rows.t().dot(&Array1::from(multipliers[6..].to_vec()))
            };
            let reach = |multipliers: &[f64]| {
                (0..8)
                    .filter(|&k| multipliers[k].abs() > 1e-9)
                    .map(|k| multipliers[k] * bound(ranges[k], multipliers[k]))
                    .sum::<f64>()
            };
            match tableau.solve(&q, &ranges) {
                Ending::Optimal { u, multipliers } => {
                    let u = Array1::from(u);
                    let values = u.iter().copied().chain(rows.dot(&u)).zip(&ranges);
                    assert!(
                        values
                            .into_iter()
                            .all(|(value, range)| range.low - 1e-8 <= value && value <= range.high + 1e-8)
                    );
                    assert!(
                        (hessian.dot(&u) + Array1::from(q) + pull(&multipliers)).iter().all(|slope| slope.abs() < 1e-7)
                    );
                    assert!((reach(&multipliers) - pull(&multipliers).dot(&u)).abs() < 1e-7);
                }
                Ending::Infeasible { multipliers } => {
                    assert!(pull(&multipliers).iter().all(|slope| slope.abs() < 1e-7) && reach(&multipliers) < 0.0);
                    empty += 1;
                }
                Ending::Failed => panic!("round {round}"),
            }
        }
        assert!((1..250).contains(&empty), "{empty}");
    }
}
