//! What a box's program asks of its solver.

use crate::simplex::{Basis, Rows, Simplex, Solved};
use qfrac_model::Monitor;

/// The matrix of 1, some columns and their products, which must be semidefinite.
#[derive(Clone, Default)]
pub struct Block {
    /// For each column in it: its row and column there. Row 0 is that of the 1.
    pub places: Vec<Option<(usize, usize)>>,
    /// The columns in row 0, in order.
    pub columns: Vec<usize>,
}

pub trait Solver: Send {
    /// Replaces the program. Each column has a cost, a lower and an upper bound. The last is the objective's.
    fn load(&mut self, columns: &[[f64; 3]], rows: &Rows, block: Block);
    fn add(&mut self, rows: &Rows);
    fn set_cost(&mut self, column: usize, cost: f64);
    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64);
    fn basis(&mut self) -> Option<Basis>;
    fn start_from(&mut self, basis: &Basis);
    /// `has_new_costs` says that nothing else has changed since the last solve.
    fn solve(&mut self, has_new_costs: bool, monitor: &Monitor) -> Solved;

    /// The multiplier of the block in the last solve, as affine functions whose squares add up to it.
    fn squares(&self) -> Vec<(Vec<(usize, f64)>, f64)> {
        Vec::new()
    }
}

impl Solver for Simplex {
    fn load(&mut self, columns: &[[f64; 3]], rows: &Rows, _: Block) {
        Simplex::load(self, columns, rows);
    }

    fn add(&mut self, rows: &Rows) {
        Simplex::add(self, rows);
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        Simplex::set_cost(self, column, cost);
    }

    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        Simplex::set_bounds(self, column, lower, upper);
    }

    fn basis(&mut self) -> Option<Basis> {
        Simplex::basis(self)
    }

    fn start_from(&mut self, basis: &Basis) {
        Simplex::start_from(self, basis);
    }

    fn solve(&mut self, has_new_costs: bool, monitor: &Monitor) -> Solved {
        Simplex::solve(self, has_new_costs, monitor)
    }
}
