//! Estimates of the time of one iteration of each path, in multiplications of a sparse factorisation.

use super::{Convex, Shape};
use crate::Problem;
use qfrac_relax::convex::{Function, Goal};
use std::collections::HashSet;

/// Dense kernels multiply this many times as fast.
const DENSE_SPEED: f64 = 10.0;
/// What Clarabel spends on each nonzero, and on each variable or row, beside the factorisation.
const PER_ENTRY: f64 = 30.0;
const PER_LINE: f64 = 300.0;
/// What a sparse solve costs at any size, in setting up, polishing and checking.
const OVERHEAD: f64 = 2e4;
/// Beyond this many variables, and with at most this many couplings for each, the fill is usually small.
const MANY_VARIABLES: usize = 300;
const FEW_COUPLINGS: usize = 3;

/// Whether sparse solves cost little beside the dense path, so that they are worth trying with little hope of a proof.
pub fn is_large_and_sparse(problem: &Problem) -> bool {
    let functions = problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    let (entries, mut seen) =
        (functions.chain(problem.quadratic_sides()).flat_map(|f| f.quad.entries()), HashSet::new());
    let products = entries.filter(|&(i, j, _)| i != j && seen.insert((i.min(j), i.max(j))));
    let rows = [problem.equalities(), problem.inequalities()].into_iter().map(|rows| &rows.a);
    let terms = rows.chain(problem.cones().iter().map(|cone| &cone.a)).flat_map(|a| a.entries());
    problem.n() > MANY_VARIABLES && products.chain(terms).nth(FEW_COUPLINGS * problem.n()).is_none()
}

impl Convex<'_> {
    /// Whether this path should come before the dense one.
    pub fn is_faster_sparse(&self) -> bool {
        let objective: Vec<&Function> = match &self.shape {
            Shape::Largest(goal) => functions(goal),
            Shape::Ratio { programs, .. } => {
                programs.iter().take(1).flat_map(|program| functions(&program.1)).collect()
            }
            Shape::Sharpe { denominator, .. } => vec![&denominator.convex],
            // Denominators that are variables of their own leave flat directions, which cost the dense path rationals.
            Shape::Worst(_) => return true,
        };
        sparse(self, objective) < dense(self)
    }
}

/// The dense path forms and factors a matrix of order `n` from all rows, bounds included.
fn dense(convex: &Convex<'_>) -> f64 {
    let n = convex.problem.n() as f64;
    let rows = (convex.set.first_split() + convex.problem.equalities().b.len()) as f64;
    n * n * (n + rows) / DENSE_SPEED
}

/// Eliminating a variable with `k` entries costs `k^2`, and a dense block of `k` entries costs about `k^1.5`.
/// Fill beyond that is left out: where it is complete, the dense path is no faster by much.
fn sparse(convex: &Convex<'_>, objective: Vec<&Function>) -> f64 {
    let n = convex.problem.n() as f64;
    let in_roots: usize = objective.into_iter().chain(convex.set.quadratics()).map(Function::root_entries).sum();
    let entries = (convex.set.row_lengths().sum::<usize>() + in_roots) as f64;
    let lines = n + (convex.set.first_split() + convex.problem.equalities().b.len()) as f64;
    OVERHEAD + entries * entries / n + PER_ENTRY * entries + PER_LINE * lines
}

fn functions(goal: &Goal) -> Vec<&Function> {
    match goal {
        Goal::Largest(functions) => functions.iter().collect(),
        Goal::Ratio { numerator, denominator, .. } => vec![numerator, denominator],
        Goal::Slice { square, .. } => vec![square],
    }
}
