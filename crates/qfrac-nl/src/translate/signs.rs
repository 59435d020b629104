//! The signs of denominators on the rows so far: from their form and the bounds, from one row, or from a solve.

use super::atoms::Fraction;
use super::build::Objective;
use super::polynomial::{Key, ONE, Polynomial};
use super::program::Program;
use super::squares::sum_of_squares;
use qfrac_model::{Combine, Domain, Problem, Solution, Status};
use std::collections::HashMap;

/// The solves that one model may ask for. A sign that stays unknown costs speed, and never exactness.
const MOST_SOLVES: usize = 200;
/// A value counts as negative, and not as the feasibility tolerance's doing, beyond this many times its slope.
const CLEARLY: f64 = 1e-5;

pub type Solver<'a> = &'a dyn Fn(&Problem) -> Option<Solution>;

/// `factor` times the polynomial is positive, or if not `strict` at least 0.
#[derive(Clone, Copy, Debug)]
pub struct Sign {
    pub factor: f64,
    pub strict: bool,
}

pub struct Signs<'a> {
    solver: Option<Solver<'a>>,
    solves: usize,
    /// For the terms of a row without its constant, the least upper bound that a row gives them.
    ceilings: HashMap<Key, f64>,
    /// What solves have proven.
    proven: HashMap<Key, Sign>,
}

impl<'a> Signs<'a> {
    pub fn new(solver: Option<Solver<'a>>) -> Self {
        Self { solver, solves: 0, ceilings: HashMap::new(), proven: HashMap::new() }
    }

    pub fn note_at_most_zero(&mut self, row: &Polynomial) {
        let ceiling = self.ceilings.entry(varying_terms(row)).or_insert(f64::INFINITY);
        *ceiling = ceiling.min(-row.coefficient(ONE));
    }

    /// A number with the sign of the least value that a row allows the polynomial.
    fn floor(&self, polynomial: &Polynomial) -> f64 {
        let ceiling = self.ceilings.get(&varying_terms(&polynomial.clone().scaled(-1.0)));
        polynomial.coefficient(ONE) - ceiling.unwrap_or(&f64::INFINITY)
    }
}

pub fn varying_terms(polynomial: &Polynomial) -> Key {
    let mut key = polynomial.key();
    key.pop_if(|(monomial, _)| *monomial == (ONE, ONE));
    key
}

impl Program<'_> {
    /// The sign, as far as it is known without another solve.
    pub fn evident_sign(&mut self, polynomial: &Polynomial) -> Option<Sign> {
        let proven = self.signs.proven.get(&polynomial.key()).copied();
        let signs = [-1.0, 1.0].into_iter().filter_map(|factor| {
            let oriented = polynomial.clone().scaled(factor);
            let floor = self.range(&oriented).low.max(self.signs.floor(&oriented));
            (floor >= 0.0 || sum_of_squares(&oriented).is_some()).then_some(Sign { factor, strict: floor > 0.0 })
        });
        signs.chain(proven).max_by_key(|sign| sign.strict)
    }

    pub fn sign(&mut self, polynomial: &Polynomial) -> Option<Sign> {
        self.evident_sign(polynomial).or_else(|| self.sharpest_sign(polynomial))
    }

    /// The sign, and strict if a solve can prove that.
    pub fn sharpest_sign(&mut self, polynomial: &Polynomial) -> Option<Sign> {
        let evident = self.evident_sign(polynomial);
        if evident.is_some_and(|sign| sign.strict) {
            return evident;
        }
        let sign = self.solved_strict_sign(polynomial).or(evident).or_else(|| self.solved_weak_sign(polynomial))?;
        self.signs.proven.insert(polynomial.key(), sign);
        Some(sign)
    }

    /// Whether the polynomial is negative at a feasible point, as far as a solve can find one.
    pub fn can_be_negative(&mut self, polynomial: &Polynomial) -> bool {
        let Some((problem, solution)) = self.solve(Fraction::whole(polynomial.clone()), Domain::All) else {
            return false;
        };
        let function = &problem.ratios()[0].numerator;
        solution.status == Status::Unbounded
            || solution.x.is_some_and(|x| {
                let slope = function.gradient(x.view()).iter().map(|partial| partial.abs()).sum::<f64>();
                problem.is_feasible(x.view()) && function.value(x.view()) < -CLEARLY * slope
            })
    }

    /// `0 / g` has an optimum only if `g` keeps one strict sign. If no point is feasible, any sign will do.
    fn solved_strict_sign(&mut self, polynomial: &Polynomial) -> Option<Sign> {
        let (problem, solution) = self.solve(zero_over(polynomial.clone()), Domain::All)?;
        let factor = match (solution.status, solution.x) {
            (Status::Optimal, Some(x)) => problem.ratios()[0].denominator.value(x.view()).signum(),
            (Status::Infeasible, _) => 1.0,
            _ => return None,
        };
        Some(Sign { factor, strict: true })
    }

    /// `g >= 0` if the positive domain of `0 / -g` is empty.
    fn solved_weak_sign(&mut self, polynomial: &Polynomial) -> Option<Sign> {
        let factor = [1.0, -1.0].into_iter().find(|&factor| {
            let opposite = self.solve(zero_over(polynomial.clone().scaled(-factor)), Domain::Positive);
            opposite.is_some_and(|(_, solution)| solution.status == Status::Infeasible)
        })?;
        Some(Sign { factor, strict: false })
    }

    fn solve(&mut self, ratio: Fraction, domain: Domain) -> Option<(Problem, Solution)> {
        let solver = self.signs.solver.filter(|_| self.signs.solves < MOST_SOLVES)?;
        self.signs.solves += 1;
        let (builder, _) = self.builder(&Objective { ratios: vec![ratio], combine: Combine::Worst, domain }).ok()?;
        let problem = builder.build().ok()?;
        solver(&problem).map(|solution| (problem, solution))
    }
}

fn zero_over(denominator: Polynomial) -> Fraction {
    Fraction { numerator: Polynomial::default(), denominator }
}
