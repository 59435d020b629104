//! A box's program with a semidefinite block, solved over a growing set of its rows.
//!
//! Each row may be violated at a high price, so every program has an interior and a solution. An empty box shows as a
//! large value, and its multipliers refute it like any other.

mod interior;

use crate::simplex::{Basis, Rows, Solved};
use crate::solver::{Block, Solver};
use interior::{Entries, Number, Point, Program, Residuals};
use ndarray::{Array2, s};
use qfrac_linalg::{Cholesky, eigh};
use qfrac_model::Monitor;

const MAX_ITERATIONS: usize = 50;
/// The price of a violation. The rows are scaled to entries of about 1.
const PRICE: f64 = 1e5;
/// An infinite bound on a number is put this far out.
const FAR: f64 = 1e4;
/// The reward for a column's growth towards an infinite end. It leaves the sum a slope or a square that faces inwards.
const TILT: f64 = 1e-6;
/// A solve ends at this gap and these residuals; or, if its value cannot reach zero, at this share of the value;
/// or, in a search for a bound on a column, at this gap.
const ACCURACY: f64 = 1e-8;
const SHARE_OF_VALUE: f64 = 0.02;
const COLUMN_ACCURACY: f64 = 1e-2;
/// Rows are first looked at once the gap is this share of the value.
const FIRST_LOOK: f64 = 0.3;
/// Up to this many rows all count from the start. Otherwise a round adds this many for each row of the matrix.
const FEW_ROWS: usize = 30;
const NEW_ROWS: usize = 3;
/// Rounds end after this many (for a column the second number), or when one closes less than this share of what is left to zero.
const MAX_ROUNDS: usize = 8;
const COLUMN_ROUNDS: usize = 2;
const LEAST_PROGRESS: f64 = 0.15;
const LEAST_VIOLATION: f64 = 1e-5;
/// A row is handed on to other boxes if its multiplier is at least this share of its slack.
const TIGHT: f64 = 1e-2;

struct Row {
    entries: Vec<(usize, f64)>,
    is_equality: bool,
    bound: f64,
    /// It is in the working set; and it is so in every box.
    is_used: bool,
    is_basic: bool,
    is_tight: bool,
}

#[derive(Default)]
pub struct Semidefinite {
    columns: Vec<[f64; 3]>,
    rows: Vec<Row>,
    block: Block,
    /// The block's multiplier in the last solve.
    multiplier: Array2<f64>,
}

/// A program over the working set: the rows in it, and the columns that are its first numbers.
struct Stated {
    program: Program,
    rows: Vec<usize>,
    numbers: Vec<usize>,
}

impl Row {
    fn excess(&self, u: &[f64]) -> f64 {
        let excess = self.entries.iter().map(|&(column, a)| a * u[column]).sum::<f64>() - self.bound;
        if self.is_equality { excess.abs() } else { excess }
    }
}

impl Solver for Semidefinite {
    fn load(&mut self, columns: &[[f64; 3]], rows: &Rows, block: Block) {
        (self.columns, self.rows, self.block) = (columns.to_vec(), Vec::new(), block);
        self.add(rows);
        let are_few = self.rows.iter().filter(|row| !row.entries.is_empty()).count() <= FEW_ROWS;
        self.rows.iter_mut().for_each(|row| row.is_used = row.is_basic || are_few);
    }

