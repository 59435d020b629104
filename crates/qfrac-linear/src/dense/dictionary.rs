//! The simplex method with bounds on a dense dictionary `basics = T nonbasics` (Chvatal 1983, chapters 8 and 10).
//!
//! The variables are the columns and then the rows' values. Both ratio tests are Harris's (1973). Nothing needs trust.

use crate::simplex::Place;
use qfrac_linalg::kernels::{axpy, dot, vectorised};

/// The programs are scaled to entries of about 1. This is the tolerance of bounds and of reduced costs.
const TOLERANCE: f64 = 1e-9;
const LEAST_PIVOT: f64 = 1e-9;
/// A basis is installed with pivots of at least this size.
const LEAST_FIRST_PIVOT: f64 = 1e-7;
/// The dual method moves each reduced cost about this far from zero, against stalling.
const PERTURBATION: f64 = 1e-7;
/// A solve may take this many pivots for each variable.
const PIVOTS_PER_VARIABLE: usize = 3;

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub place: Place,
}

pub enum Ending {
    Optimal,
    /// The row of this basic variable shows that it cannot come down (1) or up (-1) to its bound.
    Infeasible(usize, f64),
    Unbounded,
}

#[derive(Clone, Default)]
pub struct Dictionary {
    pub variables: Vec<Variable>,
    basics: Vec<usize>,
    nonbasics: Vec<usize>,
    /// One row for each basic variable.
    table: Vec<f64>,
    /// Of the nonbasic variables.
    reduced_costs: Vec<f64>,
}

impl Variable {
    /// How far it lies above its upper bound, or with a minus sign below its lower.
    fn excess(&self) -> f64 {
        (self.value - self.upper).max(0.0) + (self.value - self.lower).min(0.0)
    }

    /// How far it can move in a direction.
    fn room(&self, direction: f64) -> f64 {
        if direction > 0.0 { self.upper - self.value } else { self.value - self.lower }
    }

    /// Puts it on the bound of its place, or else on the other, or else at zero.
    fn rest(&mut self) {
        let is_upper = if self.place == Place::Upper { self.upper.is_finite() } else { self.lower.is_infinite() };
        (self.place, self.value) = if is_upper { (Place::Upper, self.upper) } else { (Place::Lower, self.lower) };
        self.value = if self.value.is_finite() { self.value } else { 0.0 };
    }
}

impl Dictionary {
    /// With no rows yet.
    pub fn new(columns: &[[f64; 3]]) -> Self {
        let variable = |&[cost, lower, upper]: &[f64; 3]| Variable {
            cost,
            lower,
            upper,
            value: 0.0,
            place: if lower.abs() <= upper.abs() { Place::Lower } else { Place::Upper },
        };
        Self {
            variables: columns.iter().map(variable).collect(),
            nonbasics: (0..columns.len()).collect(),
            ..Self::default()
        }
    }

    pub fn columns(&self) -> usize {
        self.nonbasics.len()
    }

    fn row(&self, r: usize) -> &[f64] {
        &self.table[r * self.columns()..][..self.columns()]
    }

    /// Each variable's position among the basic or the nonbasic ones.
    pub fn positions(&self) -> Vec<usize> {
        let mut positions = vec![0; self.variables.len()];
        self.basics.iter().enumerate().chain(self.nonbasics.iter().enumerate()).for_each(|(at, &k)| positions[k] = at);
        positions
    }

    pub fn add_row(
        &mut self,
        positions: &[usize],
        entries: impl Iterator<Item = (usize, f64)>,
        lower: f64,
        upper: f64,
    ) {
        let (n, start) = (self.columns(), self.table.len());
        self.table.resize(start + n, 0.0);
        let (old, row) = self.table.split_at_mut(start);
        for (j, a) in entries {
            match self.variables[j].place {
                Place::Basic => axpy(row, a, &old[positions[j] * n..][..n]),
                _ => row[positions[j]] += a,
            }
        }
        self.basics.push(self.variables.len());
        self.variables.push(Variable { cost: 0.0, lower, upper, value: 0.0, place: Place::Basic });
    }

