//! Small programs on a dense dictionary, and the rest on HiGHS.
//!
//! A search over a sum or whole variables solves dozens of programs for each box, a few pivots apart. On small ones a
//! sparse solver's set-up takes ten times as long as those pivots do here.

mod dictionary;

use crate::simplex::{Basis, Place, Rows, Simplex, Solved};
use crate::solver::{Block, Solver};
use dictionary::{Dictionary, Ending};
use qfrac_model::Monitor;

/// A dictionary serves if it has at most this many entries, and this many for each that is not zero.
const MAX_ENTRIES: usize = 200_000;
const MAX_SPARSITY: usize = 60;
/// A solution whose rows err by more than this is made again from the rows themselves.
const MAX_DRIFT: f64 = 1e-8;

#[derive(Default)]
pub struct Dense {
    dictionary: Dictionary,
    rows: Rows,
    /// HiGHS, and whether it holds the program.
    sparse: Option<Simplex>,
    is_sparse: bool,
}

impl Dense {
    fn sparse(&mut self) -> Option<&mut Simplex> {
        self.sparse.as_mut().filter(|_| self.is_sparse)
    }

    fn columns(&self) -> Vec<[f64; 3]> {
        self.dictionary.variables[..self.dictionary.columns()].iter().map(|v| [v.cost, v.lower, v.upper]).collect()
    }

    fn places(&self) -> Vec<Place> {
        self.dictionary.variables.iter().map(|variable| variable.place).collect()
    }

    fn hand_over(&mut self, columns: &[[f64; 3]]) {
        self.sparse.get_or_insert_with(Simplex::new).load(columns, &self.rows);
        self.is_sparse = true;
    }

    fn attempt(&mut self) -> Option<Solved> {
        let ending = self.dictionary.solve()?;
        let (columns, rows) = self.dictionary.variables.split_at(self.dictionary.columns());
        let drift = |((entries, ..), row): ((_, f64, f64), &dictionary::Variable)| {
            Iterator::fold(entries, -row.value, |sum: f64, (j, a): (usize, f64)| sum + a * columns[j].value).abs()
                / (1.0 + row.value.abs())
        };
        self.rows.iter().zip(rows).map(drift).all(|drift| drift <= MAX_DRIFT).then_some(())?;
        let multipliers = self.dictionary.multipliers(&ending);
        Some(match ending {
            Ending::Optimal => Solved::Optimal { x: columns.iter().map(|column| column.value).collect(), multipliers },
            Ending::Infeasible(..) => Solved::Infeasible { multipliers },
            Ending::Unbounded => Solved::Unbounded,
        })
    }
}

fn add_rows(dictionary: &mut Dictionary, rows: &Rows) {
    let positions = dictionary.positions();
    rows.iter().for_each(|(entries, lower, upper)| dictionary.add_row(&positions, entries, lower, upper));
}

impl Solver for Dense {
    fn load(&mut self, columns: &[[f64; 3]], rows: &Rows, _: Block) {
        (self.rows, self.is_sparse) = (rows.clone(), false);
        if columns.len() * rows.len() > MAX_ENTRIES.min(MAX_SPARSITY * rows.entries()) {
            return self.hand_over(columns);
        }
        self.dictionary = Dictionary::new(columns);
        add_rows(&mut self.dictionary, rows);
    }

    fn add(&mut self, rows: &Rows) {
        if let Some(sparse) = self.sparse() {
            return sparse.add(rows);
        }
        add_rows(&mut self.dictionary, rows);
        rows.iter().for_each(|(entries, lower, upper)| self.rows.push(entries, lower, upper));
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        match self.sparse() {
            Some(sparse) => sparse.set_cost(column, cost),
            None => self.dictionary.variables[column].cost = cost,
        }
    }

    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        match self.sparse() {
            Some(sparse) => sparse.set_bounds(column, lower, upper),
            None => (self.dictionary.variables[column].lower, self.dictionary.variables[column].upper) = (lower, upper),
        }
    }

    fn basis(&mut self) -> Option<Basis> {
        match self.sparse() {
            Some(sparse) => sparse.basis(),
            None => Some(Basis::of_places(&self.places(), self.dictionary.columns())),
        }
    }

    fn start_from(&mut self, basis: &Basis) {
        match self.sparse() {
            Some(sparse) => sparse.start_from(basis),
            None => Some(basis.places())
                .filter(|places| places.len() == self.dictionary.variables.len())
                .iter()
                .for_each(|places| self.dictionary.install(places)),
        }
    }

    fn solve(&mut self, has_new_costs: bool, monitor: &Monitor) -> Solved {
        if !self.is_sparse {
            if let Some(solved) = self.attempt() {
                return solved;
            }
            let (columns, places) = (self.columns(), self.places());
            self.dictionary = Dictionary::new(&columns);
            add_rows(&mut self.dictionary, &self.rows);
            self.dictionary.install(&places);
            if let Some(solved) = self.attempt() {
                return solved;
            }
            self.hand_over(&columns);
        }
        self.sparse().map_or(Solved::Failed, |sparse| sparse.solve(has_new_costs, monitor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_changed_programs_agrees_with_highs() {
        let noise = |k: usize| (k as f64 * 12.9898).sin();
        let (monitor, mut endings) = (Monitor::unlimited(), [0; 3]);
        for seed in 0..200 {
            let reach = |k: usize| [1.0, 2.0, f64::INFINITY, 0.0][(seed + k) % (3 + k % 2)];
            let columns: Vec<_> = (0..7).map(|j| [noise(seed + j * j), -reach(j / 2), reach(j)]).collect();
            let mut rows = Rows::default();
            for i in 0..1 + seed % 6 {
                let bound = 2.0 * noise(seed * 3 + i);
                rows.push(
                    (0..7).map(|j| (j, noise(seed * 50 + i * i * 7 + j * j * j))),
                    if i == 2 { bound } else { f64::NEG_INFINITY },
                    bound,
                );
            }
            let (mut dense, mut sparse) = (Dense::default(), Simplex::new());
            let mut costs: Vec<_> = columns.iter().map(|column| column[0]).collect();
            let mut solvers: [&mut dyn Solver; 2] = [&mut dense, &mut sparse];
            solvers.iter_mut().for_each(|solver| solver.load(&columns, &rows, Block::default()));
            for j in 0..4 {
                let value = |x: &[f64]| x.iter().zip(&costs).map(|(x, cost)| x * cost).sum::<f64>();
                match solvers.each_mut().map(|solver| solver.solve(false, &monitor)) {
                    [Solved::Optimal { x, .. }, Solved::Optimal { x: other, .. }] => {
                        assert!((value(&x) - value(&other)).abs() < 1e-7, "seed {seed}");
                        endings[0] += 1;
                    }
                    [Solved::Infeasible { .. }, Solved::Infeasible { .. } | Solved::Unbounded | Solved::Failed] => {
                        endings[1] += 1
                    }
                    [Solved::Unbounded, Solved::Unbounded] => endings[2] += 1,
                    _ => panic!("the endings differ at seed {seed}"),
                }
                costs[j] = -costs[j];
                for solver in &mut solvers {
                    solver.set_cost(j, costs[j]);
                    solver.set_bounds(6 - j, 0.25, 0.5);
                }
            }
            assert!(!dense.is_sparse, "seed {seed}");
        }
        assert!(endings.iter().all(|&count| count > 5), "{endings:?}");
    }
}