    fn add(&mut self, rows: &Rows) {
        for (entries, lower, bound) in rows.iter() {
            let entries: Vec<_> = entries.collect();
            // The secant of a square keeps the matrix bounded, and a row outside the matrix costs little.
            let mut places = entries.iter().map(|&(column, a)| (self.place(column), a));
            let is_secant =
                entries.len() <= 2 && places.clone().any(|(place, a)| a > 0.0 && place.is_some_and(|(p, q)| p == q));
            let is_basic = lower == bound || is_secant || places.any(|(place, _)| place.is_none());
            self.rows.push(Row {
                entries,
                is_equality: lower == bound,
                bound,
                is_used: true,
                is_basic,
                is_tight: false,
            });
        }
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        self.columns[column][0] = cost;
    }

    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.columns[column][1..].copy_from_slice(&[lower, upper]);
    }

    fn basis(&mut self) -> Option<Basis> {
        Some(Basis::of_rows(self.rows.iter().map(|row| row.is_tight)))
    }

    fn start_from(&mut self, basis: &Basis) {
        self.rows.iter_mut().enumerate().for_each(|(i, row)| row.is_used |= !basis.is_slack(i));
    }

    fn solve(&mut self, _: bool, monitor: &Monitor) -> Solved {
        let (mut previous, mut round) = (f64::NEG_INFINITY, 0);
        'rounds: loop {
            let stated = self.state();
            let (mut at, mut has_looked) = (stated.program.start(), false);
            for _ in 0..MAX_ITERATIONS {
                let residuals = stated.program.residuals(&at);
                let is_final = self.is_accurate(&residuals, SHARE_OF_VALUE);
                if is_final || (!has_looked && self.is_accurate(&residuals, FIRST_LOOK)) {
                    let value = residuals.value - 0.5 * residuals.gap;
                    let is_open = !self.aims_at_objective() || residuals.value < residuals.gap;
                    let is_gaining = value - previous > LEAST_PROGRESS * value.abs()
                        && round < if self.aims_at_objective() { MAX_ROUNDS } else { COLUMN_ROUNDS };
                    if is_open && is_gaining && self.take_up_rows(&self.columns_at(&stated, &at)) {
                        (previous, round) = (value, round + 1);
                        continue 'rounds;
                    }
                    has_looked = true;
                }
                if is_final || monitor.stop().is_some() || stated.program.advance(&mut at, &residuals).is_none() {
                    break;
                }
            }
            return self.read(&stated, at);
        }
    }

    fn squares(&self) -> Vec<(Vec<(usize, f64)>, f64)> {
        let Some(factor) = Cholesky::new(self.multiplier.clone()).filter(|_| !self.block.columns.is_empty()) else {
            return Vec::new();
        };
        let root = |column: ndarray::ArrayView1<'_, f64>| {
            let slopes = self.block.columns.iter().copied().zip(column.iter().skip(1).copied());
            (slopes.filter(|slope| slope.1 != 0.0).collect(), column[0])
        };
        factor.lower().columns().into_iter().map(root).collect()
    }
}

impl Semidefinite {
    fn place(&self, column: usize) -> Option<(usize, usize)> {
        self.block.places.get(column).copied().flatten()
    }

    fn aims_at_objective(&self) -> bool {
        self.columns.last().is_some_and(|column| column[0] != 0.0)
    }

    /// A variable with an infinite end, which only an accurate sum can pay for.
    fn is_unbounded(&self) -> bool {
        self.columns[..self.columns.len() - 1].iter().any(|column| (column[2] - column[1]).is_infinite())
    }

    fn is_accurate(&self, residuals: &Residuals, share: f64) -> bool {
        let allowed = match self.aims_at_objective() {
            _ if self.is_unbounded() && share < FIRST_LOOK => 0.0,
            true if residuals.value > 0.0 => FIRST_LOOK * residuals.value,
            true => -share * residuals.value,
            false => COLUMN_ACCURACY * share / SHARE_OF_VALUE,
        };
        let allowed = allowed.max(ACCURACY);
        residuals.gap <= allowed
            && residuals.primal <= allowed.sqrt().min(share)
            && residuals.dual * self.columns.len() as f64 <= allowed
    }

    /// Row 0 holds the corner of the matrix at 1.
    fn state(&self) -> Stated {
        let rows: Vec<_> =
            (0..self.rows.len()).filter(|&i| self.rows[i].is_used && !self.rows[i].entries.is_empty()).collect();
        let (mut stated, mut columns) = (vec![(vec![(0, 0, 1.0)], 1.0)], vec![Vec::new(); self.columns.len()]);
        for row in rows.iter().map(|&i| &self.rows[i]) {
            let (mut entries, mut bound) = (Entries::new(), row.bound);
            for &(column, a) in &row.entries {
                match (self.place(column), self.columns[column]) {
                    (Some((p, q)), _) => entries.push((p, q, a)),
                    (None, [_, lower, upper]) if lower >= upper => bound -= a * lower,
                    (None, _) => columns[column].push((stated.len(), a)),
                }
            }
            stated.push((entries, bound));
        }

        let mut cost = Entries::new();
        for (a, &column) in self.block.columns.iter().enumerate() {
            let [own, lower, upper] = self.columns[column];
            cost.extend([(0, a + 1, own), (a + 1, a + 1, if (upper - lower).is_finite() { 0.0 } else { -TILT })]);
        }
        let used: Vec<_> = (0..columns.len()).filter(|&column| !columns[column].is_empty()).collect();
        let mut numbers: Vec<_> = used.iter().map(|&j| self.number(j, std::mem::take(&mut columns[j]))).collect();
        for (place, &i) in rows.iter().enumerate() {
            let slack = |sign: f64, cost: f64| Number {
                cost,
                lower: 0.0,
                upper: f64::INFINITY,
                start: cost.max(1.0).recip(),
                column: vec![(place + 1, sign)],
            };
            numbers.extend([slack(1.0, if self.rows[i].is_equality { PRICE } else { 0.0 }), slack(-1.0, PRICE)]);
        }
        Stated {
            program: Program { order: self.block.columns.len() + 1, cost, rows: stated, numbers },
            rows,
            numbers: used,
        }
    }