    /// Comes as near to these places as good pivots allow.
    pub fn install(&mut self, places: &[Place]) {
        self.reduced_costs = vec![0.0; self.columns()];
        for c in 0..self.columns() {
            let k = self.nonbasics[c];
            let leaving =
                (0..self.basics.len()).filter(|&r| places[k] == Place::Basic && places[self.basics[r]] != Place::Basic);
            match leaving.map(|r| (r, self.row(r)[c].abs())).max_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((r, size)) if size > LEAST_FIRST_PIVOT => self.exchange(r, c, places[self.basics[r]]),
                _ if places[k] != Place::Basic => self.variables[k].place = places[k],
                _ => {}
            }
        }
    }

    /// The basic variable of row `r` leaves for `place`, and nonbasic variable `c` takes its row.
    fn exchange(&mut self, r: usize, c: usize, place: Place) {
        let (n, pivot) = (self.columns(), self.row(r)[c]);
        let mut solved: Vec<_> = self.row(r).iter().map(|entry| -entry / pivot).collect();
        solved[c] = pivot.recip();
        vectorised(
            #[inline(always)]
            || {
                for row in
                    self.table.chunks_exact_mut(n).chain([&mut self.reduced_costs[..]]).filter(|row| row[c] != 0.0)
                {
                    let factor = std::mem::take(&mut row[c]);
                    row.iter_mut().zip(&solved).for_each(|(entry, other)| *entry += factor * other);
                }
            },
        );
        self.table[r * n..][..n].copy_from_slice(&solved);
        (self.variables[self.basics[r]].place, self.variables[self.nonbasics[c]].place) = (place, Place::Basic);
        std::mem::swap(&mut self.basics[r], &mut self.nonbasics[c]);
    }

    /// Moves nonbasic variable `c`, and the basic ones with it.
    fn shift(&mut self, c: usize, change: f64) {
        self.variables[self.nonbasics[c]].value += change;
        let column = self.table.iter().skip(c).step_by(self.nonbasics.len());
        self.basics.iter().zip(column).for_each(|(&k, entry)| self.variables[k].value += entry * change);
    }

    /// Moves nonbasic variable `c` until the basic variable of row `r` is at `place`, and exchanges the two.
    fn pivot(&mut self, r: usize, c: usize, place: Place) {
        let (k, Variable { lower, upper, value, .. }) = (self.basics[r], self.variables[self.basics[r]]);
        let bound = if place == Place::Upper { upper } else { lower };
        self.shift(c, (bound - value) / self.row(r)[c]);
        self.variables[k].value = bound;
        self.exchange(r, c, place);
    }

    fn evaluate(&mut self) {
        self.nonbasics.iter().for_each(|&k| self.variables[k].rest());
        let values: Vec<_> = self.nonbasics.iter().map(|&k| self.variables[k].value).collect();
        let rows = self.basics.iter().zip(self.table.chunks_exact(values.len()));
        rows.for_each(|(&k, row)| self.variables[k].value = dot(row, &values));
    }

    fn price(&mut self) {
        let mut costs: Vec<_> = self.nonbasics.iter().map(|&k| self.variables[k].cost).collect();
        for (r, &k) in self.basics.iter().enumerate().filter(|&(_, &k)| self.variables[k].cost != 0.0) {
            axpy(&mut costs, self.variables[k].cost, self.row(r));
        }
        self.reduced_costs = costs;
    }

    /// The dual method reaches a feasible point, and the primal one then an optimum. `None` if either stalls.
    pub fn solve(&mut self) -> Option<Ending> {
        self.evaluate();
        self.price();
        if self.most_violated().is_some() {
            self.make_dual_feasible();
            if let infeasible @ Ending::Infeasible(..) = self.dual()? {
                return Some(infeasible);
            }
            self.price();
        }
        self.primal().filter(|_| self.variables.iter().all(|variable| variable.value.is_finite()))
    }

    /// Moves each nonbasic variable to the bound that its reduced cost favours, or else changes that cost.
    fn make_dual_feasible(&mut self) {
        for (&k, cost) in self.nonbasics.iter().zip(&mut self.reduced_costs) {
            let variable = &mut self.variables[k];
            if cost.abs() > TOLERANCE {
                variable.place = if *cost > 0.0 { Place::Lower } else { Place::Upper };
                variable.rest();
            }
            let is_free = variable.lower.is_infinite() && variable.upper.is_infinite();
            let side = if variable.place == Place::Lower { 1.0 } else { -1.0 };
            let nudge = PERTURBATION * (1.0 + (k as f64 * std::f64::consts::SQRT_2).fract());
            *cost = if is_free { 0.0 } else { side * ((side * *cost).max(0.0) + nudge) };
        }
        self.evaluate();
    }

    /// The row whose violation is largest beside its length.
    fn most_violated(&self) -> Option<usize> {
        let excesses =
            self.basics.iter().map(|&k| self.variables[k].excess()).enumerate().filter(|row| row.1.abs() > TOLERANCE);
        let scores = excesses.map(|(r, excess)| (r, excess * excess / (1.0 + dot(self.row(r), self.row(r)))));
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map(|row| row.0)
    }

    fn dual(&mut self) -> Option<Ending> {
        for _ in 0..PIVOTS_PER_VARIABLE * self.variables.len() {
            let Some(r) = self.most_violated() else { return Some(Ending::Optimal) };
            let side = self.variables[self.basics[r]].excess().signum();
            let helpers = self.row(r).iter().enumerate().filter_map(|(c, &entry)| {
                let direction = -side * entry.signum();
                let helps = entry.abs() > LEAST_PIVOT && self.variables[self.nonbasics[c]].room(direction) > 0.0;
                helps.then(|| (c, direction * self.reduced_costs[c], entry.abs()))
            });
            let Some((c, _)) = harris(helpers) else { return Some(Ending::Infeasible(r, side)) };
            self.pivot(r, c, if side > 0.0 { Place::Upper } else { Place::Lower });
        }
        None
    }

    /// The entering variable is chosen by Devex weights (Harris 1973).
    fn primal(&mut self) -> Option<Ending> {
        let mut weights = vec![1.0_f64; self.columns()];
        for _ in 0..PIVOTS_PER_VARIABLE * self.variables.len() {
            let gains = |&(c, cost): &(usize, &f64)| {
                cost.abs() > TOLERANCE && self.variables[self.nonbasics[c]].room(-cost) > 0.0
            };
            let scores =
                self.reduced_costs.iter().enumerate().filter(gains).map(|(c, cost)| (c, cost * cost / weights[c]));
            let Some((c, _)) = scores.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Some(Ending::Optimal) };
            let (k, direction) = (self.nonbasics[c], -self.reduced_costs[c].signum());
            let rates =
                (0..self.basics.len()).map(|r| (r, direction * self.row(r)[c])).filter(|row| row.1.abs() > LEAST_PIVOT);
            let blocking = harris(rates.map(|(r, rate)| (r, self.variables[self.basics[r]].room(rate), rate.abs())));
            let own = self.variables[k].room(direction);
            match blocking.filter(|&(_, length)| length < own) {
                Some((r, _)) => {
                    let (pivot, reference) = (self.row(r)[c], weights[c] / self.row(r)[c].powi(2));
                    weights
                        .iter_mut()
                        .zip(self.row(r))
                        .for_each(|(weight, entry)| *weight = weight.max(entry * entry * reference));
                    weights[c] = reference.max(1.0);
                    self.pivot(r, c, if direction * pivot > 0.0 { Place::Upper } else { Place::Lower });
                }
                None if own.is_infinite() => return Some(Ending::Unbounded),
                None => {
                    self.shift(c, direction * own);
                    self.variables[k].place = if direction > 0.0 { Place::Upper } else { Place::Lower };
                    self.variables[k].rest();
                }
            }
        }
        None
    }

    /// Those of the rows, which are positive at upper bounds.
    pub fn multipliers(&self, ending: &Ending) -> Vec<f64> {
        let mut all = vec![0.0; self.variables.len()];
        let (costs, side) = match *ending {
            Ending::Infeasible(r, side) => {
                all[self.basics[r]] = side;
                (self.row(r), side)
            }
            _ => (&self.reduced_costs[..], 1.0),
        };
        self.nonbasics.iter().zip(costs).for_each(|(&k, cost)| all[k] = -side * cost);
        all.split_off(self.columns())
    }
}

/// Of the candidates `(index, room, rate)` that run out of room first, within the tolerance, the one with the largest
/// rate; and the length of its step.
fn harris(candidates: impl Iterator<Item = (usize, f64, f64)> + Clone) -> Option<(usize, f64)> {
    let most =
        candidates.clone().fold(f64::INFINITY, |most, (_, room, rate)| most.min((room.max(0.0) + TOLERANCE) / rate));
    let first = candidates.filter(|&(_, room, rate)| room <= most * rate && room.is_finite());
    first.max_by(|a, b| a.2.total_cmp(&b.2)).map(|(index, room, rate)| (index, room / rate))
}
