//! The dual active-set method of Goldfarb and Idnani (1983), on a tableau that can grow.
//!
//! The tableau is `[H A'; A 0]`, swept (Goodnight 1979) on the variables that are free and the rows that are held.
//! A solve starts from the last one's held set, so a change of bounds or of slopes takes a few sweeps.

use qfrac_linalg::kernels::{axpy, dot, vectorised};
use qfrac_verify::rules::Interval;

/// The program is scaled to entries of about 1. These are the tolerances of bounds, of multipliers' signs and of pivots.
pub const VIOLATION: f64 = 1e-9;
pub const WRONG_SIGN: f64 = 1e-10;
const LEAST_PIVOT: f64 = 1e-11;
/// A solve may take this many sweeps for each line.
const SWEEPS_PER_LINE: usize = 8;

/// Its lines are variables and rows, in any order.
#[derive(Default)]
pub struct Tableau {
    swept: Vec<Vec<f64>>,
    is_variable: Vec<bool>,
    /// For each line: 1 if it is held at its upper bound, -1 at its lower, 0 if it is not held.
    sides: Vec<f64>,
    /// The value of each that is not held, and the multiplier of each that is.
    unknowns: Vec<f64>,
    pub sweeps: usize,
}

/// A value and a multiplier for each line. A multiplier is positive at an upper bound.
/// Without values the program has no point, and the multipliers are the direction that shows it.
pub struct Solution {
    pub values: Option<Vec<f64>>,
    pub multipliers: Vec<f64>,
}

pub fn bound(range: Interval, side: f64) -> f64 {
    if side > 0.0 { range.high } else { range.low }
}

impl Tableau {
    /// Adds a variable at its lower bound, or a row that is not held, by its entries in the lines so far and its own.
    pub fn push(&mut self, entries: &[f64], own: f64, is_variable: bool) {
        let is_swept = |k: usize| self.is_variable[k] == (self.sides[k] == 0.0);
        let [swept, mut line] = [true, false].map(|side| {
            (0..entries.len()).map(|k| if is_swept(k) == side { entries[k] } else { 0.0 }).collect::<Vec<_>>()
        });
        swept
            .iter()
            .zip(&self.swept)
            .filter(|entry| *entry.0 != 0.0)
            .for_each(|(entry, row)| axpy(&mut line, -entry, row));
        self.swept.iter_mut().zip(&line).for_each(|(row, &entry)| row.push(entry));
        line.push(own - dot(&swept, &line));
        self.swept.push(line);
        self.is_variable.push(is_variable);
        self.sides.push(-f64::from(is_variable));
    }

    fn line(&self, k: usize) -> &[f64] {
        &self.swept[k]
    }

    /// The tableau's outputs are the unknowns, with this sign.
    fn sign(&self, k: usize) -> f64 {
        if !self.is_variable[k] && self.sides[k] == 0.0 { 1.0 } else { -1.0 }
    }

    /// Holds `p` at a side, or with 0 lets it go.
    fn sweep(&mut self, p: usize, side: f64) {
        let line = self.line(p).to_vec();
        let direction = if self.is_variable[p] == (side == 0.0) { 1.0 } else { -1.0 };
        vectorised(
            #[inline(always)]
            || {
                for (row, &entry) in self.swept.iter_mut().zip(&line).filter(|row| *row.1 != 0.0) {
                    let factor = entry / line[p];
                    row.iter_mut().zip(&line).for_each(|(own, other)| *own -= factor * other);
                    row[p] = direction * factor;
                }
            },
        );
        let own = &mut self.swept[p];
        own.iter_mut().zip(&line).for_each(|(own, entry)| *own = direction * entry / line[p]);
        own[p] = -line[p].recip();
        (self.sides[p], self.sweeps) = (side, self.sweeps + 1);
    }

    /// Computes the unknowns of the present held set. An infinite bound counts as 0.
    fn evaluate(&mut self, q: &[f64], ranges: &[Interval]) {
        let mut outputs = vec![0.0; ranges.len()];
        for (k, (&side, &range)) in self.sides.iter().zip(ranges).enumerate() {
            let input = if side != 0.0 { bound(range, side) } else { -q[k] };
            if input != 0.0 && input.is_finite() {
                axpy(&mut outputs, input, self.line(k));
            }
        }
        let slope = |k: usize| if self.sides[k] != 0.0 { q[k] } else { 0.0 };
        self.unknowns = (0..ranges.len()).map(|k| self.sign(k) * (outputs[k] + slope(k))).collect();
    }

    /// Changes the unknowns as the multiplier of `p` grows by `amount`. It must not be held.
    fn shift(&mut self, p: usize, amount: f64) {
        let rates: Vec<_> = self.rates(p).collect();
        axpy(&mut self.unknowns, amount, &rates);
    }

    fn rates(&self, p: usize) -> impl Iterator<Item = f64> {
        let own = self.sign(p);
        self.line(p).iter().enumerate().map(move |(k, entry)| own * self.sign(k) * entry)
    }

    /// Lets a held line go: its value moves until its multiplier is zero.
    fn release(&mut self, k: usize, range: Interval) {
        let (held, multiplier) =
            (Some(bound(range, self.sides[k])).filter(|at| at.is_finite()).unwrap_or(0.0), self.unknowns[k]);
        self.sweep(k, 0.0);
        self.unknowns[k] = held;
        self.shift(k, -multiplier);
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

    /// `q` is each line's slope, which for a row is 0. `None` if the method breaks down.
    pub fn solve(&mut self, q: &[f64], ranges: &[Interval]) -> Option<Solution> {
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
            self.release(k, ranges[k]);
        }
        loop {
            let excess = |k: usize| (self.unknowns[k] - ranges[k].high).max(ranges[k].low - self.unknowns[k]);
            let Some(p) = worst(&|k| if self.sides[k] == 0.0 { excess(k) } else { 0.0 }, VIOLATION) else { break };
            (self.sweeps <= last).then_some(())?;
            if let Some(multipliers) = self.hold(p, ranges) {
                return Some(Solution { values: None, multipliers });
            }
        }
        let value = |k: usize| if self.sides[k] == 0.0 { self.unknowns[k] } else { bound(ranges[k], self.sides[k]) };
        let multipliers = (0..lines).map(|k| self.sides[k].abs() * self.unknowns[k]).collect();
        let is_finite = self.unknowns.iter().all(|entry| entry.is_finite());
        is_finite.then(|| Solution { values: Some((0..lines).map(value).collect()), multipliers })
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