    fn number(&self, j: usize, column: Vec<(usize, f64)>) -> Number {
        let [cost, lower, upper] = self.columns[j];
        let side =
            if j + 1 == self.columns.len() { 0.0 } else { f64::from(lower.is_finite()) - f64::from(upper.is_finite()) };
        let (lower, upper) = (lower.max(-FAR), upper.min(FAR));
        let margin = (0.5 * (upper - lower)).min(1.0);
        Number {
            cost: cost - side * TILT,
            lower,
            upper,
            start: (lower + margin).max((upper - margin).min(0.0)),
            column,
        }
    }

    fn columns_at(&self, stated: &Stated, at: &Point) -> Vec<f64> {
        let resting = |[_, lower, upper]: [f64; 3]| lower.max(upper.min(0.0));
        let entry = |j: usize| self.place(j).map_or_else(|| resting(self.columns[j]), |place| at.x[place]);
        let mut u: Vec<_> = (0..self.columns.len()).map(entry).collect();
        stated.numbers.iter().zip(&at.w).for_each(|(&column, &w)| u[column] = w);
        u
    }

    /// Adds the most violated rows to the working set. Returns whether there were any.
    fn take_up_rows(&mut self, u: &[f64]) -> bool {
        let mut violated: Vec<_> = self
            .rows
            .iter_mut()
            .filter(|row| !row.is_used && !row.entries.is_empty())
            .map(|row| (row.excess(u), row))
            .collect();
        violated.retain(|(excess, _)| *excess > LEAST_VIOLATION);
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated.iter_mut().take(NEW_ROWS * (self.block.columns.len() + 1)).for_each(|(_, row)| row.is_used = true);
        !violated.is_empty()
    }

    fn read(&mut self, stated: &Stated, at: Point) -> Solved {
        let (mut x, mut multipliers) = (self.columns_at(stated, &at), vec![0.0; self.rows.len()]);
        for (&i, y) in stated.rows.iter().zip(at.y.iter().skip(1)) {
            let row = &mut self.rows[i];
            (multipliers[i], row.is_tight) = (-y, y.abs() > -TIGHT * row.excess(&x));
        }
        if let Some(turned) = self.off_centre(&x, &at.x) {
            x = turned;
        }
        self.multiplier = at.z;
        if x.iter().all(|entry| entry.is_finite()) { Solved::Optimal { x, multipliers } } else { Solved::Failed }
    }

    /// Where `-u` is as good as `u`, the method ends between the two. The leading eigenvector of the products is then
    /// the point, if it violates nothing more.
    fn off_centre(&self, u: &[f64], matrix: &Array2<f64>) -> Option<Vec<f64>> {
        let (mean, products) = (matrix.slice(s![0, 1..]), matrix.slice(s![1.., 1..]));
        (mean.pow2().sum() < 0.5 * products.diag().sum()).then_some(())?;
        let eigen = eigh(products).ok()?;
        let leading = &eigen.vectors.column(mean.len() - 1) * eigen.values[mean.len() - 1].sqrt();
        let (sign, mut turned) = ((&leading * &mean).sum().signum(), u.to_vec());
        self.block.columns.iter().zip(&leading).for_each(|(&column, entry)| turned[column] = sign * entry);
        self.rows.iter().all(|row| row.excess(&turned) <= row.excess(u).max(0.0) + LEAST_VIOLATION).then_some(turned)
    }
}
